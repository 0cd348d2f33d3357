"""What a run overwrites, and what it leaves behind when it is ended."""

import os
import re
import resource
import signal
import subprocess
import xml.etree.ElementTree as xml
from pathlib import Path

import pytest
from harness import ENCSIMD, PATIENCE, eventually, run

PASSES = 'test "t"\n expect node 1 1000:0 != 0\nend\n'
REPLAY = ["--replay", "/dev/null", "--scenario", "t.scn", "wv5800m"]


@pytest.fixture
def green(tmp_path):
    """A folder with the report j.xml of a run that has passed."""
    (tmp_path / "t.scn").write_text(PASSES)
    assert run(*REPLAY, "--junit", "j.xml", cwd=tmp_path).returncode == 0
    return tmp_path


@pytest.mark.parametrize("flag", ["--log", "--junit"])
@pytest.mark.parametrize(
    "text", ["print('plc')\n", "(1) a note\n", '<?xml version="1.0"?>\n<project/>\n', "\0"]
)
def test_no_output_replaces_a_file_of_the_user(green, flag, text):
    (green / "mine").write_text(text)
    done = run(*REPLAY, flag, "mine", cwd=green)
    assert done.returncode == 2 and "would overwrite mine, which is not an earlier" in done.stderr
    assert (green / "mine").read_text() == text


def test_an_output_replaces_only_its_own_kind(green):
    (green / "t.scn").write_text(PASSES.replace("end", "wait 1s\nend"))
    for name in "f.log", "f.pcap":
        (green / name).touch()
        for _ in range(2):
            assert run(*REPLAY, "--log", name, "--junit", "j.xml", cwd=green).returncode == 0
        assert run(*REPLAY, "--junit", name, cwd=green).returncode == 2
    assert run(*REPLAY, "--log", "j.xml", cwd=green).returncode == 2


def test_a_refused_run_leaves_the_earlier_report_as_it_was(green):
    before = (green / "j.xml").read_text(), (green / "j.xml").stat().st_mtime_ns
    (green / "t.scn").write_text("nonsense\n")
    assert run(*REPLAY, "--junit", "j.xml", cwd=green).returncode == 2
    assert before == ((green / "j.xml").read_text(), (green / "j.xml").stat().st_mtime_ns)


def test_a_full_disk_leaves_no_half_report(green):
    done = run(
        *REPLAY,
        "--junit",
        "j.xml",
        cwd=green,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert done.returncode == 2 and "j.xml: cannot write the test report" in done.stderr
    assert not (green / "j.xml").exists()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_ended_while_a_recording_loads_is_no_success(green, number):
    os.mkfifo(green / "ride.csv")
    (green / "t.scn").write_text("shaft main play ride.csv\n" + PASSES)
    with subprocess.Popen([ENCSIMD, *REPLAY, "--junit", "j.xml"], cwd=green) as daemon, open(
        green / "ride.csv", "wb"
    ):
        daemon.send_signal(number)
        assert daemon.wait(PATIENCE) != 0
    assert xml.parse(green / "j.xml").getroot().get("failures") == "1"


def test_an_audit_that_is_killed_while_a_recording_loads_is_no_success(green):
    (green / "audit").mkdir()
    (green / "j.xml").rename(green / "audit/junit.xml")
    os.mkfifo(green / "ride.csv")
    words = [ENCSIMD, "--audit", "audit", "--exec", "true", "-m", "play ride.csv", "wv5800m"]
    with subprocess.Popen(words, cwd=green) as daemon, open(green / "ride.csv", "wb"):
        daemon.kill()
    assert xml.parse(green / "audit/junit.xml").getroot().get("failures") == "1"


def is_alive(pid):
    try:
        return not re.search(r"\) [ZX] ", Path(f"/proc/{pid}/stat").read_text())
    except OSError:
        return False


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.parametrize(
    ("flags", "programs"), [([], 1), (["--virtual-time"], 1), (["--virtual-time", "--jobs", "2"], 2)]
)
def test_no_process_and_no_folder_outlasts_the_daemon(tmp_path, number, flags, programs):
    (tmp_path / "t.scn").write_text(
        'test "$t" for t in a b\n rig reset\n wait until node 1 state stopped\nend\n'
    )
    notes = tmp_path / "notes"
    notes.touch()
    # The shell ignores SIGTERM, and its child has a session of its own. The spin holds virtual time.
    (tmp_path / "plc").write_text(
        "trap '' TERM; setsid sleep 1000 &\n"
        "echo $PPID $$ $! $(env | grep -o '/[^=]*encsim-[a-z]*-[0-9a-f]*' | sort -u) >> notes\n"
        + ("while :; do :; done\n" if flags else "wait\n")
    )
    words = [ENCSIMD, "--exec", "exec sh plc", "--scenario", "t.scn", "--junit", "j.xml", *flags, "wv5800m"]
    with subprocess.Popen(words, cwd=tmp_path, stderr=subprocess.DEVNULL) as daemon:
        try:
            eventually(lambda: notes.read_text().count("\n") >= programs)
        finally:
            daemon.send_signal(number)
        assert daemon.wait(PATIENCE) != 0
    pids = re.findall(r"(?<!\S)\d+", notes.read_text())
    folders = re.findall(r"/\S+", notes.read_text())
    assert len(pids) >= 3 * programs and len(folders) >= programs * (2 if flags else 1)

    def is_clean():
        return not any(map(is_alive, pids)) and not any(map(os.path.exists, folders))

    assert eventually(is_clean) if number == signal.SIGKILL else is_clean()
    assert xml.parse(tmp_path / "j.xml").getroot().get("failures") == "2"
