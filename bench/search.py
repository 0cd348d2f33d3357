"""Usage: search.py [RUNS]... bench/run builds first; ENCSIM_BUILD names another build folder.

Measures how the time and the memory of an `anytime` grow with its number of runs. The master is a C program
with a 10 ms cycle, and each run takes about 0.12 s of virtual time. The memory is the peak of the largest
process.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENCSIMD = Path(os.environ.get("ENCSIM_BUILD", ROOT / "build")).resolve() / "encsimd"
WINDOW_MICROSECONDS = 100_000
FRAME_INSTANTS = 22
SCENARIO = """\
signal run = frame 205 u8@0
test "stops"
  {reset}
  wait until node 1 state operational within 1s
  anytime within {window}us step {step:.3f}us
  node 1 fault position
  wait until run == 0 within 50ms
end
"""


def measure(folder: Path, title: str, runs: int, jobs: int, reset: str) -> None:
    step = WINDOW_MICROSECONDS / (runs - FRAME_INSTANTS - 0.5)
    (folder / "bench.scn").write_text(SCENARIO.format(reset=reset, window=WINDOW_MICROSECONDS, step=step))
    command = [
        str(ENCSIMD),
        "--exec",
        "./master",
        "--virtual-time",
        "--scenario",
        "bench.scn",
        "--jobs",
        str(jobs),
    ]
    began = time.monotonic()
    done = subprocess.run(
        ["time", "-f", "%U+%S s, %M KiB", *command, "wv5800m"], cwd=folder, capture_output=True, text=True
    )
    seconds = time.monotonic() - began
    found = re.search(r"(\d+) instants, worst.*?([\d.]+)\+([\d.]+) s, (\d+) KiB", done.stderr, re.DOTALL)
    if done.returncode or not found:
        sys.exit(done.stderr)
    costs = f"{float(found[2]) + float(found[3]):6.2f} s of processor time, {int(found[4]) / 1024:5.1f} MiB"
    print(f"{title:<30}{found[1]:>6} runs, --jobs {jobs}: {seconds:6.2f} s, {costs}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        subprocess.run(["cc", "-O2", ROOT / "tests/e2e/flawed_master.c", "-o", folder / "master"], check=True)
        for title, reset in ("each run from a rig reset", "rig reset"), ("each run in a fresh process", ""):
            for runs in map(int, sys.argv[1:] or ["1000", "10000"]):
                for jobs in 1, 2:
                    measure(folder, title, runs, jobs, reset)


if __name__ == "__main__":
    main()
