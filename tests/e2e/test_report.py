"""The data in --report's file, and the story before a failure. test_report_page.py looks at the page."""

import hashlib
import json
import re
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest
from harness import ENCSIMD, PATIENCE, ROOT, eventually, run

TESTS = """\
signal run = frame 205 u8@0 & 0x01
condition running = run == 1
setup
  rig reset
  shaft main spin 60rpm
  wait until running within 5s
end
test "stops on an error"
  node 1 fault position for 50ms
  wait until not running within 50ms as "stop time"
  wait 100ms
end
test "stops on noise"
  node 1 fault noise 0.1deg
  node 1 fault emcy 0x5000
  wait 20ms
  expect running
end
test "stops on mute at any time"
  anytime within 10ms step 5ms
  node 1 fault mute
  wait until not running within 200ms
end
"""
PRINTER = r"""
#include <stdio.h>
#include <unistd.h>
int main(void)
{
    printf("\033[31mred\033[0m\tand plain\n");
    usleep(30000);
    fprintf(stderr, "after 30 ms\n");
    for (int i = 0; i < 20000; i++)
        printf("line %d\n", i);
    pause();
}
"""


def data_of(path):
    return json.loads(
        re.search(r'id="data" type="application/json">(.*?)</script>', path.read_text(), re.S)[1]
    )


def compiled(folder, source):
    subprocess.run(["cc", "-o", folder / "master", source], check=True)
    return folder / "master"


@pytest.fixture(scope="module")
def master(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("master"), ROOT / "tests/e2e/audit_master.c")


def run_tests(folder, command, *args, text=TESTS):
    (folder / "t.scn").write_text(text)
    return run("--exec", command, "--virtual-time", "--scenario", "t.scn", *args, "wv5800m", cwd=folder)


def test_the_terminal_and_junit_tell_what_led_to_a_failure(tmp_path, master):
    done = run_tests(tmp_path, f"{master} cyclic", "--junit", "r.xml", "--only", "noise")
    story = [re.fullmatch(r" +(\d\.\d{4}) s  (.*)", line) for line in done.stderr.splitlines()]
    told = [match[2] for match in story if match]
    assert told[-6:] == [
        "node 1 fault noise 0.1deg begins",
        "node 1 fault emcy 0x5000 begins",
        "node 1 EMCY 5000h: device hardware; error register 01h",
        "run = 0",
        "running = 0",
        "the test ends",
    ]
    failure = ElementTree.parse(tmp_path / "r.xml").find(".//failure").text
    assert all(f"{match[1]} s  {match[2]}\n" in failure for match in story if match)


def test_a_report_changes_no_frame_and_is_the_same_for_any_jobs(tmp_path, master):
    command = f"{master} cyclic"
    run_tests(tmp_path, command, "--log", "plain.log")
    run_tests(tmp_path, command, "--log", "reported.log", "--report", "r.html")
    assert (tmp_path / "plain.log").read_text() == (tmp_path / "reported.log").read_text() != ""
    reports = []
    for jobs in [], ["--jobs", 1], ["--jobs", 3]:
        assert run_tests(tmp_path, command, "--report", "r.html", *jobs).returncode == 1
        reports.append(data_of(tmp_path / "r.html"))
    assert reports[0] == reports[1] == reports[2]


def test_the_time_line_and_how_to_repeat_the_run(tmp_path, master):
    run_tests(tmp_path, f"{master} cyclic", "--report", "r.html", "--seed", 7, "--only", "an error")
    data = data_of(tmp_path / "r.html")
    assert data["provenance"]["seed"] == "7" and f"--exec '{master} cyclic'" in data["provenance"]["command"]
    assert {item["name"]: item["sha256"] for item in data["provenance"]["inputs"]} == {
        name: hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() for name in [str(master), "t.scn"]
    }
    timeline = data["timelines"]["0"]
    (begins, *_), (ends, *_) = [
        entry for entry in timeline["entries"] if entry[2:4] == ["node 1", "position"]
    ]
    assert ends - begins == 50000
    tracks = {track["name"]: track["points"] for track in timeline["tracks"]}
    ((name, measured, limit),) = data["tests"]["listed"][0]["times"]
    assert (name, limit) == ("stop time", 50000)
    assert tracks["running"][-2:] == [pytest.approx(begins + measured, abs=1), 0]
    assert tracks["shaft main position"][-2:] == [
        timeline["duration"],
        pytest.approx(timeline["duration"] / 1e6, abs=1e-5),
    ]
    assert tracks["node 1 Position"][1] == pytest.approx(tracks["node 1 Position"][0] * 4096 / 1e6, abs=3)
    assert [entry[3] for entry in timeline["entries"] if entry[1] == "state"][-1] == "Operational"


def test_the_programs_output_is_passed_on_whole_and_recorded_with_its_time(tmp_path):
    (tmp_path / "printer.c").write_text(PRINTER)
    program = compiled(tmp_path, tmp_path / "printer.c")
    done = run_tests(
        tmp_path, program, "--report", "r.html", text='test "a"\nwait 40ms\nexpect node 1 1001:0 == 9\nend\n'
    )
    assert done.stdout == "\033[31mred\033[0m\tand plain\n" + "".join(f"line {i}\n" for i in range(20000))
    assert "\nafter 30 ms\n" in done.stderr and " 0.0300 s  the program prints: line 19999\n" in done.stderr
    timeline = data_of(tmp_path / "r.html")["timelines"]["0"]
    assert [0, "output", "", "red and plain"] in timeline["entries"] and timeline["droppedOutput"] > 15000


def test_a_killed_run_leaves_no_success(tmp_path):
    (tmp_path / "t.scn").write_text('test "a"\nwait until node 1 state pre-operational within 1s\nend\n')
    words = ["--scenario", "t.scn", "--report", "r.html", "wv5800m"]
    assert run("--replay", "-", *words, cwd=tmp_path).returncode == 0
    assert data_of(tmp_path / "r.html")["tests"]["passed"] == 1
    (tmp_path / "t.scn").write_text('test "a"\nwait until frame 205#01 within 1h\nend\n')
    with subprocess.Popen(
        [ENCSIMD, "-l", "0", *words], cwd=tmp_path, stderr=subprocess.PIPE, text=True
    ) as daemon:
        eventually(lambda: "ready" in daemon.stderr.readline())
        daemon.kill()
        daemon.wait(PATIENCE)
    assert "tests" not in data_of(tmp_path / "r.html")


def test_it_needs_tests_and_replaces_no_other_file(tmp_path):
    done = run("--replay", "-", "--report", "r.html", "wv5800m", cwd=tmp_path)
    assert done.returncode == 2 and "--report needs a scenario with tests" in done.stderr
    (tmp_path / "r.html").write_text("<html>mine</html>")
    assert run_tests(tmp_path, "true", "--report", "r.html").returncode == 2
    assert (tmp_path / "r.html").read_text() == "<html>mine</html>"


def test_a_long_busy_test_keeps_its_fault_and_the_frames_around_it(tmp_path):
    (tmp_path / "t.scn").write_text(
        'test "a"\nshaft main sine 1rev period 1s\nwait 35s\n'
        'node 1 fault position\nwait 35s\nexpect node 1 1001:0 == 0\nend\n'
    )
    words = ["--autostart", "--set", "6200:0=1", "--scenario", "t.scn", "--report", "r.html", "wv5800m"]
    assert run("--replay", "-", "--log", "/dev/null", *words, cwd=tmp_path).returncode == 1
    timeline = data_of(tmp_path / "r.html")["timelines"]["0"]
    assert [entry[0] for entry in timeline["entries"] if entry[1] in ("begins", "emcy")] == [35_000_000] * 2
    assert timeline["dropped"][2] > 10000 and (tmp_path / "r.html").stat().st_size < 300_000
    position = next(track for track in timeline["tracks"] if track["name"] == "shaft main position")
    assert position["isThinned"] and max(position["points"][1::2]) == pytest.approx(1, abs=0.01)
