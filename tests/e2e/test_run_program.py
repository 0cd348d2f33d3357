"""encsimctl run: can-utils and python-can on the daemon's buses, with no kernel CAN."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap

import pytest
from harness import ENCSIMCTL, PATIENCE, eventually

DEVICE_TYPE = "581#4300100096010200"
TWO_BUSES = """
buses = ({ name = "left"; listen = 0; bitrate = "250k"; }, { name = "right"; listen = 0; });
nodes = ({ profile = "wv5800m"; }, { profile = "wv5800m"; id = 2; bus = "right"; });
"""
PRELUDE = """
import errno, socket, struct, sys

def raw(name):
    can = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    can.bind((name,))
    return can

def error_of(call, *args):
    try:
        call(*args)
    except OSError as error:
        return errno.errorcode[error.errno]

def pause():
    print("paused", flush=True)
    sys.stdin.readline()
"""


@pytest.fixture
def daemon(start):
    return start("-l", 0, "wv5800m").booted()


@pytest.fixture
def background():
    """background(daemon, WORD...) starts a program that ends with the test."""
    programs = []

    def launch(daemon, *words):
        command = [ENCSIMCTL, "-s", daemon.control, "run", *words]
        programs.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True))
        return programs[-1]

    yield launch
    for program in programs:
        program.kill()
        program.communicate()


def python(code):
    return sys.executable, "-c", PRELUDE + textwrap.dedent(code)


def paused(program):
    assert program.stdout.readline() == "paused\n"
    return program


def finish(program):
    return program.communicate("\n", timeout=PATIENCE)[0].split()


def output(daemon, *words, **options):
    done = daemon.ctl("run", *words, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", ["can0", "vcan0"])
def test_candump_sees_the_answer_to_cansend(daemon, background, name):
    dump = background(daemon, "candump", "-L", "-n", "1", f"{name},581:7FF")
    eventually(lambda: output(daemon, "cansend", name, "601#4000100000000000") or dump.poll() is not None)
    assert finish(dump)[1:] == [name, DEVICE_TYPE]


def test_cangen_and_canplayer_reach_the_other_links(daemon):
    client = daemon.slcan()
    output(daemon, "cangen", "can0", "-g", "0", "-n", "100", "-I", "123", "-L", "1", "-D", "i")
    assert [client.receive("123") for _ in range(100)] == [f"123#{i:02X}" for i in range(100)]
    output(daemon, "canplayer", "can0=other", stdin="(1.000000) other 601#4000100000000000\n")
    assert client.receive("581") == DEVICE_TYPE


def test_python_can_asks_and_sends_periodically(daemon):
    code = """
        import can, time
        filters = [{"can_id": 0x581, "can_mask": 0x7FF}]
        with can.Bus(interface="socketcan", channel="can0", can_filters=filters) as bus:
            data = bytes.fromhex("4000100000000000")
            request = can.Message(arbitration_id=0x601, is_extended_id=False, data=data)
            task = bus.send_periodic(request, 0.01)
            answers = [bus.recv(60) for _ in range(4)]
            task.stop()
        print(answers[0].data.hex(), answers[0].is_rx, abs(answers[0].timestamp - time.time()) < 60)
        print(round(answers[3].timestamp - answers[2].timestamp, 5))
    """
    assert output(daemon, *python(code)).split() == [DEVICE_TYPE[4:], "True", "True", "0.01"]


def test_each_bus_answers_to_its_name_alone(start, tmp_path):
    (tmp_path / "rig.conf").write_text(TWO_BUSES)
    daemon = start("-c", tmp_path / "rig.conf").booted()
    code = """
        everything = raw("")
        for name, node in ("left", 1), ("right", 2):
            everything.sendto(struct.pack("=IB3x8s", 0x600 + node, 8, b"\\x40\\x00\\x10"), (name,))
            frame, address = everything.recvfrom(16)
            print(hex(struct.unpack_from("I", frame)[0]), address[0])
        print(error_of(raw, "nothing0"))
    """
    assert output(daemon, *python(code)).split() == ["0x581", "left", "0x582", "right", "ENODEV"]
    details = output(daemon, "ip", "-details", "link", "show", "left")
    assert "state ERROR-ACTIVE" in details and "bitrate 250000" in details


def test_a_reload_keeps_sockets_and_tells_of_a_bus_that_goes(start, background, tmp_path):
    (tmp_path / "rig.conf").write_text(TWO_BUSES)
    daemon = start("-c", tmp_path / "rig.conf").booted()
    code = """
        left, right = raw("left"), raw("right")
        pause()
        left.send(struct.pack("=IB3x8s", 0x601, 8, b"\\x40\\x00\\x10"))
        print(left.recv(16)[8:].hex(), error_of(right.recv, 16), error_of(right.send, bytes(16)))
        raw("middle")
    """
    program = paused(background(daemon, *python(code)))
    (tmp_path / "rig.conf").write_text(TWO_BUSES.replace("right", "middle"))
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged("reloaded")
    assert finish(program) == [DEVICE_TYPE[4:], "ENODEV", "ENXIO"] and program.returncode == 0


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_the_network_is_down_once_the_daemon_has_gone(daemon, background, number):
    code = """
        can = raw("can0")
        pause()
        print(error_of(can.recv, 16), error_of(can.send, bytes(16)), error_of(raw, "can0"))
    """
    program = paused(background(daemon, *python(code)))
    daemon.process.send_signal(number)
    daemon.process.wait(PATIENCE)
    assert finish(program) == ["ENETDOWN"] * 3


def test_a_program_that_never_reads_loses_only_its_own_frames(start, background):
    daemon = start("-l", 0, "--autostart", "--set", "6200:0=1", "wv5800m:1-4")
    paused(background(daemon, *python('can = raw("can0"); pause()')))
    eventually(lambda: daemon.status()["buses"][0]["dropped"]["clients"] > 0)
    assert output(daemon, "candump", "-d", "-n", "1000", "can0").count("can0") == 1000


def test_a_stopped_program_holds_up_no_frame_and_reads_on_afterwards(daemon, background):
    program = paused(background(daemon, *python('can = raw("can0"); pause(); print(can.recv(16)[8])')))
    program.send_signal(signal.SIGSTOP)
    client = daemon.slcan()
    output(daemon, "cangen", "can0", "-g", "0", "-n", "2000", "-I", "123", "-L", "1", "-D", "2A")
    assert [client.receive("123") for _ in range(2000)] == ["123#2A"] * 2000
    program.send_signal(signal.SIGCONT)
    assert finish(program) == ["42"]


def test_a_stopped_daemon_does_not_block_a_non_blocking_sender(daemon, background):
    code = """
        can, other = raw("can0"), raw("can0")
        can.setblocking(False)
        pause()
        print(*{error_of(can.send, bytes(16)) for _ in range(5000)} - {None})
    """
    program = paused(background(daemon, *python(code)))
    daemon.process.send_signal(signal.SIGSTOP)
    try:
        assert finish(program) == ["EAGAIN"]
    finally:
        daemon.process.send_signal(signal.SIGCONT)


def test_the_number_of_sockets_is_limited(daemon):
    code = """
        sockets = [raw("can0") for _ in range(256)]
        print(error_of(raw, "can0"))
        for _ in range(200):
            sockets.pop().close()
            sockets.append(raw("can0"))
        sockets.pop().close()
        print(error_of(raw, "can0"))
    """
    assert output(daemon, *python(code)).split() == ["ENFILE", "None"]
    daemon.logged("the limit is 256")


def test_the_socket_is_as_private_as_the_control_socket(daemon):
    path = daemon.control + ".can"
    ours, control = os.stat(path), os.stat(daemon.control)
    assert (ours.st_mode, ours.st_uid, ours.st_gid) == (control.st_mode, control.st_uid, control.st_gid)
    daemon.stop()
    assert not os.path.exists(path)


def test_the_longest_path_of_a_control_socket_will_do(start, tmp_path):
    (tmp_path / ("f" * 90)).mkdir()
    daemon = start("-l", 0, "--control", "f" * 90 + "/" + "s" * 16, "wv5800m", cwd=tmp_path)
    output(daemon, "sh", "-c", "cd / && cansend can0 123#", cwd=tmp_path)


def test_it_exits_as_the_program_does(daemon):
    assert daemon.ctl("run", "sh", "-c", "exit 9").returncode == 9
    assert output(daemon, "echo", "-s", "--json") == "-s --json\n"
    missing = daemon.ctl("run", "no-such-program")
    assert missing.returncode == 127 and "cannot run no-such-program" in missing.stderr
    assert "needs a program" in daemon.ctl("run").stderr


def test_no_command_can_name_a_program(daemon, tmp_path):
    assert daemon.ctl(stdin=f"run touch {tmp_path}/made\n").returncode == 1
    assert not (tmp_path / "made").exists()


def test_a_program_that_cannot_be_served_is_told_why(daemon, tmp_path):
    setuid = tmp_path / "setuid"
    shutil.copy("/bin/true", setuid)
    setuid.chmod(0o4700)
    foreign = tmp_path / "foreign"
    header = bytearray(setuid.read_bytes())
    header[18] ^= 1  # e_machine
    foreign.write_bytes(header)
    foreign.chmod(0o700)
    script = tmp_path / "script"
    script.write_text(f"#! {foreign} -x\n")
    script.chmod(0o700)
    for program, reason in (setuid, "setuid"), (foreign, "another processor"), (script, "another processor"):
        done = daemon.ctl("run", program)
        assert done.returncode == 126 and reason in done.stderr.replace(str(program), "")
