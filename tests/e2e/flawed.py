"""Runs scenarios against flawed_master.c."""

import functools
import re
import subprocess
import tempfile
from pathlib import Path

from harness import run

SETUP = """signal run = frame 205 u8@0
setup
  rig reset
  wait until node 1 state operational within 20s
  wait until run == 1 within 20s
end
"""
_FOLDER = tempfile.TemporaryDirectory()


@functools.cache
def master():
    path = Path(_FOLDER.name) / "flawed_master"
    subprocess.run(["cc", "-O1", Path(__file__).with_name("flawed_master.c"), "-o", path], check=True)
    return path


def arguments(folder, flaw, text, *args, virtual=True):
    """Writes the scenario as t.scn. The arguments are for a run in that folder."""
    (folder / "t.scn").write_text(text)
    # On a real clock, the master may start too late to see the boot-up.
    clock = ["--virtual-time"] if virtual else ["--autostart"]
    return ["--exec", f"{master()} {flaw}", *clock, "--scenario", "t.scn", *map(str, args), "wv5800m"]


def judge(folder, flaw, text, *args, virtual=True):
    return run(*arguments(folder, flaw, text, *args, virtual=virtual), cwd=folder)


def verdicts(done):
    """The verdict lines and the summary, without their alignment."""
    lines = re.findall(r"^(?:ok  |FAIL|\d+ passed).*", done.stderr, re.MULTILINE)
    return [re.sub("  +", "  ", line) for line in lines]
