"""Usage: drives.py. bench/run builds first.

Replays a master that moves 32 drives in cyclic position, each on its own shaft, with a SYNC each millisecond.
Each drive gets its controlword and target, and answers with its statusword and position.
The figure is CPU time.
"""

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from replay import ENCSIMD, cpu_seconds

DRIVES = range(1, 33)
SECONDS = 20
RUNS = 5
SETTINGS = "1402:2=1 1800:1=0x80000000 1802:2=1 60C2:1=1"


def target(node: int, cycle: int) -> int:
    """A wave of up to 150 rpm, which starts from rest."""
    return round(5000 * (1 - math.cos(cycle / (200 + node))))


def master() -> Iterator[tuple[float, str]]:
    for node in DRIVES:
        yield 0.1, f"{0x600 + node:03X}#23021801{(0x380 + node).to_bytes(4, 'little').hex()}"
    yield 0.1, "000#0100"
    for word in ("06", "0F"):
        for node in DRIVES:
            yield 0.1, f"{0x300 + node:03X}#{word}0008"
    for cycle in range(SECONDS * 1000):
        start = 0.2 + cycle / 1000
        for node in DRIVES:
            yield start, f"{0x400 + node:03X}#0F00{target(node, cycle).to_bytes(4, 'little').hex()}"
        yield start + 0.0005, "080#"


def write_inputs(folder: Path) -> list[str]:
    shafts = ", ".join(f'{{ name = "s{node}"; }}' for node in DRIVES)
    nodes = ", ".join(f'{{ profile = "cia402"; id = {node}; shaft = "s{node}"; }}' for node in DRIVES)
    settings = ", ".join(f'"{setting}"' for setting in SETTINGS.split())
    (folder / "rig.conf").write_text(f"set = [{settings}];\nshafts = ({shafts});\nnodes = ({nodes});\n")
    with open(folder / "master.log", "w") as log:
        log.writelines(f"({time:.6f}) can0 {frame}\n" for time, frame in master())
    return [str(ENCSIMD), "-c", str(folder / "rig.conf"), "--replay", str(folder / "master.log")]


def check(command: list[str]) -> None:
    """At the last SYNC, each drive must have been at the point of the SYNC before it."""
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for node, line in zip(reversed(DRIVES), reversed(lines)):
        position = target(node, SECONDS * 1000 - 2).to_bytes(4, "little").hex().upper()
        if line.split()[2] != f"{0x380 + node:03X}#3712{position}":
            sys.exit(f"node {node} has not followed its targets: {line}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = write_inputs(Path(folder))
        check(command)
        best = min(cpu_seconds(command) for _ in range(RUNS))
    print(
        f"{len(DRIVES)} drives in cyclic position at 1 ms: {SECONDS / best:.1f} times as fast as real time, "
        f"{best / (SECONDS * 1000 * len(DRIVES)) * 1e9:.0f} ns for each drive and cycle (best of {RUNS})"
    )


if __name__ == "__main__":
    main()
