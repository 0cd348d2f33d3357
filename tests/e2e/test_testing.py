"""Tests of a master: their verdicts, the JUnit report, and what ends them."""

import re
import signal
import threading
import xml.etree.ElementTree as ElementTree

import pytest
from harness import PATIENCE, eventually, message, run

CAMPAIGN = """\
signal run = frame 205 u8@0 & 0x01
setup
  wait until run == 1 within 5s
end
test "runs on"
  expect run == 1 for 100ms
end
test "stops on $f" for f in position "jump 90deg" mute
  node 1 fault $f
  wait until run == 0 within 50ms
end
"""
# The master is in time for the first fault, misses the second, and is just in time for the third.
LOG = "".join(
    f"({time:.6f}) can0 205#{data}\n"
    for time, data in [(1, "01"), (1.1102, "00"), (2, "01"), (2.02, "03"), (2.1, "00")]
)


class Outcome:
    def __init__(self, folder, text, *args, log="", device="wv5800m", report="r.xml"):
        (folder / "t.scn").write_text(text)
        words = ["--replay", "-", "--scenario", "t.scn", "--junit", report, *args, device]
        done = run(*words, stdin=log, cwd=folder)
        self.status, self.log = done.returncode, done.stderr
        self.frames = [line.split()[2] for line in done.stdout.splitlines()]
        self.verdicts = [line for line in self.log.splitlines() if re.match("ok  |FAIL", line)]
        self.report = folder / report

    @property
    def cases(self):
        return cases_of(self.report)


def cases_of(report):
    return {case.get("name"): case for case in ElementTree.parse(report).iter("testcase")}


def test_a_campaign_and_its_report(tmp_path):
    outcome = Outcome(tmp_path, CAMPAIGN, log=LOG)
    assert outcome.log.splitlines() == [
        "ok    runs on",
        "ok    stops on position    10.2 ms of 50 ms",
        "FAIL  stops on jump 90deg  t.scn:10: run is still 1 after 50 ms",
        "       0.0000 s  run = 0",
        "       0.8898 s  run = 1",
        "       0.8898 s  node 1 fault jump 90deg begins",
        "       0.9398 s  the test ends",
        "ok    stops on mute        50.0 ms of 50 ms",
        "3 passed, 1 failed",
    ]
    assert outcome.status == 1
    suite = ElementTree.parse(outcome.report).find("testsuite")
    assert (suite.get("tests"), suite.get("failures")) == ("4", "1")
    reaction = outcome.cases["stops on position"].find("properties/property")
    assert (reaction.get("name"), float(reaction.get("value"))) == ("reaction", 0.0102)
    assert len(outcome.cases["runs on"]) == 0
    failure = outcome.cases["stops on jump 90deg"].find("failure")
    assert failure.get("message") == "t.scn:10: run is still 1 after 50 ms"
    assert "wait until run == 0 within 50ms" in failure.text
    assert re.search(r"\(2\.020000\) can0 205#03 +run = 1", failure.text)


def test_an_emcy_outlasts_the_cyclic_frames_in_a_report(tmp_path):
    text = "test a\nwait 1s\nnode 1 fault position\n"
    text += "expect frame 205#00 or shaft main stopped for 1s\nexpect frame 205#00\nend\n"
    failure = Outcome(tmp_path, text, "--autostart", "--set", "6200:0=1").cases["a"].find("failure")
    assert re.search(r"081#05FF.*EMCY.*\n\.\.\.\n(.*181#.*\n){20}$", failure.text)


def test_only_picks_by_title(tmp_path):
    outcome = Outcome(tmp_path, CAMPAIGN, "--only", "runs", "--only", "on pos", log=LOG)
    assert (outcome.status, list(outcome.cases)) == (0, ["runs on", "stops on position"])
    outcome = Outcome(tmp_path, CAMPAIGN, "--only", "absent")
    assert outcome.status == 2 and 'no test has "absent"' in outcome.log


def test_every_fault_of_a_device(tmp_path):
    text = 'test "$f" for f in all faults of node 1 except jump SDO-drop\n'
    text += "node 1 fault $f\nwait 1ms\nnode 1 clear $f\nend\n"
    outcome = Outcome(tmp_path, text, device="wv58mr")
    known = run("--check", "--scenario", "-", "wv58mr", stdin="node 1 fault x").stderr.split("It has: ")[1]
    assert [title.split()[0] for title in outcome.cases] == [
        name for name in known.strip().split(", ") if name not in ("jump", "sdo-drop")
    ]
    assert outcome.status == 0 and "srdo-late 30ms" in outcome.cases


def test_the_end_of_a_test_takes_back_only_what_it_did(tmp_path):
    text = """\
node 1 fault emcy 0x5000
node 3 power off
send 306#01 every 10ms
wait 1s
test "leaves a mess"
  node 1 fault position
  node 2-3 power off
  send 305#01 every 1ms
  expect node 1 state off
end
test "finds it tidy"
  expect node 1 1001:0 == 1 and node 1 6503:0 == 0
  expect not frame 305#* for 100ms
  expect node 2 state pre-operational and node 3 state off
  wait until frame 306#01 within 10ms
end
"""
    assert [line[:4] for line in Outcome(tmp_path, text, device="wv5800m:1-3").verdicts] == ["FAIL", "ok  "]


@pytest.mark.parametrize(
    ("line", "args", "reason"),
    [
        ("quit", [], '"quit" ended the run'),
        ("wait 1h", ["--for", "1s"], "--for ended the run"),
        ("repeat\nwait 1s\nend", ["--for", "5s"], "--for ended the run"),
    ],
)
def test_a_test_that_does_not_reach_its_end_has_failed(tmp_path, line, args, reason):
    outcome = Outcome(tmp_path, f"test a\nend\ntest b\n{line}\nend\ntest c\nend\n", *args)
    assert outcome.status == 1 and outcome.log.endswith("1 passed, 2 failed\n")
    assert reason in outcome.cases["b"].find("failure").get("message")
    assert "did not run" in outcome.cases["c"].find("failure").get("message")


def test_a_blind_wait_or_a_failed_setup_ends_only_its_test(tmp_path):
    text = "setup\nexpect node 1 state initialising\nend\ntest a\nwait until frame 205#*\nend\ntest b\nend\n"
    verdicts = Outcome(tmp_path, text).verdicts
    assert "t.scn:5: no frame 205#* has come after 600 s" in verdicts[0] and "t.scn:2: " in verdicts[1]


def test_scenarios_with_tests_take_turns(tmp_path):
    (tmp_path / "first.scn").write_text("signal p = node 1 6004:0\ntest a\nwait 1s\nexpect p == 0\nend\n")
    outcome = Outcome(
        tmp_path,
        "test b\nwait 1s\nexpect node 1 6004:0 == 0\nend\nshaft main hold 1rev\n",
        "--scenario",
        "first.scn",
    )
    assert [line[:7] for line in outcome.verdicts] == ["ok    b", "FAIL  a"]
    assert len(ElementTree.parse(outcome.report).findall("testsuite")) == 2


def test_any_title_is_valid_xml(tmp_path):
    outcome = Outcome(tmp_path, "test '<a & \"b\">\t]]> \x01 \uffff Größe 😀'\nexpect frame 205#*\nend\n")
    assert list(outcome.cases) == ['<a & "b">\t]]> \\x01 \\xEF\\xBF\\xBF Größe 😀']
    assert "\x01" not in outcome.log


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("test a\nwait 1s\n", 't.scn:1: this "test" has no "end"'),
        ("test a\ntest b\nend\n", 't.scn:2: a "test" cannot stand inside the "test" of line 1'),
        ("setup\nend\nsetup\nend\n", 't.scn:3: there is a "setup" in line 1'),
        ("setup\nend\n", 't.scn:1: this "setup" would never run'),
        ("test two words\nend\n", "put the title in quotes"),
        ("test a for f in\nend\n", "makes no test"),
        ("test a for f in faults of node 1 except mutte\nend\n", 'did you mean "mute"?'),
        (
            "test a for f in mute frezee\nnode 1 fault $f\nend\n",
            't.scn:2: node 1 (wv5800m-12) has no fault "frezee"; did you',
        ),
        ("test a for c in status end\n$c\nend\n", "t.scn:2: a value cannot open or close a block"),
        ("wait 1s\n", "--junit needs a scenario with tests"),
        (f"test a for n in{' 1' * 500}\nend\n" * 201, "t.scn:401: too many tests: the limit is 100000"),
    ],
    ids=range(11),
)
def test_the_whole_file_is_checked_first(tmp_path, text, error):
    outcome = Outcome(tmp_path, text)
    assert (outcome.status, outcome.frames) == (2, []) and error in outcome.log
    assert not outcome.report.exists()


def test_a_report_that_cannot_be_written(tmp_path):
    for report, status in [("absent/r.xml", 2), ("/dev/full", 1)]:
        outcome = Outcome(tmp_path, "test a\nend\n", report=report)
        assert outcome.status == status and f"{report}: cannot write the test report" in outcome.log


def test_a_reset_keeps_the_state_directory_and_a_spare_does_not(tmp_path):
    text = """\
test a
  node 1 set 6003:0 7
  node 1 set 1010:1 save
  rig reset
  expect node 1 6003:0 == 7
  node 1 replace
  rig reset
  expect node 1 6003:0 == 0
end
"""
    assert Outcome(tmp_path, text, "--state-dir", tmp_path).status == 0
    assert "t.scn:5: node 1 6003:0 is 0" in Outcome(tmp_path, text).log


def test_load_delays_frames_until_the_test_ends(tmp_path):
    text = "wait 1s\n" + "".join(
        f"test {name}\n{line}\nwait 10ms\nsend 305#01\nwait until frame 305#01 within 20ms\nend\n"
        for name, line in [
            ("full", "bus can0 load 100%"),
            ("free", ""),
            ("yielding", "bus can0 load 100% id 400"),
        ]
    )
    assert [line[:4] for line in Outcome(tmp_path, text, "--wire").verdicts] == ["FAIL", "ok  ", "ok  "]


def start_tests(start, folder, text, *args):
    (folder / "t.scn").write_text(text)
    return start("-l", 0, "--scenario", "t.scn", "--junit", "r.xml", *args, "wv5800m", cwd=folder)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_fails_what_is_left(start, tmp_path, number):
    daemon = start_tests(start, tmp_path, "test a\nend\ntest b\nwait 1h\nend\n")
    daemon.logged("ok    a")
    daemon.process.send_signal(number)
    assert daemon.process.wait(PATIENCE) == (1 if number == signal.SIGTERM else -number)
    assert "did not run to its end" in cases_of(tmp_path / "r.xml")["b"].find("failure").get("message")


def test_a_stopped_daemon_does_not_fail_a_prompt_master(start, tmp_path):
    text = """\
test "reacts"
  wait until frame 205#01
  print "about to break"
  wait 500ms
  node 1 fault position
  wait until frame 205#00 within 1s
end
"""
    daemon = start_tests(start, tmp_path, text)
    master = daemon.booted().connect()
    master.send(message("205#01"))
    daemon.logged("about to break")
    daemon.process.send_signal(signal.SIGSTOP)
    threading.Timer(2, daemon.process.send_signal, [signal.SIGCONT]).start()
    eventually(lambda: master.recv(PATIENCE).arbitration_id == 0x81)
    master.send(message("205#00"))
    assert daemon.process.wait(PATIENCE) == 0


def test_single_commands_share_signals_and_frames(start):
    daemon = start("-l", 0, "wv5800m").booted()
    client = daemon.slcan()
    client.send("205#03000A00")
    daemon.do("signal run = frame 205 u8@0 & 1")
    daemon.do("wait until run == 1 within 60s")
    daemon.do("shaft main follow 305 u8@0 speed 1rpm while run == 1")
    assert daemon.ctl("send", "305#3C", "every", "10ms").returncode == 0
    assert [client.receive("305"), client.receive("305")] == ["305#3C"] * 2
    assert daemon.ctl("wait", "until", "frame", "305#3.", "within", "60s").returncode == 0
    printed = daemon.ctl("--json", "print is run shaft main speed frame 206 u8@0").stdout
    assert printed == '{"text":"is 1 60 rpm none","values":[1,60,null]}\n'
    done = daemon.ctl("node 1 fault emcy 8130")
    assert done.returncode == 0 and "write 0x8130" in done.stderr
    daemon.do("rig reset")
    assert daemon.do("print run") == "none"


def test_a_client_can_run_tests_and_the_daemon_goes_on(start):
    daemon = start("-l", 0, "wv5800m").booted()
    done = daemon.ctl(stdin='test "is $n" for n in 0 1\nexpect node 1 6004:0 == $n\nend\n')
    assert done.stdout == "ok    is 0\nFAIL  is 1  stdin:2: node 1 6004:0 is 0, not == 1\n"
    assert done.returncode == 1 and "1 passed, 1 failed" in done.stderr
    assert daemon.status()


def test_a_reload_gives_its_verdict(start, tmp_path):
    config = tmp_path / "rig.conf"
    config.write_text('nodes = ({ profile = "wv5800m"; id = "1-2"; });')
    daemon = start("-l", 0, "-c", config).booted()
    daemon.do("signal p = node 2 6003:0")
    daemon.do("shaft main follow p speed 1rpm")
    config.write_text('nodes = ({ profile = "absent"; });')
    done = daemon.ctl("rig reload")
    assert done.returncode == 1 and "rig.conf:1" in done.stderr
    config.write_text('nodes = ({ profile = "wv5800m"; id = "1-2"; set = "6003:0=5"; });')
    daemon.do("rig reload")
    assert daemon.do("print p shaft main speed") == "5 5 rpm"
    config.write_text('nodes = ({ profile = "wv5800m"; });')
    daemon.do("rig reload")
    daemon.logged("shaft main stops following: the signal p no longer fits the rig")
    assert daemon.do("print shaft main speed") == "0 rpm"


def test_a_replay_reloads_too(tmp_path):
    outcome = Outcome(tmp_path, "test a\nrig reload\nexpect node 1 state initialising\nend\n")
    assert outcome.status == 0 and "reloaded; nodes: 1 unchanged" in outcome.log
