"""Usage: link_down.py DOWN UP

Shows what sockets on can0 see while these two shell commands take the link down and up.
link_down.txt is what the kernel gives, and what the preloaded library must give.
"""

import errno
import fcntl
import select
import socket
import struct
import subprocess
import sys

FRAME = struct.pack("=IB3x8s", 0x123, 0, b"")
SIOCGIFFLAGS = 0x8913
SIOCGIFTXQLEN = 0x8942
UP_AND_RUNNING = 0x41


def opened(name="can0"):
    can = socket.socket(socket.AF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.CAN_RAW)
    can.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_FILTER, b"")
    can.bind((name,))
    return can


def show(what, call):
    try:
        print(f"{what}: {call()}")
    except OSError as error:
        print(f"{what}: {errno.errorcode[error.errno]}")


def ask(request):
    return struct.unpack_from("16xH", fcntl.ioctl(reader, request, b"can0".ljust(40, b"\0")))[0]


def wakes(can):
    return bool(select.select([can], [], [], 60)[0])


reader, writer, asker, everywhere = opened(), opened(), opened(), opened("")
show("queue length", lambda: ask(SIOCGIFTXQLEN))
subprocess.run(sys.argv[1], shell=True, check=True)
show("flags", lambda: ask(SIOCGIFFLAGS) & UP_AND_RUNNING)
show("select wakes", lambda: [wakes(can) for can in (reader, writer, asker)])
show("first read", lambda: reader.recv(16))
show("second read", lambda: reader.recv(16))
show("first write", lambda: writer.send(FRAME))
show("second write", lambda: writer.send(FRAME))
show("read after a write", lambda: writer.recv(16))
for turn in ("first", "second"):
    show(
        f"{turn} SO_ERROR", lambda: errno.errorcode.get(asker.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR))
    )
show("read on all interfaces", lambda: everywhere.recv(16))
show("ip", lambda: subprocess.check_output(["ip", "-brief", "link", "show", "can0"], text=True).split()[1])
subprocess.run(sys.argv[2], shell=True, check=True)
show("write when it is up", lambda: writer.send(FRAME))
show("read when it is up", lambda: reader.recv(16))
