"""The audit says "ok" only for what it has checked."""

import re

import pytest
from test_audit import (  # noqa: F401 pylint: disable=unused-import
    assert_findings,
    assert_tests_tell_apart,
    audit,
    fixture_master,
    fixture_program,
    read,
    write,
)


def audit_with(lines, runs, *words):
    write("a.scn", lines)
    return audit(runs, "--strict", "--scenario", "a.scn", *words)


def test_a_stop_that_also_comes_without_a_fault_is_no_reaction(master):
    buggy, fixed = master("cyclic", "one-move", "emcy-low-byte"), master("cyclic", "one-move")
    done = audit(40, "--strict", *buggy)
    assert done.returncode == 1
    assert re.search(r'WARN +blind +could not be checked in .*\(emcy\).*"limit 100ms"', done.stderr)
    assert "ok    blind" not in done.stderr
    done = audit_with("limit 100ms\n", 40, *buggy)
    assert_findings(done, ["FAIL blind keeps running for more than 100 ms if node 1 reports the error"])
    assert_tests_tell_apart(done, buggy, fixed)
    done = audit(40, "--strict", *fixed)
    assert done.returncode == 0 and "ok    blind" in done.stderr, done.stderr


def test_missing_data_is_not_judged_by_the_usual_stop_either(master):
    done = audit(70, *master("two", "one-move", "second-unwatched", "no-comparison"))
    assert re.search(r"WARN +blind +could not be checked in .*mute", done.stderr), done.stderr


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("always not frame 206 u8@0 == 7", "reads frame 206, which never came"),
        ("always not frame 205 u8@7 == 7", "reads frame 205, which was always too short"),
        ("always not shaft main crashed", "checks nothing: shaft main cannot crash"),
        ("when frame 206#* do expect node 1 state stopped", 'checks nothing: "when frame 206#*" was never'),
    ],
)
def test_an_always_line_that_cannot_fail_is_a_warning(master, line, warning):
    done = audit_with(line + "\n", 20, *master("cyclic"))
    assert done.returncode == 1 and f"WARN  always         a line of the scenario {warning}" in done.stderr
    assert "ok    always" not in done.stderr and 'failures="1"' in read("found/junit.xml")


@pytest.mark.parametrize(
    "line", ["always not frame 081 u16@0 == 0x1234", "when frame 081#* do expect not node 1 state stopped"]
)
def test_a_line_may_read_a_frame_that_comes_only_after_a_fault(master, line):
    done = audit_with(line + "\n", 30, *master("cyclic"))
    assert done.returncode == 0 and "ok    always" in done.stderr, done.stderr


def test_an_allowed_finding_does_not_hide_a_broken_always_line(master):
    line = "always not (frame 081 u16@0 == 0x5000 and frame 081 age > 1100ms and frame 205 u8@0 == 1)"
    done = audit_with(f"allow blind\n{line}\n", 40, *master("cyclic", "emcy-low-byte"))
    assert_findings(done, ['FAIL always breaks "always not'])


@pytest.mark.parametrize(("action", "level"), [('print "error"', "WARN"), ("send 305#01", "NOTE")])
def test_only_a_rule_that_acts_can_explain_a_restart(master, action, level):
    done = audit_with(f"when frame 081#* do {action}\n", 30, *master("cyclic", "restarts"))
    assert f"{level}  restart        runs again by itself" in done.stderr
    assert not re.search(r"ok +restart(?!.*leaves out \d+ runs? with a NOTE)", done.stderr)


def test_the_restart_check_says_how_long_it_watches(master):
    assert re.search(r"ok +restart .* watched for up to [\d.]+ s after", audit(20, *master("cyclic")).stderr)


def test_ok_says_that_it_leaves_out_the_runs_of_a_note(master):
    done = audit_with("always shaft main speed > -1rpm\n", 50, *master("cyclic"))
    assert re.search(r"NOTE +always +breaks .* wraps backwards", done.stderr), done.stderr
    assert re.search(r"ok +always .*; this leaves out \d+ runs? with a NOTE", done.stderr)
