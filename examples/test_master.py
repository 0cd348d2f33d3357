"""Tests a master against encsim. Replace the class Master with your own master.

Run: pytest test_master.py, with encsimd and encsimctl on the PATH.
"""

import json
import subprocess

import can
import pytest


class Master:
    """The code under test: it reads node 1's position, and trusts it only while no alarm is set."""

    def __init__(self, bus, timeout=10.0):
        self.bus = bus
        self.timeout = timeout

    def upload(self, index):
        request = b"\x40" + index.to_bytes(2, "little") + bytes(5)
        self.bus.send(can.Message(arbitration_id=0x601, is_extended_id=False, data=request))
        while frame := self.bus.recv(self.timeout):
            if frame.arbitration_id == 0x581:
                return None if frame.data[0] == 0x80 else int.from_bytes(frame.data[4:], "little")
        return None

    def degrees(self):
        steps = self.upload(0x6004)
        return steps * 360 / 16384 if steps is not None and self.upload(0x6503) == 0 else None


class Simulator:
    def __init__(self, socket):
        self.socket = socket

    def __call__(self, command):
        words = ["encsimctl", "-s", self.socket, "--json", command]
        output = subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout
        return json.loads(output) if output else None


@pytest.fixture
def sim(tmp_path):
    """Starts a separate daemon for each test, on a free port."""
    socket = tmp_path / "control"
    words = ["encsimd", "--listen", "0", "--control", socket, "wv5800m"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as daemon:
        try:
            assert any(line.startswith("ready") for line in daemon.stderr)
            simulator = Simulator(socket)
            simulator("wait until node 1 state pre-operational within 10s")
            yield simulator
        finally:
            daemon.terminate()


@pytest.fixture
def master(sim):
    address = sim("status")["buses"][0]["listen"]
    with can.Bus(interface="slcan", channel=f"socket://{address}", sleep_after_open=0) as bus:
        yield Master(bus)


def test_it_reads_the_angle(sim, master):
    sim("shaft main hold 90deg")
    assert master.degrees() == 90


@pytest.mark.parametrize("fault", ["position", "sdo-abort 0x06060000"])
def test_it_distrusts_a_faulty_encoder(sim, master, fault):
    sim(f"node 1 fault {fault}")
    assert master.degrees() is None
    sim("node 1 clear")
    assert master.degrees() == 0


def test_it_gives_up_on_a_dead_one(sim, master):
    master.timeout = 0.1
    sim("node 1 power off")
    assert master.degrees() is None
