"""Real programs, run-time systems and debugging tools behave as they do on a real clock."""

import re
import subprocess

import pytest
from harness import run
from virtual import CYCLIC, output, python, virtual

TIMEOUTS = ["read_timeout", "write_timeout", "terminal_timeout 0", "terminal_timeout 3"]
TIMEOUTS += ["signal_descriptor", "looked_up"]
PIDFD_GETFD = "import ctypes, os; exit(ctypes.CDLL(None).syscall(438, os.pidfd_open(os.getpid()), 1, 0) < 0)"


@pytest.mark.parametrize(
    "habit, result",
    [("cyclic_task", 100), ("repeated_wait", 1), ("slow_callback", 20)]
    + [("threads 4096", 4096), ("processes 150", 150), ("lone_thread 500", 0)]
    + [(habit, 200) for habit in TIMEOUTS],
)
def test_a_habit(program, habit, result):
    # A slow host must not make the start of many threads look like a spin.
    assert int(output(f"{program('habits')} {habit}", "--stall-timeout", "10min", *CYCLIC)) == result


@pytest.mark.parametrize("habit", TIMEOUTS)
def test_on_the_real_clock_it_takes_at_least_as_long(program, habit):
    assert int(run("--exec", f"{program('habits')} {habit}", "wv5800m").stdout) >= 199


@pytest.mark.parametrize("habit", ["polled_timer", "polled_child"])
def test_polling_lets_time_pass(program, habit):
    done = virtual(f"{program('habits')} {habit}")
    assert done.stdout == "200\n" and "polls without waiting" in done.stderr


def test_a_thread_too_many_is_refused(program):
    done = virtual(f"{program('habits')} threads 4097")
    assert done.returncode == 126 and "more than 4096 threads" in done.stderr


def test_a_spin_among_many_threads_ends_the_run(program):
    done = virtual(f"{program('habits')} threads 300 & {program('stuck')} spin", "--stall-timeout", "400ms")
    assert done.returncode == 1 and re.search("spins.*the run ends", done.stderr), done.stderr


def test_a_socket_timeout_inside_stdio_is_reported(program):
    done = virtual(f"{program('habits')} stdio_timeout")
    assert done.stdout == "1\n"
    if run("--exec", python(PIDFD_GETFD), "wv5800m").returncode:
        pytest.skip("this system forbids pidfd_getfd")
    assert "with a real timeout" in done.stderr


@pytest.mark.parametrize("kill", ["kill", "/bin/kill"])
def test_a_script_stops_and_continues_its_child(kill):
    script = f"sleep 3 & sleep 1; {kill} -STOP $!; sleep 5; {kill} -CONT $!; wait; date -u +%T"
    assert output(script) == "00:00:06\n"


def test_a_parent_that_waits_gets_the_signal_of_its_child_at_once():
    child = python("import os, time; time.sleep(1); os.kill(os.getppid(), 10); time.sleep(1); time.sleep(1)")
    parent = f"""
import signal, subprocess, time
signal.signal(10, lambda *_: print(round(time.time())))
subprocess.run("exec " + {child!r}, shell=True)
"""
    assert output(python(parent), "--start-date", "1970-01-01") == "1\n"


def test_ctypes_reaches_the_clock_and_the_bus():
    code = """
import ctypes
libc = ctypes.CDLL("libc.so.6")
libc.sleep(3600)
print(libc.time(None), libc.socket(29, 3, 1) >= 0)
"""
    assert output(python(code), "--start-date", "1970-01-01") == "3600 True\n"


@pytest.mark.tools
def test_so_does_c_sharp(tmp_path):
    (tmp_path / "a.cs").write_text(
        """
using System.Runtime.InteropServices;
class A {
    [DllImport("libc")] static extern int socket(int domain, int type, int protocol);
    [DllImport("libc")] static extern long time(long[] result);
    static void Main() {
        System.Threading.Thread.Sleep(3600000);
        System.Console.WriteLine(time(null) + " " + (socket(29, 3, 1) >= 0));
    }
}"""
    )
    subprocess.run(["mcs", "a.cs"], cwd=tmp_path, check=True)
    assert output("mono a.exe", "--start-date", "1970-01-01", cwd=tmp_path) == "3600 True\n"


def all_calls_are_right(printed):
    assert {tuple(line.split()[1:]) for line in printed.splitlines()} == {("right", "20000001")}, printed
    assert "timer_create-thread" in printed


@pytest.mark.tools
def test_valgrind(program):
    done = virtual(f"valgrind -q --error-exitcode=9 {program('calls')}", "--stall-timeout", "10min")
    assert done.returncode == 0, done.stderr
    assert not re.search("virtual time|static|Warning: ignored", done.stderr), done.stderr
    all_calls_are_right(done.stdout)


@pytest.mark.parametrize("sanitizer", ["thread", "address"])
def test_a_sanitizer(program, sanitizer):
    all_calls_are_right(output(program("calls", f"-fsanitize={sanitizer}")))


def test_a_deadlock_is_found_beside_the_thread_of_a_sanitizer(program):
    done = virtual(f"{program('stuck', '-fsanitize=thread')} deadlock", "--stall-timeout", "1s")
    assert done.returncode == 1 and "without a timeout" in done.stderr, done.stderr


@pytest.mark.tools
def test_musl_is_refused_with_the_reason(tmp_path):
    subprocess.run(["musl-gcc", "-xc", "-", "-o", tmp_path / "plc"], input=b"int main() {}", check=True)
    done = virtual(tmp_path / "plc")
    assert done.returncode == 1 and "is linked with musl" in done.stderr


@pytest.mark.parametrize("flags, status", [(["-static"], 1), ([], 0)])
def test_go_is_told_what_works(tmp_path, flags, status):
    # Go's linker puts this note into each program.
    note = r'asm(".section .note.go.buildid, \"a\", %note; .balign 4;'
    note += r' .long 4, 4, 4; .ascii \"Go\\0\\0abcd\"; .text");'
    source = note + "int main() {}"
    subprocess.run(["cc", *flags, "-xc", "-", "-o", tmp_path / "plc"], input=source.encode(), check=True)
    done = virtual(tmp_path / "plc")
    assert done.returncode == status and re.search("is a Go program.*vcan or over --socketcand", done.stderr)
    assert "link it dynamically" not in done.stderr
