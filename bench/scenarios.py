"""Usage: scenarios.py. bench/run builds first.

Measures how a scenario's cost grows with its number of tests, and what an hour of waiting costs. The figures
are CPU time.
"""

import statistics
import tempfile
from pathlib import Path

from replay import ENCSIMD, cpu_seconds

RUNS = 5
SETUP = """\
signal run = frame 205 u8@0 & 0x01
setup
  rig reset
  send 205#01 every 10ms
  wait until node 1 state pre-operational and run == 1 within 1s
end
"""
TEST = """\
test "case {number}"
  node 1 fault position
  wait until frame 081#05FF* within 50ms
  expect run == 1 for 20ms
end
"""
WAITS = ["frame 205 u8@0 == 0", "node 1 6003:0 == 0", "node 1 unsaved == 0", "shaft main position < 1000m"]


def measure(folder: Path, text: str, *options: str) -> float:
    scenario = folder / "bench.scn"
    scenario.write_text(text)
    command = [str(ENCSIMD), "--replay", "/dev/null", "--scenario", str(scenario), *options, "wv5800m"]
    return statistics.median(cpu_seconds(command) for _ in range(RUNS))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (1, 1000, 10_000, 100_000):
            text = SETUP + "".join(TEST.format(number=number) for number in range(count))
            seconds = measure(folder, text, "--junit", str(folder / "report.xml"))
            print(f"{count:7} tests with a reset and a report  {seconds * 1000:8.1f} ms")
        for condition in WAITS:
            seconds = measure(folder, f"send 205#00\nshaft main spin 60rpm\nexpect {condition} for 1h\n")
            print(f"an hour of {condition:33} {seconds * 1000:8.1f} ms")


if __name__ == "__main__":
    main()
