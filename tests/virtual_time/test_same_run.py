"""A test that begins with `rig reset` runs the same, counted from the reset, alone or after any others."""

import os
import random
import re
from decimal import Decimal

import pytest
from virtual import virtual

SEEDS = int(os.environ.get("ENCSIM_SAME_RUN_SEEDS", "4"))
TESTS = 8
NODES = [
    "--set",
    "3@1800:5=7",
    "--set",
    "3@1017:0=30",
    "--seed",
    "5",
    "wv58mr:1",
    "cia406:3",
    "cia402:4",
    "cia401:6",
]
# The test sends this right after its reset, and then the log is cut into tests at it.
MARK = "7E0#"

FAULTS = ["noise 1deg", "pdo-drop 40%", "slip 3%", "backlash 2deg", "freeze", "drift 9deg/s", "bus-off"]
FAULTS += ["error-passive", "sdo-delay 20ms", "emcy 0x5000 every 3ms", "not-ready 30ms", "position", "mute"]
ACTIONS = [
    *(f"node 3 fault {fault}" for fault in FAULTS),
    "node 1-2 fault noise 0.1deg",
    "node 2 fault jump 1deg for 17ms",
    "program fault stall 40ms",
    "node 3 power cycle",
    "node 3 power off",
    "node 3 replace serial 9",
    "node 3 set 1800:5 3",
    "node 3 set 6003:0 777",
    "node 3 set 1010:1 save",
    "node 4 fault overheat",
    "node 6 input 1 = shaft main position > 5deg",
    "node 6 input 2 on",
    "node 6 analog 1 = shaft main position 0.1deg",
    "shaft main sine 30deg period 70ms",
    "shaft main spin -700rpm accel 9000rpm/s",
    "shaft main follow 205 i16@2 speed 0.1rpm lag 20ms while frame 205 u8@0 == 1",
    "shaft main limits -1rev 20deg",
    "shaft main load -100rpm/s",
    "shaft main brake while frame 183 count > 9",
    "send 080# every 4ms",
    "send 306#01 every 4ms",
    "send 307#02 every 2ms",
    "send 603#4004600000000000 every 11ms",
    "bus can0 load 30%",
    "bus can0 fault delay 183#* 9ms",
    "bus can0 fault swap 70.#*",
    "bus can0 fault drop 601#* 2 times",
    "when frame 183#* do send 308#01",
    "program fault no-ack",
    "program fault bus-off for 20ms",
    "program fault link-down",
    "program clock step -1h",
]


def random_test(number, generator):
    lines = [f"test <{number}>", "rig reset", f"send {MARK}{number:02X}", "shaft main spin 100rpm"]
    lines += ["wait 60ms", "send 000#0103", "send 000#0104", "send 000#0106"]
    for action in generator.sample(ACTIONS, 7):
        lines += [f"wait {generator.randrange(90_000)}us", action]
    return "\n".join(
        [*lines, f"wait {generator.randrange(90_000)}us", "expect node 3 refusals < 999", "end\n"]
    )


def runs_of(log):
    """The frames of each test, with the times since its mark."""
    runs = {}
    for time, frame in re.findall(r"(?m)^\((\S+)\) can0 (\S+)", log):
        if frame.startswith(MARK):
            began, run = Decimal(time), runs.setdefault(int(frame[len(MARK):], 16), [])
        run.append((Decimal(time) - began, frame))
    return runs


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_run_does_not_depend_on_the_tests_before_it(program, tmp_path, seed):
    generator = random.Random(seed)
    tests = [random_test(number, generator) for number in range(TESTS)]

    def campaign(chosen, *args):
        (tmp_path / "t.scn").write_text("".join(chosen))
        words = ["--scenario", tmp_path / "t.scn", "--log", "-", *args, *NODES[:-1]]
        done = virtual(f"{program('hoist')} can0 2>/dev/null", *words, device=NODES[-1])
        assert done.returncode in (0, 1), done.stderr
        return runs_of(done.stdout)

    whole = campaign(tests)
    assert len(whole) == TESTS and sum(map(len, whole.values())) > 300
    assert campaign(generator.sample(tests, TESTS)) == whole
    for number in generator.sample(range(1, TESTS), 2):
        assert campaign(tests, "--only", f"<{number}>") == {number: whole[number]}
