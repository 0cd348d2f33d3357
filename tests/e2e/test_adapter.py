"""The adapter that a program under --exec sees: its faults, and what ip and libsocketcan say about it."""

import json
import sys
import textwrap

import pytest
from harness import ENCSIMCTL, ROOT, run

# It sends a counter every 10 ms, and prints each frame and each failed call with the round's number.
MASTER = """
    import errno, socket, struct, time
    can = socket.socket(socket.AF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.CAN_RAW)
    can.setsockopt(socket.SOL_CAN_RAW, 2, 0x1FFFFFFF)  # CAN_RAW_ERR_FILTER
    can.bind(("can0",))
    for count in range(80):
        try:
            can.send(struct.pack("=IB3x8s", 0x205, 1, bytes([count])))
        except OSError as error:
            print(count, "send", errno.errorcode[error.errno])
        time.sleep(0.01)
        try:
            while True:
                name, length, data = struct.unpack("=IB3x8s", can.recv(16))
                print(count, f"{name:03X}#{data[:length].hex().upper()}")
        except OSError as error:
            if error.errno != errno.EAGAIN:
                print(count, "recv", errno.errorcode[error.errno])
"""
WARNING = "20000204#0008000000006000"
PASSIVE = "20000204#0020000000008000"


def python(folder, source):
    (folder / "program.py").write_text(textwrap.dedent(source))
    return f"{sys.executable} {folder / 'program.py'}"


def under_fault(folder, fault, *args):
    """The fault lasts from round 5 to round 24. Gives what the master prints, and its counts on the bus."""
    (folder / "fault.scn").write_text(
        f"wait 45ms\nprogram fault {fault} for 200ms\nwait 100ms\nsend 123#01\n"
    )
    done = run(
        *("--exec", python(folder, MASTER), "--virtual-time", "--scenario", folder / "fault.scn"),
        *("--log", folder / "bus.log", *args, "cia406"),
    )
    assert done.returncode == 0, done.stderr
    counts = [int(line[-2:], 16) for line in (folder / "bus.log").read_text().splitlines() if " 205#" in line]
    return [line for line in done.stdout.splitlines() if "701#" not in line], counts


@pytest.mark.parametrize("args", [(), ("--wire",)])
def test_without_acknowledgement_eleven_frames_wait_and_the_rest_fail(tmp_path, args):
    lines, counts = under_fault(tmp_path, "no-ack", *args)
    assert lines[:3] == ["5 200002A8#0000801900000800", f"5 {WARNING}", f"5 {PASSIVE}"]
    assert lines[3:12] == [f"{count} send ENOBUFS" for count in range(16, 25)]
    # Each frame that gets through takes 1 off the error counter.
    assert [line.split()[1] for line in lines[12:]] == [
        "20000204#0008000000007F00",
        "20000204#0040000000005F00",
    ]
    assert counts == [*range(16), *range(25, 80)]


def test_in_bus_off_frames_are_lost_with_no_error(tmp_path):
    lines, counts = under_fault(tmp_path, "bus-off")
    assert lines == [
        f"4 {WARNING}",
        f"4 {PASSIVE}",
        "4 20000040#0000000000000000",
        "24 20000100#0000000000000000",
    ]
    assert counts == [*range(5), *range(25, 80)]


def test_a_link_that_is_down_fails_one_read_and_each_write(tmp_path):
    lines, counts = under_fault(tmp_path, "link-down")
    assert lines == ["4 recv ENETDOWN", *(f"{count} send ENETDOWN" for count in range(5, 25))]
    assert counts == [*range(5), *range(25, 80)]


def test_a_link_that_is_down_gives_what_the_kernel_gave():
    script = ROOT / "tests/preload/link_down.py"
    commands = f"'{ENCSIMCTL} program fault link-down' '{ENCSIMCTL} program clear'"
    done = run("--exec", f"{sys.executable} {script} {commands}", "cia406")
    assert done.stdout == script.with_suffix(".txt").read_text(), done.stderr


def test_a_master_on_another_link_is_cut_off_too(start):
    daemon = start("-l", 0, "cia406").booted()
    client = daemon.slcan()
    daemon.do("program fault no-ack")
    assert daemon.status()["program_faults"] == ["no-ack"]
    daemon.do("send 123#01")
    client.send("000#0101")
    client.socket.sendall(b"V\r")  # Its answer shows that the frame before it has been read.
    assert client.lines.readline().startswith("V")
    daemon.do("program clear")
    daemon.do("expect node 1 state pre-operational")
    assert client.ask("601#4000100000000000") == "581#4300100096010200"


def test_ip_shows_addresses_counts_and_states():
    commands = [
        "ip addr show can0 >&2 && ip addr >&2 && ip link delete vcan0 && ip link add vcan0 type vcan",
        f"{ENCSIMCTL} wait until node 1 state pre-operational && ip link set can0 txqueuelen 2",
        f"cansend can0 000#0201 && {ENCSIMCTL} wait until node 1 state stopped",
        f"{ENCSIMCTL} send 123#010203",
        f"{ENCSIMCTL} program fault bus-off && ip -json -details -stats link show can0",
    ]
    done = run("--exec", " && ".join(commands), "cia406")
    assert done.returncode == 0, done.stderr
    assert "can0: <NOARP,UP,LOWER_UP>" in done.stderr
    (link,) = json.loads(done.stdout)
    assert (link["txqlen"], link["operstate"], link["linkinfo"]["info_data"]["state"]) == (
        2,
        "DOWN",
        "BUS-OFF",
    )
    assert (link["stats64"]["tx"]["packets"], link["stats64"]["tx"]["bytes"]) == (1, 2)
    assert link["stats64"]["rx"]["bytes"] in (3, 4)  # The boot-up frame may have come first.
    assert link["linkinfo"]["info_xstats"]["bus_off"] == 1


def test_libsocketcan_gets_an_answer_from_each_getter(tmp_path):
    source = """
        import ctypes
        library = ctypes.CDLL("libsocketcan.so.2")
        names = "state restart_ms bittiming ctrlmode clock bittiming_const berr_counter device_stats"
        for name in [*names.split(), "link_stats"]:
            answer = (ctypes.c_uint32 * 128)()
            print(name, getattr(library, f"can_get_{name}")(b"can0", answer), answer[0])
    """
    done = run("--exec", python(tmp_path, source), "--bitrate", "250k", "cia406")
    answers = {
        name: (int(status), int(first)) for name, status, first in map(str.split, done.stdout.splitlines())
    }
    assert [status for status, _ in answers.values()] == [0] * 9, done.stderr
    assert answers["bittiming"] == (0, 250000)
    assert answers["bittiming_const"] == (0, int.from_bytes(b"encs", sys.byteorder))
