"""Virtual time, and the logs that go in and come out."""

import subprocess
from pathlib import Path

import pytest
from harness import ENCSIMD, PATIENCE, eventually, replay, run

ANSWERED = [(0.05, "701#00"), (1.0, "581#4300100096010200")]


@pytest.mark.parametrize(
    "log",
    [
        "(1.000000) can0 601#4000100000000000",
        "(1700000000.123456) can0 601#4000100000000000 R",
        " (1700000000.123456)  can0  601   [8]  40 00 10 00 00 00 00 00",
        " (2023-11-14 22:13:20.123456)  can0  601   [8]  40 00 10 00 00 00 00 00   '@.......'",
        "(0.9) can0 701#00\n(1.0) can0 601#4000100000000000\n(1.001) can0 581#4300100096010200",
        "(1.0) can0 123##1AA\n(1.0) can0 20000004#0004000000000000\n(1.0) can0 601#4000100000000000",
    ],
)
def test_candump_formats(log):
    assert replay("wv5800m", log=log) == ANSWERED


@pytest.mark.parametrize("line", ["(2.0) can0 601#400", "(0.5) can0 000#0100", "(2.0) can0 " + "0" * 5000])
def test_a_bad_line_is_named(tmp_path, line):
    (tmp_path / "in.log").write_text(f"(1.0) can0 080#\n{line}\n")
    done = run("--replay", "in.log", "wv5800m", cwd=tmp_path)
    assert done.returncode == 2 and "in.log:2:" in done.stderr


def test_commands_come_first_then_frames_then_timers(tmp_path):
    (tmp_path / "story.scn").write_text("wait 150ms\nshaft main hold 1rev\n")
    words = ["--autostart", "--set", "6200:0=100", "--scenario", tmp_path / "story.scn", "--for", "150ms"]
    frames = [frame for _, frame in replay(*words, "wv5800m:1-2", log="(0.15) can0 080#")]
    assert frames[2:] == [f"{name}#004000000000" for name in (281, 282, 181, 182)]


def test_it_ends_a_second_after_the_last_frame():
    assert replay("--set", "1017:0=50", "wv5800m", log="(2.0) can0 080#")[-1] == (3.0, "701#7F")


@pytest.mark.parametrize(
    "words", [["--replay", "/dev/null"], ["--replay", "/dev/null", "--for", "5s"], ["-l", 0, "--for", "0s"]]
)
def test_a_wait_that_is_unmet_at_the_end_fails(tmp_path, words):
    (tmp_path / "story.scn").write_text("\nwait until node 1 state operational\nquit\n")
    done = run(*words, "--scenario", "story.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 1 and "story.scn:2: wait until gave up" in done.stderr


def test_for_ends_an_endless_scenario_well(tmp_path):
    (tmp_path / "story.scn").write_text("repeat\nwait until node 1 state operational\nend\n")
    assert replay("--for", "5s", "--scenario", tmp_path / "story.scn", "wv5800m") == [(0.05, "701#00")]


def test_the_interface_is_printed_as_it_came():
    done = run("--replay", "-", "sgh10", stdin="(1.0) vcan7 701#R")
    assert done.stdout == "(0.050000) vcan7 701#00\n(1.000000) vcan7 701#7F\n"


def test_the_trace_has_names_units_and_reasons():
    log = "(1.0) can0 000#0101\n(1.1) can0 080#\n(1.2) can0 601#2300180181010080"
    trace = run("--replay", "-", "--trace", "-m", "hold 90deg", "wv5800m", stdin=log).stderr
    assert "node 1 TPDO2: position 4096 (90.00 deg), speed 0" in trace
    assert "TPDO1 communication: COB-ID" in trace
    assert "1800h:1 can change only in Pre-operational; node 1 is Operational" in trace


@pytest.mark.tools
def test_wireshark_reads_our_capture(tmp_path):
    log = "(1.0) can0 000#0103\n(1.1) can0 080#\n"
    log += "(1.2) can0 603#4004600000000000\n(1.3) can0 603#4099990000000000"
    replay("--log", tmp_path / "both.pcap", "--set", "6401:1=1", "--set", "6402:1=2", "wv5800m:3", log=log)
    fields = ["frame.time_epoch", "canopen.node_id", "canopen.em.err_code", "canopen.sdo.main_idx"]
    fields += ["canopen.sdo.abort_code", "_ws.malformed"]
    words = ["tshark", "-n", "-r", tmp_path / "both.pcap", "-d", "can.subdissector,canopen", "-T", "fields"]
    output = subprocess.check_output(words + [f"-e{field}" for field in fields], text=True)
    rows = [
        [float(row[0]), *(int(cell, 16) for cell in row[1:])] for row in map(str.split, output.splitlines())
    ]
    assert rows == [
        [0.05, 3],
        [0.05, 3, 0xFF15],
        [1.0, 0],
        [1.1, 0],
        [1.1, 3],
        [1.2, 3, 0x6004],
        [1.2, 3, 0x6004],
        [1.3, 3, 0x9999],
        [1.3, 3, 0x9999, 0x06020000],
    ]


@pytest.mark.parametrize("flag", ["--socketcand", "--panel"])
def test_a_port_is_not_opened_and_the_log_says_so(flag):
    done = run("--replay", "/dev/null", flag, 0, "wv5800m")
    assert done.returncode == 0 and f"so {flag} has no effect" in done.stderr


def test_a_run_with_tests_that_is_ended_while_nobody_reads_its_output_fails(tmp_path):
    (tmp_path / "t.scn").write_text('test "long"\nexpect node 1 1000:0 != 0 for 10h\nend\n')
    words = ["--replay", "/dev/null", "--scenario", tmp_path / "t.scn", "--set", "1017:0=10", "wv5800m"]
    with subprocess.Popen([ENCSIMD, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout.read(1)
        # A replay sleeps only when its output is full.
        eventually(lambda: ") S " in Path(f"/proc/{process.pid}/stat").read_text(encoding="utf-8"))
        process.terminate()
        assert process.wait(PATIENCE) == 1
