"""Usage: programs.py [RUNS SECONDS]

Measures programs that reach the buses through the preloaded library: an SDO round trip beside one on the
built-in bus, and how many frames candump gets of 127 nodes at 1 ms. It needs bench/probe and can-utils.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from measure import BUILD, ENCSIMD, MOVING, RUNS, serving, summary

TRIPS = 1500
NODES = 127


def round_trip(nodes: int, through_library: bool, control: str) -> float:
    """The median, in microseconds."""
    with serving([ENCSIMD, "-l", "0", "--control", control, *MOVING, f"wv5800m:1-{nodes}"]) as (_, port):
        runner = [str(BUILD / "encsimctl"), "-s", control, "run"] if through_library else []
        where = "can0" if through_library else port
        probe = [str(BUILD / "bench/probe"), where, str(nodes), "sdo", str(TRIPS)]
        return float(json.loads(subprocess.check_output(runner + probe))["median"])


def round_trips(runs: int, control: str) -> None:
    print(f"SDO round trip in us: median and range of {runs} alternating runs.")
    print("| Nodes | Built-in bus | Library | Ratio |\n|---|---|---|---|")
    for nodes in (1, NODES):
        times: dict[bool, list[float]] = {False: [], True: []}
        for run in range(runs):
            for through_library in (run % 2 == 0, run % 2 == 1):
                times[through_library].append(round_trip(nodes, through_library, control))
        ratio = statistics.median(times[True]) / statistics.median(times[False])
        print(f"| {nodes} | {summary(times[False])} | {summary(times[True])} | {ratio:.2f} |", flush=True)


def candump(seconds: int, folder: Path) -> None:
    """The frames are counted where they end, in candump's output, against the daemon's count of the bus."""
    control = str(folder / "control")
    ctl = [str(BUILD / "encsimctl"), "-s", control]

    def do(*words: str) -> bytes:
        return subprocess.check_output([*ctl, *words])

    def frames_on_bus() -> int:
        return int(json.loads(do("--json", "status"))["buses"][0]["frames"])

    rig = [ENCSIMD, "-l", "0", "--control", control, *MOVING, "--set", "6200:0=1", f"wv5800m:1-{NODES}"]
    with serving(rig), (folder / "dump").open("w+b") as dump:
        do("wait until node all state pre-operational within 10s")
        with subprocess.Popen([*ctl, "run", "candump", "-L", "-T", "2000", "can0"], stdout=dump) as listener:
            # The nodes start only when candump is known to listen.
            while not (folder / "dump").stat().st_size and listener.poll() is None:
                do("run", "cansend", "can0", "7FF#")
            before = frames_on_bus()
            do("run", "sh", "-c", f"cansend can0 000#0100; sleep {seconds}; cansend can0 000#8000")
        sent = frames_on_bus() - before - 2
        status = json.loads(do("--json", "status"))
        dump.seek(0)
        counts = Counter(line.split()[2][:3] for line in dump)
    got = sum(counts[b"%X" % (0x181 + node)] for node in range(NODES))
    print(f"candump, {NODES} nodes at 1 ms for {seconds} s: {got:,} of {sent:,} PDOs, {sent - got:,} lost")
    print(f"missed periods: {status['lateness']['missed_periods']}")


def main() -> None:
    runs, seconds = map(int, sys.argv[1:] or (RUNS, 20))
    with tempfile.TemporaryDirectory() as folder:
        round_trips(runs, f"{folder}/control")
        candump(seconds, Path(folder))


if __name__ == "__main__":
    main()
