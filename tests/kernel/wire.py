"""A raw CAN socket, and the tools that set links up."""

import socket
import struct
import subprocess

from harness import PATIENCE

LAYOUT = struct.Struct("=IB3x8s")


def sh(command):
    return subprocess.check_output(command, shell=True, text=True)


class Wire:
    def __init__(self, interface):
        self.socket = socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.settimeout(PATIENCE)
        self.socket.bind((interface,))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def send(self, text):
        name, data = text.split("#")
        self.socket.send(LAYOUT.pack(int(name, 16), len(data) // 2, bytes.fromhex(data)))

    def receive(self, start=""):
        """The next frame that begins like this, in cansend's notation."""
        for _ in range(100_000):
            number, length, data = LAYOUT.unpack(self.socket.recv(LAYOUT.size))
            if (frame := f"{number:03X}#{data[:length].hex().upper()}").startswith(start):
                return frame
        raise AssertionError(f"no {start} among 100,000 frames")

    def ask(self, request):
        self.send(request)
        return self.receive(f"{int(request[:3], 16) - 0x80:03X}#")
