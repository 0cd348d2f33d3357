"""Another framework drives the rig: from outside with --lockstep, or from inside --exec."""

import subprocess
import sys

import pytest
from harness import PATIENCE, ROOT
from virtual import CYCLIC, ENVIRONMENT, arguments, virtual

PYTEST = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider"]
STEPS = [
    "wait 1ms",
    "node 1 fault noise 1deg",
    "wait until frame 205#* within 1s",
    "send 305#01",
    "wait 35ms",
]


def test_a_missed_deadline_fails(start, program):
    daemon = start(*arguments(f"{program('hoist')} can0", "--lockstep", device="wv58mr"))
    daemon.do("wait until frame 205 u8@0 == 1 within 5s")
    daemon.do("node 1 fault mute")
    late = daemon.ctl("wait until frame 205 u8@0 == 0 within 20ms")
    assert late.returncode == 1 and "--lockstep" not in late.stderr
    daemon.do("wait until frame 205 u8@0 == 0 within 100ms")


def test_the_speed_of_the_client_changes_nothing(start, program, tmp_path):
    def log_of(name, calls):
        words = arguments(f"{program('master')} poll 35", "--lockstep", "--log", tmp_path / name, *CYCLIC)
        daemon = start(*words)
        for lines in calls:
            assert daemon.ctl(stdin="\n".join(lines)).returncode == 0
        daemon.ctl("quit")
        daemon.process.wait(PATIENCE)
        return (tmp_path / name).read_text()

    quick = log_of("quick.log", [STEPS * 10])
    assert quick == log_of("slow.log", [[step] for step in STEPS * 10]) and quick.count("305#01") == 10


def test_a_wait_from_outside_gets_a_warning_without_lockstep(start, tmp_path):
    daemon = start(*arguments("while sleep 1; do :; done"))
    assert "start encsimd with --lockstep" in daemon.ctl("wait until shaft main stopped within 1s").stderr
    assert daemon.ctl("expect shaft main stopped").stderr == ""
    (tmp_path / "whole.scn").write_text("node 1 fault mute\nwait 1s\n")
    assert daemon.ctl(f"include {tmp_path}/whole.scn").stderr == ""


def test_the_recipe_for_lockstep(program):
    environment = {**ENVIRONMENT, "PATH": f"{program('hoist').parent}:{ENVIRONMENT['PATH']}"}
    done = subprocess.run(
        [*PYTEST, ROOT / "examples/hoist/test_hoist.py"], env=environment, capture_output=True, text=True
    )
    assert "4 passed" in done.stdout, done.stdout


def test_the_recipe_for_pytest_inside_exec():
    done = virtual(" ".join([*PYTEST, "test_inside_exec.py"]), cwd=ROOT / "examples")
    assert "2 passed" in done.stdout and done.returncode == 0 and "--lockstep" not in done.stderr, done.stdout


@pytest.mark.parametrize(
    "command, lines, status",
    [
        ("sleep 1; exit 3", "test a\nwait until program ended within 2s\nexpect not program crashed\nend", 0),
        ("sleep 1", "test a\nwait 2s\nexpect program ended\nend", 0),
        ("sleep 3", "test a\nwait until program ended within 2s\nend", 1),
        ("sleep 1", "test a\nexpect not program ended\nwait 2s\nend", 1),
        ("sleep 1", "test a\nalways not program crashed\nwait 2s\nend", 0),
        ("sleep 1; kill -9 $$", "test a\nalways not program crashed\nwait 2s\nend", 1),
        ("sleep 1", "test a\nwait until program ended\nend\ntest b\nrig reset\nwait 2s\nend", 1),
        (
            "sleep 1",
            "test a for n in 1 2\nrig reset\nexpect not program ended\nwait until program ended\nend",
            0,
        ),
        ("sleep 1", "wait until program ended within 2s\nwait 1s\nexpect shaft main stopped", 0),
        ("sleep 1", "wait until program ended within 2s\nwait 1s\nexpect not shaft main stopped", 1),
    ],
)
def test_a_test_may_wait_for_the_end_of_the_program(command, lines, status):
    done = virtual(command, "--scenario", "-", stdin=lines)
    assert done.returncode == status, done.stderr
