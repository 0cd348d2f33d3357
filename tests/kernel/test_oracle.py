"""The kernel is the oracle of the preloaded library. Run by tests/guest/run."""

import os
import subprocess
import sys

import pytest
from harness import BUILD, PATIENCE, ROOT, run
from wire import Wire, sh

pytestmark = pytest.mark.skipif(
    "ENCSIM_IN_GUEST" not in os.environ, reason="its answers are those of the guest's kernel"
)


@pytest.fixture
def classic_vcan():
    """A vcan takes CAN FD unless its MTU forbids that."""

    def set_mtu(mtu):
        for name in ("vcan0", "vcan1"):
            sh(f"ip link set {name} down && ip link set {name} mtu {mtu} up")

    set_mtu(16)
    yield
    set_mtu(72)


def test_the_kernel_gives_what_is_asked_of_the_library(classic_vcan):
    output = subprocess.check_output([BUILD / "tests/preload/oracle"], text=True, timeout=PATIENCE)
    assert output.splitlines() == (ROOT / "tests/preload/oracle.txt").read_text().splitlines()


def test_the_kernel_gives_what_is_asked_of_a_link_that_is_down():
    script = ROOT / "tests/preload/link_down.py"
    sh("ip link set can0 down && ip link set can0 up type can bitrate 250000")
    commands = ["ip link set can0 down", "ip link set can0 up"]
    output = subprocess.check_output([sys.executable, script, *commands], text=True, timeout=PATIENCE)
    assert output.splitlines() == script.with_suffix(".txt").read_text().splitlines()


def test_other_names_go_to_the_kernel():
    command = "cansend vcan0 111#01; cansend vcan1 222#02"
    with Wire("vcan1") as wire:
        done = run("--exec", command, "--log", "-", "wv5800m")
        assert wire.receive("222") == "222#02"
    assert "111#01" in done.stdout and "222#02" not in done.stdout


def test_a_socket_that_goes_to_the_kernel_keeps_its_filters():
    sender = "while cansend vcan1 222#02 && cansend vcan1 333#03; do :; done"
    command = f"({sender}) & candump -L -n 2 vcan1,333:7FF"
    assert run("--exec", command, "wv5800m").stdout.split()[2::3] == ["333#03"] * 2
