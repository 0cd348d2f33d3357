"""Usage: report.py. bench/run builds first; ENCSIM_BUILD names another build folder.

Measures what --report costs for 1,000 tests of a C master, the size of the file, and how long Chromium takes
until it has painted the page.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENCSIMD = Path(os.environ.get("ENCSIM_BUILD", ROOT / "build")).resolve() / "encsimd"
SCENARIO = """\
signal run = frame 205 u8@0 & 0x01
test "stops after $t" for t in 1ms..1000ms/1ms
  rig reset
  shaft main spin 60rpm
  wait until run == 1 within 1s
  wait $t
  node 1 fault mute
  wait until run == 0 within {limit}
end
"""
# It prints the milliseconds from the start of the navigation to the end of the first frame with verdicts.
OPEN = """\
import sys
from pathlib import Path
from browser import Browser
browser = Browser()
browser.open_report(Path(sys.argv[1]))
script = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now())))"
print(browser.driver.execute_async_script(script))
browser.driver.quit()
"""


def seconds_of(folder: Path, *words: str) -> float:
    command = [str(ENCSIMD), "--exec", "./master cyclic", "--virtual-time", "--scenario", "bench.scn"]
    began = time.monotonic()
    done = subprocess.run([*command, *words, "wv5800m"], cwd=folder, capture_output=True, text=True)
    if " passed, " not in done.stderr:
        sys.exit(done.stderr)
    return time.monotonic() - began


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        report = folder / "report.html"
        subprocess.run(["cc", "-O2", ROOT / "tests/e2e/audit_master.c", "-o", folder / "master"], check=True)
        for title, limit in ("1,000 tests pass", "200ms"), ("1,000 tests fail", "20ms"):
            (folder / "bench.scn").write_text(SCENARIO.format(limit=limit))
            plain, reported = seconds_of(folder), seconds_of(folder, "--report", str(report))
            opening = float(
                subprocess.check_output([sys.executable, "-c", OPEN, report], cwd=ROOT / "tests/e2e")
            )
            print(
                f"{title}: {plain:.1f} s, or {reported:.1f} s with --report; "
                f"{report.stat().st_size / 1e6:.2f} MB, which open in {opening / 1000:.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
