"""A program that virtual time cannot serve gets a message that names the thread, and the run ends."""

import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import BUILD, ENCSIMD, PATIENCE, eventually
from virtual import CYCLIC, arguments, output, python, virtual

QUICK = ["--stall-timeout", "400ms"]
PIDFD_GETFD = 438
CULPRIT = r'thread \d+ "culprit" of process \d+ '


def ends(done, status, *patterns):
    assert done.returncode == status, done.stderr
    for pattern in patterns:
        assert re.search(pattern, done.stderr), done.stderr


def test_a_thread_that_spins(program):
    done = virtual(f"{program('stuck')} spin", *QUICK)
    ends(done, 1, CULPRIT + "is busy or spins", CULPRIT + "spins.*the run ends")


def test_a_loop_of_commands_that_never_waits():
    done = virtual("while encsimctl status >/dev/null; do :; done", *QUICK)
    ends(done, 1, r"thread \d+ .* spins.*the run ends")


def test_a_thread_that_polls_the_clock_lets_time_pass(program):
    done = virtual(f"{program('stuck')} poll-the-clock; date -u +%T.%N")
    ends(done, 0, CULPRIT + "spins on the clock")
    assert done.stdout == "00:00:01.000000000\n"


def test_so_does_one_that_polls_a_socket():
    code = """
import socket
bus = socket.socket(socket.AF_CAN, socket.SOCK_RAW | socket.SOCK_NONBLOCK, socket.CAN_RAW)
bus.bind(("can0",))
while True:
    try:
        raise SystemExit(bus.recv(16)[:2] != bytes([1, 7]))
    except BlockingIOError:
        pass
"""
    ends(virtual(python(code)), 0, "polls without waiting")


def test_a_call_that_is_not_served(program):
    done = virtual(f"{program('stuck')} direct-call", "--for", "1h", *QUICK)
    ends(done, 1, CULPRIT + "waits in nanosleep with a real timeout", CULPRIT + ".*the run ends")


def test_a_static_program(program):
    ends(virtual(f"{program('stuck', '-static')} sleep"), 1, "is statically linked")


def test_a_static_child(program):
    done = virtual(f"timeout 1h {program('stuck', '-static')} sleep", *QUICK)
    ends(done, 1, CULPRIT + "waits in clock_nanosleep.*a static program", CULPRIT + ".*the run ends")


def test_a_cleared_environment_sleeps_at_real_pace():
    done = virtual("env -i sleep 1; date -u +%s.%N", "--start-date", "1970-01-01", *CYCLIC)
    ends(done, 0, r'"sleep" of process \d+ waits in clock_nanosleep.*cleared environment')
    assert 0 < float(done.stdout) < PATIENCE


@pytest.mark.parametrize("rig", [[], CYCLIC])
def test_a_deadlock(program, rig):
    done = virtual(f"{program('stuck')} deadlock", *QUICK, *rig)
    ends(done, 1, "without a timeout.*the run ends.*" + CULPRIT + "waits in futex")


def test_a_run_with_an_end_needs_nothing_of_the_program(program):
    output(f"{program('stuck')} deadlock", "--for", "10min", *CYCLIC)


@pytest.mark.parametrize("how", ["deadlock", "direct-call"])
def test_a_cap_on_the_pace_lets_the_program_wait_for_its_peers(program, how):
    options = ["--max-pace", "1", "--stall-timeout", "200ms"]
    done = virtual(f"{program('stuck')} {how} & encsimctl wait 2500ms; kill $!", *options)
    assert done.returncode == 0 and "the run ends" not in done.stderr, done.stderr


def test_a_command_that_never_ends():
    command = "encsimctl wait until node 1 state stopped within 7000h"
    done = virtual(command, "--stall-timeout", "200ms", *CYCLIC)
    ends(done, 1, r'without a timeout for [2-9]\.\d s.*the run ends.*"encsimctl"')


def with_pipes(command, *args):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen([ENCSIMD, *arguments(command, *args)], text=True, **pipes)


def test_input_that_never_comes():
    with with_pipes("cat", *QUICK) as daemon:
        assert daemon.wait(PATIENCE) == 1
        log = daemon.stderr.read()
    assert re.search(r'"cat" .* waits in read on descriptor 0 \(pipe:.*outside.*--max-pace', log), log
    assert "the run ends" in log


def test_the_clock_waits_for_input_that_comes_soon():
    with with_pipes("echo; read line; date -u +%T.%N", "--stall-timeout", "10min", *CYCLIC) as daemon:
        daemon.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            daemon.wait(0.2)
        assert daemon.communicate("now\n", PATIENCE)[0] == "00:00:00.000000000\n"


def test_output_that_nobody_takes():
    with with_pipes("yes", *QUICK, *CYCLIC) as daemon:
        assert daemon.wait(PATIENCE) == 1
        log = daemon.stderr.read()
    assert re.search(r'"yes" .* waits in write on descriptor 1 .*the run ends', log), log


def test_a_server_outside_that_does_not_answer():
    with socket.create_server(("127.0.0.1", 0)) as server:
        connect = f"socket.create_connection({server.getsockname()})"
        code = f"import socket; s = {connect}; s.settimeout(9); s.recv(1)"
        done = virtual(python(code), "--stall-timeout", "5s")
    ends(done, 1, r"waits in p?poll\w* on descriptor \d+ \(socket:.*outside", "timed out")


@pytest.mark.parametrize("kind", ["terminal", "named pipe"])
def test_a_device_or_pipe_outside_that_stays_silent(kind, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    outer, inner = os.openpty()
    path = os.ttyname(inner) if kind == "terminal" else tmp_path / "pipe"
    done = virtual(f"timeout 1h cat {path}", "--stall-timeout", "5s")
    os.close(outer)
    os.close(inner)
    ends(done, 124, r'"cat" of process \d+ waits in (read|open).*outside')


def test_a_unix_server_outside_that_does_not_answer():
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as server:
        server.bind(f"{folder}/socket")
        server.listen()
        code = f"""
import ctypes, os, socket
if ctypes.CDLL(None).syscall({PIDFD_GETFD}, os.pidfd_open(os.getpid()), 0, 0) < 0:
    raise SystemExit(77)
client = socket.socket(socket.AF_UNIX)
client.connect("{folder}/socket")
client.settimeout(9)
client.recv(1)
"""
        done = virtual(python(code), "--stall-timeout", "5s")
    if done.returncode == 77:
        pytest.skip("this system forbids pidfd_getfd")
    ends(done, 1, r"on descriptor \d+ \(socket:.*outside", "timed out")


def test_a_stopped_program_holds_the_clock_without_failing(start):
    daemon = start(*arguments("echo pid $$ >&2; kill -STOP $$; date -u +at%T.%N >&2", *QUICK, *CYCLIC))
    daemon.logged(r'"sh" of process \d+ is stopped')
    os.kill(int(daemon.logged(r"pid (\d+)")[1]), signal.SIGCONT)
    daemon.logged(r"at00:00:00.000000000")
    assert eventually(lambda: daemon.process.poll() is not None) and daemon.process.returncode == 0


@pytest.fixture
def without_root(program):
    """Runs encsimd as an ordinary user, from a folder that any user can read."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o755)
        library = Path("src/preload/libencsim-preload.so")
        (folder / library.parent).mkdir(parents=True)
        shutil.copy(BUILD / library, folder / library)
        shutil.copy(ENCSIMD, folder)
        shutil.copy(program("stuck"), folder)
        shutil.copy(program("stress"), folder)
        user = {"user": 65534, "group": 65534, "extra_groups": []} if os.getuid() == 0 else {}
        yield lambda command: subprocess.run(
            ["./encsimd", *arguments(command)],
            cwd=folder,
            env={"PATH": os.defpath},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
            **user,
        )


def test_it_needs_no_root(without_root):
    done = without_root("./stress 2000 && sleep 1h && date -u +%H")
    assert (done.returncode, done.stdout) == (0, "0 false jumps in 2000 rounds\n01\n"), done.stderr


def test_a_process_that_hides_from_proc(without_root):
    ends(without_root("./stuck hide"), 1, r'thread \d+ "\w+" of process \d+ cannot be watched.*not dumpable')


def in_own_mounts(script, *command):
    """Runs the command after the script has changed the mounts that it sees."""
    unshare = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if subprocess.run([*unshare, script], capture_output=True).returncode:
        pytest.skip("this system gives no private mounts")
    return subprocess.run(
        [*unshare, f'{script} && exec "$@"', "sh", *command], capture_output=True, text=True, timeout=PATIENCE
    )


def test_a_system_that_hides_proc_is_refused_at_the_start():
    done = in_own_mounts("mount -t tmpfs none /proc", ENCSIMD, *arguments("echo started"))
    ends(done, 1, "--virtual-time cannot tell here when the program waits: /proc/PID/task/TID/stat")
    assert done.stdout == ""


def test_proc_is_read_only_for_the_programs_own_processes(tmp_path):
    trace = tmp_path / "trace"
    script = "echo $PPID $$; sleep 1 & echo $!; wait"
    command = ["strace", "-o", trace, "-e", "trace=%file", ENCSIMD, *arguments(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    # realpath() passes through /proc itself.
    folders = set(re.findall(r'"/proc/?([^/"]*)', trace.read_text())) - {"self", ""}
    own = set(done.stdout.split())
    # The one other is the child on which the daemon tries /proc at its start.
    assert own <= folders and len(folders - own) == 1, folders
