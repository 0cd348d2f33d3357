"""Usage: virtual_time.py [OTHER_BUILD]

Measures virtual time for one long run and for many short ones. ENCSIM_BUILD names the build folder. The
figure by processor time also means something on a busy machine. With OTHER_BUILD, the two builds take turns,
and each line also says how many times as fast this one is.
"""

import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BENCH = Path(__file__).resolve().parent
BUILDS = [Path(os.environ.get("ENCSIM_BUILD", BENCH.parent / "build")), *map(Path, sys.argv[1:2])]
RIG = ["--autostart", "--set", "1800:5=10", "--motion", "spin 60rpm", "wv5800m"]
RUNS = 5
SHORT_TEST = """
test "{}"
  rig reset
  wait until frame 181#* within 1s
  wait 100ms
  node 1 fault position
end
"""


def processor_time() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def take_times(build: Path, arguments: list[str], starts: int) -> tuple[float, float]:
    began, used = time.monotonic(), processor_time()
    for _ in range(starts):
        command = [str(build / "encsimd"), "--virtual-time", *arguments, *RIG]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
    return time.monotonic() - began, processor_time() - used


def measure(title: str, arguments: list[str], work: int, starts: int = 1) -> None:
    rounds = [[take_times(build, arguments, starts) for build in BUILDS] for _ in range(RUNS)]
    real, used = (statistics.median(times[0][kind] for times in rounds) for kind in (0, 1))
    line = f"{title:<44}{work / real:6.0f}, {work / used:6.0f} by processor time"
    if len(BUILDS) > 1:
        real, used = (statistics.median(other[kind] / own[kind] for own, other in rounds) for kind in (0, 1))
        line += f"; {real:.2f} and {used:.2f} times as fast"
    print(line, flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        master = f"{folder}/master"
        source = BENCH / "virtual_time_master.c"
        compiler = ["cc", "-O2", "-D_GNU_SOURCE", f"-I{BENCH.parent}/src"]
        subprocess.run([*compiler, str(source), "-o", master], check=True)
        python = shlex.join([sys.executable, str(BENCH / "virtual_time_master.py")])
        print("Virtual seconds in a real one")
        measure("C, sleeps through its 10 ms cycle", ["--exec", f"{master} sleep 200"], 200)
        measure("C, also wakes for each frame", ["--exec", f"{master} poll 100"], 100)
        measure("Python, with python-can's Notifier thread", ["--exec", f"{python} 100"], 100)

        def short_tests(count: int) -> list[str]:
            scenario = Path(folder, "short.scn")
            scenario.write_text("".join(SHORT_TEST.format(number) for number in range(count)))
            return ["--exec", f"{master} sleep 9", "--scenario", str(scenario)]

        print("Short tests in a real second")
        measure("In one daemon", short_tests(100), 100)
        measure("Each in a daemon of its own", short_tests(1), 40, starts=40)


if __name__ == "__main__":
    main()
