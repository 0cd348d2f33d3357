"""Tests a master that is written in Python, on virtual time. pytest itself is the program of --exec.

Run: encsimd --exec "pytest test_inside_exec.py" --virtual-time wv5800m

Virtual time stands still while Python computes, and jumps to the end of each wait.
Do not use `rig reset`, because it restarts pytest.
"""

import subprocess
import time
from collections.abc import Iterator

import can
import pytest
from test_master import Master


def sim(command: str) -> None:
    """encsimctl finds the daemon that has started this process."""
    subprocess.run(["encsimctl", command], check=True)


@pytest.fixture
def master() -> Iterator[Master]:
    sim("node 1 clear")
    sim("shaft main hold 0deg")
    sim("node 1 power cycle")
    sim("wait until node 1 state pre-operational within 1s")
    with can.Bus(interface="socketcan", channel="can0") as bus:
        yield Master(bus)


def test_it_reads_the_angle_after_an_hour(master: Master) -> None:
    sim("shaft main spin 90deg/h")
    time.sleep(3600)
    assert master.degrees() == pytest.approx(90, abs=0.1)


def test_it_gives_up_after_ten_seconds(master: Master) -> None:
    sim("node 1 fault mute")
    began = time.monotonic()
    assert master.degrees() is None
    assert time.monotonic() - began == pytest.approx(10, abs=0.001)
