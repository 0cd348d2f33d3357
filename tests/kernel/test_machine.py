"""What needs a whole machine: CAN controllers, disks and the clock. Run by tests/guest/run."""

import os
import pty
import select
import signal
import subprocess

import pytest
from harness import PATIENCE, eventually
from wire import Wire, sh

pytestmark = pytest.mark.skipif(
    "ENCSIM_IN_GUEST" not in os.environ, reason="it sets the clock: run it in the guest"
)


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
    daemon.logged("node 1 has the bit rate 500 kbit/s, but can0 has 250 kbit/s")
    controllers.send("601#4000100000000000")
    controllers.send("602#4000100000000000")
    assert controllers.receive().startswith("582")
    sh("ip link set can0 down && ip link set can0 up type can bitrate 500000")
    assert controllers.receive() == "701#00"


def test_a_controller_that_is_bus_off_gets_a_restart(start):
    # The emulated SJA1000 cannot go bus-off. A serial adapter can.
    adapter, line = pty.openpty()
    with subprocess.Popen(["slcand", "-F", os.ttyname(line), "slcan0"], stdout=subprocess.DEVNULL) as slcand:
        try:
            eventually(lambda: os.path.exists("/sys/class/net/slcan0"))
            sh("ip link set slcan0 up")
            daemon = start("-i", "slcan0", "--restart", "100ms", "wv5800m").booted()
            os.write(adapter, b"sb256256\r")
            daemon.logged(r"slcan0 is bus-off[\s\S]*error-active again")
            on_the_wire = b""
            while b"t08184081110000000000" not in on_the_wire:
                assert select.select([adapter], [], [], PATIENCE)[0], on_the_wire
                on_the_wire += os.read(adapter, 4096)
        finally:
            slcand.terminate()


def test_cyclic_frames_keep_their_phase_over_clock_jumps_and_a_stop(start):
    with Wire("vcan0") as wire:
        daemon = start("-i", "vcan0", "--autostart", "-m", "spin 468.75rpm", "--set", "6200:0=200", "wv5800m")

        def next_time():
            """In milliseconds, of which each is 128 counts."""
            return int.from_bytes(bytes.fromhex(wire.receive("181")[4:12]), "little") / 128

        times = [next_time()]
        for jump in ("+1 day", "-2 days"):
            sh(f"date --set '{jump}'")
            times += [next_time() for _ in range(3)]
        daemon.process.send_signal(signal.SIGSTOP)
        sh("sleep 3")
        daemon.process.send_signal(signal.SIGCONT)
        times += [next_time() for _ in range(10)]
    gaps = [b - a for a, b in zip(times, times[1:])]
    assert all(gap > 0 and gap % 200 == 0 for gap in gaps)
    assert 2800 <= max(gaps) < 60_000


@pytest.mark.parametrize("trouble", ["cat /dev/zero >{}/filler || true", "mount -o remount,ro {}"])
def test_a_full_or_read_only_disk_aborts_the_save(start, tmp_path, trouble):
    sh(f"mount -t tmpfs -o size=64k none {tmp_path}")
    start("-i", "vcan0", "--state-dir", tmp_path, "wv5800m").booted()
    with Wire("vcan0") as wire:
        assert wire.ask("601#2310100173617665") == "581#6010100100000000"
        before = (tmp_path / "node-1.state").read_bytes()
        sh(trouble.format(tmp_path))
        wire.ask("601#2303600005000000")
        assert wire.ask("601#2310100173617665") == "581#8010100120000008"
    assert (tmp_path / "node-1.state").read_bytes() == before
