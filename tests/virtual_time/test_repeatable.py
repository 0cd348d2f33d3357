"""The host's load decides nothing."""

import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from harness import ENCSIMD, PATIENCE, ROOT, eventually
from virtual import CYCLIC, ENVIRONMENT, arguments, every_core_loaded, output, python, virtual

# For the long run, set this to 1000000.
ROUNDS = int(os.environ.get("ENCSIM_STRESS_ROUNDS", "10000"))

THREADED_MASTER = """
import can, queue, selectors, time
with can.Bus(interface="socketcan", channel="can0") as bus:
    replies = queue.Queue()
    notifier = can.Notifier(bus, [lambda message: message.arbitration_id == 0x581 and replies.put(message)])
    sleeper = selectors.EpollSelector()
    for cycle in range(500):
        sleeper.select(0.07)
        bus.send(can.Message(arbitration_id=0x601, is_extended_id=False, data=[0x40, 4, 0x60, 0, 0, 0, 0, 0]))
        data = replies.get(timeout=1).data[4:] + (time.time_ns() % 2**32).to_bytes(4, "little")
        bus.send(can.Message(arbitration_id=0x205, is_extended_id=False, data=data))
    notifier.stop()
"""


@pytest.mark.parametrize("processors", ["one", "all"])
def test_the_clock_never_moves_while_a_thread_can_run(program, processors):
    cpus = ["--cpu", ",".join(map(str, os.sched_getaffinity(0)))] if processors == "all" else []
    command = [ENCSIMD, *arguments(f"{program('stress')} {ROUNDS}", *cpus)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE + ROUNDS / 100)
    assert done.stdout == f"0 false jumps in {ROUNDS} rounds\n", done.stderr


def test_the_hoist_campaign_gives_one_log_20_times_under_load(program, tmp_path):
    def campaign(name):
        scenario = ROOT / "examples/hoist/hoist.scn"
        files = ["--log", tmp_path / f"{name}.log", "--junit", tmp_path / f"{name}.xml"]
        # The many runs of the test with `anytime` are not in the log.
        only = ["--only", "stops on", "--only", "runs on", "--only", "does not", "--only", "lifts"]
        done = virtual(f"{program('hoist')} can0", "--scenario", scenario, *files, *only, device="wv58mr")
        assert done.returncode == 0 and re.search(r"\d+ passed, 0 failed", done.stderr), done.stderr
        return (tmp_path / f"{name}.log").read_bytes(), re.findall(r"(?m)^ok .*", done.stderr)

    first = campaign("first")
    assert first[0].count(b"\n") > 1000 and len(first[1]) > 10
    with every_core_loaded(), ThreadPoolExecutor(4) as pool:
        assert [result == first for result in pool.map(campaign, range(20))] == [True] * 20


@pytest.fixture(scope="module", params=["c", "python"])
def master(request, program):
    """A command, and the log of an undisturbed run."""
    command = f"{program('master')} poll 35 >&2" if request.param == "c" else python(THREADED_MASTER)
    log = output(command, "--log", "-", *CYCLIC)
    assert log.count(" 205#") >= 499
    return command, log


def test_a_loaded_host_gives_the_same_log(master):
    with every_core_loaded():
        assert output(master[0], "--log", "-", *CYCLIC) == master[1]


@pytest.mark.parametrize("side", ["daemon", "program"])
def test_a_stop_of_either_side_gives_the_same_log(master, side, tmp_path):
    log = tmp_path / "log"
    # The cap leaves time to catch the run in the middle.
    args = arguments(f"echo $$; exec {master[0]}", "--log", log, "--max-pace", "15", *CYCLIC)
    with subprocess.Popen([ENCSIMD, *args], stdout=subprocess.PIPE, env=ENVIRONMENT) as daemon:
        program = int(daemon.stdout.readline())
        eventually(lambda: " 205#" in log.read_text())
        for seconds in [0.01, 0.01, 0.01, 2]:
            os.kill(program if side == "program" else daemon.pid, signal.SIGSTOP)
            time.sleep(seconds)
            assert daemon.poll() is None
            os.kill(program if side == "program" else daemon.pid, signal.SIGCONT)
            time.sleep(0.005)
        assert daemon.wait(PATIENCE) == 0
    assert log.read_text() == master[1]


def test_a_slow_reader_loses_nothing_of_the_log():
    args = arguments("sleep 1000", "--log", "-", *CYCLIC)
    with subprocess.Popen([ENCSIMD, *args], stdout=subprocess.PIPE, text=True) as daemon:
        time.sleep(1)
        assert daemon.stdout.read().count(" 181#") == 99995


def test_a_save_is_answered_at_the_same_time_with_or_without_a_disk(tmp_path):
    command = "sleep 1; cansend can0 601#2310100173617665; sleep 1"
    log = output(command, "--log", "-")
    assert "581#60101001" in log
    assert output(command, "--log", "-", "--state-dir", tmp_path) == log
