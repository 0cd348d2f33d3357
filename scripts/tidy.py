"""Usage: tidy.py BUILD FILE...

Runs clang-tidy on each C file that has not passed before with the same headers, flags, checks and clang-tidy.
A pass is remembered as an empty file in ~/.cache/encsim/tidy, which may be removed at any time.
"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

PASSES = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "encsim" / "tidy"
# A file that the build leaves out, such as a fuzz target, gets another file's flags, perhaps without src/.
EXTRA_FLAGS = ["-I../src", "-fno-caret-diagnostics", "-Wno-unknown-warning-option"]


@cache
def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


@cache
def tool_version() -> str:
    return subprocess.run(["clang-tidy", "--version"], capture_output=True, text=True, check=True).stdout


def read_flags(build: Path) -> dict[Path, list[str]]:
    """The compiler's flags for each source file. A file that is built twice has both sets."""
    flags: dict[Path, list[str]] = {}
    for entry in json.loads((build / "compile_commands.json").read_text(encoding="utf-8")):
        words = shlex.split(entry["command"])
        wanted = [word for word in words if word.startswith(("-I", "-D", "-U", "-W", "-O", "-std=", "-f"))]
        flags.setdefault((build / entry["file"]).resolve(), []).extend(wanted)
    return flags


def fingerprint(build: Path, source: Path, flags: list[str]) -> str | None:
    """A digest of all that clang-tidy reads for this file, or None if its headers cannot be listed."""
    command = ["cc", "-M", *flags, "-I../src", "-w", os.path.relpath(source, build)]
    listed = subprocess.run(command, cwd=build, capture_output=True, text=True)
    if listed.returncode != 0:
        return None
    inputs = shlex.split(listed.stdout.replace("\\\n", " "))[1:]
    checks = [folder / ".clang-tidy" for folder in source.parents if (folder / ".clang-tidy").exists()]
    parts = [tool_version(), *EXTRA_FLAGS, *flags, *map(digest, checks)]
    parts += [name + digest(build / name) for name in inputs]
    # Unit tests are told where the checkout is, which changes no finding.
    return hashlib.sha256("\0".join(parts).replace(os.getcwd(), "").encode()).hexdigest()


def check(build: Path, flags: dict[Path, list[str]], name: str) -> bool:
    source = Path(name).resolve()
    key = fingerprint(build, source, flags.get(source) or next(iter(flags.values())))
    if key and (PASSES / key).exists():
        return True
    command = ["clang-tidy", "-p", str(build), "--quiet", *(f"--extra-arg={flag}" for flag in EXTRA_FLAGS)]
    done = subprocess.run([*command, name], capture_output=True, text=True, errors="replace")
    print(done.stdout + done.stderr, end="", flush=True)
    if key and done.returncode == 0:
        (PASSES / key).touch()
    return done.returncode == 0


def main(arguments: list[str]) -> int:
    build = Path(arguments[0]).resolve()
    PASSES.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        passed = list(pool.map(partial(check, build, read_flags(build)), arguments[1:]))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
