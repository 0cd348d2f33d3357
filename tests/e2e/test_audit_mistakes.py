"""The audit names the cause of a mistake in its scenario or in its set-up."""

import contextlib
import socket
import subprocess
import time
from pathlib import Path

import pytest
from harness import ENCSIMD, eventually
from test_audit import PATIENCE, audit, read, write

# It starts node 1 once, and then says "run" whatever happens.
CARELESS = "sleep 0.1; cansend can0 000#0101; cansend can0 205#01; sleep 1h"
RUNNING = "signal run = frame 205 u8@0\ncondition running = run == 1\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def audit_with(lines, runs=20):
    write("a.scn", RUNNING + lines)
    return audit(runs, "--scenario", "a.scn", "--exec", CARELESS, "--set", "6200:0=20", "wv5800m")


@pytest.mark.parametrize(
    ("fault", "hint"),
    [("mutee", '; did you mean "mute"?'), ("gremlins", " for these nodes; name one fault in each line")],
)
def test_allow_refuses_an_unknown_fault(fault, hint):
    done = audit_with(f"allow blind {fault}\n")
    assert done.returncode == 2 and f'a.scn:3: the audit has no fault "{fault}"{hint}' in done.stderr
    assert not Path("found").exists()


@pytest.mark.parametrize(
    ("fault", "is_allowed"), [("power off", False), ('"power cycle"', True), ("power", True)]
)
def test_allow_accepts_only_the_fault_that_it_names(fault, is_allowed):
    done = audit_with(f"allow blind {fault}\n", 40)
    lines = [line for line in done.stderr.splitlines() if "node 1 restarts" in line or "power cycle" in line]
    assert lines and all(line.startswith("allow") == is_allowed for line in lines), done.stderr


@pytest.mark.parametrize(
    "line",
    [
        'when frame 081#* do print "a ""quoted"" word"',
        "wait until just after frame 205#* within 1s",
        "signal timeout = frame 205 u8@0",
    ],
)
def test_a_line_of_the_scenario_is_copied_whole_into_the_tests(line):
    done = audit_with(line + "\n")
    assert done.returncode == 1 and line + "\n" in read("found/blind-1.scn"), done.stderr


def test_an_expect_after_do_that_a_fault_breaks_is_a_finding():
    done = audit_with("when frame 081#* do expect node 1 state stopped\n")
    assert 'FAIL  always         breaks "when frame 081#* do expect' in done.stderr, done.stderr


def test_a_line_that_a_spreadsheet_has_put_in_quotes_counts():
    assert "keeps running for more than 200 ms" in audit_with('"limit 200ms"\n').stderr


def test_an_always_line_that_breaks_without_a_fault_has_its_reason():
    done = audit_with("always node 1 state operational or run == 0\n")
    assert done.returncode == 1 and "run has no value: no frame 205 has come" in done.stderr
    assert 'write "not run == 1" for "run == 0"' in done.stderr


def test_a_client_that_does_not_connect_again_is_told_so():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = probe.getsockname()
    command = [ENCSIMD, "--audit", "found", "-l", str(address[1]), "wv5800m"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        with socket.socket() as client, contextlib.suppress(ConnectionError):
            eventually(lambda: client.connect_ex(address) == 0)
            client.sendall(b"O\r")
            while True:
                client.sendall(b"t00020101\r")
                time.sleep(0.05)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and "must connect again by itself" in errors, errors
