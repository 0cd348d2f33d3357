"""Captures as other versions and programs write them, and as people paste them or cut them off."""

import subprocess

import can
import pytest
from harness import message, run

ASC = "date Mon Dec 6 11:21:13 am 2021\nbase hex  timestamps absolute\n"
MINIMON = '"Time";"Identifier (hex)";"Format";"Flags";"Data (hex)"\n'
ANALYSER = '"No";"Time (abs)";"State";"ID (hex)";"DLC";"Data (hex)";"ASCII"\n'
SAVVYCAN = "Time Stamp,ID,Extended,Bus,LEN,D1,D2\n"


def played(*args, text=None):
    """Gives the capture's frames with their times, and standard error. Node 99 has no part in them."""
    done = run("--replay", *(args or ["-"]), "--log", "-", "wv5800m:99", stdin=text)
    assert done.returncode == 0, done.stderr
    rows = [line.split() for line in done.stdout.splitlines()[1:]]
    return [(float(time.strip("()")), frame) for time, _, frame in rows], done.stderr


def frames(text):
    found, errors = played(text=text)
    assert "cut off" not in errors
    return found


def refusal(text):
    done = run("--replay", "-", "wv5800m", stdin=text)
    assert done.returncode == 2
    return done.stderr


@pytest.mark.parametrize("name", ["Request", "EEC1", "DA", "Feed", "Abx"])
def test_a_message_name_is_not_taken_for_an_id(name):
    line = f" 0.5 1 {name} Rx d 1 34  Length = 1 BitCount = 84 ID = "
    assert frames(f"{ASC}{line}1537\n{line}74565x\n") == [(1.0, "601#34"), (1.0, "00012345#34")]


def test_an_old_candump_shows_29_bit_ids_unpadded():
    assert frames("  can0  2022  [1] 34\n") == [(1.0, "00002022#34")]
    assert "expected an id" in refusal("  can0  601  [0]\n  can0  0601  [1] 34\n")


def test_an_id_may_start_with_a_letter():
    text = f"{ASC} 0.5 1 DA Rx d 1 34\n 0.5 1 DA Rx d 1 35  Length = 1 BitCount = 84 ID = 218\n"
    assert frames(text) == [(1.0, "0DA#34"), (1.0, "0DA#35")]


def test_the_asc_header_of_other_programs():
    frame = " 0.5 1 601 Rx d 1 34\n"
    text = f"{ASC}no_internal_events\nbegin measurement\n{frame}end measurement\n"
    assert frames(text) == [(1.0, "601#34")]
    assert "<stdin>:4: expected a time" in refusal(f"{ASC}{frame}rubbish\n")


@pytest.mark.parametrize("columns", ["{} Rx 1", "1 {} Rx - 1"])
def test_peak_version_2_without_its_header(columns):
    text = f" 7 100.000 DT {columns.format('0601')} 40\n 8 350.000 DT {columns.format('00000601')} 41\n"
    assert frames(text) == [(1.0, "601#40"), (1.25, "00000601#41")]


def test_busmaster_without_its_first_lines():
    text = "\n***DEC***\n***RELATIVE MODE***\n0:0:0:0012 Tx 1 17 s 1 016\n0:0:0:2500 Tx 1 17 s 1 017\n"
    assert frames(text) == [(1.0, "011#10"), (1.25, "011#11")]


def busmaster_session(*times):
    lines = "".join(f"{time} Rx 1 0x123 s 0\n" for time in times)
    return f"***BUSMASTER Ver 3.2.2***\n***[START LOGGING SESSION]***\n***HEX***\n{lines}"


@pytest.mark.parametrize(
    "second, expected",
    [(["0:0:1:0000", "0:0:1:2500"], [4.0, 4.25]), (["0:0:9:0000", "0:0:9:2500"], [5.0, 5.25])],
)
def test_busmaster_sessions_follow_each_other(second, expected):
    text = busmaster_session("0:0:5:0000", "0:0:7:0000") + busmaster_session(*second)
    assert [time for time, _ in frames(text)] == [1.0, 3.0, *expected]


def test_time_does_not_go_back_within_a_session():
    assert ":5: time runs backwards" in refusal(busmaster_session("0:0:5:0000", "0:0:1:0000"))


def test_an_interface_may_lag_behind_another():
    start = "(1.0) can0 123#01\n(3.0) can1 123#02\n"
    found, errors = played(text=f"{start}(2.5) can0 123#03\n(2.6) can0 123#04\n(3.5) can0 123#05\n")
    assert found == [(1.0, "123#01"), (3.0, "123#03"), (3.0, "123#04"), (3.5, "123#05")]
    assert errors.count("older than") == 1 and "<stdin>:3: this frame of can0 is 0.500000 s older" in errors
    for line in ["(2.0) can0 123#03", "(2.5) can1 123#03"]:
        assert "<stdin>:3: time runs backwards" in refusal(f"{start}{line}\n")


def test_hours_may_count_past_a_day():
    text = f'{MINIMON}"00:00:00.00";"123";"Std";"";""\n"25:00:00.00";"123";"Std";"";""\n'
    assert frames(text) == [(1.0, "123#"), (1.0 + 25 * 3600, "123#")]


def test_the_candump_of_canutils():
    header = "interface = can1, family = 29, type = 3, proto = 1\n"
    text = "<0x601> [2] 40 0a \n<0x00000601> [0] \n<0x701> [1] 00 remote request\n"
    assert frames(text) == [(1.0, "601#400A"), (1.01, "00000601#"), (1.02, "701#R1")]
    assert run("--replay", "-", "wv5800m", stdin=header + text).stdout.startswith("(0.050000) can1 701#00")
    for line in ["<0x601> [2] 40", "<0x601> [1] 40 00", "<0x601 [1] 40", "<0x601> 1 40", "<0x> [0]"]:
        assert refusal(f"{header}{line}\n").startswith("<stdin>:2: ")


def test_candumps_own_messages_are_skipped():
    found, errors = played(text=" can0 601 [1] 40\ncan0: interface down\nread: Network is down\n")
    assert found == [(1.0, "601#40")] and "skipped 2 status lines" in errors


@pytest.mark.parametrize(
    "text",
    [
        f'{MINIMON}"0:0:1.0";"123";"Std";"";"11"\n"0:0:2.0";"601";"Std";"";"40 08',
        f'{MINIMON}"0:0:1.0";"123";"Std";"";"11"\n"0:0:2.0";"601";"Std";"";"',
        f"{SAVVYCAN}1000,123,false,0,1,11\n2000,601,false,0,2,40,F",
        "1) 1.0 Rx 0123 1 11\n2) 2.0 Rx 0000 2 81 0",
        f"{ASC} 0.5 1 123 Rx d 1 11\n 0.6 1 601 Rx d 2 40 1",
    ],
)
def test_a_frame_that_is_cut_off_in_its_data_is_not_replayed(text):
    found, errors = played(text=text)
    assert found == [(1.0, "123#11")] and "the file is cut off in this line" in errors


@pytest.mark.parametrize(
    "text, frame",
    [
        (f'{ANALYSER}"1";"0:0:1.0";"";"123";"1";"3B";";"', "123#3B"),
        (f'{ANALYSER}"1";"0:0:1.0";"";"123";"1";"22";"""', "123#22"),
        (f"{SAVVYCAN}1000,123,false,0,2,40,0F", "123#400F"),
        (f"{ASC} 0.5 1 7F Rx d 0", "07F#"),
    ],
)
def test_a_whole_last_line_needs_no_line_end(text, frame):
    assert frames(text) == [(1.0, frame)]


def test_an_unknown_table_is_told_which_headings_are_read():
    rows = "0.5;601;2;40 00\n0.75;80;0;\n"
    errors = refusal(f"My logger\nTime [s];CAN-ID;Len;Bytes\n{rows}")
    assert errors.startswith("<stdin>:2: ") and "Time, ID (hex), DLC and Data (hex)" in errors
    assert frames(f"My logger\nTime;ID (hex);DLC;Data (hex)\n{rows}") == [(1.0, "601#4000"), (1.25, "080#")]


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "csv", "trc", "txt"])
def test_python_cans_times_come_out_to_the_microsecond(tmp_path, suffix):
    with can.Logger(tmp_path / f"in.{suffix}") as logger:
        for tenths in range(10):
            frame = message("123#00")
            frame.timestamp = 1700000000 + tenths / 10
            logger(frame)
    found, _ = played(tmp_path / f"in.{suffix}")
    assert [time for time, _ in found] == [float(f"1.{tenths}") for tenths in range(10)]


def test_check_counts_all_that_it_reads(tmp_path):
    (tmp_path / "in").write_text("(1.0) can0 601#40\n(2.0) can0 123##100\n(3.0) can0 20000004#00\n")
    errors = run("--check", "--replay", tmp_path / "in", "wv5800m").stderr
    for words in ["read 1 frame (candump)", "skipped 1 error frame", "skipped 1 CAN FD or XL frame"]:
        assert words in errors


@pytest.mark.parametrize(
    "reply, profile, ending",
    [
        ("4217100000000000", "wv5800m", "; only encsim states the size"),
        ("4B17100000000000", "wv58m", "; only the device states the size"),
        ("4B1710000000AA55", "wv5800m", "; they differ only in unused bytes"),
        ("4B17100001000000", "wv5800m", "[581#4B17100000000000]"),
    ],
)
def test_compare_says_how_replies_with_one_value_differ(reply, profile, ending):
    done = run("--replay", "-", "--compare", profile, stdin=f"601#4017100000000000\n581#{reply}\n")
    assert done.stdout.splitlines()[0].endswith(ending)


def test_peak_version_3():
    header = ";$FILEVERSION=3.0\n;$COLUMNS=N,O,T,B,I,d,R,V,S,A,r,s,L,D\n"
    lines = [
        "1 1000.000 DT 1 601 Rx - - - - - - 2 40 04",
        "2 1100.000 XL 1 123 Rx - 00 01 00000000 0 0 1 11 22",
        "3 1200.000 RR 1 701 Tx - - - - - - 1",
    ]
    assert frames(header + "\n".join(lines) + "\n") == [(1.0, "601#4004"), (1.2, "701#R1")]


@pytest.mark.parametrize("gap", ["...", " [...]", "(...)", "\u2026", ". . .", "<-- here it hangs"])
@pytest.mark.parametrize("line", ["  can0  601  [2] 40 04", "601#4004", "<0x601> [2] 40 04"])
def test_a_pasted_log_may_have_gaps_and_notes(line, gap):
    text = f"{gap}\n{line}   <-- the master's request\n{gap}\n{line}\t<- again\n{gap}"
    assert frames(text) == [(1.0, "601#4004"), (1.01, "601#4004")]


@pytest.mark.tools
def test_a_candump_log_that_editcap_has_converted(tmp_path):
    sent = ["601#4004600000000000", "12345678#R", "123##1112233", "080#"]
    (tmp_path / "in.log").write_text("".join(f"({i + 1}.000000) can0 {x}\n" for i, x in enumerate(sent)))
    subprocess.run(["editcap", "in.log", "out.pcapng"], cwd=tmp_path, check=True)
    found, errors = played(tmp_path / "out.pcapng")
    assert found == [(1.0, sent[0]), (2.0, sent[1]), (4.0, sent[3])] and "1 CAN FD" in errors
