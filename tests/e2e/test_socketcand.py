"""The socketcand port."""

import re
import signal
import socket
import time

import can
import pytest
from harness import PATIENCE, eventually, message, receive

READ_TYPE = "< send 601 8 40 0 10 0 0 0 0 0 >"


def port_of(daemon):
    return int(daemon.logged(r"socketcand on \S+:(\d+)")[1])


class Client:
    """A bare client. With a bus's name, it opens that bus in raw mode."""

    def __init__(self, daemon, bus=None):
        self.socket = socket.create_connection(("127.0.0.1", port_of(daemon)), PATIENCE)
        self.stream = self.socket.makefile()
        assert self.read() == "< hi >"
        if bus:
            assert [self.ask(f"< open {bus} >"), self.ask("< rawmode >")] == ["< ok >"] * 2

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stream.close()
        self.socket.close()

    def read(self):
        """The next message, or "" once the daemon has hung up."""
        text = ""
        while not text.endswith(">") and (letter := self.stream.read(1)):
            text += letter
        return text.strip()

    def ask(self, text):
        self.socket.sendall(text.encode())
        return self.read()


@pytest.fixture
def python_can():
    buses = []

    def connect(daemon, channel="can0"):
        buses.append(can.Bus(interface="socketcand", host="127.0.0.1", port=port_of(daemon), channel=channel))
        return buses[-1]

    yield connect
    for bus in buses:
        bus.shutdown()


def test_python_can_reads_a_position_and_guards_the_node(start, python_can):
    daemon = start("-l", 0, "--socketcand", 0, "-m", "hold 90deg", "wv5800m").booted()
    daemon.logged(r"socketcand on 127\.0\.0\.1:\d+\n")
    bus = python_can(daemon)
    bus.send(message("601#4004600000000000"))
    assert receive(bus, 0x581).hex() == "4304600000100000"
    bus.send(can.Message(arbitration_id=0x701, is_extended_id=False, is_remote_frame=True, dlc=1))
    assert receive(bus, 0x701) == b"\x7f"


def test_python_can_loses_no_frame_of_a_burst(start, python_can):
    daemon = start("-l", 0, "--socketcand", 0, "wv5800m").booted()
    bus, sender = python_can(daemon, "vcan0"), daemon.slcan()
    sent = [number.to_bytes(2, "big")[: number % 3] for number in range(1000)]
    for data in sent:
        sender.send(f"123#{data.hex()}")
    assert [receive(bus, 0x123) for _ in sent] == sent


def test_frames_wait_behind_the_reply_to_rawmode(start):
    daemon = start("-l", 0, "--socketcand", 0, "--autostart", "--set", "6200:0=1", "wv5800m")
    daemon.do("wait until node 1 state operational")
    with Client(daemon) as client:
        assert client.ask("< open can0 >") == "< ok >"
        asked = time.monotonic()
        assert client.ask("< rawmode >") == "< ok >"
        assert client.read().startswith("< frame 181 ")
        assert time.monotonic() - asked >= 0.05


def test_each_bus_is_reached_by_its_name(start, tmp_path):
    (tmp_path / "rig.conf").write_text(
        'socketcand = 0; buses = ({ name = "hoist"; }, { name = "trolley"; });'
        'nodes = ({ profile = "wv5800m"; }, { profile = "sgh10"; bus = "trolley"; });'
    )
    daemon = start("-c", tmp_path / "rig.conf").booted()
    with Client(daemon, "hoist") as hoist, Client(daemon, "trolley") as trolley:
        assert trolley.ask(READ_TYPE).endswith(" 4300100096010A00 >")
        stamp = re.fullmatch(r"< frame 581 (\d+\.\d{6}) 4300100096010200 >", hoist.ask(READ_TYPE))[1]
        assert abs(float(stamp) - time.time()) < PATIENCE
        assert [bus["socketcand"]["clients"] for bus in daemon.status()["buses"]] == [1, 1]
    with Client(daemon) as client:
        assert client.ask("< open can0 >") == "< error could not open bus >"
        assert client.read() == ""
    daemon.logged('there is no bus "can0"; this rig has hoist, trolley')
    assert "no master can reach" not in daemon.log


def test_clients_of_both_ports_hear_each_other_but_not_themselves(start):
    daemon = start("-l", 0, "--socketcand", 0, "wv5800m").booted()
    slcan = daemon.slcan()
    with Client(daemon, "can0") as first, Client(daemon, "vcan0") as second:
        # As SavvyCAN writes a 29-bit frame. No node may take it for a request to 601h.
        assert first.ask("< send 80000601 2 ffffffffffffff80 1 >< send 80 0 >< echo >") == "< echo >"
        assert re.fullmatch(r"< frame 00000601 \S+ 8001 >", second.read())
        assert re.fullmatch(r"< frame 080 \S+  >", second.read())
        assert slcan.receive() == "080#"


def test_a_bad_message_is_only_logged_and_the_client_stays(start):
    daemon = start("-l", 0, "--socketcand", 0, "wv5800m").booted()
    with Client(daemon, "can0") as client:
        assert client.ask("< send 601 9 >" + "<" + " " * 5000 + READ_TYPE).startswith("< frame 581 ")
    daemon.logged("socketcand: client .* sent a bad message: a frame is")
    daemon.logged("at most 4 KiB")


def test_a_web_page_cannot_send_frames(start):
    daemon = start("-l", 0, "--socketcand", 0, "wv5800m").booted()
    with Client(daemon) as page:
        assert page.ask("POST / HTTP/1.1\r\nHost: localhost\r\n\r\n< open can0 >< send 0 2 1 0 >") == ""
    daemon.logged("was dropped: this port is for socketcand")
    daemon.do("expect node 1 state pre-operational")


def test_a_client_that_does_not_read_loses_only_its_own_frames(start):
    daemon = start("-l", 0, "--socketcand", 0, "--autostart", "--set", "6200:0=1", "wv5800m:1-127")
    with Client(daemon, "can0"):
        daemon.logged("socketcand: client .* reads too slowly")
        assert daemon.status()["buses"][0]["dropped"]["clients"] > 0
        assert daemon.slcan().ask("67F#4018100400000000") == "5FF#431810047F000000"


def test_the_65th_client_is_turned_away_until_one_leaves(start):
    daemon = start("-l", 0, "--socketcand", 0, "wv5800m").booted()
    clients = [Client(daemon, "can0") for _ in range(64)]
    with socket.create_connection(("127.0.0.1", port_of(daemon)), PATIENCE):
        daemon.logged("the limit is 64 clients")
    for client in clients:
        client.__exit__()
    eventually(lambda: daemon.status()["buses"][0]["socketcand"]["clients"] == 0)
    with Client(daemon, "can0") as client:
        assert client.ask(READ_TYPE).startswith("< frame 581 ")
    assert daemon.log.count("joined") < 64


def test_a_reload_drops_only_the_clients_of_a_bus_that_goes(start, tmp_path):
    text = 'socketcand = 0; buses = ({ name = "hoist"; }, { name = "%s"; });'
    text += 'nodes = ({ profile = "sgh10"; });'
    (tmp_path / "rig.conf").write_text(text % "old")
    daemon = start("-c", tmp_path / "rig.conf").booted()
    with Client(daemon, "hoist") as hoist, Client(daemon, "old") as old:
        (tmp_path / "rig.conf").write_text(text % "new")
        daemon.process.send_signal(signal.SIGHUP)
        assert old.read() == ""
        assert hoist.ask(READ_TYPE).startswith("< frame 581 ")
    with Client(daemon, "new"):
        assert daemon.status()["buses"][1]["socketcand"]["listen"] == f"127.0.0.1:{port_of(daemon)}"
