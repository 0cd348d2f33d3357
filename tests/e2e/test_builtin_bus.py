"""SLCAN over TCP."""

import signal
import socket
import time

from harness import PATIENCE, eventually, message, receive


def test_python_can_reads_a_position(start):
    bus = start("-l", 0, "-m", "hold 90deg", "wv5800m").booted().connect()
    bus.send(message("601#4004600000000000"))
    assert receive(bus, 0x581).hex() == "4304600000100000"
    bus.send(message("701#R"))
    assert receive(bus, 0x701) == b"\x7f"


def test_clients_hear_each_other_and_the_nodes(start):
    daemon = start("-l", 0, "sgh10").booted()
    first, second = daemon.connect(), daemon.connect()
    first.send(message("12345678#CAFE"))
    first.send(message("601#4000100000000000"))
    assert receive(second, 0x12345678) == b"\xca\xfe"
    assert receive(second, 0x581).hex() == "4300100096010a00"
    assert first.recv(PATIENCE).arbitration_id == 0x581


def test_all_families_on_one_bus(start):
    client = start("-l", 0, "wv5800m:1", "sgh10:2", "wv58m:3", "wv58mr:4", "cia406:6").booted().slcan()
    types = [client.ask(f"60{node}#4000100000000000")[-8:] for node in range(1, 7)]
    assert types == ["96010200", "96010A00", "96010300", "96010200", "96010200", "96010200"]


def test_a_client_at_another_bit_rate_is_served_and_logged(start):
    daemon = start("-l", 0, "--bitrate", "250k", "wv5800m").booted()
    for code in (b"S5\r", b"S6\rS6\r"):
        client = daemon.slcan()
        client.socket.sendall(code)
        assert client.ask("601#4000100000000000") == "581#4300100096010200"
    daemon.stop()
    assert daemon.log.count("set the bit rate") == 1
    assert "set the bit rate 500 kbit/s, but the bus has 250 kbit/s" in daemon.log


def test_a_web_page_cannot_send_frames(start):
    daemon = start("-l", 0, "wv5800m").booted()
    with socket.create_connection(("127.0.0.1", daemon.port), PATIENCE) as page:
        page.sendall(b"POST / HTTP/1.1\r\nHost: localhost\r\n\r\nO\rt00020100\r")
        daemon.logged("was dropped")
    daemon.do("expect node 1 state pre-operational")


def test_a_client_that_does_not_read_loses_only_its_own_frames(start):
    daemon = start("-l", 0, "--autostart", "--set", "6200:0=1", "wv5800m:1-127")
    daemon.slcan()
    daemon.logged("reads too slowly")
    assert daemon.status()["buses"][0]["dropped"]["clients"] > 0
    assert daemon.slcan().ask("67F#4018100400000000") == "5FF#431810047F000000"


def test_the_65th_client_is_turned_away(start):
    daemon = start("-l", 0, "wv5800m")
    for _ in range(64):
        daemon.slcan()
    with socket.create_connection(("127.0.0.1", daemon.port), PATIENCE):
        daemon.logged("the limit is 64 clients")


def test_after_a_stop_frames_go_on_in_phase_with_no_burst(start):
    daemon = start("-l", 0, "--autostart", "-m", "spin 468.75rpm", "--set", "6200:0=10", "wv5800m")
    client = daemon.slcan()
    positions = [int.from_bytes(bytes.fromhex(client.receive("181")[4:12]), "little")]
    daemon.process.send_signal(signal.SIGSTOP)
    pause = start("-l", 0, "wv5800m")
    pause.do("wait 2s")
    daemon.process.send_signal(signal.SIGCONT)
    while len(positions) < 2 or positions[-1] - positions[0] < 3 * 128000:
        positions.append(int.from_bytes(bytes.fromhex(client.receive("181")[4:12]), "little"))
    # 128 counts are a millisecond.
    assert all(position % 1280 == 0 for position in positions)
    assert max(b - a for a, b in zip(positions, positions[1:])) >= 1.9 * 128000
    assert eventually(lambda: daemon.status()["lateness"]["missed_periods"]) >= 190


def test_on_a_wire_a_burst_is_held_back_and_arrives_whole_after_its_sender_has_left(start):
    daemon = start("-l", 0, "--wire", "--bitrate", "500k", "wv5800m").booted()
    listener, sender = daemon.slcan(), daemon.slcan()
    # Falling ids, which arbitration would reverse. Each frame has at least 63 bits, of 2 us each.
    frames = [f"{0x500 - number % 0x100:03X}#{number:04X}" for number in range(4000)]
    began = time.monotonic()
    sender.socket.sendall("".join(f"t{frame.replace('#', '2')}\r" for frame in frames).encode())
    sender.close()
    assert [listener.receive() for _ in frames] == frames
    assert time.monotonic() - began >= 4000 * 63 * 2e-6
    eventually(lambda: daemon.status()["buses"][0]["clients"] == 1)


def test_on_a_wire_a_flood_of_low_priority_holds_up_no_other_client(start):
    daemon = start("-l", 0, "--wire", "--bitrate", "20k", "wv5800m").booted()
    flooder, master = daemon.slcan(), daemon.slcan()
    flooder.socket.sendall(b"t7FF0\r" * 10000)
    master.receive("7FF")
    assert master.ask("601#4000100000000000") == "581#4300100096010200"
    assert daemon.status()["buses"][0]["frames"] < 10000
