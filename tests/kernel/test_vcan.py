"""SocketCAN on vcan. Run by `tests/guest/run --vcan`."""

import subprocess
import time

from harness import eventually
from wire import Wire, sh

READ_TYPE = "601#4000100000000000"
TYPE = "581#4300100096010200"


def test_cansend_is_answered_and_candump_shows_127_nodes_advance(start):
    daemon = start("-i", "vcan0", "-m", "spin 60rpm", "wv5800m:1-127").booted()
    with subprocess.Popen(["candump", "-L", "vcan0"], stdout=subprocess.PIPE, text=True) as candump:
        try:
            sh(
                "until grep -q ' vcan0 .*raw' /proc/net/can/rcvlist_all && "
                "[ $(grep -c ' vcan0 ' /proc/net/can/rcvlist_all) -ge 2 ]; do :; done"
            )
            sh("cansend vcan0 601#4004600000000000")
            assert any(" 581#43046000" in line for line in candump.stdout)
            sh("for id in $(seq 1537 1663); do cansend vcan0 $(printf %X $id)#2B0062000A000000; done")
            sh("cansend vcan0 000#0100")
            first, advanced = {}, set()
            for line in candump.stdout:
                name, data = line.split()[2].split("#")
                position = int.from_bytes(bytes.fromhex(data[:8]), "little")
                if name[0] == "1" and position > first.setdefault(name, position):
                    advanced.add(name)
                if len(advanced) == 127:
                    break
        finally:
            candump.terminate()
    assert len(advanced) == 127
    assert daemon.status()["buses"][0]["link"] == "up"


def test_two_interfaces_and_the_built_in_bus(start, tmp_path):
    (tmp_path / "rig.conf").write_text(
        'buses = ({ interface = "vcan0"; listen = 0; }, { interface = "vcan1"; });'
        'nodes = ({ profile = "wv5800m"; }, { profile = "sgh10"; bus = "vcan1"; });'
    )
    client = start("-c", tmp_path / "rig.conf").booted().slcan()
    with Wire("vcan0") as first, Wire("vcan1") as second:
        assert second.ask(READ_TYPE) == "581#4300100096010A00"
        assert client.ask(READ_TYPE) == TYPE
        assert [first.receive(), first.receive()] == [READ_TYPE, TYPE]
        first.send("80000601#4000100000000000")
        assert first.ask("601#4001100000000000") == "581#4F01100000000000"


def test_it_waits_for_an_interface_that_comes_and_goes(start):
    daemon = start("-i", "vcan7", "wv5800m").booted()
    daemon.logged("vcan7 does not exist; waiting for it.*ip link add")
    steps = [
        "add vcan7 up type vcan",
        "set vcan7 down",
        "set vcan7 up",
        "delete vcan7",
        "add vcan7 up type vcan",
    ]
    said = "does not exist"
    for step in steps:
        sh(f"ip link {step}")
        said += r"[\s\S]*vcan7 " + (
            "is up" if "up" in step else "is down" if "down" in step else "does not exist"
        )
        daemon.logged(said)
        if "up" in step:
            with Wire("vcan7") as wire:
                assert wire.ask(READ_TYPE) == TYPE
    sh("ip link delete vcan7")
    assert daemon.log.count("is up") == 3


def test_an_interface_that_goes_while_it_is_looked_at_does_not_hang_the_daemon(start):
    daemon = start("-i", "vcan6", "wv5800m").booted()
    sh("for _ in $(seq 40); do ip link add vcan6 up type vcan && ip link delete vcan6; done")
    sh("ip link add vcan6 up type vcan")
    eventually(lambda: daemon.status()["buses"][0]["link"] == "up")
    with Wire("vcan6") as wire:
        assert wire.ask(READ_TYPE) == TYPE


def test_error_frames_reach_the_nodes(start):
    daemon = start("-i", "vcan0", "wv5800m:1", "wv58m:2").booted()
    with Wire("vcan0") as wire:
        wire.send("20000204#0020000000008203")  # error-passive, with the counters
        assert [wire.receive("08"), wire.receive("08")] == ["081#2081110000000000", "082#2081118203000000"]
        assert wire.ask("601#4002100000000000") == "581#4302100003820000"
        wire.send("20000020#0000000000000000")  # no acknowledgement
        assert wire.receive("082").startswith("082#018011")
        wire.send("20000040#0000000000000000")  # bus-off
        daemon.logged("is bus-off")
        assert daemon.status()["nodes"][0]["leds"]["error"] == "on"
        wire.send("20000100#0000000000000000")  # restarted
        assert wire.receive("081#40") == "081#4081110000000000"
        assert wire.receive("702") == "702#00"
        assert wire.receive("082#40").startswith("082#4081")


def test_an_overloaded_wire_drops_only_stale_cyclic_frames(start):
    # Ten frames of queue, and 200 frames a second, where the nodes offer five times as many.
    sh("ip link add vcan8 up type vcan && tc qdisc add dev vcan8 root tbf rate 25600bit burst 32 limit 160")
    with Wire("vcan8") as wire:
        words = ["--autostart", "--arm-safety", "--set", "6200:0=20", "wv58mr:1", "wv5800m:3-20"]
        daemon = start("-i", "vcan8", "-l", 0, *words)
        boot_ups = {wire.receive("7") for _ in range(20)}
        assert boot_ups == {f"{0x700 + node:X}#00" for node in range(1, 21)}
        daemon.do("node 20 fault position")
        daemon.slcan().send("614#4000100000000000")
        frames = []
        while not {"094#05FF810000000000", "594#4300100096010200"} <= set(frames):
            frames.append(wire.receive())
            assert len(frames) < 20000
    names = [int(frame[:3], 16) for frame in frames]
    pairs = [
        (name, following) for name, following in zip(names, names[1:]) if name in (0x101, 0x103, 0x111, 0x113)
    ]
    assert pairs and all(following == name + 1 for name, following in pairs)
    assert daemon.status()["buses"][0]["dropped"]["output"] > 0
    daemon.stop()
    sh("ip link delete vcan8")


def test_on_a_wire_our_frames_are_paced_and_other_programs_frames_take_their_time(start, tmp_path):
    log = tmp_path / "bus.log"
    with Wire("vcan0") as wire:
        daemon = start("-i", "vcan0", "--wire", "--bitrate", "20k", "--log", log, "wv5800m:1-100")
        assert [wire.receive() for _ in range(100)] == [f"{0x700 + node:X}#00" for node in range(1, 101)]
        # More than the wire queues for one sender. Each of these has 51 bits, of 50 us each.
        began = time.monotonic()
        for _ in range(300):
            wire.send("080#")
        assert wire.ask(READ_TYPE) == TYPE
        assert time.monotonic() - began >= 300 * 51 * 50e-6
    assert daemon.status()["buses"][0]["dropped"]["input"] == 0
    daemon.stop()
    lines = [line.split() for line in log.read_text().splitlines()]
    assert [line[2] for line in lines[100:]] == ["080#"] * 300 + [READ_TYPE, TYPE]
    times = [float(line[0].strip("()")) for line in lines]
    assert min(b - a for a, b in zip(times, times[1:])) > 2.4e-3
