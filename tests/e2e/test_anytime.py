"""`anytime`, the lines that name an instant, and --jobs."""

import re
import xml.etree.ElementTree as xml

import pytest
from flawed import SETUP, arguments, judge, verdicts
from harness import run

ANYTIME = "anytime within 100ms"
STOPS = f"""test "stops"
  {ANYTIME}
  node 1 fault position
  wait until run == 0 within 50ms as "stop time"
end
"""
CAPTURE = "(0.1) can0 601#2B00620005000000\n(0.2) can0 601#2B17100064000000\n(0.3) can0 000#0101\n"


def repeating_line(done):
    return re.search(r'place of the "anytime" line:\n +(.*)', done.stderr)[1]


def test_a_bug_at_one_instant_in_ten_fails_every_time_and_the_printed_line_repeats_it(tmp_path):
    assert judge(tmp_path, "deaf", SETUP + STOPS.replace(ANYTIME, "")).returncode == 0
    runs = [judge(tmp_path, "deaf", SETUP + STOPS, "--jobs", jobs) for jobs in (1, 1, 1, 2, 2, 2)]
    for done in runs:
        assert done.returncode == 1
        assert verdicts(done) == [
            "FAIL  stops  2 of 22 instants failed; the first: t.scn:10: run is still 1 after 50 ms",
            "0 passed, 1 failed",
        ]
        assert repeating_line(done) == "wait until just before frame 205#* number 4 within 100ms"
        assert "of 50 ms (the worst of the instants at which this wait succeeded)\n" in done.stderr
    repetition = SETUP + STOPS.replace(ANYTIME, repeating_line(runs[0]))
    assert (
        verdicts(judge(tmp_path, "deaf", repetition))[0]
        == "FAIL  stops  t.scn:10: run is still 1 after 50 ms"
    )
    assert judge(tmp_path, "none", repetition).returncode == 0


def test_a_pass_gives_the_number_of_instants_and_the_worst_time(tmp_path):
    done = judge(tmp_path, "none", SETUP + STOPS.replace("100ms", "100ms step 25ms"), "--junit", "j.xml")
    assert verdicts(done)[0] == "ok  stops  27 instants, worst stop time 10.0 ms of 50 ms"
    properties = {
        item.get("name"): float(item.get("value")) for item in xml.parse(tmp_path / "j.xml").iter("property")
    }
    assert properties["instants"] == 27 and properties["failed instants"] == 0
    assert 0.0099 < properties["stop time"] == properties["reaction"] < 0.0102


def test_the_report_is_the_same_for_any_number_of_jobs(tmp_path):
    campaign = """test "on $f" for f in position mute freeze
      node 1 fault $f
      wait until run == 0 within 50ms
    end
    """
    results = set()
    for jobs in 1, 2, 5:
        text = SETUP + campaign + STOPS + campaign.replace('"on', '"again on') + 'test "idle"\nend\n'
        done = judge(
            tmp_path, "deaf", text, "--jobs", jobs, "--junit", "j.xml", "--report", "r.html", "--strict"
        )
        assert verdicts(done)[-1] == "2 passed, 6 failed" and "no effect" not in done.stderr
        results.add((*verdicts(done), (tmp_path / "j.xml").read_text(), (tmp_path / "r.html").read_text()))
    assert len(results) == 1


def test_jobs_keep_to_only_and_take_a_scenario_from_a_pipe(tmp_path):
    text = SETUP + 'test "t$n" for n in 1..30\n print $n\n expect run == 1\nend\n'
    words = [
        word if word != "t.scn" else "-"
        for word in arguments(tmp_path, "none", "", "--jobs", 2, "--only", "t2")
    ]
    done = run(*words, stdin=text)
    numbers = [2, *range(20, 30)]
    assert verdicts(done) == [*(f"ok  t{n}" for n in numbers), "11 passed, 0 failed"]
    assert re.findall(r"^\d+$", done.stderr, re.MULTILINE) == [str(n) for n in numbers]


@pytest.mark.parametrize(
    ("text", "flags", "reason"),
    [
        (SETUP + STOPS, ["--log", "f.log"], "--log is for one whole run"),
        (SETUP + STOPS + "expect run == 0\n", [], "t.scn:12 must run once"),
        (SETUP + STOPS.replace("end", "repeat 0\nquit\nend\nend"), [], "t.scn:12 must run once"),
        (SETUP.replace("rig reset", "") + 'test "a"\n expect run == 1\nend\n', [], '"a" does not begin with'),
    ],
)
def test_jobs_say_why_the_tests_stay_in_one_process(tmp_path, text, flags, reason):
    done = judge(tmp_path, "none", text, "--jobs", 2, *flags)
    assert done.returncode == 0 and f"--jobs has no effect, because {reason}" in done.stderr


def test_until_ends_at_its_condition_and_a_frame_is_cut_off_just_before_its_end(tmp_path):
    text = """test "boots"
      rig reset
      anytime until node 1 state operational within 1s
      node 1 power off
      wait 1ms
      expect frame 701 count == 0
    end"""
    done = judge(tmp_path, "none", text)
    # The eight frames are six cycles, the boot-up and NMT Start. Two of them follow the boot-up.
    assert "5 of 16 instants failed" in done.stderr
    assert repeating_line(done) == "wait until just after frame 701#00* within 1s"


def test_a_condition_that_does_not_come_fails_the_undisturbed_run(tmp_path):
    done = judge(tmp_path, "none", SETUP + STOPS.replace(ANYTIME, "anytime until run == 0 within 1s"))
    assert verdicts(done)[0] == "FAIL  stops  t.scn:8: run is still 1 after 1 s"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_test_without_a_reset_still_meets_the_same_master_at_each_instant(tmp_path, jobs):
    first = 'test "first"\n wait 30ms\n expect run == 1\nend\n'
    done = judge(tmp_path, "deaf", SETUP.replace("rig reset", "") + first + STOPS, "--jobs", jobs)
    assert verdicts(done)[0] == "ok  first" and "2 of 20 instants failed" in done.stderr
    assert repeating_line(done) == "wait until just before frame 205#* number 10 within 100ms"


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_spin_fails_only_its_own_instants(tmp_path, jobs):
    after = 'test "after"\n expect run == 1\nend\n'
    done = judge(tmp_path, "spins", SETUP + STOPS + after, "--stall-timeout", "2s", "--jobs", jobs)
    assert "2 of 22 instants failed" in verdicts(done)[0] and verdicts(done)[1:] == [
        "ok  after",
        "1 passed, 1 failed",
    ]


def test_a_wait_without_a_limit_ends_at_an_instant(tmp_path):
    text = 'test "t"\n rig reset\n anytime within 0ms\n wait until node 1 state stopped\nend\n'
    (tmp_path / "t.scn").write_text(text)
    done = run("--exec", "sleep 1000000", "--virtual-time", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert "1 of 1 instants failed" in done.stderr and "after 600 s" in done.stderr


def test_on_a_real_clock_it_counts_frames(tmp_path):
    text = """test "t"
      rig reset
      wait 100ms
      send 305#01 every 10ms
      anytime until frame 305 count == 4 within 20s
      expect frame 305 count != 3
    end"""
    (tmp_path / "t.scn").write_text(text)
    done = run("-l", 0, "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert "1 of 4 instants failed" in done.stderr
    assert repeating_line(done) == "wait until just after frame 305#* number 3 within 21s"


def test_instants_that_do_not_come_again_are_not_counted_as_tried(tmp_path):
    text = (
        'test "t"\n anytime until node 1 state pre-operational within 20s\n expect node 1 1000:0 != 0\nend\n'
    )
    (tmp_path / "t.scn").write_text(text.replace("20s", "200ms"))
    done = run("-l", 0, "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 1 and "none of its 1 instants came again" in done.stderr


def test_in_a_replay_each_instant_starts_from_the_beginning_of_the_capture(tmp_path):
    (tmp_path / "c.log").write_text(CAPTURE)
    (tmp_path / "t.scn").write_text(
        """test "keeps its cycle"
          wait 60ms
          anytime within 200ms
          node 1 power cycle
          wait 1s
          expect node 1 6200:0 == 5
        end"""
    )
    done = run("--replay", "c.log", "--wire", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert "8 of 8 instants failed" in done.stderr
    assert repeating_line(done) == "wait until just before frame 601#2B006200* within 1200ms"
    done = run(
        "--replay", "c.log", "--wire", "--boot-time", "0ms", "--scenario", "t.scn", "wv5800m", cwd=tmp_path
    )
    assert "7 of 8 instants failed" in done.stderr
    for check in [], ["--check"]:
        done = run("--replay", "-", *check, "--scenario", "t.scn", "wv5800m", stdin=CAPTURE, cwd=tmp_path)
        assert done.returncode == 2 and re.search(
            r't.scn:1: .*"anytime".*a pipe cannot be read twice', done.stderr
        )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("anytime within 1s", 't.scn:1: "anytime" runs its test many times'),
        ('setup\nanytime within 1s\nend\ntest "t"\nend', 't.scn:2: "anytime" runs its test many times'),
        ('test "t"\nrepeat 2\nanytime within 1s\nend\nend', 't.scn:3: "anytime" runs its test many times'),
        (
            'test "t"\nanytime within 1s\nanytime within 1s\nend',
            't.scn:3: this test has an "anytime" already',
        ),
        ('test "t"\nanytime\nend', 't.scn:2: "within" is missing'),
        ('test "t"\nanytime until node 1 state stopped\nend', 't.scn:2: "within" is missing'),
        ('test "t"\nanytime within 1s step 0ms\nend', "t.scn:2: the step must be longer than 0"),
        (
            'test "t"\nanytime within 1h step 1ms\nend',
            "t.scn:2: this makes too many instants: the limit is 100000",
        ),
        ('test "t" for w in wait anytime\n$w within 1s\nend', "t.scn:2: "),
        ("wait until just before frame 181#*", 't.scn:1: "just before" needs frames that take time'),
        ("wait until just after frame 181#* number 0", "t.scn:1: "),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(tmp_path, text, message):
    (tmp_path / "t.scn").write_text(text)
    done = run("--check", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr


def test_too_many_frames_are_refused_by_name(tmp_path):
    (tmp_path / "t.scn").write_text('test "t"\n send 305#01 every 1ms\n anytime within 101s\nend\n')
    done = run("--replay", "/dev/null", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 1 and "has too many instants: the limit is 100000" in done.stderr


def test_encsimctl_refuses_anytime(start, tmp_path):
    (tmp_path / "t.scn").write_text('test "t"\nanytime within 1s\nend\n')
    done = start("-l", 0, "wv5800m").ctl(stdin=(tmp_path / "t.scn").read_text())
    assert done.returncode == 1 and "only in a file that encsimd gets with --scenario" in done.stderr


def test_a_wait_for_an_instant_says_how_many_frames_came(tmp_path):
    done = judge(
        tmp_path, "none", 'test "t"\n wait until just after frame 205#01 number 5 within 25ms\nend\n'
    )
    assert verdicts(done)[0] == "FAIL  t  t.scn:2: only 3 of 5 frames 205#01 have come after 25 ms"


def test_encsimctl_shows_named_times_and_warnings(start):
    text = 'test "t"\nwait until node 1 1000:0 != 0 within 1s as "known"\nend\ntest "idle"\nend\n'
    done = start("-l", 0, "wv5800m").ctl(stdin=text)
    assert re.search(r"ok +t +known 0.0 ms of 1 s", done.stdout) and "this test checks nothing" in done.stderr
