"""A master that is dead or hangs must not pass, and a test that shows nothing must say so."""

import os
import xml.etree.ElementTree as xml

import pytest
from flawed import SETUP, judge, verdicts
from harness import run

HEARTBEAT = ["--set", "1017:0=100"]
RUNS_ON = 'test "runs on"\n expect run == 1 for 10s\nend\n'
STOPS = 'test "stops"\n node 1 fault position\n wait until run == 0 within 20s\nend\n'
PLAIN = """signal run = frame 205 u8@0
wait until node 1 state operational and run == 1 within 20s
node 1 fault position
"""
BOTH_CLOCKS = pytest.mark.parametrize("virtual", [True, False])


def with_command(folder, command, text, *args):
    (folder / "t.scn").write_text(text)
    return run("--exec", command, "--scenario", "t.scn", *args, "wv5800m", cwd=folder)


@pytest.mark.parametrize("clock", [[], ["--virtual-time"]])
@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("wait until node 1 state operational within 30s\n", 1),
        ("wait 30s\nexpect node 1 state operational\n", 2),
        ("expect not node 1 state operational for 30s\n", 1),
        ("wait until just after frame 000#01* within 30s\n", 1),
    ],
)
def test_a_program_that_ends_before_a_check_fails_the_run(tmp_path, clock, text, line):
    done = with_command(tmp_path, "true", text, *clock)
    assert done.returncode == 1 and f"the program ended with status 0\nt.scn:{line}: " in done.stderr


def test_a_program_may_end_before_a_scenario_without_checks(tmp_path):
    assert with_command(tmp_path, "true", "wait 30s\nnode 1 fault mute\n").returncode == 0


@BOTH_CLOCKS
@pytest.mark.parametrize("flaw", ["exits", "aborts"])
def test_a_scenario_without_tests_does_not_pass_a_master_that_dies(tmp_path, virtual, flaw):
    text = PLAIN + "wait until run == 0 within 20s\nquit\n"
    assert judge(tmp_path, flaw, text, virtual=virtual).returncode != 0
    assert judge(tmp_path, "none", text, virtual=virtual).returncode == 0


@pytest.mark.parametrize(("flaw", "virtual"), [("hangs", True), ("pauses", True), ("hangs", False)])
def test_a_master_that_hangs_fails(tmp_path, flaw, virtual):
    done = judge(tmp_path, flaw, SETUP + RUNS_ON, *HEARTBEAT, virtual=virtual)
    assert done.returncode == 1 and "the program hangs: frames wait for it" in verdicts(done)[0]


def test_a_master_that_hangs_after_its_stop_frame_fails_only_that_test(tmp_path):
    text = SETUP + STOPS.replace("end", " expect run == 0 for 2s\nend") + RUNS_ON
    done = judge(tmp_path, "stops", text, *HEARTBEAT)
    assert "the program hangs" in verdicts(done)[0] and verdicts(done)[1:] == [
        "ok  runs on",
        "1 passed, 1 failed",
    ]


def test_a_hang_fails_a_scenario_without_tests_and_is_not_the_end_that_a_test_waits_for(tmp_path):
    done = judge(tmp_path, "hangs", "wait 1s\nexpect frame 205 u8@0 == 1 for 5s\nquit\n", *HEARTBEAT)
    assert done.returncode == 1 and "the program hangs" in done.stderr
    done = judge(
        tmp_path, "hangs", SETUP + 'test "t"\n wait until program ended within 9s\nend\n', *HEARTBEAT
    )
    assert "the program hangs" in verdicts(done)[0]


@pytest.mark.parametrize("flaw", ["none", "late", "slow", "listens"])
def test_a_master_that_is_only_slow_or_quiet_does_not_hang(tmp_path, flaw):
    assert judge(tmp_path, flaw, SETUP + RUNS_ON.replace("10s", "11500ms"), *HEARTBEAT).returncode == 0


def test_a_stall_that_the_test_causes_is_no_hang(tmp_path):
    text = SETUP + 'test "t"\n wait 1s\n program fault stall 5s\n expect run == 1 for 5010ms\nend\n'
    assert judge(tmp_path, "none", text, *HEARTBEAT).returncode == 0


@pytest.mark.parametrize("flags", [[], ["--cpu", min(os.sched_getaffinity(0))], ["--virtual-time"]])
def test_a_master_that_aborts_after_its_stop_frame_fails_every_time(tmp_path, flags):
    done = judge(
        tmp_path, "aborts", SETUP + STOPS.replace('"stops"', '"t$n" for n in 1..5'), *flags, virtual=False
    )
    assert [line.count("ended with status 134") for line in verdicts(done)] == [1, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("clock", [[], ["--virtual-time"]])
def test_a_program_that_cannot_start_fails_a_test_that_needs_no_time(tmp_path, clock):
    text = 'test "$t" for t in a b\n expect node 1 1000:0 != 0\nend\n'
    done = with_command(tmp_path, "./nonexistent", text, *clock)
    assert [line.count("status 127") for line in verdicts(done)] == [1, 1, 0] and "0 passed" in done.stderr
    assert with_command(tmp_path, "sleep 1000", text, *clock).returncode == 0


@pytest.mark.parametrize(
    ("line", "cause"), [("expect run == 1", "t.scn:11: expect failed"), ("quit 3", "status 3")]
)
def test_a_failure_after_the_last_test_is_counted_and_reported(tmp_path, line, cause):
    done = judge(tmp_path, "none", SETUP + STOPS + line, "--junit", "j.xml")
    assert done.returncode != 0 and "1 passed, 1 failed" in done.stderr
    report = xml.parse(tmp_path / "j.xml").getroot()
    assert report.get("failures") == "1" and cause in report.find(".//failure").get("message")


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("node 1 fault mute\nwait 1s", "t.scn:7: warning: this test checks nothing"),
        ("expect not frame 206 u8@0 == 1 for 1s", "t.scn:8: warning: this reads frame 206, which never came"),
        (
            "always not frame 206 u8@0 == 1\nwait 1s",
            "t.scn:8: warning: this reads frame 206, which never came",
        ),
        ("always not shaft main crashed\nwait 1s", "t.scn:8: warning: shaft main cannot crash in this test"),
        ("expect not shaft main falling for 1s", "t.scn:8: warning: shaft main cannot fall in this test"),
        (
            "shaft main load -1m/s2\nshaft main hold 1m\nexpect not shaft main falling for 1s",
            "t.scn:10: warning: shaft main cannot fall in this test",
        ),
        (
            "node 1 fault mute\nwait until run == 1 within 1s",
            "t.scn:9: warning: this waits for a reaction that",
        ),
        (
            "anytime within 20ms\nnode 1 power off\nwait 1ms\nwait until run == 1",
            "t.scn:11: warning: this waits",
        ),
    ],
)
def test_a_test_that_shows_nothing_gets_a_warning_and_strict_fails_it(tmp_path, lines, warning):
    text = f'{SETUP}test "t"\n{lines}\nend\n'
    done = judge(tmp_path, "none", text)
    assert done.returncode == 0 and done.stderr.count(warning) == 1
    done = judge(tmp_path, "none", text, "--strict")
    assert done.returncode == 1 and verdicts(done)[0].startswith(
        "FAIL  t  " + warning.replace("warning: ", "")
    )


@pytest.mark.parametrize(
    "lines",
    [
        "node 1 fault position\nwait until run == 0 within 1s",
        "node 1 fault position\nwait until node 1 1001:0 != 0 within 1s",
        "always run == 1\nwait 1s",
        "expect frame 206 count == 0 for 1s",
        "expect not frame 081 u8@2 == 9\nsend 081#0000000000000000\nwait 1s",
        "expect run == 1\nrig reset",
        "rig reset\nanytime until node 1 state operational within 1s\nnode 1 power off\n"
        "wait until not node 1 state operational within 1s",
    ],
)
def test_strict_passes_a_test_that_shows_something(tmp_path, lines):
    done = judge(tmp_path, "none", f'{SETUP}test "t"\n{lines}\nend\n', "--strict")
    assert done.returncode == 0 and "warning" not in done.stderr


def test_strict_fails_a_test_that_passes_with_no_master_alive(tmp_path):
    text = (
        'test "ends"\n wait until program ended within 5s\nend\ntest "t"\n expect node 1 1000:0 != 0\nend\n'
    )
    done = with_command(tmp_path, "sleep 1", text, "--virtual-time")
    assert done.returncode == 0 and 't.scn:4: warning: "t" ran without the program' in done.stderr
    done = with_command(tmp_path, "sleep 1", text, "--virtual-time", "--strict")
    assert done.returncode == 1 and 'FAIL  t  t.scn:4: "t" ran without the program' in verdicts(done)[1]
