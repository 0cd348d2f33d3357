"""The files that a run reads: no output replaces one, and a reload sees each change."""

import os
import resource
import signal

import pytest
from harness import run

FILES = {
    "rig.conf": '@include "nodes.conf"\n',
    "nodes.conf": 'nodes = ({ profile = "./mine.cfg"; id = 1; }, { profile = "./my.eds"; id = 2; });\n',
    "mine.cfg": 'base = "./base.cfg";\n',
    "base.cfg": 'base = "wv5800m";\n@include "more.cfg"\n',
    "more.cfg": "# nothing yet\n",
    "first.scn": "shaft main play stroke.csv\n",
    "second.scn": "wait 1ms\n",
    "stroke.csv": "time [s],position [rev]\n0,0\n1,1\n",
    "master.log": "(1.000000) can0 601#2310100173617665\n",
}
SCENARIOS = ["--scenario", "first.scn", "--scenario", "second.scn"]
REPLAY = ["-c", "rig.conf", *SCENARIOS, "--state-dir", "state", "--replay", "master.log"]


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "my.eds").write_text(run("--export-eds", "sgh10").stdout)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("flag", ["--log", "--junit"])
@pytest.mark.parametrize("name", [*FILES, "my.eds", "the node's memory"])
def test_no_output_replaces_an_input(folder, flag, name):
    assert run(*REPLAY, cwd=folder).returncode == 0
    target = folder / name if (folder / name).exists() else next((folder / "state").glob("*.state"))
    (folder / "soft").symlink_to(target)
    os.link(target, folder / "hard")
    before = contents(folder)
    for words in ([target], ["soft"], ["state/../hard"], ["soft", "--check"]):
        done = run(*REPLAY, flag, *words, cwd=folder)
        assert done.returncode == 2 and "would overwrite" in done.stderr and target.name in done.stderr
        assert contents(folder) == before


def test_a_live_daemon_and_standard_input_are_covered_too(folder):
    assert run("-l", 0, "--for", "0s", "--log", "my.eds", "./my.eds", cwd=folder).returncode == 2
    with open(folder / "master.log") as log:
        done = run("--replay", "-", "--log", "master.log", "wv5800m", stdin=None, cwd=folder,
                   preexec_fn=lambda: os.dup2(log.fileno(), 0))
    assert done.returncode == 2 and (folder / "master.log").read_text() == FILES["master.log"]


def test_two_outputs_need_two_files(folder):
    done = run(*REPLAY, "--log", "out", "--junit", folder / "out", cwd=folder)
    assert done.returncode == 2 and "writes to" in done.stderr
    assert run(*REPLAY, "--log", "/dev/null", "--junit", "/dev/null", cwd=folder).returncode == 0


@pytest.mark.parametrize("name", ["mine.cfg", "base.cfg", "more.cfg"])
def test_a_reload_sees_a_change_in_any_file_of_a_profile(start, folder, name):
    daemon = start("-l", 0, "-c", folder / "rig.conf").booted()
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged("2 unchanged, 0 stopped, 0 started")
    # No exported EDS shows this key.
    (folder / name).write_text(FILES[name] + "canopen = { sdo-block = true; };\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged("1 unchanged, 1 stopped, 1 started")


@pytest.mark.parametrize(
    "setting",
    ['offset = "1deg"', "gear = 2", 'boot-time = "1ms"', "autostart = true", "arm-safety = true",
     'bitrate = "250k"', "serial = 5", 'set = "6200:0=5"', 'shaft = "other"'],
)
def test_a_reload_restarts_the_node_whose_option_has_changed(start, tmp_path, setting):
    text = 'shafts = ({name="other";}); nodes = ({profile="wv5800m"; id=1;}, {profile="wv5800m"; id=2; %s});'
    (tmp_path / "rig.conf").write_text(text % "")
    daemon = start("-l", 0, "-c", tmp_path / "rig.conf").booted()
    (tmp_path / "rig.conf").write_text(text % setting)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged("1 unchanged, 1 stopped, 1 started")


@pytest.mark.parametrize(
    "name, text, words",
    [
        ("big.conf", "commands = [" + '"wait 1s",' * 1_000_000 + "];", ["-c", "big.conf", "sgh10"]),
        ("big.csv", "t [s],p [rev]\n" + "".join(f"{i},{i % 7}\n" for i in range(2_000_000)),
         ["-m", "play big.csv", "sgh10"]),
    ],
    ids=["configuration", "recording"],
)
@pytest.mark.parametrize("mebibytes", [16, 32, 48])
def test_running_out_of_memory_names_the_file(tmp_path, name, text, words, mebibytes):
    (tmp_path / name).write_text(text)
    limit = (mebibytes << 20, mebibytes << 20)
    done = run("--check", *words, cwd=tmp_path,
               preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, limit))
    assert done.returncode == 2 and done.stderr.startswith(f"{name}: out of memory")


def test_a_command_in_a_list_is_known_by_its_own_file_and_line(tmp_path):
    (tmp_path / "rig.conf").write_text(
        'nodes = ({ profile = "sgh10"; });\ncommands = ["wait 1s", "wait 1s",\n@include "more.conf"\n];\n'
    )
    (tmp_path / "more.conf").write_text('\n"wait 1s", "wait 1s", "expect node 1 state off"\n')
    done = run("--replay", "-", "-c", "rig.conf", cwd=tmp_path)
    assert done.returncode == 1 and done.stderr.startswith("more.conf:2: expect failed")
