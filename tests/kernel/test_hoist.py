"""The hoist example on the kernel's own SocketCAN. Run by tests/guest/run."""

import subprocess

import pytest
from harness import BUILD, PATIENCE, ROOT

SCENARIO = ROOT / "examples/hoist/hoist.scn"
TRIES = 5


def verdict(start, program):
    daemon = start("-i", "vcan0", "--scenario", SCENARIO, "--only", "stops on freeze", "wv58mr")
    daemon.logged(r"\bready\b")
    with subprocess.Popen([BUILD / "examples" / program, "vcan0"]) as controller:
        try:
            daemon.process.wait(PATIENCE)
        finally:
            controller.terminate()
    return daemon.logged(r"(?m)^(ok|FAIL) .*")[0]


@pytest.mark.parametrize(
    ("program", "expected"), [("hoist", "ms of 100 ms"), ("hoist-blind", "run is still 1 after 100 ms")]
)
def test_a_frozen_channel(start, program, expected):
    """The controller rightly stops when a loaded host silences the nodes, so a run may need repeating."""
    seen = []
    while not seen or expected not in seen[-1]:
        assert len(seen) < TRIES, seen
        seen.append(verdict(start, program))
