"""--strict fails a test whose checks cannot have seen a reaction, and passes similar tests that are sound."""

import pytest
from flawed import SETUP, judge, verdicts

THERE = "this waits for a reaction that was there before its cause"
NO_TIME = "nothing is checked after this fault, because no time passes"
UNCHECKED = "nothing is checked after this fault; add"
NEVER_RAN = 'this condition never became true, so its "expect" never ran'
STOPPED = "wait until not run == 1 within 30ms"
RUNNING = "wait until run == 1 within 1s"
TURNED = "shaft main position > 0.1rev"
SPIN = "shaft main spin 60rpm"


def verdict(folder, lines, before=""):
    """The test's lines are separated by semicolons. Without `before`, the first is line 8."""
    text = f'{SETUP}{before}test "t"\n' + lines.replace("; ", "\n") + "\nend\n"
    return verdicts(judge(folder, "none", text, "--strict", "cia401:6"))[0]


@pytest.mark.parametrize(
    ("lines", "line", "warning"),
    [
        (f"rig reset; node 6 input 3 on; {STOPPED}", 10, THERE),
        (f"rig reset; node 6 input 3 on; {STOPPED}; expect shaft main stopped for 1ms", 10, THERE),
        (f"anytime within 10ms; node 6 input 3 on; {RUNNING}", 10, THERE),
        (f"node 6 input 3 on; wait 10ms; node 6 input 3 off; {RUNNING}", 11, THERE),
        (f"send 305#01; {RUNNING}", 9, THERE),
        (f"{SPIN}; {RUNNING}", 9, THERE),
        (f"node 1 set 6200:0 20; {RUNNING}", 9, THERE),
        (f"rig reset; when run == 1 do node 1 fault mute; {STOPPED}; wait 1s", 10, THERE),
        (f"{SPIN}; when {TURNED} do node 1 fault mute; wait until {TURNED}", 9, NO_TIME),
        (f"{SPIN}; when {TURNED} do node 1 fault mute; expect run == 1; wait 1s", 9, UNCHECKED),
        (f"when {TURNED} do expect run == 0; wait 1s", 8, NEVER_RAN),
        (f"when {TURNED} do expect run == 0; expect run == 1 for 1s", 8, NEVER_RAN),
        (f"rig reset; {RUNNING}; when {TURNED} do expect run == 0; wait 1s", 10, NEVER_RAN),
        ("when run == 1 do expect run == 1; node 1 fault freeze; wait 1s", 9, UNCHECKED),
        ("node 1 fault mute; expect run == 1", 8, NO_TIME),
        ("node 1 power off; expect run == 1", 8, NO_TIME),
        ("program fault no-ack; expect run == 1", 8, NO_TIME),
        ("node 1 fault mute; expect run == 1 and node 1 state operational", 8, NO_TIME),
        ("node 1 fault mute; expect run == 1; wait 1s", 8, UNCHECKED),
        ("always run == 1; wait 1s; node 1 fault mute", 10, NO_TIME),
        ("node 1 fault freeze; expect run == 1 for 1s; node 1 fault mute", 10, NO_TIME),
    ],
)
def test_strict_fails_a_test_that_cannot_see_a_reaction(tmp_path, lines, line, warning):
    assert verdict(tmp_path, lines).startswith(f"FAIL  t  t.scn:{line}: {warning}")


@pytest.mark.parametrize(
    "lines",
    [
        f"node 6 input 9 on; {RUNNING}; node 1 fault position; {STOPPED}",
        f"node 6 input 9 on; {RUNNING}; expect run == 1 for 1s",
        f"always run == 1; node 6 input 9 on; {RUNNING}; wait 1s",
        f"rig reset; node 6 input 9 on; {STOPPED}; {RUNNING}",
        "node 6 input 3 on; wait until node 6 input 3 within 1s",
        "node 6 input 3 on; expect run == 1 for 1s; node 6 input 3 off",
        "rig reset; shaft main hold 1rev; wait until shaft main stopped; expect shaft main stopped for 1s",
        f"{SPIN}; when {TURNED} do node 1 fault position; {RUNNING}; wait until run == 0 within 1s",
        f"when run == 0 do node 6 power off; node 1 fault position; {STOPPED}",
        "when run == 0 do expect node 1 1001:0 != 0; node 1 fault position; wait 1s",
        f"rig reset; when {TURNED} do expect run == 0; always not program crashed; wait 1s",
        "node 1 fault mute; expect node 1 state operational",
        "node 1 fault position; expect run == 1; expect node 1 1001:0 != 0",
        "node 1 fault emcy 0x5000; wait until frame 081#0050* within 10ms",
        "repeat 2; node 1 fault jump 1deg; end; expect node 1 6004:0 != 0",
        "node 1 fault freeze; wait 10ms; expect run == 1",
        "expect run == 1 for 1s; node 1 power off; wait 10ms; node 1 power on",
    ],
)
def test_strict_passes_a_sound_test_that_looks_alike(tmp_path, lines):
    assert verdict(tmp_path, lines).startswith("ok")


def test_an_always_outside_the_tests_needs_time_after_the_fault(tmp_path):
    always = "always not program crashed\n"
    assert verdict(tmp_path, "node 1 fault mute", always).startswith(f"FAIL  t  t.scn:9: {NO_TIME}")
    assert verdict(tmp_path, "node 1 fault mute; wait 1s", always).startswith("ok")


def test_a_when_outside_the_tests_need_not_run_its_expect(tmp_path):
    assert verdict(tmp_path, "expect run == 1 for 1s", f"when {TURNED} do expect run == 0\n").startswith("ok")
