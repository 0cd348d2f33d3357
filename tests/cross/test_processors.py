"""The builds for ARM, which tests/cross/run makes, must give the same bytes as the native one."""

import random
import shlex
import struct
import subprocess
import time

import pytest
from harness import ENCSIMD, PATIENCE, ROOT

WORK = ROOT / "build-cross"
EMULATORS = {"armhf": "qemu-arm", "arm64": "qemu-aarch64"}
EPOCH = 1_797_000_000  # in 2026
AFTER_2038 = 4_200_000_000

# Between them, these have rotary and linear sensors, gears and offsets.
RIG = """
autostart = true; set = "6200:0=10"; lead = "333.3mm";
nodes = (
  { profile = "wv5800m"; id = 1; gear = 2500; },
  { profile = "wv58m"; id = 2; gear = "1/3"; offset = "1rad"; },
  { profile = "sgh10"; id = 3; offset = "1234.5mm"; set = "6402:1=13000"; },
  { profile = "cia406"; id = 4; gear = -0.7; },
  { profile = "wv58mr"; id = 5; }
);
"""
MOTIONS = [
    "hold 123.4mm",
    "spin -45.5rpm accel 61rpm/s",
    "move 150mm at 0.7m/s accel 800mm/s2",
    "sine 2rad period 0.37s",
    "stop accel 4000rpm/s",
    "sweep 0.1rev 0.23rev at 97rpm accel 3000rpm/s",
]
FAULTS = ["jump 5deg", "slip 21%", "noise 1deg", "backlash 9deg", "pdo-drop 33%", "freeze"]


def steps(lines):
    return "".join(f"{line}\nwait 1s\n" for line in lines)


def recording(start):
    """A stroke with uneven times, as a logger writes it."""
    chance = random.Random(1)
    rows = (
        f"{start + row // 100}.{row % 100:02}{chance.randrange(10_000):04},{row * 7 % 900 / 10}"
        for row in range(500)
    )
    return "time [s],position [mm]\n" + "\n".join(rows) + "\n"


def drive(start):
    """A drive's frames, each followed by a SYNC."""
    chance = random.Random(2)
    lines = []
    for step in range(100):
        stamp = f"({start + 1 + step // 25}.{step % 25 * 40:03}017) can0"
        data = struct.pack("<hf", chance.randrange(-900, 900), chance.uniform(-2, 2)).hex()
        lines += [f"{stamp} 205#{data}\n", f"{stamp} 080#\n"]
    return "".join(lines)


FILES = {
    "rig.conf": RIG,
    "motions.scn": steps(f"shaft main {motion}" for motion in MOTIONS),
    "faults.scn": steps(f"node 4 fault {fault}\nnode 3 fault {fault}" for fault in FAULTS),
    "year.scn": "wait 8760h\nnode 1 set 6200:0 1\nwait 300ms\nquit\n",
    "epoch.csv": recording(EPOCH),
    "late.csv": "time,position [deg]\n2038-01-19 03:14:06.5,0\n2038-01-19 03:14:09.25,777.7\n",
    "drive.log": drive(0),
    "epoch.log": drive(EPOCH),
    "late.log": drive(AFTER_2038),
}
QUIET = "-c rig.conf --replay /dev/null"
CASES = {
    "motions": f"{QUIET} --scenario motions.scn --trace",
    "faults": f"{QUIET} --scenario faults.scn -m 'sine 100deg period 0.7s' --seed 99",
    "a recording with epoch times": f"{QUIET} -m 'play epoch.csv loop' --for 7s",
    "a recording across 2038": f"{QUIET} -m 'play late.csv' --for 3s",
    "a lag of speed": "-c rig.conf --replay drive.log -m 'follow 205 i16@0 speed 0.1rpm lag 150ms'",
    "a log with epoch times": (
        "-c rig.conf --replay epoch.log -m 'follow 205 real32@2 position 1rad lag 70ms'"
    ),
    "a log beyond 2038": "-c rig.conf --replay late.log -m 'spin 7rpm' --trace",
    "the wire": "-c rig.conf --replay epoch.log --wire --bitrate 125k --arm-safety -m 'play epoch.csv'",
    "after a year": "--replay /dev/null --autostart -m 'spin 5999.9rpm' --scenario year.scn wv5800m",
}


def emulated(architecture, *options):
    sysroot = WORK / f"sysroot-{architecture}"
    return [EMULATORS[architecture], "-L", sysroot, *options, WORK / architecture / "encsimd"]


@pytest.mark.parametrize("architecture", EMULATORS)
@pytest.mark.parametrize("case", CASES)
def test_a_replay_gives_the_same_bytes(case, architecture, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    native, foreign = (
        subprocess.run(
            [*program, *shlex.split(CASES[case])], cwd=tmp_path, capture_output=True, timeout=PATIENCE
        )
        for program in ([ENCSIMD], emulated(architecture))
    )
    assert native.returncode == foreign.returncode == 0, (native.stderr, foreign.stderr)
    assert len({line.split()[2] for line in native.stdout.splitlines()}) > 200, "too little has moved"
    assert foreign.stdout.splitlines() == native.stdout.splitlines()
    assert foreign.stderr.splitlines() == native.stderr.splitlines()


@pytest.mark.parametrize("architecture", EMULATORS)
def test_a_deadline_beyond_2038_does_not_spin(architecture, tmp_path):
    calls = tmp_path / "calls"
    words = ["-l", "0", "--control", tmp_path / "s", "--for", f"{80 * 8760}h", "--log", "-", "wv5800m"]
    with subprocess.Popen(
        [*emulated(architecture, "-strace", "-D", calls), *words], stdout=subprocess.PIPE
    ) as daemon:
        try:
            assert b"701#00" in daemon.stdout.readline()
            time.sleep(1)
            assert daemon.poll() is None
        finally:
            daemon.terminate()
    assert 0 < calls.read_text().count("epoll_") < 100
