"""Flags, configurations and exit statuses."""

import pytest
from harness import ROOT, replay, run


@pytest.mark.parametrize(
    "words, complaint",
    [
        (["wv580m"], 'did you mean "wv5800m"?'),
        (["wv5800m:0"], "127"),
        (["wv58m:32"], "31"),
        (["wv5800m:1-2", "sgh10:2"], "id 2"),
        (["--autostrat", "wv5800m"], "autostart"),
        (["--set", "1234:0=1", "wv5800m"], "1234"),
        (["--for", "5", "wv5800m"], "ms"),
        (["-m", "spin 60", "wv5800m"], "no unit"),
        (["--bitrate", "10k", "wv5800m"], "20k"),
        (["-c", "absent.conf"], "absent.conf"),
        (["-c", "/"], "director"),
        (["--virtual-time", "wv5800m"], "only together with --exec"),
        (["--compare", "wv5800m"], "only together with --replay"),
        (["--exec", "true", "--replay", "-", "wv5800m"], "either a program or a capture"),
        (["--exec", "true", "--virtual-time", "-i", "vcan0", "wv5800m"], "runs in real time"),
    ],
)
def test_bad_arguments_exit_with_2(words, complaint):
    done = run("--check", *words)
    assert (done.returncode, done.stdout) == (2, "")
    assert complaint in done.stderr


@pytest.mark.parametrize(
    "line, complaint",
    [
        ("autostrat = true;", 'did you mean "autostart"?'),
        ("seed = 18446744073709551616;", "18446744073709551616"),
        ('nodes = ({ profile = "sgh10"; id = 4294967297; });', "4294967297"),
        ('nodes = ({ profile = "sgh10"; shaft = "mian"; });', "main"),
        ('nodes = ({ profile = "sgh10"; set = "6010:1=99999"; });', "10239"),
        ('nodes = ({ profile = "sgh10"; }); commands = ["node 2 power off"];', "no node"),
        ('@include "rig.conf"', "includes itself"),
        ("buses = (" + ",".join(f'{{ name = "b{i}"; }}' for i in range(33)) + ");", "32"),
    ],
)
def test_a_bad_configuration_names_its_line(tmp_path, line, complaint):
    (tmp_path / "rig.conf").write_text(f"# A rig\n\n{line}\n")
    done = run("--check", "-c", "rig.conf", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("rig.conf:3:") and complaint in done.stderr


@pytest.mark.parametrize("words", [["-c", "big"], ["--scenario", "big", "sgh10"], ["./big"]])
def test_a_file_beyond_the_limit_is_refused(tmp_path, words):
    (tmp_path / "big").write_text("#\n" * (9 << 20))
    done = run("--check", *words, cwd=tmp_path)
    assert done.returncode == 2 and "16 MiB" in done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_read_the_same_however_they_were_saved(tmp_path, encoding, newline):
    files = {
        "rig.conf": 'nodes = ({ profile = "sub/mine.cfg"; });\nscenario = "sub/story.scn"; # größer',
        "sub/mine.cfg": 'base = "SGH10";\nobjects = ({ index = 16#1018; entries = ({sub=2; default=7;}); });',
        "sub/story.scn": "# 90°\nSHAFT main PLAY stroke.csv\nwait 1s",
        "sub/stroke.csv": "Prüfstand\nTime [s];Position [mm]\n0;0\n;\n2;0,4",
        "master.log": "(1.000000) can0 601#4020600100000000\n\n(1.1) can0 601#4018100200000000",
    }
    (tmp_path / "sub").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.replace("\n", newline).encode(encoding))
    done = run("-c", tmp_path / "rig.conf", "--replay", tmp_path / "master.log")
    assert done.stdout.split()[5::3] == ["581#4320600102000000", "581#4318100207000000"], done.stderr


@pytest.mark.parametrize("path", sorted((ROOT / "conf").iterdir()), ids=lambda path: path.name)
def test_the_shipped_configurations_run(path):
    assert "701#00" in [frame for _, frame in replay("-c", path, "--for", "10s")]


def test_a_failed_expect_exits_with_1(tmp_path):
    (tmp_path / "story.scn").write_text("wait 1s\nnode 1 get 6502:0\nexpect node 1 6004:0 > 0\n")
    done = run("--replay", "-", "--scenario", "story.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 1
    assert done.stderr == "4096\nstory.scn:3: expect failed at 1.000000 s: node 1 6004:0 is 0, not > 0\n"


def test_a_replay_does_not_wait_for_ever(tmp_path):
    (tmp_path / "story.scn").write_text("wait until node 1 state operational\n")
    done = run("--replay", "-", "--scenario", tmp_path / "story.scn", "--set", "1017:0=1000", "wv5800m")
    assert done.returncode == 1 and "ten minutes" in done.stderr


def test_new_flags_take_no_abbreviation_from_old_ones(tmp_path):
    assert run("--v").stdout.startswith("encsimd ")
    assert "[DeviceInfo]" in run("--ex", "sgh10").stdout
    done = run("--check", "--m", "spin 1rpm", "--sta", tmp_path, "wv5800m")
    assert "spin 1rpm" in done.stdout and f"state-dir: {tmp_path}" in done.stdout


def test_each_node_of_a_range_has_its_own_serial_number(tmp_path):
    (tmp_path / "rig.conf").write_text('nodes = ({ profile = "wv5800m"; id = "1-2"; serial = 7; });')
    log = "(1.0) can0 601#4018100400000000\n(1.1) can0 602#4018100400000000\n"
    answers = [frame for _, frame in replay("-c", tmp_path / "rig.conf", log=log)][2:]
    assert answers == ["581#4318100407000000", "582#4318100408000000"]


def test_every_option_is_in_the_man_page():
    page = (ROOT / "man/encsimd.8").read_text().replace("\\-", "-")
    options = [word.strip(",") for word in run("--help").stdout.split() if word.startswith("--")]
    assert len(options) > 25
    assert [option for option in options if option not in page] == []


@pytest.mark.parametrize(
    "words, line",
    [
        ([], "any bit rate"),
        (["-l", 0], "any bit rate"),
        (["-i", "can0", "--set-up", "--restart", "1s", "--bitrate", "250k"], "interface can0, 250 kbit/s"),
    ],
)
def test_check_names_no_socket_for_a_replay(words, line):
    done = run("--check", "--replay", "/dev/null", *words, "wv5800m")
    assert done.stdout.splitlines()[0] == f"bus can0: {line}"


@pytest.mark.parametrize(
    "literal, value", [("UINT#10", 10), ("dint#-1_000", -1000), ("INT#+16", 16), ("WORD#16#FF", 255)]
)
def test_an_integer_may_name_its_iec_type(tmp_path, literal, value):
    (tmp_path / "a.scn").write_text(f"node 1 set 2001:0 {literal} # a comment\nnode 1 get 2001:0\n")
    done = run("--replay", "-", "--scenario", "a.scn", "wv5800m", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, f"{value}\n")
    if value > 0:
        (tmp_path / "a.conf").write_text(f'nodes = ({{ profile = "wv5800m"; serial = {literal}; }});\n')
        assert f"serial {value}\n" in run("--check", "-c", "a.conf", cwd=tmp_path).stdout
