"""encsimd --exec: the program's start, its end, and its children."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, ENCSIMCTL, ENCSIMD, PATIENCE, ROOT, eventually, run

ASK = "cansend can0 601#4000100000000000"
BOOTED = f"{ENCSIMCTL} wait until node 1 state pre-operational within {PATIENCE}s"


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@pytest.fixture(scope="module")
def static_program(tmp_path_factory):
    path = tmp_path_factory.mktemp("static") / "plc"
    source = b"int main(void) { return 0; }"
    subprocess.run(["cc", "-static", "-xc", "-", "-o", path], input=source, check=True)
    return path


def test_the_library_gives_what_the_kernel_gave():
    done = run("-c", ROOT / "tests/preload/two-buses.conf", "--exec", BUILD / "tests/preload/oracle")
    assert done.stdout.splitlines() == (ROOT / "tests/preload/oracle.txt").read_text().splitlines()
    assert done.returncode == 0


def test_sockets_work_in_signal_handlers_and_after_fork():
    done = run("--exec", BUILD / "tests/preload/harmless", "wv5800m")
    assert (done.returncode, done.stdout) == (0, "50 signals, 0 failures\n")


def test_the_library_needs_only_libc_and_exports_only_its_functions():
    def names(library):
        table = subprocess.check_output(["nm", "-D", "--defined-only", library], text=True)
        return {line.split()[2].split("@")[0] for line in table.splitlines()}

    library = BUILD / "src/preload/libencsim-preload.so"
    needed = re.findall(r"NEEDED +(\S+)", subprocess.check_output(["objdump", "-p", library], text=True))
    assert [name for name in needed if not name.startswith("ld-")] == ["libc.so.6"]
    libc = re.search(r"=> (\S+/libc\.so\.6)", subprocess.check_output(["ldd", library], text=True))[1]
    assert "socket" in names(library) and names(library) - names(libc) == set()


@pytest.mark.parametrize(
    "command, status", [("true", 0), ("exit 7", 7), ("kill -9 $$", 137), ("no-such-program", 127)]
)
def test_the_run_ends_with_the_status_of_the_program(command, status):
    assert run("--exec", command, "wv5800m").returncode == status


def test_the_program_has_the_streams_and_nothing_else_of_the_daemon(tmp_path):
    command = "cat; ls /proc/$$/fd; grep Sig[BI] /proc/self/status; echo said >&2"
    done = run("--exec", command, "--log", tmp_path / "log", "wv5800m", stdin="typed\n")
    words = done.stdout.split()
    assert words[: words.index("SigBlk:")] == ["typed", "0", "1", "2"]
    assert int(words[-3], 16) == 0 and int(words[-1], 16) & 0x7FFFFFFF == 0
    assert "said\n" in done.stderr and "SLCAN" not in done.stderr


def test_the_control_socket_is_private_and_goes_at_the_end():
    command = f"dirname $ENCSIM_CONTROL; stat -c %a $(dirname $ENCSIM_CONTROL); {BOOTED}"
    done = run("--exec", command, "wv5800m")
    folder, mode = done.stdout.split()
    assert (done.returncode, mode) == (0, "700") and not Path(folder).exists()


@pytest.mark.parametrize("wire", [[], ["--wire", "--bitrate", "20k"]])
def test_the_last_frames_of_the_program_reach_the_bus(wire):
    done = run("--exec", "cangen can0 -g 0 -n 20 -I 123 -L 8", "--log", "-", *wire, "wv5800m")
    assert done.stdout.count(" 123#") == 20


def test_a_sender_that_outruns_the_wire_loses_nothing():
    command = "cangen can0 -g 0 -n 3000 -I 123 -L 2 -D i"
    done = run("--exec", command, "--log", "-", "--wire", "--bitrate", "1M", "wv5800m")
    sent = [int.from_bytes(bytes.fromhex(data), "little") for data in re.findall(r" 123#(\w+)", done.stdout)]
    assert sent == list(range(3000))


def test_frames_that_the_wire_has_dropped_do_not_prolong_the_run(tmp_path):
    """The queue's 1024 frames take less than 0.2 s. The heartbeat shows when the run has ended."""
    (tmp_path / "flood.py").write_text(
        "import can, time\n"
        "bus = can.Bus(interface='socketcan', channel='can0')\n"
        "for number in range(4):\n"
        "    bus.send_periodic(can.Message(arbitration_id=number, data=bytes(8)), 0.0001)\n"
        "time.sleep(0.2)\n"
    )
    words = ["--virtual-time", "--bitrate", "1M", "--log", "-", "--set", "1017:0=10", "wv5800m"]
    done = run("--exec", f"{sys.executable} flood.py", *words, cwd=tmp_path)
    assert done.returncode == 0 and "further ones are dropped" in done.stderr
    assert 0.3 < float(done.stdout.splitlines()[-1].split()[0].strip("()")) < 0.5


def test_the_death_of_the_program_fails_only_the_test_in_progress(tmp_path):
    (tmp_path / "plc.scn").write_text(
        f"setup\n rig reset\n wait until frame 123#* within {PATIENCE}s\nend\n"
        f'test "dies"\n send 666# every 10ms\n wait {PATIENCE}s\nend\n'
        'test "lives"\n wait 10ms\nend\n'
    )
    command = "cangen can0 -g 5 -I 123 & candump -n 1 can0,666:7FF; exit 3"
    done = run("--exec", command, "--scenario", "plc.scn", "wv5800m", cwd=tmp_path)
    lines = r"FAIL +dies +plc.scn:7: the program ended with status 3\n( .*\n)*ok +lives"
    assert re.search(lines, done.stderr)
    assert done.returncode == 1 and "1 passed, 1 failed" in done.stderr


def test_can_fd_is_refused():
    done = run("--exec", "cansend can0 123##01122", "--log", "-", "wv5800m")
    assert done.returncode == 1 and "not CAN FD capable" in done.stdout + done.stderr
    assert " 123#" not in done.stdout


def test_all_its_processes_end_with_the_run(start, tmp_path):
    stubborn = "trap '' TERM; echo $$ >stubborn; exec sleep 1000"
    polite = "trap 'echo >said-goodbye; exit' TERM; echo $$ >polite; while :; do sleep 1; done"
    (tmp_path / "stubborn.sh").write_text(stubborn)
    (tmp_path / "polite.sh").write_text(polite)
    daemon = start("--exec", "(setsid sh stubborn.sh &); sh polite.sh", "wv5800m", cwd=tmp_path)
    files = [tmp_path / "stubborn", tmp_path / "polite"]
    pids = [eventually(lambda: file.exists() and file.read_text().strip()) for file in files]
    assert daemon.stop() == 0
    assert (tmp_path / "said-goodbye").exists() and not any(map(is_alive, pids))


def test_a_child_that_the_daemon_was_started_with_is_left_alone():
    script = f"sleep 1000 >/dev/null 2>&1 & echo $!; exec {ENCSIMD} --exec true wv5800m"
    pid = int(subprocess.check_output(["sh", "-c", script], timeout=PATIENCE))
    assert is_alive(pid)
    os.kill(pid, signal.SIGKILL)


def test_rig_reset_starts_the_program_anew(start, tmp_path):
    daemon = start("--exec", "echo $$ >>pids; exec cangen can0 -g 1 -I 123", "wv5800m", cwd=tmp_path)
    daemon.do(f"wait until frame 123#* within {PATIENCE}s")
    daemon.do("rig reset")
    daemon.do(f"wait until frame 123#* within {PATIENCE}s")
    assert [is_alive(pid) for pid in (tmp_path / "pids").read_text().split()] == [False, True]


def test_a_static_program_is_refused(static_program):
    done = run("--exec", f"MODE=test exec {static_program} can0", "wv5800m")
    assert done.returncode != 0 and f"{static_program} is statically linked" in done.stderr


def test_a_static_program_that_is_started_later_gets_a_warning(static_program):
    done = run("--exec", f"cd {static_program.parent} && ./plc", "wv5800m")
    assert done.returncode == 0 and "encsim: ./plc is statically linked" in done.stderr


@pytest.mark.parametrize(
    "call",
    [
        'execl(path, "sh", "-c", SAY, "one", "two", NULL)',
        'execlp(path, "sh", "-c", SAY, "one", "two", NULL)',
        'execle(path, "sh", "-c", SAY, "one", "two", NULL, given)',
        'execvpe(path, (char *[]){"sh", "-c", SAY, "one", "two", NULL}, given)',
    ],
    ids=lambda call: call.partition("(")[0],
)
def test_each_way_to_start_a_program_warns_and_passes_all_on(call, static_program, tmp_path):
    source = f"""
        #include <unistd.h>
        #define SAY "echo $0 $1 $WORD"
        char *given[] = {{"WORD=given", NULL}};
        int main(int argc, char **argv) {{ char *path = argv[1]; return {call}; }}
    """
    words = ["cc", "-D_GNU_SOURCE", "-xc", "-", "-o", tmp_path / "start"]
    subprocess.run(words, input=source, text=True, check=True)
    shell = "sh" if "p" in call.partition("(")[0] else "/bin/sh"
    done = run("--exec", f"WORD=inherited ./start {shell}; ./start {static_program}", "wv5800m", cwd=tmp_path)
    assert done.stdout == f"one two {'given' if 'given' in call else 'inherited'}\n"
    assert done.stderr.count("is statically linked") == 1


def test_the_library_is_found_in_a_folder_with_blanks(tmp_path):
    folder = tmp_path / "my build"
    (folder / "src/preload").mkdir(parents=True)
    shutil.copy(ENCSIMD, folder)
    shutil.copy(BUILD / "src/preload/libencsim-preload.so", folder / "src/preload")
    words = [folder / "encsimd", "--log", "-", "--exec", ASK, "wv5800m"]
    assert " 601#40" in subprocess.check_output(words, text=True, timeout=PATIENCE)
