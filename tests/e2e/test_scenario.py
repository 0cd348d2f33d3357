"""What becomes of a scenario's checks when the run ends first, and how users' spellings reach the daemon."""

import json

import pytest
from harness import run

CHECK = "expect node 1 state pre-operational"


def play(text, *args, **options):
    return run("--replay", "/dev/null", "--scenario", "-", *args, "wv5800m", stdin=text, **options)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"wait 5s\n{CHECK}\nquit", 2),
        ("wait 5s\nrepeat 2\nwait until shaft main stopped\nend", 3),
        (f"wait 100ms\nrepeat 2\n{CHECK}\nwait 5s\nend", 3),
        (f"wait 100ms\n{CHECK} for 5s", 2),
        ("wait until node 1 state stopped", 1),
        (f"wait 100ms\nrepeat 1\n{CHECK}\nwait 5s\nend", None),
        (f"wait 5s\nquit\n{CHECK}", None),
        (f"wait 5s\nrepeat 0\n{CHECK}\nend", None),
        (f"wait 5s\nrepeat\n{CHECK}\nwait 1s\nend", None),
        (f"repeat\nwait 5s\n{CHECK}\nend", None),
        ("wait 5s\nnode 1 power off", None),
    ],
)
def test_for_fails_a_run_that_it_cuts_before_a_check(text, line):
    done = play(text, "--for", "1s")
    assert done.returncode == (1 if line else 0)
    assert not line or f"-:{line}: " in done.stderr


def test_quit_keeps_its_status_and_names_the_dropped_wait(tmp_path):
    (tmp_path / "waits.scn").write_text("\nwait until node 1 state stopped\n")
    done = play("wait 1s\nquit 7", "--scenario", "waits.scn", cwd=tmp_path)
    assert done.returncode == 7
    assert (
        'waits.scn:2: the run was ended, so "wait until node 1 state stopped" was dropped unmet'
        in done.stderr
    )


def test_a_signal_keeps_the_status_and_names_the_dropped_wait(start, tmp_path):
    (tmp_path / "waits.scn").write_text("wait until node 1 state stopped\n")
    daemon = start("-l", 0, "--scenario", tmp_path / "waits.scn", "wv5800m").booted()
    assert daemon.stop() == 0
    assert "waits.scn:1: the run was ended" in daemon.log


def test_an_error_in_a_list_of_commands_names_its_line(tmp_path):
    commands = '"wait 1s", "wait 1s",\n"wait 1s", "expect node 1 state off"'
    (tmp_path / "rig.conf").write_text(f'nodes = ({{ profile = "wv5800m"; }});\ncommands = [{commands}];\n')
    done = run("--replay", "/dev/null", "-c", "rig.conf", cwd=tmp_path)
    assert done.stderr.startswith("rig.conf:3: expect failed")


def test_a_windows_path_and_a_recording_in_counts(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/log.csv").write_text("time [s],counts\n0,0\n1,1000\n")
    done = play("shaft main play data\\log.csv position 0.09 deg\nwait 2s\nnode 1 get 6004:0", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "4096\n")


def test_json_escapes_a_string_once_and_keeps_every_digit(start):
    daemon = start("-l", 0, "wv58mr").booted()
    daemon.do("node 1 force 1008:0 'a\"b\\c\td'")
    daemon.do("node 1 set 6100:3 0xFFFFFFFFFFFFFFFF")
    values = [json.loads(daemon.ctl("--json", f"node 1 get {name}").stdout) for name in ("1008", "6100:3")]
    assert values == [
        {"node": "1", "object": "1008:0", "value": 'a"b\\c\td'},
        {"node": "1", "object": "6100:3", "value": 2**64 - 1},
    ]
