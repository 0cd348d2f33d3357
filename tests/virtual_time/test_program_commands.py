"""`program fault stall`, `program clock step` and `program uptime`, and what a reset takes back."""

import re

import pytest
from harness import run
from virtual import CYCLIC, output, python, virtual

SHOW_CLOCKS = python(
    "import time; print(round(time.monotonic()), round(time.time()), flush=True); time.sleep(1e6)"
)
FROM_1000 = ["--start-date", "1970-01-01T00:16:40"]


@pytest.fixture
def scenario(tmp_path):
    """scenario(TEXT) gives the options that run it. A semicolon ends a line."""

    def write(text):
        (tmp_path / "test.scn").write_text(text.replace(";", "\n") + "\n")
        return ["--scenario", tmp_path / "test.scn"]

    return write


def times_of(log, frame):
    return [float(line.split()[0].strip("()")) for line in log.splitlines() if f" {frame}" in line]


def test_a_stalled_program_sends_nothing_and_then_finds_its_frames(program, scenario):
    options = scenario("wait 505ms; program fault stall 200ms")
    log = output(f"{program('master')} poll 1", *options, "--log", "-", *CYCLIC)
    sent = times_of(log, "205#")
    assert [time for time in sent if 0.505 < time < 0.705] == []
    assert any(0.705 < time < 0.706 for time in sent)
    assert "94 PDOs in 100 cycles" in log or "95 PDOs in 100 cycles" in log


def test_a_stall_holds_back_the_start_and_ends_with_clear(scenario):
    options = scenario("program fault stall 1h; wait 7s; program clear; wait 1s; quit")
    assert output(SHOW_CLOCKS, *options, *FROM_1000) == "1007 1007\n"


def test_a_stall_ends_with_its_test(program, scenario):
    text = 'test "a"; program fault stall 1h; wait 1s; end; test "b"; wait until frame 205#* within 20ms; end'
    assert "2 passed" in virtual(f"{program('master')} sleep 9", *scenario(text)).stderr


def test_a_stall_on_the_real_clock(program, scenario):
    text = "wait until frame 205#* within 20s; program fault stall 1h; wait 500ms; send 123#; wait 300ms"
    text += "; send 124#; program clear; wait until frame 205#* within 20s; quit"
    done = run("--exec", f"{program('master')} sleep 60", *scenario(text), "--log", "-", "wv5800m")
    assert done.returncode == 0, done.stderr
    assert re.search(r"205#.*\n(.*\n)*.* 123#.*\n.* 124#.*\n(.*\n)*.* 205#", done.stdout), done.stdout


@pytest.mark.parametrize(
    "step, expected",
    [
        ("-1h", {"relative": 10, "monotonic": 10, "timerfd-cancel": 1, "wall": 3610, "wall-timer": 3610}),
        ("+4s", {"relative": 10, "monotonic": 10, "timerfd-cancel": 1, "wall": 6, "wall-timer": 6}),
        ("1h", {"relative": 10, "monotonic": 10, "timerfd-cancel": 1, "wall": 1, "wall-timer": 1}),
    ],
)
def test_a_step_moves_only_the_waits_for_a_time_of_the_wall_clock(program, scenario, step, expected):
    printed = output(program("steps"), *scenario(f"wait 1s; program clock step {step}"))
    assert {name: int(seconds) for name, seconds in map(str.split, printed.splitlines())} == expected


def test_the_time_stamps_of_frames_follow_a_step(scenario):
    options = scenario("wait 2s; program clock step -1h; send 123#")
    assert output("candump -ta -n1 can0,123:7FF", *options).split()[0].startswith("(1893452402.000")


def test_a_step_stops_at_1970(scenario):
    assert output("sleep 2; date +%s", *scenario("wait 1s; program clock step -1h"), *FROM_1000) == "1\n"


def test_the_uptime_shows_at_the_next_reset_only(scenario):
    text = "program uptime 4294965s; wait 1s; rig reset; wait 1s; rig reset; wait 1s; quit"
    assert output(SHOW_CLOCKS, *scenario(text), *FROM_1000) == "1000 1000\n4294965 1000\n1000 1000\n"


@pytest.mark.parametrize("only, expected", [([], "0 1000\n77 1000\n"), (["--only", "second"], "77 1000\n")])
def test_a_test_sees_the_same_clocks_alone_or_after_another(scenario, only, expected):
    text = 'program uptime 77s; test "first"; program uptime 0s; rig reset; wait 5s; program clock step 1h'
    text += '; program uptime 5s; end; test "second"; rig reset; wait 1s; end'
    assert output(SHOW_CLOCKS, *scenario(text), *only, *FROM_1000) == expected


@pytest.mark.parametrize(
    "line, options, words",
    [
        ("program uptime 1s", ["--exec", "echo ran"], "needs --exec and --virtual-time"),
        ("program clock step -1s", ["--exec", "echo ran"], "needs --exec and --virtual-time"),
        ("program fault stall 1s", [], "needs --exec"),
        ("program fault stall", ["--exec", "echo ran"], "a time"),
        ("program fault stal 1s", ["--exec", "echo ran"], "stall"),
        ("program clock step soon", ["--exec", "echo ran", "--virtual-time"], "is not a time"),
        ("program uptime -1s", ["--exec", "echo ran", "--virtual-time"], "out of range"),
    ],
)
def test_a_command_that_cannot_work_is_refused_before_anything_runs(scenario, line, options, words):
    done = run(*options, *scenario(f"wait 1s; {line}"), "wv5800m")
    assert (done.returncode, done.stdout) == (2, "")
    assert "test.scn:2" in done.stderr and words in done.stderr, done.stderr


@pytest.mark.parametrize(
    "trouble, words", [("while :; do :; done", "spins"), ("candump can0,124:7FF", "hangs")]
)
def test_a_stuck_program_fails_only_its_own_test(scenario, trouble, words):
    command = f"candump -n1 can0,123:7FF; {trouble}"
    text = 'setup; rig reset; wait 1s; end; test "a"; send 123#; wait until frame 205#*; end; test "b"; end'
    done = virtual(command, *scenario(text), "--stall-timeout", "300ms")
    assert done.returncode == 1 and "1 passed, 1 failed" in done.stderr, done.stderr
    assert re.search(f"FAIL +a .*the program {words}", done.stderr, re.S), done.stderr
