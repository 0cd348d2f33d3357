"""What the tests of virtual time share."""

import contextlib
import os
import shlex
import subprocess
import sys

from harness import BUILD, run

# A node that sends a PDO every 10 ms.
CYCLIC = ["--autostart", "--set", "1800:5=10", "--motion", "spin 60rpm"]
ENVIRONMENT = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}", "PYTHONDONTWRITEBYTECODE": "1"}


def arguments(command, *args, device="wv5800m"):
    return ["--virtual-time", "--exec", command, *args, device]


def virtual(command, *args, device="wv5800m", **options):
    """Runs a command on virtual time, to the end."""
    return run(*arguments(command, *args, device=device), env=ENVIRONMENT, **options)


def output(command, *args, **options):
    """What a command prints. It must succeed, and virtual time must have nothing to say about it."""
    done = virtual(command, *args, **options)
    assert done.returncode == 0 and "virtual time:" not in done.stderr, done.stdout + done.stderr
    return done.stdout


def python(code):
    return shlex.join([sys.executable, "-c", code])


@contextlib.contextmanager
def every_core_loaded():
    loops = [subprocess.Popen(["sh", "-c", "while :; do :; done"]) for _ in os.sched_getaffinity(0)]
    try:
        yield
    finally:
        for loop in loops:
            loop.kill()
            loop.wait()
