"""The audit on a lift whose drive does not stop by itself."""

import subprocess

from harness import ROOT
from test_audit import LIFT, assert_findings, assert_tests_tell_apart, audit, read, write


def test_a_runaway_and_an_ignored_stop_are_findings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = read(ROOT / "examples/lift/lift.c")
    following_error = "0x6065, 0, 4, 1000}"
    assert following_error in source
    write("lift.c", source.replace(following_error, "0x6065, 0, 4, 0xFFFFFFFF}"))
    subprocess.run(["cc", "-o", "lift", "lift.c"], check=True)
    careless = ["--exec", "./lift can0", *LIFT[2:]]
    done = audit(200, "--scenario", ROOT / "examples/lift/plant.scn", *careless)
    expected = [
        "FAIL blind sends its stop only by PDO, which drive 4 ignores outside Operational, if node 4",
        "WARN always lets shaft main run into an end stop if node 4 has the fault runaway",
    ]
    assert_findings(done, expected)
    assert "controlword 6040h by SDO" in read("found/blind-1.scn").replace("\n# ", " ")
    assert_tests_tell_apart(done, careless, LIFT)
