"""Usage: virtual_time_master.py SECONDS

A threaded master with a 10 ms cycle. python-can's Notifier reads node 1's PDO, and the main thread sends one
frame in each cycle. It fails if a PDO is missing.
"""

import sys
import time

from can.interface import Bus
from can.message import Message
from can.notifier import Notifier

CYCLE = 0.01


def main() -> int:
    cycles = round(int(sys.argv[1]) / CYCLE)
    count = 0

    def hear(message: Message) -> None:
        nonlocal count
        count += message.arbitration_id == 0x181

    with Bus(interface="socketcan", channel="can0") as bus:  # type: ignore[abstract]
        notifier = Notifier(bus, [hear])
        for _ in range(cycles):
            time.sleep(CYCLE)
            bus.send(Message(arbitration_id=0x205, is_extended_id=False, data=[1, count % 256]))
        notifier.stop()
    print(f"{count} PDOs in {cycles} cycles")
    return count < cycles - 10  # The node needs a few cycles to boot.


if __name__ == "__main__":
    sys.exit(main())
