"""What needs a whole machine: disks and the clock. Run by tests/guest/run."""

import os
import signal

import pytest
from wire import Wire, sh

pytestmark = pytest.mark.skipif(
    "ENCSIM_IN_GUEST" not in os.environ, reason="it sets the clock: run it in the guest"
)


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
