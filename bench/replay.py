"""Usage: replay.py [OLD_ENCSIMD]. bench/run builds first.

Measures replay beside version 1.1.0, and how start-up grows with the number of moving shafts. The figures
are CPU time. Without OLD_ENCSIMD, it builds that release from git's history into a build folder.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENCSIMD = Path(os.environ.get("ENCSIM_BUILD", ROOT / "build")) / "encsimd"
RELEASE = "fdb42a2"
RUNS = 9
NODES = 127
SECONDS = 15
SENDING = f"--boot-time 0ms --autostart --replay /dev/null --for {SECONDS}s".split()


def build_release() -> Path:
    source = ROOT / f"build-{RELEASE}"
    if not source.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        source.mkdir()
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    if not (source / "build/build.ninja").exists():
        subprocess.run(["meson", "setup", "build"], cwd=source, stdout=subprocess.DEVNULL, check=True)
    subprocess.run(["ninja", "--quiet", "-C", "build", "encsimd"], cwd=source, stdout=sys.stderr, check=True)
    return source / "build/encsimd"


def cpu_seconds(command: list[str]) -> float:
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"this failed: {' '.join(command)}")
    return float(usage.ru_utime + usage.ru_stime)


def alternate(first: list[str], second: list[str]) -> tuple[float, float]:
    """Gives the median CPU time of each command."""
    times = [(cpu_seconds(first), cpu_seconds(second)) for _ in range(RUNS)]
    return statistics.median(pair[0] for pair in times), statistics.median(pair[1] for pair in times)


def write_rig(folder: Path, buses: int) -> str:
    """Writes a configuration with full buses, and a moving shaft for each node."""
    numbers = range(buses * NODES)
    lists = {
        "buses": [f'name="b{bus}";' for bus in range(buses)],
        "shafts": [f'name="s{n}"; motion="spin {n % 500 + 1}rpm";' for n in numbers],
        "nodes": [
            f'profile="wv5800m"; id={n % NODES + 1}; bus="b{n // NODES}"; shaft="s{n}";' for n in numbers
        ],
    }
    path = folder / f"{buses}.conf"
    groups = "".join(f"{key}=({{" + "},\n{".join(items) + "});\n" for key, items in lists.items())
    path.write_text(f'set="6200:0=1";\n{groups}')
    return str(path)


def compare_replays(old: Path, folder: Path) -> None:
    nodes = ["--set", "6200:0=1", f"wv5800m:1-{NODES}"]
    rigs = {
        "one spinning shaft": ["-m", "spin 60rpm", *nodes],
        "one shaft in a sine": ["-m", "sine 2rev period 3s", *nodes],
        "a spinning shaft each": ["-c", write_rig(folder, 1)],
    }
    frames = NODES * SECONDS * 1000
    print(f"Median of {RUNS} alternating runs, in nanoseconds of CPU time for each frame.")
    print(f"| {NODES} nodes at 1 ms | {RELEASE} | Now | Times as fast |\n|---|---|---|---|")
    for name, words in rigs.items():
        before, now = alternate([str(old), *SENDING, *words], [str(ENCSIMD), *SENDING, *words])
        print(
            f"| {name} | {before / frames * 1e9:.1f} | {now / frames * 1e9:.1f} | {before / now:.2f} |",
            flush=True,
        )


def compare_start_ups(folder: Path) -> None:
    start = [str(ENCSIMD), "--replay", "/dev/null", "--for", "1ms", "-c"]
    small, large = alternate([*start, write_rig(folder, 3)], [*start, write_rig(folder, 30)])
    print(
        f"\nstart-up: {small * 1e3:.1f} ms with {3 * NODES} moving shafts, {large * 1e3:.1f} ms with "
        f"{30 * NODES:,}, ratio {large / small:.1f}"
    )


def main(arguments: list[str]) -> None:
    old = Path(arguments[0]) if arguments else build_release()
    with tempfile.TemporaryDirectory() as folder:
        compare_replays(old, Path(folder))
        compare_start_ups(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
