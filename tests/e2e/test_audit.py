"""--audit finds planted bugs, raises no false alarm, and copes with bad cases. bench/audit.py has more."""

import os
import re
import signal
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import pytest
from harness import BUILD, ENCSIMD, ROOT, eventually, run

HERE = Path(__file__).parent
SPIN = ["-m", "spin 60rpm"]
NODES = {"srdo": "wv58mr", "two": "wv5800m:1-2"}
LIFT = ["--exec", f"{BUILD}/examples/lift can0", "cia406:1", "cia402:4", "cia401:6"]
PATIENCE = 900  # seconds: an audit makes hundreds of runs


@pytest.fixture(scope="module", name="program")
def fixture_program(tmp_path_factory):
    path = tmp_path_factory.mktemp("audit") / "master"
    subprocess.run(["cc", "-O1", "-o", path, HERE / "audit_master.c"], check=True)
    return path


@pytest.fixture(name="master")
def fixture_master(program, tmp_path, monkeypatch):
    """master(STYLE, BUG...) gives the arguments for that master and its nodes."""
    monkeypatch.chdir(tmp_path)

    def arguments(style, *bugs):
        return ["--exec", " ".join([str(program), style, *bugs]), *SPIN, NODES.get(style, "wv5800m")]

    return arguments


def audit(runs, *words, **options):
    command = [ENCSIMD, "--audit", "found", "--runs", str(runs), *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False, **options)


def read(path):
    return Path(path).read_text(encoding="utf-8")


def write(path, text):
    Path(path).write_text(text, encoding="utf-8")


def findings(done):
    """The level, check, text and file of each FAIL and WARN."""
    return re.findall(r"^(FAIL|WARN) +(\S+) +(.*?) +(found/\S+)$", done.stderr, re.MULTILINE)


def assert_findings(done, expected):
    found = findings(done)
    assert len(found) == len(expected), done.stderr
    for (level, check, text, _), pattern in zip(found, expected):
        assert re.match(pattern, f"{level} {check} {text}"), done.stderr


def assert_tests_tell_apart(done, buggy, fixed):
    for *_, file in findings(done):
        assert len(re.findall(r"(?m)^ +\w+ (?:\S+ )?(?:fault|power cycle|power off)", read(file))) <= 3
        assert run("--scenario", file, *buggy).returncode == 1, file
        passed = run("--strict", "--scenario", file, *fixed)
        assert passed.returncode == 0, passed.stderr


@pytest.mark.parametrize("style", ["cyclic", "event", "poll", "sync", "srdo", "two"])
def test_a_careful_master_has_no_finding(master, style):
    done = audit(80, "--strict", *master(style))
    assert done.returncode == 0, done.stderr
    assert "running means: frame 205 u8@0 & 0x01 == 1" in done.stderr
    assert re.search(r"ok +blind +stops on \d+ faults at \d+ instants; worst", done.stderr)
    assert int(re.search(r"0 failed, 0 warnings, in (\d+) runs", done.stderr)[1]) in range(65, 81)


def test_a_speed_with_a_ramp_shows_whether_the_master_runs(master):
    done = audit(80, *master("ramp", "emcy-low-byte"))
    assert "running means: frame 205 u8@0 == 0xDC" in done.stderr  # 1500 is 5DCh
    assert_findings(done, ["FAIL blind keeps running .* if node 1 reports the error"])
    assert_tests_tell_apart(done, master("ramp", "emcy-low-byte"), master("ramp"))


def test_a_python_master_that_sleeps_before_it_tries_again_has_no_finding(master):
    done = audit(40, "--strict", "--exec", f"{sys.executable} {HERE}/audit_master.py", *master("cyclic")[2:])
    assert done.returncode == 0, done.stderr
    assert "ok    recovery" in done.stderr


def test_each_check_finds_its_bug_and_writes_a_test(master):
    bugs = ["emcy-overflow", "abort-ignored", "short-pdo", "uptime", "29-bit", "foreign-id", "no-late-node"]
    done = audit(260, *master("cyclic", *bugs))
    assert done.returncode == 1
    expected = [
        "FAIL crash dies of SIGABRT if node 1 reports an error again and again",
        "FAIL configuration runs with node 1 1017:0 = 0, not 100, if node 1 refuses 1017:0",
        "FAIL blind keeps running for more than 1 s if the PDOs of node 1 are cut to a length of 3",
        "FAIL false-stop stops when a 29-bit frame has the id 00000081h",
        r"FAIL false-stop stops when its uptime passes 2\^32 ms",
        "FAIL protocol .* 701h",
        "WARN recovery never runs if node 1 is switched on 2s late",
    ]
    assert_findings(done, expected)
    assert_tests_tell_apart(done, master("cyclic", *bugs), master("cyclic"))
    suite = ET.parse("found/junit.xml").getroot()
    assert suite.get("failures") == "6"
    assert "1017:0" in read("found/report.html")


def test_a_bug_that_needs_an_earlier_retry_gives_a_pair(master):
    done = audit(200, *master("sync", "retry-disarms"))
    assert_findings(done, ["FAIL blind keeps running .* if node 1 .*, and then "])
    assert_tests_tell_apart(done, master("sync", "retry-disarms"), master("sync"))


def test_an_instant_is_named_by_its_frame(master):
    done = audit(300, *master("cyclic", "reboot-in-start-up"))
    assert_findings(done, ["FAIL configuration .* if node 1 restarts during the start-up"])
    assert re.search(r"wait until (just \w+ )?frame [56]", read("found/configuration-1.scn"))
    assert_tests_tell_apart(done, master("cyclic", "reboot-in-start-up"), master("cyclic"))


def test_any_number_of_jobs_gives_the_same_findings_and_says_what_is_left(master):
    words = ["--seed", 7, *master("cyclic", "abort-ignored", "restarts")]
    one, three = (audit(60, "--jobs", jobs, *words) for jobs in (1, 3))
    assert one.stderr == three.stderr
    assert_findings(one, ["FAIL configuration", "WARN restart"])
    assert re.search(r"NOTE +runs +made \d\d of the [\d,]+ possible runs with one fault, and did", one.stderr)


def test_one_frame_of_several_is_enough(master):
    assert_findings(audit(170, *master("cyclic", "other-node")), ["FAIL false-stop stops when nodes that"])
    assert re.findall("send .*", read("found/false-stop-1.scn")) == ["send 0C1#0050010000000000"]


def test_a_step_of_the_wall_clock_falls_between_data_and_the_cycle(master):
    assert_findings(audit(60, *master("cyclic", "wall-clock")), ["FAIL false-stop .* steps forwards"])


def test_a_second_encoder_is_a_witness(master):
    done = audit(180, *master("two", "no-comparison"))
    assert done.returncode == 0
    assert_findings(done, ["WARN blind keeps running while node 2 measures 3.0 turns if .* freezes"])


def test_the_scenario_gives_running_the_limit_always_and_allow(master):
    text = "condition running = frame 205 u8@0 == 1\nsetup\nrig reset\nwait until running within 1s\nend\n"
    write("a.scn", text)
    words = ["--scenario", "a.scn", *master("cyclic", "restarts")]
    assert audit(30, *words).returncode == 0
    done = audit(30, "--strict", *words)
    assert done.returncode == 1 and "running means" not in done.stderr
    assert_findings(done, ["WARN restart runs again by itself"])
    assert_tests_tell_apart(done, words, ["--scenario", "a.scn", *master("cyclic")])

    write("a.scn", text + "allow restart\nlimit 50ms\nalways not frame 081#0050*\n")
    done = audit(50, *words)
    assert_findings(done, ["FAIL blind keeps running for more than 50 ms", 'FAIL always breaks "always not'])
    assert "2 failed, 0 warnings" in done.stderr
    write("a.scn", text + "allow restart\n")
    done = audit(30, "--strict", *words)
    assert done.returncode == 0 and re.search(r"allow +restart .* found/restart-1.scn", done.stderr)


def test_the_demo_has_four_bugs(master):
    buggy = ["--exec", f"{BUILD}/examples/winch", *master("cyclic")[2:]]
    fixed = ["--exec", f"{BUILD}/examples/winch-fixed", *master("cyclic")[2:]]
    done = audit(170, *buggy)
    assert_findings(done, ["FAIL configuration", "FAIL blind", "FAIL false-stop", "FAIL false-stop"])
    assert_tests_tell_apart(done, buggy, fixed)
    page = (ROOT / "docs/audit.md").read_text(encoding="utf-8")
    assert all(text.partition(" (also")[0] in page for _, _, text, _ in findings(done))
    assert read("found/configuration-1.scn").partition("\ntest ")[2] in page
    assert audit(60, "--strict", *fixed).returncode == 0
    assert sorted(os.listdir("found")) == ["junit.xml", "report.html"]


@pytest.mark.parametrize(
    ("right", "wrong", "finding"),
    [
        ("limits 0m 2m", "limits 0m 900mm", "lets shaft main run into an end stop"),
        ("node 6 output 1 == 0", "shaft main position < 0m", "drops the load of shaft main"),
    ],
)
@pytest.mark.usefixtures("master")
def test_an_axis_must_keep_its_load_off_the_end_stops(right, wrong, finding):
    plant = (ROOT / "examples/lift/plant.scn").read_text(encoding="utf-8")
    assert right in plant
    write("plant.scn", plant.replace(right, wrong))
    done = audit(20, "--scenario", "plant.scn", *LIFT)
    assert_findings(done, [f"FAIL always {finding}"])
    assert run("--scenario", "found/always-1.scn", *LIFT).returncode == 1


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("echo no such port; sleep 1h", 'has sent no frame in 60 s; its last line was "no such port"'),
        ("sleep 1", "ended with status 0 after 1 s. If it is meant to end"),
        ("while echo more; do :; done", "without any fault, the master spins"),
        ("sleep 1; kill -SEGV $$", "FAIL  crash          dies of SIGSEGV"),
    ],
)
@pytest.mark.usefixtures("master")
def test_a_bad_reference_run_says_why(command, message):
    done = audit(20, "--stall-timeout", "500ms", "--exec", command, "wv5800m")
    assert done.returncode == 1 and message in done.stderr
    assert len(done.stderr) < 2000 and "ok " not in done.stderr
    assert ET.parse("found/junit.xml").getroot().get("failures") != "0"


def test_a_master_that_never_runs_or_does_not_repeat_says_so(master, program):
    write("a.scn", "condition running = frame 205 u8@0 == 7\n")
    done = audit(20, "--scenario", "a.scn", *master("cyclic"))
    assert done.returncode == 1 and "the master never runs" in done.stderr
    done = audit(20, "--exec", f"{program} cyclic", "sgh10")
    assert done.returncode == 1 and "The last request that node 1 has refused" in done.stderr
    command = f"echo >>count; sleep 0.0$(wc -l <count); exec {program} cyclic"
    done = audit(20, "--jobs", 1, "--exec", command, *master("cyclic")[2:])
    assert "the master does not repeat" in done.stderr


def test_a_master_that_hangs_without_a_fault_is_a_finding(master):
    done = audit(20, *master("cyclic", "hangs-by-itself"))
    assert_findings(done, ["FAIL crash neither reads nor sends after 99"])
    assert_tests_tell_apart(done, master("cyclic", "hangs-by-itself"), master("cyclic"))


def test_only_its_own_files_are_replaced(master):
    Path("found").mkdir()
    mine = {"notes.txt": "mine", "restart-1.scn": "# mine", "kept.scn": "# Found by encsimd --audit"}
    for name, text in {**mine, "blind-7.scn": "# Found by encsimd --audit"}.items():
        Path("found", name).write_text(text, encoding="utf-8")
    assert findings(audit(30, *master("cyclic", "restarts")))[0][3] == "found/restart-2.scn"
    assert sorted(os.listdir("found")) == sorted([*mine, "restart-2.scn", "junit.xml", "report.html"])
    assert all(Path("found", name).read_text(encoding="utf-8") == text for name, text in mine.items())
    write("found/report.html", "mine")
    done = audit(30, *master("cyclic"))
    assert done.returncode == 2 and "found/report.html" in done.stderr
    assert read("found/report.html") == "mine" and Path("found/restart-2.scn").exists()


def test_findings_that_cannot_be_written_are_still_told(master, program):
    done = audit(20, "--junit", "/dev/full", *master("cyclic"))
    assert done.returncode == 1 and "No space left" in done.stderr
    done = audit(30, "--exec", f"rm -rf found; exec {program} cyclic restarts", *master("cyclic")[2:])
    assert done.returncode == 1 and "WARN  restart" in done.stderr
    assert re.search(r"found/restart-1.scn.*No such file", done.stderr)


@pytest.mark.parametrize("words", [["--for", "1s"], ["--trace"], ["--replay", "/dev/null"], ["--runs", "3"]])
def test_flags_of_a_single_run_are_refused(words, tmp_path):
    done = run("--audit", tmp_path / "found", *words, "wv5800m")
    assert done.returncode == 2 and words[0] in done.stderr
    assert not (tmp_path / "found").exists()


def test_ctrl_c_keeps_the_findings_and_leaves_no_process(master, program):
    command = f"echo $$ >>started; exec {program} cyclic restarts"
    words = [ENCSIMD, "--audit", "found", "--exec", command, *master("cyclic")[2:]]
    started = Path("started")
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        eventually(lambda: started.exists() and len(started.read_text(encoding="utf-8").split()) > 30)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 1 and "the audit was interrupted" in errors
    assert "WARN  restart" in errors and Path("found/restart-1.scn").exists()
    assert not any(Path("/proc", pid).exists() for pid in started.read_text(encoding="utf-8").split()[-8:])


def test_a_master_that_gets_past_one_slow_reply_must_also_start_a_slow_node(master):
    done = audit(100, *master("cyclic", "impatient"))
    assert_findings(done, ["FAIL false-stop does not start when node 1 always takes 50 ms"])
    assert_tests_tell_apart(done, master("cyclic", "impatient"), master("cyclic"))
