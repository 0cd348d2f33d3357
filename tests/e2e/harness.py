"""Starts the built programs for the end-to-end tests. ENCSIM_BUILD names the build folder."""

import os
import json
import re
import socket
import subprocess
import threading
import time
from pathlib import Path

import can

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("ENCSIM_BUILD", ROOT / "build")).resolve()
ENCSIMD = BUILD / "encsimd"
ENCSIMCTL = BUILD / "encsimctl"
PATIENCE = 60  # seconds: only a failing test waits this long


def run(*args, stdin="", **options):
    """Runs encsimd to its end."""
    return subprocess.run(
        [ENCSIMD, *map(str, args)], input=stdin, capture_output=True, text=True, timeout=PATIENCE, **options
    )


def replay(*args, log="", **options):
    """The (seconds, "ID#DATA") that the nodes send in a replay that must succeed."""
    done = run("--replay", "-", *args, stdin=log, **options)
    assert done.returncode == 0, done.stderr
    return [(float(line.split()[0].strip("()")), line.split()[2]) for line in done.stdout.splitlines()]


def eventually(condition):
    """Waits for what the daemon announces nowhere, and gives its value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


class Slcan:
    """A bare client of the built-in bus, much quicker to open and to read than python-can."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE)
        self.lines = self.socket.makefile(newline="\r")
        self.socket.sendall(b"O\r")
        assert self.lines.readline() == "\r"

    def send(self, text):
        name, data = text.split("#")
        self.socket.sendall(f"t{name}{len(data) // 2}{data}\r".encode())

    def receive(self, start=""):
        """The next frame that begins like this, in cansend's notation."""
        for line in self.lines:
            if line[0] == "t" and (frame := f"{line[1:4]}#{line[5:-1]}").startswith(start):
                return frame
        raise EOFError

    def ask(self, request):
        self.send(request)
        return self.receive(f"{int(request[:3], 16) - 0x80:03X}#")

    def close(self):
        self.lines.close()
        self.socket.close()


def message(text):
    """A python-can message from cansend's notation."""
    name, data = text.split("#")
    remote = data.startswith("R")
    return can.Message(
        arbitration_id=int(name, 16),
        is_extended_id=len(name) > 3,
        is_remote_frame=remote,
        data=None if remote else bytes.fromhex(data),
    )


def receive(bus, frame_id):
    """The data of the next frame with this id."""
    for _ in range(1_000_000):
        frame = bus.recv(PATIENCE)
        assert frame is not None, f"no frame {frame_id:03X}"
        if frame.arbitration_id == frame_id:
            return bytes(frame.data)
    raise AssertionError(f"no frame {frame_id:03X} among a million others")


class Daemon:
    """A live encsimd whose default control socket lies under `folder`."""

    def __init__(self, folder, *args, env=None, **options):
        self.env = {**os.environ, "XDG_RUNTIME_DIR": str(folder), **(env or {})}
        self.process = subprocess.Popen(
            [ENCSIMD, *map(str, args)],
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
            env=self.env,
            **options,
        )
        self.log = ""
        self._ended = False
        self._buses = []
        self._clients = []
        self._news = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self):
        for line in self.process.stderr:
            with self._news:
                self.log += line
                self._news.notify_all()
        with self._news:
            self._ended = True
            self._news.notify_all()

    def logged(self, pattern):
        """Waits until the log matches, and gives the match."""
        with self._news:
            self._news.wait_for(lambda: self._ended or re.search(pattern, self.log), PATIENCE)
            match = re.search(pattern, self.log)
        assert match, f"no {pattern!r} in the log:\n{self.log}"
        return match

    @property
    def port(self):
        return int(self.logged(r"SLCAN on \S+:(\d+)")[1])

    @property
    def control(self):
        self.logged(r"\bready\b")
        return self.logged(r"control socket (\S+)")[1]

    def connect(self):
        """A python-can client of the built-in bus."""
        bus = can.Bus(interface="slcan", channel=f"socket://127.0.0.1:{self.port}", sleep_after_open=0)
        self._buses.append(bus)
        return bus

    def slcan(self):
        self._clients.append(Slcan(self.port))
        return self._clients[-1]

    def do(self, command):
        """What a command prints. It must succeed."""
        done = self.ctl(command)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def status(self):
        return json.loads(self.ctl("--json", "status").stdout)

    def booted(self):
        self.do(f"wait until node all state pre-operational within {PATIENCE}s")
        return self

    def ctl(self, *words, stdin="", **options):
        """Runs encsimctl once the daemon is up."""
        return subprocess.run(
            [ENCSIMCTL, "-s", self.control, *map(str, words)],
            input=stdin,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            env=self.env,
            **options,
        )

    def stop(self):
        """Ends it, and gives its exit status."""
        while self._buses:
            self._buses.pop().serialPortOrig.close()
        while self._clients:
            self._clients.pop().close()
        self.process.terminate()
        try:
            status = self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        self._reader.join()
        return status
