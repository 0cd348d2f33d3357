"""Usage: measure.py PART. bench/run builds first, and lists the parts."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

BUILD = Path(__file__).resolve().parents[1] / "build"
ENCSIMD = str(BUILD / "encsimd")
RUNS = 11
MOVING = ["-m", "spin 60rpm"]


@contextmanager
def serving(command: list[str]) -> Iterator[tuple[int, str]]:
    """Gives its process id and its port, if it has one."""
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr
        try:
            log = ""
            while not re.search("^ready", log, re.MULTILINE):
                log += server.stderr.readline() or sys.exit(log)
            port = re.search(r"SLCAN on \S+:(\d+)", log)
            time.sleep(0.2)
            yield server.pid, port[1] if port else ""
        finally:
            server.terminate()


def probe(command: list[str], where: str, nodes: int, words: list[str]) -> dict[str, float]:
    with serving(command) as (pid, port):
        words = [word.replace("PID", str(pid)) for word in words]
        output = subprocess.check_output([BUILD / "bench/probe", port or where, str(nodes), *words])
    figures: dict[str, float] = json.loads(output)
    return figures


def summary(values: list[float], digits: int = 1) -> str:
    return f"{statistics.median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def side_by_side(where: str, nodes: int, kind: str, count: int) -> None:
    period = 10 if kind in ("heartbeat", "pdo") else 0
    setting = ["--set", f"{'1017' if kind == 'heartbeat' else '6200'}:0={period}"]
    commands = [
        [str(BUILD / "bench/bare"), where, str(nodes), str(period), kind],
        [ENCSIMD, "-l" if where == "0" else "-i", where, *MOVING, *setting, f"wv5800m:1-{nodes}"],
    ]
    words = ["cyclic", str(count), str(period), "PID"] if period else [kind, str(count)]
    results: list[list[dict[str, float]]] = [[], []]
    for run in range(RUNS):
        for side in (run % 2, 1 - run % 2):
            results[side].append(probe(commands[side], where, nodes, words))
    names = {
        "sdo": "SDO round trip",
        "sync": "SYNC to last PDO",
        "pdo": "10 ms PDO",
        "heartbeat": "10 ms heartbeat",
    }
    for key, label in {"cpu": "CPU, %", "p99": "p99 lateness, us"}.items() if period else [("median", "us")]:
        bare, ours = ([result[key] for result in side] for side in results)
        ratio = statistics.median(ours) / statistics.median(bare)
        digits = 2 if key == "cpu" else 0 if period else 1
        cells = [
            f"{names[kind]}, {label}",
            nodes,
            summary(bare, digits),
            summary(ours, digits),
            f"{ratio:.2f}",
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def against_the_bare_loop(where: str, trips: int) -> None:
    print(f"Median and range of {RUNS} alternating runs.")
    print("| Work | Nodes | Bare loop | encsimd | Ratio |\n|---|---|---|---|---|")
    for kind in ("sdo", "sync"):
        for nodes in (1, 127):
            side_by_side(where, nodes, kind, trips)
    for kind in ("heartbeat", "pdo"):
        side_by_side(where, 127, kind, 200)


def full() -> None:
    with tempfile.TemporaryDirectory() as folder:
        control = f"{folder}/control"
        command = [ENCSIMD, "-l", "0", "--control", control, *MOVING, "--set", "6200:0=1", "wv5800m:1-127"]
        with serving(command) as (pid, port):
            output = subprocess.check_output(
                [BUILD / "bench/probe", port, "127", "cyclic", "60000", "1", str(pid)]
            )
            status = json.loads(
                subprocess.check_output([BUILD / "encsimctl", "-s", control, "--json", "status"])
            )
    figures = json.loads(output)
    print(f"7,620,000 frames: {figures['cpu']:.1f}% of a core, p99 lateness {figures['p99']:.0f} us")
    print(f"drift from the first tenth to the last: {figures['drift']:.0f} us (a missing frame adds 1000)")
    dropped = status["buses"][0]["dropped"]["clients"]
    print(f"dropped: {dropped}; missed periods: {status['lateness']['missed_periods']}")


def proc_figure(pid: int, file: str, pattern: str) -> int:
    texts = [path.read_text() for path in Path(f"/proc/{pid}").glob(file)]
    return sum(int(number) for text in texts for number in re.findall(pattern, text, re.MULTILINE))


def time_to_boot_up() -> float:
    start = time.perf_counter()
    command = [ENCSIMD, "-l", "0", "--boot-time", "0ms", "--log", "-", "wv5800m:1-127"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        assert daemon.stdout and b"701#00" in daemon.stdout.readline()
        taken = time.perf_counter() - start
        daemon.terminate()
    return taken * 1e3


def process() -> None:
    sizes = []
    for nodes in (1, 127):
        with serving([ENCSIMD, "-l", "0", *MOVING, f"wv5800m:1-{nodes}"]) as (pid, _):
            sizes.append(proc_figure(pid, "smaps_rollup", r"^Private_Dirty: +(\d+)"))
            if nodes > 1:
                before = proc_figure(pid, "task/*/status", r"ctxt_switches:\s+(\d+)")
                time.sleep(65)
                wake_ups = proc_figure(pid, "task/*/status", r"ctxt_switches:\s+(\d+)") - before
    print(
        f"private: {sizes[0]} KiB with one node, {(sizes[1] - sizes[0]) / 126:.1f} KiB for each further one"
    )
    print(f"wake-ups in 65 s, 127 Pre-operational nodes on a turning shaft: {wake_ups}")
    print(f"start to first boot-up, 127 nodes: {summary([time_to_boot_up() for _ in range(RUNS)])} ms")


def seconds_of(*words: str) -> float:
    start = time.perf_counter()
    subprocess.run([ENCSIMD, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def cost_of_a_frame(folder: Path) -> None:
    frames = 30_480_000
    costs: dict[tuple[int, int], list[float]] = {(1, 12): [], (1, 127): [], (10, 127): []}
    for _ in range(RUNS):
        for buses, nodes in costs:
            names = ",".join(f'{{name="b{bus}";}}' for bus in range(buses))
            groups = ",".join(f'{{profile="wv5800m"; id="1-{nodes}"; bus="b{bus}";}}' for bus in range(buses))
            (folder / "rig.conf").write_text(
                f'buses=({names}); nodes=({groups}); set="6200:0=1"; autostart=true;'
            )
            words = ["-c", f"{folder}/rig.conf", *MOVING, "--boot-time", "0ms", "--replay", "/dev/null"]
            costs[buses, nodes].append(
                seconds_of(*words, "--for", f"{frames // buses // nodes}ms") / frames * 1e9
            )
    print(
        f"127 moving nodes at 1 ms: {summary([1e3 / cost for cost in costs[1, 127]])} million frames a second"
    )
    for (buses, nodes), values in costs.items():
        ratio = statistics.median(values) / statistics.median(costs[1, 12])
        print(f"a frame at {buses * nodes} nodes: {summary(values)} ns, ratio {ratio:.2f}")


def cost_of_the_wire() -> None:
    """Every frame fits onto this wire, so both sides send the same frames."""
    for nodes, period in ((8, 1), (127, 15)):
        frames = 8_000_000
        words = [*MOVING, "--autostart", "--bitrate", "1M", "--set", f"6200:0={period}", f"wv5800m:1-{nodes}"]
        words += ["--replay", "/dev/null", "--for", f"{frames // nodes * period}ms"]
        pairs = [(seconds_of(*words), seconds_of("--wire", *words)) for _ in range(RUNS)]
        rates = summary([frames / paced / 1e6 for _, paced in pairs])
        share = summary([instant / paced for instant, paced in pairs], 2)
        print(f"{nodes} nodes on a wire: {rates} million frames a second, {share} of the rate without")


def write_lines(path: Path, head: str, count: int, line: Callable[[int], str]) -> str:
    with path.open("w") as file:
        file.write(head)
        file.writelines(map(line, range(count)))
    return str(path)


def peak_memory(*words: str) -> int:
    """In KiB. Its own, not that of the Python which it was forked from."""
    with subprocess.Popen([ENCSIMD, *words], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        peak = 0
        while daemon.stdout and daemon.stdout.read(1 << 20):
            peak = max(peak, proc_figure(daemon.pid, "status", r"VmHWM:\s+(\d+)"))
    return peak


def replay() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cost_of_a_frame(folder)
        for count in (500_000, 5_000_000):
            log = write_lines(
                folder / "log",
                "",
                count,
                lambda i: f"({1 + i / 1e3:.6f}) can0 {0x601 + i % 127:X}#4004600000000000\n",
            )
            words = ["--replay", log, *MOVING, "wv5800m:1-127"]
            rates = [count / seconds_of(*words) / 1e6 for _ in range(RUNS)]
            peak = peak_memory(*words)
            print(f"a log of {count:,} SDO reads: {summary(rates)} million lines a second, {peak} KiB")
        csv = write_lines(
            folder / "long.csv",
            "time [s],position [mm]\n",
            1_000_000,
            lambda i: f"{i / 1e3},{i % 9973 / 10}\n",
        )
        times = [seconds_of("--check", "-m", f"play {csv}", "sgh10") for _ in range(RUNS)]
        print(f"a recording of a million rows: {summary(times, 2)} s")


PARTS: dict[str, Callable[[], None]] = {
    "builtin": lambda: against_the_bare_loop("0", 1500),
    "socketcan": lambda: against_the_bare_loop("vcan0", 200),
    "full": full,
    "process": process,
    "replay": replay,
    "wire": cost_of_the_wire,
}

if __name__ == "__main__":
    PARTS[sys.argv[1]]()
