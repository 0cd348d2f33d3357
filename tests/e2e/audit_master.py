"""Usage: audit_master.py [PORT] [deaf]. A careful master with blocking calls, for a wv5800m.

With a port it plays a PLC: it outlives the daemon, joins its built-in bus again and again, and takes the
frame 305h as the acknowledgement of a stop. With "deaf" it overlooks EMCYs.
"""

import sys
import time

import can

PORT = next((word for word in sys.argv[1:] if word.isdigit()), None)
DATA_TIMEOUT = 0.6 if PORT else 0.05


class Master:
    def __init__(self, bus):
        self.bus = bus
        self.boot_ups = 0
        self.has_error = False
        self.data_time = None

    def send(self, frame_id, data):
        try:
            self.bus.send(can.Message(arbitration_id=frame_id, data=data, is_extended_id=False))
        except can.CanError:
            if PORT:
                raise

    def receive(self, timeout, wanted=lambda frame: False):
        """Handles frames until one is wanted, which it returns, or until the time is over."""
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            try:
                frame = self.bus.recv(left)
            except can.CanError:
                if PORT:
                    raise
                continue
            if not frame or frame.is_extended_id or frame.is_remote_frame or frame.is_error_frame:
                continue
            if frame.arbitration_id == 0x701 and frame.data == b"\0":
                self.boot_ups += 1
                self.has_error = False
            elif frame.arbitration_id == 0x081 and "deaf" not in sys.argv:
                self.has_error = any(frame.data[:2])
            elif frame.arbitration_id == 0x181 and frame.dlc >= 4:
                self.data_time = time.monotonic()
            if wanted(frame):
                return frame
        return None

    def write(self, index, size, value):
        address = index.to_bytes(3, "little")
        self.send(0x601, bytes([0x33 - 4 * size]) + address + value.to_bytes(4, "little"))
        reply = self.receive(0.5, lambda frame: frame.arbitration_id == 0x581 and frame.data[1:4] == address)
        return reply and reply.data[0] == 0x60

    def is_good(self):
        is_fresh = self.data_time is not None and time.monotonic() - self.data_time < DATA_TIMEOUT
        return self.boot_ups == 1 and not self.has_error and is_fresh

    def start(self):
        self.send(0x205, [0])
        self.receive(0.1)
        self.boot_ups, self.data_time = 0, None
        self.send(0x000, [0x81, 1])
        if not self.receive(0.5, lambda frame: self.boot_ups):
            return False
        if not (self.write(0x6001, 4, 4096) and self.write(0x6200, 2, 20)):
            return False
        self.send(0x000, [0x01, 1])
        self.receive(DATA_TIMEOUT, lambda frame: self.data_time)
        return self.is_good()

    def work(self):
        while not self.start():
            time.sleep(0.2 if PORT else 2)
        while self.is_good():
            self.send(0x205, [1])
            self.receive(0.02)
        while not self.receive(0.02, lambda frame: PORT and frame.arbitration_id == 0x305):
            self.send(0x205, [0])


def main():
    if not PORT:
        Master(can.Bus(interface="socketcan", channel="can0")).work()
    while True:
        try:
            channel = f"socket://127.0.0.1:{PORT}"
            master = Master(can.Bus(interface="slcan", channel=channel, sleep_after_open=0))
            while True:
                master.work()
        except (can.CanError, OSError):
            time.sleep(0.02)


main()
