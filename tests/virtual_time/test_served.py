"""Programs of each kind see the rig's time, and nothing else."""

import os
import shlex
import sys
import time

import pytest
from harness import run
from virtual import CYCLIC, output, python, virtual

WAIT_NS = 20_000_000
NOW = "date -u +%FT%T.%N"


def results(text):
    rows = [line.split() for line in text.splitlines()]
    assert rows[-1][0] == "timer_create-thread", text
    return {name: (verdict, int(nanoseconds)) for name, verdict, nanoseconds in rows}


@pytest.mark.parametrize("flag", ["-U_FORTIFY_SOURCE", "-D_FORTIFY_SOURCE=2"])
def test_each_served_call_ends_1_ns_after_its_timeout(program, flag):
    seen = results(output(program("calls", flag)))
    assert seen == dict.fromkeys(seen, ("right", WAIT_NS + 1))


def test_on_a_real_clock_the_same_calls_pass_through(program):
    began = time.monotonic_ns()
    done = run("--exec", program("calls", "-D_FORTIFY_SOURCE=2"), "wv5800m")
    seen = results(done.stdout)
    assert {name for name, (verdict, took) in seen.items() if verdict != "right" or took < WAIT_NS} == set()
    assert time.monotonic_ns() - began >= len(seen) * WAIT_NS


def test_a_shell_script_sleeps_for_days():
    script = f"{NOW}; sleep 2d & sleep 1.5; {NOW}; timeout 1h sleep 2h; echo $?; {NOW}; wait; {NOW}"
    assert output(script).split() == [
        "2030-01-01T00:00:00.000000000",
        "2030-01-01T00:00:01.500000001",
        "124",
        "2030-01-01T01:00:01.500000002",
        "2030-01-03T00:00:00.000000001",
    ]


def test_an_orphan_stays_on_the_clock():
    script = "(sh -c 'sleep 5; date -u +%T' &); sleep 9; date -u +%T"
    assert output(script).split() == ["00:00:05", "00:00:09"]


@pytest.mark.parametrize(
    "date, seconds",
    [("1970-01-01", 0), ("2024-02-29T23:59:50Z", 1709251190), ("2024-03-01 06:30", 1709274600),
     ("2099-12-31", 4102358400)],
)
def test_the_wall_clock_starts_at_the_given_date(date, seconds):
    assert int(output("sleep 3; date +%s", "--start-date", date)) == seconds + 3


@pytest.mark.parametrize(
    "option, value, words",
    [
        ("--start-date", "31.01.2030", "is no date; write 2030-01-31"),
        ("--start-date", "2030-02-29", "is no date"),
        ("--start-date", "1969-12-31", "1970 to 2099"),
        ("--max-pace", "0", "is no pace"),
        ("--max-pace", "fast", "is no pace"),
        ("--stall-timeout", "0s", "at least 100ms"),
    ],
)
@pytest.mark.parametrize("check", [[], ["--check"]])
def test_a_bad_option_is_refused_before_the_program_starts(option, value, words, check):
    done = virtual("echo started", option, value, *check)
    assert (done.returncode, done.stdout) == (2, "")
    assert option in done.stderr and words in done.stderr


def test_the_run_ends_with_the_programs_status():
    assert virtual("sleep 1h; exit 7").returncode == 7


def test_the_log_counts_from_0_and_ends_with_the_run():
    lines = output("sleep 1d", "--for", "1s", "--log", "-", *CYCLIC).splitlines()
    times = [float(line.split()[0].strip("()")) for line in lines]
    assert 0.05 < times[0] < 0.051 and 0.99 < times[-1] <= 1 and len(times) >= 95


def test_a_program_can_sleep_while_it_cleans_up():
    script = "trap 'sleep 60; date -u +%T; exit' TERM; sleep 1d & wait"
    assert output(script, "--for", "5s").split() == ["00:01:05"]


def test_the_clocks_folder_is_private_and_removed():
    folder, mode = output("echo $ENCSIM_CLOCK; stat -c %a $ENCSIM_CLOCK").split()
    assert mode == "700" and not os.path.exists(folder)


def test_python_threads_hear_each_pdo_at_its_time_stamp():
    code = """
import can, threading, time
seen, enough = [], threading.Event()
def hear(message):
    if message.arbitration_id == 0x181:
        seen.append((time.time(), message.timestamp))
        if len(seen) == 1000:
            enough.set()
with can.Bus(interface="socketcan", channel="can0") as bus:
    notifier = can.Notifier(bus, [hear])
    assert not enough.wait(5) and time.time_ns() == 5 * 10**9 + 1
    assert enough.wait(60)
    notifier.stop()
assert all(abs(heard - stamp) < 1e-8 for heard, stamp in seen), seen
print(round(seen[999][0] - seen[99][0], 3))
"""
    assert output(python(code), "--start-date", "1970-01-01", *CYCLIC) == "9.0\n"


def test_asyncio_and_subprocess_time_out():
    code = """
import asyncio, subprocess, time
began = time.monotonic()
asyncio.run(asyncio.sleep(3600))
try:
    subprocess.run(["sleep", "100"], timeout=10)
except subprocess.TimeoutExpired:
    print(round(time.monotonic() - began))
"""
    assert output(python(code)) == "3610\n"


def test_pytest_waits_with_encsimctl(tmp_path):
    (tmp_path / "move.csv").write_text("time [s],position [deg]\n0,0\n1,90\n")
    (tmp_path / "test_inside.py").write_text(
        """
import subprocess, time

def took(command):
    began = time.monotonic_ns()
    subprocess.run(["encsimctl", command], check=True)
    return time.monotonic_ns() - began

def test_an_hour():
    assert took("wait 1h") == 3600 * 10**9

def test_a_command_takes_no_time():
    assert took("node 1 fault position") == 0

def test_nor_does_reading_a_recording():
    assert took("shaft main play move.csv") == 0

def test_a_condition():
    took("node 1 power off")
    took("node 1 power on")
    assert 50 * 10**6 <= took("wait until node 1 state pre-operational within 1s") < 51 * 10**6
"""
    )
    command = shlex.join([sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "test_inside.py"])
    assert "4 passed" in output(command, cwd=tmp_path)


def test_the_pace_has_a_cap():
    began = time.monotonic()
    assert output("sleep 10; date -u +%T.%N", "--max-pace", "20") == "00:00:10.000000001\n"
    assert time.monotonic() - began >= 0.5
