#!/usr/bin/python3
"""Closes a position loop without hardware. This script is the PLC. encsim is the drive and the encoder.

    encsimd -m "follow 205 i16@0 speed 0.1mm/s lag 50ms" sgh10 &
    ./position_axis.py 400

Usage: position_axis.py MILLIMETRES [PORT]
"""

import struct
import sys

from can.bus import BusABC
from can.interface import Bus
from can.message import Message

DRIVE = 0x205  # its first two bytes are the speed, in 0.1 mm/s
GAIN = 5.0  # mm/s for each mm of remaining distance
TOP_SPEED = 500.0  # mm/s
CYCLES = 3000  # the script gives up after this many cycles of 10 ms


def send(bus: BusABC, frame_id: int, data: bytes) -> None:
    bus.send(Message(arbitration_id=frame_id, is_extended_id=False, data=data))


def receive(bus: BusABC, frame_id: int) -> bytes:
    while frame := bus.recv(5):
        if frame.arbitration_id == frame_id:
            return bytes(frame.data)
    sys.exit("the encoder does not answer")


def move(bus: BusABC, target: float) -> float:
    send(bus, 0x601, bytes.fromhex("2B0062000A000000"))  # 6200h: a PDO every 10 ms
    receive(bus, 0x581)
    send(bus, 0x000, b"\x01\x01")  # NMT: start node 1
    try:
        for _ in range(CYCLES):
            steps, speed = struct.unpack("<ih", receive(bus, 0x181))
            position: float = steps / 10
            if abs(target - position) <= 0.1 and abs(speed) <= 1:
                return position
            wanted = max(-TOP_SPEED, min(TOP_SPEED, GAIN * (target - position)))
            send(bus, DRIVE, struct.pack("<h", round(wanted * 10)))
    finally:
        send(bus, DRIVE, bytes(2))
    sys.exit("the axis has not arrived")


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    port = sys.argv[2] if len(sys.argv) > 2 else "28600"
    channel = f"socket://127.0.0.1:{port}"
    with Bus(interface="slcan", channel=channel, sleep_after_open=0) as bus:  # type: ignore[abstract]
        print(f"arrived at {move(bus, float(sys.argv[1])):.1f} mm")


if __name__ == "__main__":
    main()
