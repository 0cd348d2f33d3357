"""Real CAN controllers and serial adapters. Run by tests/guest/run."""

import contextlib
import os
import pty
import select
import subprocess
import time
from pathlib import Path

import pytest
from harness import PATIENCE, eventually
from wire import Wire, sh

pytestmark = pytest.mark.skipif(
    "ENCSIM_IN_GUEST" not in os.environ, reason="it needs the emulated controllers: run it in the guest"
)

READ_TYPE = "601#4000100000000000"
TYPE = "581#4300100096010200"


@contextlib.contextmanager
def slcan0(*options):
    """Makes the interface slcan0, and gives the adapter's end of its serial line."""
    adapter, line = pty.openpty()
    command = ["slcand", "-F", *options, os.ttyname(line), "slcan0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as slcand:
        try:
            eventually(lambda: os.path.exists("/sys/class/net/slcan0"))
            yield adapter
        finally:
            slcand.terminate()
    os.close(adapter)
    os.close(line)


def read_until(adapter, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([adapter], [], [], PATIENCE)[0], seen
        seen += os.read(adapter, 4096)


@pytest.fixture
def controllers():
    """can0 is the daemon's, and can1 on the same wire the master's."""
    sh("ip link set can0 down && ip link set can1 down && ip link set can1 up type can bitrate 250000")
    with Wire("can1") as wire:
        yield wire


def test_127_boot_ups_pass_a_queue_of_ten(start, controllers):
    daemon = start("-i", "can0", "--set-up", "--bitrate", "250k", "--restart", "100ms", "wv5800m:1-127")
    assert [controllers.receive() for _ in range(127)] == [f"{0x700 + node:X}#00" for node in range(1, 128)]
    link = sh("ip -details link show can0")
    assert "qlen 10" in link and "bitrate 250000" in link and "restart-ms 100" in link
    assert daemon.status()["buses"][0]["dropped"]["output"] == 0


def test_nodes_take_the_interfaces_rate_and_fall_silent_at_another(start, controllers):
    sh("ip link set can0 up type can bitrate 250000")
    daemon = start("-i", "can0", "wv5800m:1-2").booted()
    assert controllers.ask("601#400A5F0200000000") == "581#4F0A5F0204000000"
    controllers.ask("601#2F0A5F0205000000")
    controllers.send("000#8201")
    daemon.logged("node 1 has the bit rate 500 kbit/s, but the bus can0 has 250 kbit/s")
    controllers.send("601#4000100000000000")
    controllers.send("602#4000100000000000")
    assert controllers.receive().startswith("582")
    sh("ip link set can0 down && ip link set can0 up type can bitrate 500000")
    assert controllers.receive() == "701#00"


@pytest.mark.parametrize("options", [[], ["--bitrate", "20k"], ["--bitrate", "20k", "--set-up"]])
def test_a_bit_rate_within_one_percent_is_the_same(start, controllers, options):
    # 8 MHz divided by 21 and 19. Setting the link up anew would give exactly 20000.
    sh("ip link set can0 up type can tq 2625 prop-seg 7 phase-seg1 8 phase-seg2 3")
    daemon = start("-i", "can0", *options, "wv5800m")
    assert controllers.receive() == "701#00"
    assert controllers.ask(READ_TYPE) == TYPE
    assert daemon.status()["buses"][0]["bitrate"] == 20000
    assert "bitrate 20050" in sh("ip -details link show can0")
    assert "asked for" not in daemon.log


@pytest.mark.parametrize("options", [[], ["--restart", "100ms"]])
@pytest.mark.parametrize("asked", [False, True])
def test_nodes_leave_bus_off_when_the_driver_recovers_in_silence(start, controllers, options, asked):
    sh("ip link set can0 up type can bitrate 250000 restart-ms 100")
    daemon = start("-i", "can0", *options, "wv5800m").booted()
    # As on an MCP2515: an error frame, and afterwards a controller that is error-active with its carrier on.
    with Wire("can0") as driver:
        driver.send("20000040#0000000000000000")
    daemon.logged("can0 is bus-off")
    if asked:
        assert controllers.ask(READ_TYPE) == TYPE
    else:
        assert controllers.receive("081") == "081#4081110000000000"
    assert daemon.status()["buses"][0]["link"] == "up"


def test_a_real_interface_gets_no_second_wire(start, controllers, tmp_path):
    log = tmp_path / "bus.log"
    daemon = start("-i", "can0", "--set-up", "--wire", "--bitrate", "20k", "--log", log, "wv5800m").booted()
    assert controllers.ask(READ_TYPE) == TYPE
    daemon.stop()
    # On a wire of ours, the reply would take 6 ms.
    asked, answered = (float(line.split()[0].strip("()")) for line in log.read_text().splitlines()[-2:])
    assert answered - asked < 1e-3


def test_set_up_changes_the_bit_rate_under_an_altname(start, controllers):
    sh("ip link set can0 up type can bitrate 125000 && ip link property add dev can0 altname hoist")
    try:
        daemon = start("-i", "hoist", "--set-up", "--bitrate", "250k", "wv5800m").booted()
        assert "bitrate 250000" in sh("ip -details link show can0")
        daemon.logged("hoist is up at 250 kbit/s")
    finally:
        sh("ip link property del dev can0 altname hoist")


def test_set_up_waits_for_a_slow_serial_adapter(start):
    with slcan0() as adapter:
        daemon = start("-i", "slcan0", "--set-up", "--bitrate", "250k", "wv5800m")
        # The driver sleeps until the adapter has read each command, and a signal in that time would fail it.
        seen = b""
        while b"t701100\r" not in seen:
            assert select.select([adapter], [], [], PATIENCE)[0], daemon.log
            time.sleep(0.05)
            seen += os.read(adapter, 4096)
        assert b"S5\r" in seen
        assert "cannot set up" not in daemon.log


def test_a_controller_that_is_bus_off_gets_a_restart(start):
    # The emulated SJA1000 cannot go bus-off. A serial adapter can.
    with slcan0() as adapter:
        sh("ip link set slcan0 up")
        daemon = start("-i", "slcan0", "--restart", "100ms", "wv5800m").booted()
        os.write(adapter, b"sb256256\r")
        daemon.logged(r"slcan0 is bus-off[\s\S]*error-active again")
        read_until(adapter, b"t08184081110000000000")


def test_slcand_joins_the_built_in_bus(start):
    daemon = start("-l", 0, "wv5800m").booted()
    line = Path("/dev/ttyCAN")  # slcand looks only under /dev
    with contextlib.ExitStack() as programs:
        socat = subprocess.Popen(["socat", f"pty,link={line},rawer", f"tcp:127.0.0.1:{daemon.port},nodelay"])
        programs.enter_context(socat)
        programs.callback(socat.terminate)
        eventually(line.exists)
        slcand = programs.enter_context(subprocess.Popen(["slcand", "-F", "-o", line, "slcan0"]))
        programs.callback(slcand.terminate)
        eventually(lambda: os.path.exists("/sys/class/net/slcan0"))
        sh("ip link set slcan0 up")
        with Wire("slcan0") as wire:
            assert wire.ask(READ_TYPE) == TYPE
            daemon.do("node 1 fault position")
            assert wire.receive("081").startswith("081#05FF")
    assert "bad line" not in daemon.log
