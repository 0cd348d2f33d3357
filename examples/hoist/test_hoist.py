"""Steps the hoist controller from pytest, on virtual time. Put your own program in place of PROGRAM.

Run: pytest test_hoist.py, with encsimd, encsimctl and hoist on the PATH.

With --lockstep the clock moves only while a command waits. No time passes between two commands, however slow
this file is, so each limit below is exact.
"""

import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

PROGRAM = "hoist can0"


class Simulator:
    def __init__(self, socket: Path) -> None:
        self.socket = socket

    def __call__(self, command: str) -> Any:
        """Runs a command, and gives what it prints. A failure fails the test."""
        done = subprocess.run(
            ["encsimctl", "-s", self.socket, "--json", command], capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if done.stdout else None

    def read(self, value: str) -> Any:
        return self(f"print {value}")["values"][0]


@pytest.fixture
def sim(tmp_path: Path) -> Iterator[Simulator]:
    """Starts a separate daemon for each test, and waits until the hoist is lifting."""
    socket = tmp_path / "control"
    words = ["encsimd", "--exec", PROGRAM, "--virtual-time", "--lockstep", "--control", str(socket), "wv58mr"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            assert daemon.stderr and any(line.startswith("ready") for line in daemon.stderr)
            simulator = Simulator(socket)
            simulator("signal run = frame 205 u8@0 & 0x01 timeout 50ms")
            simulator("shaft main follow 205 i16@2 speed 0.1rpm accel 600rpm/s while run == 1")
            simulator("wait until shaft main speed > 100rpm within 5s")
            yield simulator
        finally:
            daemon.terminate()


@pytest.mark.parametrize("fault", ["position", "mute", "freeze"])
def test_it_stops_on_a_fault(sim: Simulator, fault: str) -> None:
    sim(f"node 1 fault {fault}")
    sim("wait until run == 0 within 100ms")


def test_it_stops_at_a_limit_switch_that_python_simulates(sim: Simulator) -> None:
    for _ in range(100):
        is_hit = sim.read("shaft main position") > 0.5
        sim(f"send 305#{is_hit:02X}")
        sim("wait 10ms")
    assert sim.read("run") == 0
    assert 0.5 < sim.read("shaft main position") < 0.8
