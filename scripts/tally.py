"""Usage: tally.py FOLDER PART:STATUS:SECONDS...

Adds up the results that scripts/test collected in FOLDER: PART.json from meson, PART.xml from pytest.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree

CMOCKA_CASE = re.compile(r"^\[ RUN +\] ", re.MULTILINE)
CMOCKA_PASS = re.compile(r"\[ +OK \] ")
CMOCKA_SKIPS = re.compile(r"\[ +SKIPPED \] (\d+) test")


def count_program(status: str, output: str) -> Counter[str]:
    """A cmocka program counts as its cases, and any other as one test."""
    cases = len(CMOCKA_CASE.findall(output))
    if not cases:
        return Counter([{"OK": "passed", "SKIP": "skipped"}.get(status, "failed")])
    passed = len(CMOCKA_PASS.findall(output))
    skipped = sum(int(number) for number in CMOCKA_SKIPS.findall(output))
    # A sanitizer can fail a program after its last case has passed.
    return Counter(passed=passed, skipped=skipped, failed=max(cases - passed - skipped, int(status != "OK")))


def count_meson(log: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for line in log.read_text(encoding="utf-8").splitlines():
        test = json.loads(line)
        counts += count_program(test["result"], test["stdout"] + test.get("stderr", ""))
    return counts


def count_pytest(report: Path) -> Counter[str]:
    counts: Counter[str] = Counter()
    for case in ElementTree.parse(report).iter("testcase"):
        tags = {child.tag for child in case}
        counts["failed" if tags & {"failure", "error"} else "skipped" if "skipped" in tags else "passed"] += 1
    return counts


def count_part(folder: Path, part: str, succeeded: bool) -> Counter[str]:
    counts: Counter[str] = Counter()
    for suffix, count in ((".json", count_meson), (".xml", count_pytest)):
        for report in folder.glob(f"{part}*{suffix}"):
            counts += count(report)
    # A part that did not build, or ran nothing, has failed without a test to show for it.
    if not succeeded or not counts:
        counts["failed"] = max(counts["failed"], 1)
    return counts


def summary(counts: Counter[str]) -> str:
    return ", ".join(f"{counts[outcome]} {outcome}" for outcome in ("passed", "failed", "skipped"))


def main(arguments: list[str]) -> int:
    total: Counter[str] = Counter()
    print()
    for outcome in arguments[1:]:
        part, status, seconds = outcome.split(":")
        counts = count_part(Path(arguments[0]), part, status == "0")
        print(f"{part:<9} {summary(counts)} ({seconds} s)")
        total += counts
    print(summary(total))
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
