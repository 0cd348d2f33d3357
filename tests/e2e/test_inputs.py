"""The files that a run reads: no output replaces one, a reload sees each change, and damage is named."""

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
    "second.scn": 'test "a"\nwait 2s\nend\n',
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


def test_two_outputs_are_kept_apart_through_a_link_to_a_new_file(folder):
    (folder / "soft").symlink_to("out")
    done = run(*REPLAY, "--log", "out", "--junit", "soft", cwd=folder)
    assert done.returncode == 2 and "writes to" in done.stderr and not (folder / "out").exists()


@pytest.mark.parametrize("name", ["state/node-1.state", "soft"])
def test_no_output_takes_the_place_of_a_memory_that_is_not_saved_yet(folder, name):
    (folder / "soft").symlink_to("state/node-1.state")
    for words in (["--check"], []):
        done = run(*REPLAY, "--log", name, *words, cwd=folder)
        assert done.returncode == 2 and "a node's memory" in done.stderr
    assert run(*REPLAY, "--log", "state/bus.log", cwd=folder).returncode == 0


@pytest.mark.parametrize("flag", ["--log", "--junit"])
@pytest.mark.parametrize(
    "command, name", [("./plc can0", "plc"), ("true;sh -e plc", "plc"), ("sh 'my plc' can0", "my plc")]
)
def test_no_output_replaces_the_master(folder, flag, command, name):
    (folder / name).write_text("#!/bin/sh\n")
    done = run("--exec", command, *SCENARIOS, flag, folder / name, "wv5800m", cwd=folder)
    assert done.returncode == 2 and "which is not an earlier" in done.stderr
    assert (folder / name).read_text() == "#!/bin/sh\n"


@pytest.mark.parametrize("flag, name", [("--log", "bus.log"), ("--log", "bus.pcap"), ("--junit", "out.xml")])
def test_the_master_may_name_an_output_of_an_earlier_run(folder, flag, name):
    assert run(*REPLAY, flag, name, cwd=folder).returncode == 0 and (folder / name).stat().st_size
    done = run("--check", "--exec", f"cat {name}", *SCENARIOS, flag, name, "sgh10", cwd=folder)
    assert done.returncode == 0


def test_standard_output_is_not_appended_to_an_input(folder):
    with open(folder / "master.log", "a") as log:
        done = run(*REPLAY, cwd=folder, preexec_fn=lambda: os.dup2(log.fileno(), 1))
    assert done.returncode == 2 and done.stderr.endswith("which the run reads; name another file\n")
    assert (folder / "master.log").read_text() == FILES["master.log"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("last", ["", "(3.000000) can0 601#4004"])
@pytest.mark.parametrize("zeros", [4, 4096, 1 << 20])
def test_a_capture_that_ends_in_zeros_is_replayed_as_far_as_it_goes(tmp_path, encoding, last, zeros):
    text = "(1.000000) can0 601#4004600000000000\n(2.000000) can0 601#4004600000000000\n" + last
    (tmp_path / "cut.log").write_bytes(text.encode(encoding) + bytes(zeros))
    done = run("--replay", "cut.log", "wv5800m", cwd=tmp_path)
    assert done.returncode == 0 and "cut.log: the file is cut off after line 2" in done.stderr
    assert done.stdout.splitlines()[1:] == [f"({at}.000000) can0 581#4304600000000000" for at in (1, 2)]


@pytest.mark.parametrize("zeros", [100, 1 << 20])
def test_zeros_within_a_capture_or_at_the_end_of_a_scenario_are_an_error(tmp_path, zeros):
    line = FILES["master.log"].encode()
    (tmp_path / "gap.log").write_bytes(line + bytes(zeros) + line)
    (tmp_path / "cut.scn").write_bytes(b"wait 1s\n" + bytes(zeros))
    for words in (["--replay", "gap.log"], ["--check", "--scenario", "cut.scn"]):
        done = run(*words, "wv5800m", cwd=tmp_path)
        assert done.returncode == 2 and f"{words[-1]}:2: a run of 0 bytes" in done.stderr
    assert run("--replay", "/dev/zero", "wv5800m").returncode == 2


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
