"""Configures and starts node 1. Bit 0 of its frame 205h drops at an EMCY, or after 35 ms without a PDO."""

import socket
import struct
import time

bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
bus.bind(("can0",))
bus.setblocking(False)


def send(frame_id, data):
    bus.send(struct.pack("<IB3x8s", frame_id, len(data), data))


def received():
    try:
        while True:
            yield struct.unpack("<I12x", bus.recv(16))[0]
    except BlockingIOError:
        return


last_pdo, has_failed = None, False
time.sleep(0.0003)
while True:
    for frame_id in received():
        if frame_id == 0x701:
            send(0x601, bytes.fromhex("2B0062000A000000"))
        elif frame_id == 0x581:
            send(0x000, b"\1\1")
        elif frame_id == 0x181:
            last_pdo = time.monotonic()
        has_failed |= frame_id == 0x081
    has_failed |= last_pdo is not None and time.monotonic() - last_pdo > 0.035
    send(0x205, struct.pack("<Bxh", last_pdo is not None and not has_failed, 600))
    time.sleep(0.01)
