"""The example of a whole axis: its tests and its audit pass, and both notice a careless controller."""

import re
import shutil
import subprocess

import pytest
from harness import BUILD, PATIENCE, ROOT, run

LIFT = ROOT / "examples/lift"
NODES = ["cia406:1", "cia402:4", "cia401:6"]


def run_tests(program, scenario):
    return run("--exec", f"{program} can0", "--virtual-time", "--scenario", scenario, *NODES)


def test_its_tests_pass():
    done = run_tests(BUILD / "examples/lift", LIFT / "lift.scn")
    assert done.returncode == 0, done.stderr
    assert "22 passed, 0 failed" in done.stderr


def test_a_short_audit_finds_nothing(tmp_path):
    words = ["--exec", f"{BUILD}/examples/lift can0", "--scenario", LIFT / "plant.scn", *NODES]
    done = run("--audit", tmp_path / "audit", "--runs", 30, "--strict", *words)
    assert done.returncode == 0, done.stderr
    assert "0 failed, 0 warnings" in done.stdout + done.stderr


@pytest.mark.parametrize(
    "careful, careless, failure",
    [
        ("runs && lift->is_enabled", "runs", "as no drive and no brake holds its load"),
        ("0x6098, 0, 1, 17", "0x6098, 0, 1, 18}, {DRIVE, 0x6099, 1, 4, 200000", "driven into its upper end"),
    ],
)
def test_a_careless_controller_fails(tmp_path, careful, careless, failure):
    source = (LIFT / "lift.c").read_text()
    assert source.count(careful) == 1
    (tmp_path / "lift.c").write_text(source.replace(careful, careless))
    subprocess.run(["cc", "-o", tmp_path / "lift", tmp_path / "lift.c"], check=True, timeout=PATIENCE)
    shutil.copy(LIFT / "plant.scn", tmp_path)
    first_test = (LIFT / "lift.scn").read_text().partition("\nend\n")[0] + "\nend\n"
    (tmp_path / "lift.scn").write_text(first_test)
    done = run_tests(tmp_path / "lift", tmp_path / "lift.scn")
    assert done.returncode == 1
    assert failure in done.stderr


def test_the_page_quotes_the_example():
    lines = {line for name in ("lift.scn", "plant.scn") for line in (LIFT / name).read_text().splitlines()}
    blocks = re.findall(r"(?s)```scn\n(.*?)```", (ROOT / "docs/axis.md").read_text())
    assert len(blocks) == 3
    assert {line for block in blocks for line in block.splitlines()} <= lines
