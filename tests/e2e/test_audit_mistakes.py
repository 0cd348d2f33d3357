"""The audit names the cause of a mistake in its scenario or in its set-up."""

from pathlib import Path

import pytest
from test_audit import audit, write

# It starts node 1 once, and then says "run" whatever happens.
CARELESS = "sleep 0.1; cansend can0 000#0101; cansend can0 205#01; sleep 1h"
RUNNING = "signal run = frame 205 u8@0\ncondition running = run == 1\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audit_with(lines, runs=20):
    write("a.scn", RUNNING + lines)
    return audit(runs, "--scenario", "a.scn", "--exec", CARELESS, "--set", "6200:0=20", "wv5800m")


@pytest.mark.parametrize(
    ("fault", "hint"),
    [("mutee", '; did you mean "mute"?'), ("gremlins", " for these nodes; name one fault in each line")],
)
def test_allow_refuses_an_unknown_fault(fault, hint):
    done = audit_with(f"allow blind {fault}\n")
    assert done.returncode == 2 and f'a.scn:3: the audit has no fault "{fault}"{hint}' in done.stderr
    assert not Path("found").exists()


@pytest.mark.parametrize(("fault", "is_allowed"), [("power off", False), ("power", True)])
def test_allow_accepts_only_the_fault_that_it_names(fault, is_allowed):
    done = audit_with(f"allow blind {fault}\n", 40)
    lines = [line for line in done.stderr.splitlines() if "node 1 restarts" in line or "power cycle" in line]
    assert lines and all(line.startswith("allow") == is_allowed for line in lines), done.stderr


def test_an_always_line_that_breaks_without_a_fault_has_its_reason():
    done = audit_with("always node 1 state operational or run == 0\n")
    assert done.returncode == 1 and "run has no value: no frame 205 has come" in done.stderr
    assert 'write "not run == 1" for "run == 0"' in done.stderr
