"""Runs a case's steps in a copy of inputs/, and writes down what a script could rely on."""

import json
import re
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from harness import ENCSIMCTL, ENCSIMD, PATIENCE, Daemon

HERE = Path(__file__).resolve().parent
INPUTS = HERE / "inputs"
EXPECTED = HERE / "expected"
VARIES = "(varies)"
# Rows of --list-objects and --check that README.md names under "What is not pinned".
UNPINNED = re.compile(r"\| (13FE|61FE):0 |\| 2002:0 .*\| wo \||  6508h ")

VERDICT = re.compile(r"(ok|FAIL)  |\d+ passed, ")


def candump(name, node):
    """The master's log for inputs/talk/NAME.txt, whose notation README.md describes."""
    log, now, step = [], 1000, 10
    for line in (INPUTS / "talk" / f"{name}.txt").read_text().splitlines():
        for word in line.split("//")[0].split():
            if word[0] == "+":
                now += int(word[1:])
                continue
            if word[0] == "*":
                step = int(word[1:])
                continue
            for frame in frames(word, node):
                log.append(f"({now / 1000:.6f}) can0 {frame}\n")
                now += step
    return "".join(log)


def frames(word, node):
    if "#" in word:
        return [word]
    match = re.fullmatch(r"(\w{4}):(\d+)(?:-(\d+))?(?:=(\w+|-\d+)/(\d))?", word)
    index, first, last, value, size = match.groups()
    command, data = 0x40, bytes(4)
    if value:
        command = 0x33 - 4 * int(size)
        data = value.encode() if value in ("save", "load") else (
            (int(value, 0) % 256 ** int(size)).to_bytes(4, "little")
        )
    return [
        f"{0x600 + node:03X}#{command:02X}{index[2:]}{index[:2]}{sub:02X}{data.hex().upper()}"
        for sub in range(int(first), int(last or first) + 1)
    ]


def mask_status(line):
    """Hides the figures of a live daemon's status that depend on the clock or on the free port."""
    if not line.startswith("{"):
        if line.startswith("time "):
            return re.sub(r"(?<= )[\d.]+( (us|ms|s)\b)?", VARIES, line)
        return re.sub(r"(?<=127\.0\.0\.1:)\d+|(?<=load )[\d.]+|\d+(?= frames/s)", VARIES, line)
    result = json.loads(line)
    if "lateness" in result:
        result["time"] = hidden(result["time"])
        for key, value in result["lateness"].items():
            result["lateness"][key] = hidden(value)
        for bus in result["buses"]:
            for key in ("listen", "load", "frames_per_second"):
                bus[key] = hidden(bus[key])
    return json.dumps(result)


def hidden(value):
    return "(a number)" if type(value) in (int, float) else re.sub(r":\d+$", ":(port)", value)


class Steps:
    """Each method is a kind of step, and gives the lines that the step adds to the transcript."""

    def __init__(self, folder):
        self.folder = folder
        self.daemon = None

    def run(self, program, args, stdin=""):
        return subprocess.run(
            [program, *args], input=stdin, capture_output=True, text=True, timeout=PATIENCE, cwd=self.folder
        )

    def encsimd(self, *args, stdin=""):
        done = self.run(ENCSIMD, args, stdin)
        assert "Sanitizer" not in done.stderr, done.stderr
        lines = done.stdout.splitlines()
        lines = [line for line in lines if not UNPINNED.match(line)]
        if "small.eds" in args:
            lines = [line for line in lines if not line.startswith("| 6509:")]
        if "--trace" in args:
            assert len(done.stderr.splitlines()) >= len(lines), "the trace has fewer lines than frames"
        return [*lines, f"exit {done.returncode}"]

    def replay(self, talk, *args):
        name, _, node = talk.partition("@")
        return self.encsimd("--replay", "-", *args, stdin=candump(name, int(node or 1)))

    def status(self, *args):
        return self.encsimd(*args)[-1:]

    def script(self, commands, *args):
        (self.folder / "script.scn").write_text(commands.replace("; ", "\n") + "\n")
        return self.encsimd("--replay", "/dev/null", "--scenario", "script.scn", *args)

    def verdicts(self, *args):
        done = self.run(ENCSIMD, args)
        return [*filter(VERDICT.match, done.stderr.splitlines()), f"exit {done.returncode}"]

    def printed(self, *args):
        """The lines of `print seen ...`."""
        return [line for line in self.run(ENCSIMD, args).stderr.splitlines() if line.startswith("seen ")]

    def junit(self, name):
        """A line of JSON for each element, so that elements may gain attributes."""
        elements = ElementTree.parse(self.folder / name).iter()
        return [
            json.dumps({"tag": element.tag, **element.attrib})
            for element in elements
            if element.tag.startswith(("test", "failure")) or element.get("name") == "reaction"
        ]

    def cat(self, name):
        return (self.folder / name).read_text().splitlines()

    def hex(self, name):
        return re.findall(".{1,64}", (self.folder / name).read_bytes().hex())

    def ls(self, name):
        return sorted(path.name for path in (self.folder / name).glob("node-*"))

    def live(self, *args):
        self.daemon = Daemon(self.folder, "-l", 0, *args, cwd=self.folder).booted()
        return []

    def encsimctl(self, *args, stdin=""):
        socket = self.daemon.control if self.daemon else "absent.sock"
        done = self.run(ENCSIMCTL, ["-s", socket, *args], stdin)
        return [*map(mask_status, done.stdout.splitlines()), f"exit {done.returncode}"]

    def pipe(self, commands, *args):
        return self.encsimctl(*args, stdin=commands.replace("; ", "\n") + "\n")

    def slcan(self, *requests):
        client = self.daemon.slcan()
        return [client.ask(request) for request in requests]

    def ended(self):
        return [f"exit {self.daemon.process.wait(PATIENCE)}"]


def transcript(steps, keep=None):
    """The lines of a case. `keep` is a folder that gets the memories which the case saved."""
    lines = []
    # The path of a Unix socket must be short, which pytest's folders are not.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copytree(INPUTS, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("talk"))
        runner = Steps(folder)
        try:
            for step in steps:
                kind, *args = shlex.split(step)
                lines += [f"$ {step}", *getattr(runner, kind)(*args)]
        finally:
            if runner.daemon:
                runner.daemon.stop()
                assert "Sanitizer" not in runner.daemon.log, runner.daemon.log
        if keep:
            keep.mkdir(exist_ok=True)
            for path in (folder / "saved").glob("node-*"):
                shutil.copy(path, keep)
    return lines
