"""What the program sees of its clocks and its host, and in which order things happen."""

import json
import os
import urllib.request

from harness import PATIENCE, eventually
from virtual import CYCLIC, arguments, output, python

FROM_0 = ["--start-date", "1970-01-01"]
CAN_SOCKET = """
import contextlib, socket, struct, sys, time
bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
bus.bind(("can0",))
"""


def test_each_way_to_read_a_clock_gives_the_rigs_time(program):
    assert output(program("clocks"), "--start-date", "1970-01-02").splitlines() == [
        "monotonic 1007",
        "boottime 1007",
        "realtime 86407",
        "syscall 86407",
        "gettimeofday 86407",
        "time 86407",
        "timespec_get 86407",
        "syscall-gettimeofday 86407",
        "ftime 86407",
        "times 1007",
        "syscall-times 1007",
        "sysinfo 1008",  # It rounds up.
        "getitimer 93",
        "shortest-wait-ns 1002",
        "SIGRTMAX 63",
        "timers 1024",
    ]


def test_the_clocks_start_again_at_a_reset(tmp_path):
    (tmp_path / "reset.scn").write_text("wait 5s\nrig reset\nwait 1s\n")
    code = "import time; print(time.time(), time.monotonic(), flush=True); time.sleep(60)"
    printed = output(python(code), "--scenario", tmp_path / "reset.scn", "--for", "9s", *FROM_0)
    assert printed.splitlines() == ["0.0 1000.0", "0.0 1000.0"]


def test_a_can_socket_times_out():
    code = """
assert bus.recv(16)[:2] == bytes([1, 7])
bus.setsockopt(socket.SOL_SOCKET, socket.SO_RCVTIMEO, struct.pack("ll", 3600, 0))
began = time.time_ns()
try:
    bus.recv(16)
except BlockingIOError:
    print(time.time_ns() - began)
"""
    assert int(output(python(CAN_SOCKET + code))) == 3600 * 10**9 + 1


def test_a_sender_that_loses_each_arbitration_times_out():
    code = """
rival = socket.socket(socket.AF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.CAN_RAW)
rival.bind(("can0",))
with contextlib.suppress(BlockingIOError):
    while True:
        rival.send(struct.pack("IB11x", 0x005, 8))
bus.setsockopt(socket.SOL_SOCKET, socket.SO_SNDTIMEO, struct.pack("ll", 0, 20000))
try:
    for _ in range(10000):
        began = time.time_ns()
        bus.send(struct.pack("IB11x", 0x205, 8))
except BlockingIOError:
    print(time.time_ns() - began)
"""
    assert output(python(CAN_SOCKET + code)) == "20000001\n"


def test_the_broadcast_manager_keeps_its_period():
    code = """
import can, time
with can.Bus(interface="socketcan", channel="can0") as bus:
    time.sleep(1)
    bus.send_periodic(can.Message(arbitration_id=0x205, is_extended_id=False), 60)
    time.sleep(3599)
"""
    log = output(python(code), "--log", "-").splitlines()
    times = [int(line.split()[0].strip("()").replace(".", "")) for line in log if " 205#" in line]
    assert [later - earlier for earlier, later in zip(times, times[1:])] == [60 * 10**6] * 59


def test_at_one_instant_timers_come_before_waits_and_the_oldest_first():
    code = """
import os, signal, time
for name in "abc":
    if not os.fork():
        if name == "c":
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
            signal.alarm(5)
            signal.sigwait([signal.SIGALRM])
        else:
            time.sleep(5)
        os.write(1, name.encode())
        os._exit(0)
time.sleep(6)
"""
    assert output(python(code)) == "cab"


def test_the_program_sees_one_processor_unless_it_is_given_more():
    processors = os.sched_getaffinity(0)
    code = python("import os; print(len(os.sched_getaffinity(0)))")
    assert int(output(code)) == 1
    assert int(output(code, "--cpu", ",".join(map(str, processors)))) == len(processors)


def test_the_panel_drives_a_rig_at_real_pace(start):
    code = """
print("listening", file=sys.stderr)
while bus.recv(16)[:2] != bytes([0x81, 0]):
    pass
print("got the EMCY", file=sys.stderr)
bus.close()
time.sleep(3600)
"""
    daemon = start(*arguments(python(CAN_SOCKET + code), "--max-pace", "1", "--panel", "0", *CYCLIC))
    address = daemon.logged(r"panel on (\S+)")[1]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def fetch(path, body=None):
        with direct.open(address + path, body, PATIENCE) as response:
            return response.read()

    daemon.logged("listening")
    daemon.do("wait until node 1 state operational within 1s")
    fetch("api/command", b"node 1 fault position")
    daemon.logged("got the EMCY")
    first = json.loads(fetch("api/state"))["time"]
    assert eventually(lambda: json.loads(fetch("api/state"))["time"] > first)
