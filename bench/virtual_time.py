"""Measures how many virtual seconds pass in a real one, with a 10 ms PDO.

ENCSIM_BUILD names the build folder. The second figure divides by processor time, so it also means something
on a busy machine. Both include the start.
"""

import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BENCH = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("ENCSIM_BUILD", BENCH.parent / "build"))
RIG = ["--autostart", "--set", "1800:5=10", "--motion", "spin 60rpm", "wv5800m"]
RUNS = 3


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(title: str, command: list[str], seconds: int) -> None:
    paces = []
    for _ in range(RUNS):
        began, used = time.monotonic(), processor_time()
        program = shlex.join([*command, str(seconds)])
        done = subprocess.run(
            [BUILD / "encsimd", "--virtual-time", "--exec", program, *RIG], capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
        paces.append((seconds / (time.monotonic() - began), seconds / (processor_time() - used)))
    pace, by_processor = sorted(paces)[RUNS // 2]
    print(f"{title:<42}{pace:6.0f} times real time, {by_processor:6.0f} by processor time", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        master = f"{folder}/master"
        source = BENCH / "virtual_time_master.c"
        compiler = ["cc", "-O2", "-D_GNU_SOURCE", f"-I{BENCH.parent}/src"]
        subprocess.run([*compiler, str(source), "-o", master], check=True)
        measure("C, sleeps through its 10 ms cycle", [master, "sleep"], 300)
        measure("C, also wakes for each frame", [master, "poll"], 300)
    python = [sys.executable, str(BENCH / "virtual_time_master.py")]
    measure("Python, with python-can's Notifier thread", python, 200)


if __name__ == "__main__":
    main()
