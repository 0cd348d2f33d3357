"""The audit on a master that was written without knowledge of how the audit searches."""

import re
import subprocess
from pathlib import Path

import pytest
from harness import ENCSIMD, run


@pytest.fixture(scope="module")
def conveyor(tmp_path_factory):
    path = tmp_path_factory.mktemp("conveyor") / "conveyor"
    subprocess.run(["cc", "-O1", "-o", path, Path(__file__).with_name("audit_conveyor.c")], check=True)
    return lambda bug: ["--exec", f"{path} {bug} 1", "-m", "spin 60rpm", "wv5800m"]


def findings(folder, words):
    command = [ENCSIMD, "--audit", folder, "--runs", "150", *words]
    errors = subprocess.run(command, capture_output=True, text=True, timeout=900).stderr
    assert "runs; see" in errors, errors
    return re.findall(r"(?m)^(?:FAIL|WARN) +(\S+) .* (\S+)$", errors)


def test_the_careful_master_is_clean(conveyor, tmp_path):
    assert findings(tmp_path, conveyor("none")) == []


@pytest.mark.parametrize("bug, check", [("reboot-in-configuration", "configuration"), ("short-pdo", "blind")])
def test_a_finding_fails_until_the_bug_is_fixed(conveyor, tmp_path, bug, check):
    found = findings(tmp_path, conveyor(bug))
    assert {name for name, _ in found} == {check}
    for _, scenario in found:
        words = ["--virtual-time", "--scenario", scenario]
        assert [run(*words, *conveyor(name)).returncode for name in (bug, "none")] == [1, 0]
