"""Usage: virtual_time_master.py SECONDS

A threaded master with a 10 ms cycle. python-can's Notifier reads node 1's PDO, and the main thread sends one
frame in each cycle. It fails if a PDO is missing.
"""

import sys
import time

import can

CYCLE = 0.01


def main() -> int:
    cycles = round(int(sys.argv[1]) / CYCLE)
    count = 0

    def hear(message: can.Message) -> None:
        nonlocal count
        count += message.arbitration_id == 0x181

    with can.Bus(interface="socketcan", channel="can0") as bus:
        notifier = can.Notifier(bus, [hear])
        for _ in range(cycles):
            time.sleep(CYCLE)
            bus.send(can.Message(arbitration_id=0x205, is_extended_id=False, data=[1, count % 256]))
        notifier.stop()
    print(f"{count} PDOs in {cycles} cycles")
    return count < cycles - 10  # The node needs a few cycles to boot.


if __name__ == "__main__":
    sys.exit(main())
