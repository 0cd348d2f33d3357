"""A test that passes without having tried the master, or its fault, must say so."""

import pytest
from flawed import SETUP, judge, verdicts
from harness import run

RUNS = "expect run == 1 for 1s"
ENDS = 'test "t"\n wait until program ended within 5s\n expect not program crashed\nend\n'


def with_command(folder, command, text, *args):
    (folder / "t.scn").write_text(text)
    return run("--exec", command, "--virtual-time", "--scenario", "t.scn", *args, "wv5800m", cwd=folder)


def strict_verdict(folder, flaw, lines):
    return verdicts(judge(folder, flaw, f'{SETUP}test "t"\n{lines}\nend\n', "--strict"))[0]


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("node 1 fault position\nalways run == 1", 't.scn:9: no time passes after this "always"'),
        ("expect run == 1\nnode 1 fault position\nwait 1s", "t.scn:9: nothing is checked after this fault"),
        ("expect run == 1\nanytime within 20ms\nprogram fault no-ack", "t.scn:10: nothing is checked after"),
        (f"when shaft main position > 1rev do node 1 power off\n{RUNS}", "t.scn:8: this condition never"),
        (f"bus can0 fault drop 205#\n{RUNS}", "t.scn:8: no frame has matched this fault"),
        (
            f"bus can0 fault repeat 205#*\nbus can0 fault repeat 206#*\n{RUNS}",
            "t.scn:9: no frame has matched",
        ),
        (f"node 1 fault sdo-drop on 6200:0\n{RUNS}", "t.scn:8: this fault has never acted"),
        (f"node 1 fault no-heartbeat once\n{RUNS}", "t.scn:8: this fault has never acted"),
        (f"program uptime 4294965s\n{RUNS}", "t.scn:8: this uptime was never used"),
        (f"{RUNS}\nexpect not frame 205 u8@1 == 1", "t.scn:9: this reads frame 205, which was always"),
    ],
)
def test_strict_fails_a_test_whose_check_or_fault_has_no_effect(tmp_path, lines, warning):
    assert strict_verdict(tmp_path, "none", lines).startswith("FAIL  t  " + warning)


@pytest.mark.parametrize(
    "lines",
    [
        "always run == 1\nnode 1 fault freeze\nwait 1s",
        f"{RUNS}\nnode 1 power cycle",
        f"when run == 1 do node 1 fault freeze\n{RUNS}",
        f"when shaft main position > 1rev do send 305#01\n{RUNS}",
        f"bus can0 fault delay 205#* 1ms once\n{RUNS}",
        f"bus can0 fault swap can0/205#*\n{RUNS}",
        f"node 1 fault sdo-drop on 6200:0\nsend 601#4000620000000000\n{RUNS}",
        f"node 1 fault sdo-delay 1ms 3 times\nsend 601#4000620000000000\n{RUNS}",
        f"program uptime 4294965s\nrig reset\nwait until run == 1 within 1s\n{RUNS}",
        "bus can0 fault length 205#* 0\nwait 20ms\nexpect not run == 1",
        "always bus can0 violations == 0\nwait 1s",
        "send 305#01\nsend 305#01\nexpect frame 305 count < 3 for 1ms\nexpect frame 305 u8@0 == 1 for 5s",
    ],
)
def test_strict_passes_the_same_lines_where_they_have_an_effect(tmp_path, lines):
    assert strict_verdict(tmp_path, "none", lines).startswith("ok")


@pytest.mark.parametrize("flaw", ["hangs", "listens"])
@pytest.mark.parametrize("lines", ["expect run == 1 for 10s", "always run == 1\nwait 10s"])
def test_a_check_that_holds_only_by_an_old_frame_gets_a_warning(tmp_path, flaw, lines):
    assert "t.scn:8: this reads frame 205, which has stopped coming" in strict_verdict(tmp_path, flaw, lines)


def test_a_frame_may_stop_if_the_check_reads_its_age_or_its_cycle_is_long(tmp_path):
    lines = "wait 1s\nexpect not (run == 1 and frame 205 age < 50ms) for 5s"
    assert strict_verdict(tmp_path, "listens", lines).startswith("ok")
    assert strict_verdict(tmp_path, "slow", "expect run == 1 for 21500ms").startswith("ok")


@pytest.mark.parametrize(
    ("command", "text"),
    [("sleep 1000", 'test "t"\n expect node 1 refusals == 0 for 1s\nend\n'), ("exit 2", ENDS)],
)
def test_a_program_that_never_reaches_the_bus_gets_a_warning(tmp_path, command, text):
    done = with_command(tmp_path, command, text)
    assert done.returncode == 0 and "t.scn:1: warning: the program has not opened a CAN socket" in done.stderr
    assert with_command(tmp_path, command, text, "--strict").returncode == 1


def test_no_violations_without_a_master_gets_a_warning(tmp_path):
    (tmp_path / "t.scn").write_text('test "t"\nsend 000#0101\nexpect bus can0 violations == 0 for 1s\nend\n')
    done = run("--replay", "/dev/null", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert "t.scn:3: warning: this counts a master's violations, but no master has sent" in done.stderr


@pytest.mark.parametrize("command", ["./nonexistent", "./t.scn"])
@pytest.mark.parametrize("text", [ENDS, 'test "t"\n always not program crashed\n wait 1s\nend\n'])
def test_a_program_that_cannot_start_is_not_the_end_that_a_test_allows(tmp_path, command, text):
    done = with_command(tmp_path, command + " can0; exit $?", text)
    assert done.returncode == 1 and "so it could not be started" in verdicts(done)[0]


@pytest.mark.parametrize("rule", ["always not run == 1", "when run == 1 do expect run == 0"])
def test_a_rule_after_a_test_fails_with_any_number_of_jobs(tmp_path, rule):
    text = f'{SETUP}test "t$n" for n in 1..2\n{RUNS}\nend\n{rule}\n'
    alone, spread = (judge(tmp_path, "none", text, "--jobs", jobs) for jobs in (1, 2))
    assert spread.returncode == 1 and verdicts(spread) == verdicts(alone)
    assert verdicts(spread)[-1] == "2 passed, 1 failed"


def test_a_rule_before_the_tests_of_a_second_scenario_fails_with_jobs_too(tmp_path):
    (tmp_path / "u.scn").write_text('always not run == 1\ntest "u"\n rig reset\n wait 10ms\nend\n')
    done = judge(tmp_path, "none", f'{SETUP}test "t"\n{RUNS}\nend\n', "--scenario", "u.scn", "--jobs", 2)
    assert done.returncode == 1 and "u.scn:1: always failed" in done.stderr


def test_strict_fails_a_check_of_another_scenario_that_the_last_test_cuts_off(tmp_path):
    (tmp_path / "u.scn").write_text("wait 1min\nexpect run == 0\n")
    text = f'{SETUP}test "t"\n{RUNS}\nend\n'
    done = judge(tmp_path, "none", text, "--scenario", "u.scn")
    assert done.returncode == 0 and "was never reached" in done.stderr
    done = judge(tmp_path, "none", text, "--scenario", "u.scn", "--strict")
    assert done.returncode == 1
    assert verdicts(done)[1].startswith("FAIL  outside the tests  u.scn:2: the last test ended the run")
