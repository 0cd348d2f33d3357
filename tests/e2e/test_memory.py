"""Nothing stored is lost."""

import os
import random
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from harness import replay, run

SAVE = "601#2310100173617665"
SAVED = "581#6010100100000000"


def write(index, value):
    return f"601#23{index.to_bytes(2, 'little').hex()}00{value.to_bytes(4, 'little').hex()}"


def talk(folder, *frames, device="wv5800m", words=()):
    log = "".join(f"({1 + i}.0) can0 {frame}\n" for i, frame in enumerate(frames))
    return run("--replay", "-", "--state-dir", folder, *words, device, stdin=log)


def read(folder, *indices, **options):
    done = talk(
        folder, *(f"601#40{index.to_bytes(2, 'little').hex()}0000000000" for index in indices), **options
    )
    assert done.returncode == 0, done.stderr
    return [int.from_bytes(bytes.fromhex(line[-8:]), "little") for line in done.stdout.splitlines()[1:]]


def test_a_thousand_kills_leave_the_old_or_the_new_memory(start, tmp_path):
    chance = random.Random(1)
    interrupted = 0
    for first in range(100, 100100, 100):
        daemon = start("-l", 0, "--boot-time", "0ms", "--state-dir", tmp_path, "wv5800m")
        client = daemon.slcan()
        client.ask(write(0x6003, first))
        client.ask(write(0x2001, first))
        began = time.monotonic()
        assert client.ask(SAVE) == SAVED
        save_time = time.monotonic() - began
        client.ask(write(0x6003, first + 1))
        client.ask(write(0x2001, first + 1))
        client.send(SAVE)
        time.sleep(chance.uniform(0, save_time))
        daemon.process.kill()
        daemon.stop()
        values = read(tmp_path, 0x6003, 0x2001)
        assert values in ([first, first], [first + 1, first + 1])
        interrupted += values[0] == first
    assert 0 < interrupted < 1000
    assert not list(tmp_path.glob("*damaged*"))


def test_a_slow_disk_delays_only_the_answer_to_the_save(start, tmp_path):
    gate = tmp_path / "gate"
    os.mkfifo(gate)
    source = Path(__file__).with_name("slow_disk.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", tmp_path / "slow.so", source], check=True)
    environment = {"LD_PRELOAD": str(tmp_path / "slow.so"), "SLOW_DISK_GATE": str(gate)}
    daemon = start("-l", 0, "--state-dir", tmp_path / "state", "wv5800m:1-2", env=environment).booted()
    client = daemon.slcan()
    client.send(SAVE)
    with open(gate, "wb"):  # The save is now in its fsync, until this is closed.
        client.send("602#4000100000000000")
        assert client.receive("58") == "582#4300100096010200"
    assert client.receive("58") == SAVED


def test_a_disk_that_takes_nothing_keeps_the_old_file(start, tmp_path):
    talk(tmp_path, write(0x6003, 5), SAVE)
    daemon = start("-l", 0, "--state-dir", tmp_path, "wv5800m").booted()
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (10, 10))
    client = daemon.slcan()
    client.ask(write(0x6003, 6))
    assert client.ask(SAVE) == "581#8010100120000008"
    daemon.do("node 1 power cycle")
    assert daemon.do("node 1 get 6003:0") == "5"
    daemon.stop()
    assert read(tmp_path, 0x6003) == [5]


@pytest.mark.parametrize(
    "damage", [lambda text: text[:-20], lambda text: text.replace(" 77", " 78"), lambda _: ""]
)
def test_a_damaged_file_is_set_aside(tmp_path, damage):
    talk(tmp_path, write(0x6003, 77), SAVE)
    damaged = damage((tmp_path / "node-1.state").read_text())
    (tmp_path / "node-1.state").write_text(damaged)
    assert "node-1.state.damaged-1" in talk(tmp_path, SAVE).stderr
    assert (tmp_path / "node-1.state.damaged-1").read_text() == damaged
    assert read(tmp_path, 0x6003) == [0]


def test_a_newer_format_is_refused(tmp_path):
    (tmp_path / "node-1.state").write_text("encsim-memory 2\n")
    done = talk(tmp_path, SAVE)
    assert done.returncode == 2 and "newer" in done.stderr
    assert (tmp_path / "node-1.state").read_text() == "encsim-memory 2\n"


def test_another_devices_memory_is_left_alone(tmp_path):
    talk(tmp_path, "601#2B0C100007000000", SAVE)
    assert read(tmp_path, 0x100C, device="sgh10") == [0]
    assert "wv5800m-12" in talk(tmp_path, SAVE, device="sgh10").stderr
    assert read(tmp_path, 0x100C) == [7]


def test_two_daemons_cannot_share_a_directory(start, tmp_path):
    start("-l", 0, "--state-dir", tmp_path, "wv5800m").booted()
    done = talk(tmp_path)
    assert done.returncode == 2 and str(tmp_path) in done.stderr


def test_what_a_master_saves_wins_over_set(tmp_path):
    talk(tmp_path, write(0x6003, 5), SAVE)
    assert read(tmp_path, 0x6003, words=["--set", "6003:0=9"]) == [5]
    assert "6003h:0 wins over --set" in talk(tmp_path, words=["--set", "6003:0=9"]).stderr


def test_format_1_opens_whole(tmp_path):
    shutil.copy(Path(__file__).with_name("memory") / "format-1.state", tmp_path / "node-1.state")
    reads = ["4004600000000000", "4003100100000000", "4000180100000000", "400A5F0200000000"]
    log = "".join(f"(1.0) can0 609#{data}\n" for data in reads)
    assert [frame for _, frame in replay("--state-dir", tmp_path, "-m", "hold 2rev", "wv5800m", log=log)] == [
        "709#00",
        "589#430460006F0E0000",  # a turn of 3600 since the calibration on 100, with the offset -5
        "589#4303100105FF0000",
        "589#4300180189010080",
        "589#4F0A5F0204000000",
    ]


def test_a_wv58m_keeps_its_whole_scaling(tmp_path):
    talk(tmp_path, write(0x6002, 8192), write(0x6001, 360), device="wv58m", words=["--set", "6000:0=4"])
    assert read(tmp_path, 0x6000, 0x6001, 0x6002, device="wv58m") == [4, 360, 720]


def test_a_wv58m_stores_a_write_that_changes_nothing(tmp_path):
    talk(tmp_path, write(0x6200, 0), device="wv58m")
    assert read(tmp_path, 0x6200, device="wv58m", words=["--set", "6200:0=10"]) == [0]


def test_arm_safety_says_when_it_overrules_a_master(tmp_path):
    armed = {"device": "wv58mr", "words": ["--arm-safety"]}
    talk(tmp_path, SAVE, **armed)
    assert "signs it again" not in talk(tmp_path, "601#2B01130232000000", SAVE, **armed).stderr
    assert "node 1: a master saved a safety configuration that is not" in talk(tmp_path, **armed).stderr


def test_blanks_and_comments_are_no_damage(tmp_path):
    talk(tmp_path, write(0x6003, 77), SAVE)
    file = tmp_path / "node-1.state"
    file.write_text("# mine\n" + file.read_text().replace("\n", " \n\n").replace(" 77", "\t77 # preset"))
    assert read(tmp_path, 0x6003) == [77]


def test_memory_from_before_a_list_of_buses_is_mentioned(tmp_path):
    talk(tmp_path, SAVE)
    (tmp_path / "rig.conf").write_text('buses = ({ name = "plc"; });')
    assert "rename it to node-1@plc.state" in talk(tmp_path, words=["-c", tmp_path / "rig.conf"]).stderr
