"""Usage: audit.py [bugs|careful|speed]... [RUNS] [NAME]... bench/run builds first.

bugs     audits tests/e2e/audit_master.c once for each of its planted bugs, or for those that are named. A bug
         counts as found if the expected check reports it, the written tests fail, and all of them pass
         without the bug.
careful  audits each style of that master without a bug.
speed    measures runs a second, a second job, ten times the nodes, and memory.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
ENCSIMD = str(Path(os.environ.get("ENCSIM_BUILD", ROOT / "build")) / "encsimd")
NODES = {
    "cyclic": ["wv5800m"],
    "event": ["wv5800m"],
    "poll": ["wv5800m"],
    "sync": ["wv5800m"],
    "srdo": ["wv58mr"],
    "two": ["wv5800m:1-2"],
}
# The bug, the style of the master, and the check that should find it.
BUGS = [
    ("abort-ignored", "cyclic", "configuration"),
    ("timeout-ignored", "cyclic", "configuration"),
    ("retry-unchecked", "cyclic", "configuration"),
    ("reply-unmatched", "cyclic", "configuration"),
    ("reboot-in-start-up", "cyclic", "configuration"),
    ("send-unchecked", "cyclic", "configuration"),
    ("error-before-start", "cyclic", "blind"),
    ("emcy-lost-in-sdo", "cyclic", "blind"),
    ("emcy-low-byte", "event", "blind"),
    ("emcy-race", "cyclic", "blind"),
    ("heartbeat-is-data", "cyclic", "blind"),
    ("short-pdo", "cyclic", "blind"),
    ("abort-is-data", "poll", "blind"),
    ("srdo-unchecked", "srdo", "blind"),
    ("retry-disarms", "sync", "blind"),
    ("reboot-only-restarted", "poll", "configuration"),
    ("stop-sent-once", "event", "blind"),
    ("second-unwatched", "two", "blind"),
    ("no-comparison", "two", "blind"),
    ("emcy-overflow", "cyclic", "crash"),
    ("hangs", "cyclic", "crash"),
    ("spins", "cyclic", "crash"),
    ("floods", "cyclic", "crash"),
    ("wrap", "cyclic", "false-stop"),
    ("wrap-backwards", "sync", "false-stop"),
    ("uptime", "cyclic", "false-stop"),
    ("wall-clock", "event", "false-stop"),
    ("29-bit", "cyclic", "false-stop"),
    ("remote", "cyclic", "false-stop"),
    ("other-node", "cyclic", "false-stop"),
    ("impatient", "cyclic", "false-stop"),
    ("foreign-id", "cyclic", "protocol"),
    ("restarts", "cyclic", "restart"),
    ("no-retry", "cyclic", "recovery"),
    ("no-late-node", "cyclic", "recovery"),
]


class Audit(NamedTuple):
    findings: list[tuple[str, str]]  # the check and the file of each FAIL and WARN
    runs: int
    seconds: float
    kilobytes: int  # the most that one of its processes has held
    text: str


def arguments(style: str, *bugs: str) -> list[str]:
    return ["--exec", " ".join(["./master", style, *bugs]), "-m", "spin 60rpm", *NODES[style]]


def audit(*words: str) -> Audit:
    began = time.monotonic()
    command = [ENCSIMD, "--audit", "found", *words]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        text = process.stderr.read()
        usage = os.wait4(process.pid, 0)[2]
    runs = re.search(r"in ([\d,]+) runs; see", text) or sys.exit(text)
    findings = re.findall(r"^(?:FAIL|WARN) +(\S+) .* (\S+)$", text, re.MULTILINE)
    return Audit(findings, int(runs[1].replace(",", "")), time.monotonic() - began, usage.ru_maxrss, text)


def status_of(file: str, words: list[str]) -> int:
    return subprocess.run([ENCSIMD, "--scenario", file, *words], capture_output=True, check=False).returncode


def try_bugs(options: list[str], names: list[str]) -> None:
    print("| Bug | Style | Findings | Found |\n|---|---|---|---|")
    chosen = [row for row in BUGS if not names or row[0] in names]
    found = 0
    for bug, style, check in chosen:
        done = audit(*options, *arguments(style, bug))
        buggy, fixed = arguments(style, bug), arguments(style)
        verdicts = {(status_of(file, buggy), status_of(file, fixed)) for _, file in done.findings}
        is_found = check in dict(done.findings) and verdicts == {(1, 0)}
        found += is_found
        checks = ", ".join(name for name, _ in done.findings)
        print(f"| {bug} | {style} | {checks} | {'yes' if is_found else 'no'} |", flush=True)
        if names or not is_found:
            print(done.text, file=sys.stderr)
    print(f"{found} of {len(chosen)} found")


def try_careful(options: list[str], names: list[str]) -> None:
    for style in names or NODES:
        done = audit(*options, *arguments(style))
        print(f"{style}: {len(done.findings)} findings in {done.runs} runs", flush=True)
        if names or done.findings:
            print(done.text, file=sys.stderr)


def measure_speed() -> None:
    print("| Audit | Runs | Seconds | Runs a second | Most memory, kB |\n|---|---|---|---|---|")
    many = ["--exec", "NODES=10 ./master cyclic", "-m", "spin 60rpm", "wv5800m:1-10"]
    cases = {
        "one encoder, --jobs 1": ["--jobs", "1", "--runs", "1000", *arguments("cyclic")],
        "one encoder, --jobs 2": ["--jobs", "2", "--runs", "1000", *arguments("cyclic")],
        "one encoder, --jobs 2, more runs": ["--jobs", "2", "--runs", "8000", *arguments("cyclic")],
        "ten encoders, --jobs 2": ["--jobs", "2", *many],
    }
    for name, words in cases.items():
        done = audit(*words)
        cells = [name, done.runs, f"{done.seconds:.1f}", round(done.runs / done.seconds), done.kilobytes]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    known = ["bugs", "careful", "speed"]
    parts = [word for word in sys.argv[1:] if word in known] or known
    options = [f"--runs={word}" for word in sys.argv[1:] if word.isdigit()]
    names = [word for word in sys.argv[1:] if word not in known and not word.isdigit()]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        subprocess.run(["cc", "-O2", "-o", "master", ROOT / "tests/e2e/audit_master.c"], check=True)
        if "bugs" in parts:
            try_bugs(options, names)
        if "careful" in parts:
            try_careful(options, names)
        if "speed" in parts:
            measure_speed()


if __name__ == "__main__":
    main()
