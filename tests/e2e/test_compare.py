"""--compare. One of our own nodes plays the real device, or its frames are written by hand."""

import os
import re
import shlex
import signal
import subprocess

import pytest
from harness import BUILD, ENCSIMD, PATIENCE, ROOT, run

TOOL = ROOT / "tools/encsim-read-node"
SIBLINGS = dict(wv5800m="wh5800m", wv58m="wv5800m", sgh10="wv5800m", cia406="wv58m", wv58mr="wh58mr")


def read(index, sub=0, node=1):
    return f"{0x600 + node:X}#40{index & 255:02X}{index >> 8:02X}{sub:02X}00000000"


def timed(frames, gap=0.01):
    return "".join(f"({1 + i * gap:.6f}) can0 {frame}\n" for i, frame in enumerate(frames))


def capture(requests, *words, gap=0.01):
    """Both sides of a conversation with the node that `words` describe."""
    done = run("--replay", "-", "--log", "-", *words, stdin=timed(requests, gap))
    assert done.returncode == 0, done.stderr
    return done.stdout


def compare(log, *words):
    done = run("--replay", "-", "--compare", *words, stdin=log)
    assert done.returncode in (0, 1), done.stderr
    assert re.fullmatch(r"\d+ of \d+ replies match", done.stdout.splitlines()[-1])
    assert done.returncode == (len(done.stdout.splitlines()) > 1), done.stdout + done.stderr
    return done.stdout.splitlines()


def options(lines):
    return [word for line in lines if line.startswith("--set") for word in shlex.split(line)]


def mended(log, *words):
    """Gives the options that --compare prints, which must leave no difference."""
    suggested = options(compare(log, *words))
    assert len(compare(log, *words, *suggested)) == 1
    return suggested[1::2]


def all_reads(profile):
    table = run("--list-objects", profile).stdout
    rows = re.findall(r"^\| (\w{4}):(\w+).*?\| (\w+) \| (?:ro|rw|const) ", table, re.MULTILINE)
    segments = ["601#6000000000000000", "601#7000000000000000"] * 2
    return [
        frame
        for index, sub, kind in rows
        for frame in [read(int(index, 16), int(sub, 16))] + segments * (kind in ("string", "u64"))
    ]


@pytest.mark.parametrize("wire", [[], ["--wire"]])
@pytest.mark.parametrize("profile", SIBLINGS)
def test_a_node_is_like_its_profile_and_unlike_a_sibling(profile, wire):
    lss = ["7E5#0401000000000000", "7E5#5A00000000000000", "7E5#0400000000000000"]
    setup = ["601#2B17100064000000", "601#2B00620032000000", "000#0100"]
    requests = all_reads(profile) + lss + ["701#R"] * 3 + setup + ["080#"] * 20 + ["000#8100", read(0x1000)]
    log = capture(requests, *wire, "-m", "spin 37rpm", profile, gap=0.2)
    replies = len(re.findall(r" 581#", log))
    [summary] = compare(log, *wire, profile)
    assert int(summary.split()[0]) == int(summary.split()[2]) >= replies > 50
    assert len(compare(log, *wire, SIBLINGS[profile])) > 1


@pytest.mark.parametrize("profile", SIBLINGS)
def test_the_options_mend_every_value(profile):
    values = ["1018:1=0x1234", "1009:0=it's", "6200:0=70", "1801:2=5"]
    rotary = ["6000:0=5", "6001:0=512", "6002:0=2097152", "6003:0=9"]
    values += ["6000:0=12", "6010:1=9"] if profile == "sgh10" else rotary
    words = [word for value in values for word in ("--set", value)]
    log = capture(all_reads(profile), *words, profile)
    assert any(value.endswith("1009:0=it's") for value in mended(log, profile))


def test_a_difference_names_its_line_and_both_values():
    log = timed([read(0x1000), "581#4300100096010200", read(0x1017), "581#4B171000F4010000", read(0x2345)])
    log += "(1.1) can0 581#4F45230007000000\n" + f"(1.2) can0 {read(0x1001)}\n(1.3) can0 080#\n"
    assert compare(log, "wv5800m") == [
        "<stdin>:4: node 1 SDO read 1017h:0 Producer heartbeat time: the device answers 500 ms "
        "[581#4B171000F4010000]; encsim answers 0 ms [581#4B17100000000000]",
        "<stdin>:6: node 1 SDO read 2345h:0: the device answers 7 in 1 byte [581#4F45230007000000]; "
        "encsim answers abort 06020000h, no such object [581#8045230000000206]",
        "<stdin>:7: node 1 SDO read 1001h:0 Error register: the device answers nothing; "
        "encsim answers 00h [581#4F01100000000000]",
        "--set 1017:0=500",
        "1 of 4 replies match",
    ]


def test_a_position_is_compared_in_form_only():
    assert compare(timed([read(0x6004), "581#4304600012345600"]), "wv5800m") == ["1 of 1 replies match"]
    assert compare(timed([read(0x6004), "581#4B04600012340000"]), "wv5800m")[1:] == ["0 of 1 replies match"]


def test_long_values_are_put_together():
    segments = [read(0x1008), "601#6000000000000000", "601#7000000000000000"]
    blocks = ["601#A40910007F000000", "601#A300000000000000", "601#A2027F0000000000", "601#A100000000000000"]
    log = capture(segments + blocks, "--set", "1008:0=Other name", "--set", "1009:0=Revision B2", "cia406")
    assert mended(log, "cia406") == ["1008:0=Other name", "1009:0=Revision B2"]


def test_a_value_that_the_master_wrote_is_not_suggested():
    log = timed(["601#2B0C100064000000", "581#600C100000000000", read(0x100C), "581#4B0C100065000000"])
    assert compare(log, "wv5800m")[1:] == ["1 of 2 replies match"]


def test_a_value_that_no_option_can_set_is_explained():
    done = run("--replay", "-", "--compare", "wv5800m", stdin=timed([read(0x1001), "581#4F01100081000000"]))
    assert done.returncode == 1 and "--set" not in done.stdout and "no option fixes 1001h:0" in done.stderr


def test_options_name_their_node_where_there_are_several():
    log = capture([read(0x1018, 4, 2), read(0x1018, 4, 3)], "--set", "3@1018:4=77", "wv5800m:2-3")
    assert mended(log, "wv5800m:2-3") == ["3@1018:4=0x4D"]


def test_lss_tells_the_identity():
    select = ["7E5#4000000000000000", "7E5#4106040000000000", "7E5#4200000100000000", "7E5#4309000000000000"]
    log = capture(select + ["7E5#5E00000000000000"], "--set", "1018:4=9", "cia406")
    assert mended(log, "cia406") == ["1018:4=9"]


def test_periods_and_lengths():
    start = ["000#0100", read(0x1000)]
    log = capture(start, "--set", "1017:0=250", "--set", "6200:0=20", "-m", "spin 9rpm", "wv5800m", gap=2)
    assert mended(log, "wv5800m") == ["1017:0=250", "1800:5=20"]
    assert mended(log, "--set", "1017:0=230", "--set", "6200:0=21", "wv5800m") == ["1017:0=250", "1800:5=20"]
    assert mended(capture(start, "wv5800m", gap=2), "--set", "1017:0=100", "wv5800m") == ["1017:0=0"]
    short = re.sub(r"(181#.{8})....", r"\1", log)
    lines = compare(short, "--set", "1017:0=250", "--set", "6200:0=20", "wv5800m")
    assert len(lines) == 2 and lines[0].endswith("node 1 TPDO1: the device sends 4 bytes; encsim sends 6")


def test_jitter_and_a_lost_frame_are_no_difference():
    times = [1 + i * 0.1003 + i * 7 % 5 * 0.002 for i in range(200) if i != 30]
    log = "".join(f"({time:.6f}) can0 701#7F\n" for time in times)
    assert compare(log, "--set", "1017:0=100", "wv5800m") == ["0 of 0 replies match"]
    assert mended(log, "wv5800m") == ["1017:0=100"]


def test_a_pdo_that_is_sent_on_change_follows_the_shaft():
    words = ["--set", "1800:2=255", "--set", "1800:5=500", "cia406"]
    assert len(compare(capture(["000#0100", "123#"], "-m", "spin 1rpm", *words, gap=3), *words)) == 1


def test_a_capture_may_begin_on_a_running_machine():
    frames = ["701#R", "701#85", "080#", "281#112233440000", "701#R", "701#05", "701#R", "701#85"]
    assert compare(timed(frames), "wv5800m") == ["3 of 3 replies match"]
    assert compare(timed(frames + ["701#R", "701#85"]), "wv5800m")[1:] == ["3 of 4 replies match"]


def test_the_node_follows_a_power_cycle_and_a_quicker_device():
    cycled = ["000#0101", "701#R", "701#05", "701#00", "701#R", "701#7F"]
    reset = ["000#8101", "701#00", "601#2300600004000000", "581#6000600000000000", read(0x6000)]
    assert compare(timed(cycled, 0.001), "wv5800m") == ["2 of 2 replies match"]
    assert compare(timed(reset + ["581#4200600004000000"], 0.001), "wv58m") == ["2 of 2 replies match"]


def test_a_further_sdo_server_is_compared_and_traced(tmp_path):
    eds = run("--export-eds", "cia406").stdout + "[1201]\nParameterName=Server 2\nObjectType=9\nSubNumber=3\n"
    for sub, (kind, value) in enumerate([(5, 2), (7, 0x641), (7, 0x5C1)]):
        eds += f"[1201sub{sub}]\nParameterName=Part {sub}\nDataType={kind}\n"
        eds += f"AccessType=rw\nDefaultValue={value}\n"
    (tmp_path / "two.eds").write_text(eds)
    log = timed([read(0x1017, node=0x41), "5C1#4B17100007000000"])
    assert mended(log, tmp_path / "two.eds") == ["1017:0=7"]
    trace = run("--replay", "-", "--trace", tmp_path / "two.eds", stdin=log).stderr
    assert re.findall(r"node 1 SDO (\w+) 1017h:0 .* \(server 2\)", trace) == ["read", "reply"]


def test_requests_may_overlap():
    log = timed([read(0x1000), read(0x1001), "581#4300100096010200", "581#4F01100000000000"])
    assert compare(log, "wv5800m") == ["2 of 2 replies match"]


@pytest.mark.parametrize("log", ["", timed([read(0x1000, node=5), "585#4300100096010200"])])
def test_a_capture_without_the_device_does_not_pass(log):
    done = run("--replay", "-", "--compare", "wv5800m", stdin=log)
    assert done.returncode == 1 and "has no frame from node 1" in done.stderr


@pytest.mark.parametrize(
    "words, status, text",
    [([], 0, "skipped 2 frames of the log on ids"), (["--compare"], 2, "rebuilt the rig")],
)
def test_a_reload_may_swap_the_node_during_a_replay(tmp_path, words, status, text):
    (tmp_path / "in.scn").write_text("wait 1050ms\nrig reload\n")
    (tmp_path / "rig.conf").write_text('nodes = ({ profile = "wv5800m"; });\n')
    words = [ENCSIMD, "--replay", "-", "--trace", "--scenario", "in.scn", "-c", "rig.conf", *words]
    pipes = dict(stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    first, *rest = timed([read(0x1000), "581#4300100096010200"] * 2, 0.2).splitlines(keepends=True)
    with subprocess.Popen(words, cwd=tmp_path, **pipes) as process:
        print(first, file=process.stdin, flush=True)
        assert process.stderr.readline()
        (tmp_path / "rig.conf").write_text('nodes = ({ profile = "cia406"; });\n')
        errors = process.communicate("".join(rest), PATIENCE)[1]
    assert process.returncode == status and text in errors


def read_node(daemon, device, *words):
    words = ["--adapter", "slcan", "-c", f"socket://127.0.0.1:{daemon.port}", "--listen", "0", *words, device]
    env = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    return subprocess.run([TOOL, *words], env=env, capture_output=True, text=True, timeout=PATIENCE)


def test_the_script_reads_every_object_and_writes_none(start):
    daemon = start("-l", 0, "-m", "spin 60rpm", "--set", "1018:4=4711", "wv5800m:5").booted()
    done = read_node(daemon, "wv5800m:5", "--timeout", str(PATIENCE))
    assert done.returncode == 0, done.stderr
    sent = re.findall(r" (?!585#|705#00)(\w+#\w+)", done.stdout)
    assert {frame[:6] for frame in sent} == {"605#40", "605#60"}
    assert {f"605{frame[3:]}" for frame in all_reads("wv5800m") if frame[4] == "4"} <= set(sent)
    assert mended(done.stdout, "wv5800m:5") == ["1018:4=0x1267"]
    absent = read_node(daemon, "wv5800m:6", "--timeout", "0.01")
    assert absent.returncode == 1 and "node 6 does not answer" in absent.stderr


def test_the_script_names_a_bus_that_it_cannot_open():
    env = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    words = [TOOL, "-c", "absent0", "wv5800m"]
    done = subprocess.run(words, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 1 and "cannot open absent0 with the adapter socketcan" in done.stderr


@pytest.mark.parametrize("log", ["701#00\n", "701#00\n000#0101\n", "(1.0) can0 701#7F\n(1.1) can0 701#7F\n"])
def test_a_capture_with_nothing_to_compare_fails(log):
    done = run("--replay", "-", "--compare", "--set", "1017:0=100", "wv5800m", stdin=log)
    assert done.returncode == 1 and "has nothing to compare" in done.stderr


def test_answers_to_syncs_are_counted_without_times():
    words = ["--set", "1801:2=1", "cia406"]
    start = "701#00\n000#0101\n181#00000000\n"
    assert compare(start + "080#\n281#00000000\n" * 20, *words) == ["0 of 0 replies match"]
    difference = compare(start + "080#\n" * 20, *words)[0]
    assert "TPDO2: the device sends none; encsim sends it" in difference


def test_a_heartbeat_that_only_the_device_sends_is_found_without_times():
    assert "heartbeat: the device sends it 9 times; encsim sends none" in compare("701#7F\n" * 9, "sgh10")[0]


@pytest.mark.parametrize("is_file, status", [(True, 1), (False, 0)])
def test_a_signal_fails_the_comparison_of_a_file_but_not_of_a_pipe(tmp_path, is_file, status):
    log = capture([read(0x1000), read(0x1000)], "wv5800m")
    path = tmp_path / "long.log"
    # The log of these frames is far more than a pipe holds, so the run cannot end before the signal.
    path.write_text(log + "".join(f"({2 + i / 1000:.6f}) can0 123#00\n" for i in range(50_000)))
    command = [ENCSIMD, "--replay", path if is_file else "-", "--compare", "--log", "-", "wv5800m"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with open(path) as source, subprocess.Popen(command, stdin=source, **pipes) as process:
        assert any("123#00" in line for line in process.stdout)
        process.send_signal(signal.SIGTERM)
        output = process.stdout.read()
        errors = process.stderr.read()
    assert "2 of 2 replies match" in output
    assert (process.returncode, "before the end of the capture" in errors) == (status, is_file), errors


@pytest.mark.parametrize(
    "scenario, options, status, message",
    [
        ("", ["--for", "1005ms"], 0, "the run ended"),
        ("wait 1005ms\nquit\n", [], 0, "the run ended"),
        ('test "t"\nwait 1005ms\nexpect node 1 1017:0 == 0\nend\n', [], 1, "the tests ended"),
    ],
)
def test_a_run_that_ends_before_the_capture_says_so(tmp_path, scenario, options, status, message):
    (tmp_path / "a.scn").write_text(scenario or "wait 1ms\n")
    log = capture([read(0x1000), read(0x1017)], "--set", "1017:0=500", "wv5800m")
    done = run("--replay", "-", "--compare", "--scenario", tmp_path / "a.scn", *options, "wv5800m", stdin=log)
    assert done.returncode == status
    assert f"{message} before the end of the capture" in done.stderr


BEATING = ["--set", "1017:0=20", "--set", "6200:0=10", "wv5800m"]


def edited(log, frame_id, edit):
    """After 1.5 s, `edit` changes or removes each line with this id."""
    lines = log.splitlines(keepends=True)
    late = {line for line in lines if f" {frame_id}#" in line and float(line[1:].split(")")[0]) > 1.5}
    return "".join(edit(line) if line in late else line for line in lines)


@pytest.mark.parametrize(
    "frame_id, edit, difference",
    [
        (701, lambda line: line, None),
        (701, lambda line: "", "heartbeat: the device sends it here for the last time"),
        (181, lambda line: "", "TPDO1: the device sends it here for the last time"),
        (701, lambda line: line.replace("#05", "#04"), "the state 04h (Stopped); encsim is Operational"),
    ],
)
def test_a_frame_that_ends_and_a_wrong_state_are_differences(frame_id, edit, difference):
    log = capture(["000#0101"], "--for", "2s", *BEATING)
    lines = compare(edited(log, frame_id, edit), *BEATING)[:-1]
    assert [difference in line for line in lines] == [True] * bool(difference), lines


def test_a_device_that_is_switched_off_before_the_capture_ends_has_no_difference():
    log = capture(["000#0101"], "--for", "2s", *BEATING)
    assert len(compare(log + "(2.500000) can0 123#00\n", *BEATING)) == 1


def test_too_few_answers_to_a_sync_are_given_as_numbers():
    words = ["--set", "1801:2=1", "wv5800m"]
    log = capture(["000#0101"] + ["080#"] * 60, *words)
    lines = compare(edited(log, 281, lambda _: ""), *words)
    assert "sends it 50 times; encsim sends it 60 times" in lines[0]
