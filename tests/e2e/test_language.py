"""Background rules, named conditions, time-outs, loops and includes, in runs that need no master."""

import re

import pytest
from harness import ROOT, replay, run

RUN = "signal run = frame 205 u8@0 & 0x01 timeout 50ms\ncondition running = run == 1\n"


@pytest.fixture
def scenario(tmp_path):
    """scenario(TEXT, ARGUMENT...) runs the text as t.scn."""

    def run_text(text, *args, nodes=("wv5800m",)):
        (tmp_path / "t.scn").write_text(text)
        return run("--replay", "/dev/null", "--scenario", "t.scn", *args, *nodes, cwd=tmp_path)

    return run_text


def verdicts(done):
    """Each test's title and its failure, which is None if it passed."""
    lines = re.findall(r"(?m)^(ok|FAIL) +(\S+(?: \S+)*) *(.*)", done.stderr)
    assert lines, done.stderr
    return {title: rest if word == "FAIL" else None for word, title, rest in lines}


def frames(done, start):
    return [(float(time), frame) for time, frame in re.findall(rf"\((\S+)\) can0 ({start}\S*)", done.stdout)]


def test_always_sees_a_pulse_and_fails_only_the_test_that_it_comes_in(scenario):
    done = scenario(
        """always not frame 205 u8@0 == 2
        setup\n rig reset\n end
        test before\n wait 1s\n end
        test pulse\n wait 10ms\n send 205#02\n send 205#00\n wait 1s\n end
        test lasting\n send 205#02\n end
        test after\n wait 1s\n end
        """
    )
    failure = "t.scn:1: always failed: frame 205 u8@0 is 2, but must not be 2 ({} ms into the test)"
    expected = {"pulse": failure.format("10.0"), "lasting": failure.format("0.0")}
    assert verdicts(done) == {"before": None, **expected, "after": None} and done.returncode == 1


def test_always_fails_each_test_while_it_is_false(scenario):
    done = scenario("always shaft main stopped\ntest a\nshaft main spin 1rpm\nend\ntest b\nend")
    assert all(verdicts(done).values())


def test_what_a_test_leaves_does_not_fail_one_that_resets_before_it_waits(scenario):
    done = scenario(
        "always shaft main stopped\ntest a\nshaft main spin 1rpm\nend\ntest b\nnode 1 clear\nwait 1s\nend\n"
        "test c\nnode 1 clear\nrig reset\nwait 1s\nend"
    )
    assert [title for title, failure in verdicts(done).items() if failure] == ["a", "b"]


@pytest.mark.parametrize(
    "condition, cause, seen",
    [
        ("node 1 state pre-operational", "send 000#8101", "node 1 is Initialising"),
        ("not frame 000#81..", "send 000#8101", "frame 000#8101 has come"),
        ("shaft main position < 1rev", "shaft main spin 60rpm", "(1.100 s into the test)"),
        ("node 1 6004:0 < 4096", "shaft main spin 60rpm", "(350.0 ms into the test)"),
    ],
)
def test_always_ends_with_its_test(scenario, condition, cause, seen):
    done = scenario(
        f"setup\nrig reset\nwait 100ms\nend\ntest a\nalways {condition}\n{cause}\nwait 2s\nend\n"
        f"test b\n{cause}\nwait 2s\nend"
    )
    assert seen in verdicts(done)["a"] and "t.scn:6:" in verdicts(done)["a"] and not verdicts(done)["b"]


def test_always_does_not_see_the_inside_of_a_reset(scenario):
    done = scenario(
        "always shaft main stopped or not node 1 state off\n"
        "test a for n in 1 2\nrig reset\nshaft main spin 60rpm\nwait 1s\nend"
    )
    assert done.returncode == 0, done.stderr


def test_always_outlasts_its_scenario(scenario):
    done = scenario("always shaft main position < 1rev\nshaft main spin 60rpm", "--for", "2s")
    assert done.returncode == 1 and "t.scn:1: always failed" in done.stderr


def test_always_of_one_scenario_fails_the_test_of_another(scenario, tmp_path):
    (tmp_path / "rule.scn").write_text("always not frame 123#*\n")
    done = scenario("test a\nsend 123#00\nend\ntest b\nwait 1s\nend", "--scenario", "rule.scn")
    assert verdicts(done)["a"].startswith("rule.scn:1: always failed") and not verdicts(done)["b"]


def test_when_fires_at_once_and_at_each_rise(scenario):
    done = scenario(
        """send 205#01
        when frame 205 u8@0 == 1 do send 301#01
        when frame 205#01 do send 302#01
        wait 1s\n send 205#01\n wait 1s\n send 205#00\n send 205#01\n send 205#01
        """
    )
    assert [time for time, _ in frames(done, "301")] == [0, 2]
    assert [time for time, _ in frames(done, "302")] == [1, 2, 2]


def test_when_acts_at_the_crossing_and_ends_with_its_test(scenario):
    done = scenario(
        """test a
        when shaft main position >= 1rev do shaft main stop
        when shaft main position >= 0.5rev do node 1 fault mute
        shaft main spin 60rpm\n wait 3s\n expect shaft main position == 1rev +- 0.001deg
        end
        test b
        shaft main hold 0rev\n shaft main spin 60rpm\n wait 3s\n expect shaft main position == 3rev
        send 601#4000100000000000\n expect frame 581#43*
        end
        """
    )
    assert verdicts(done) == {"a": None, "b": None}


def test_rules_that_undo_each_other_fail_their_test(scenario):
    done = scenario(
        """test a
        when shaft main stopped do shaft main spin 1rpm
        when not shaft main stopped do shaft main stop
        end
        test b\n expect node 1 refusals == 0\n end
        """
    )
    assert "would fire for ever" in verdicts(done)["a"] and not verdicts(done)["b"]


@pytest.mark.parametrize(
    "check",
    [
        "expect running for 1s",
        "wait until not running within 1s",
        "always running\nwait 1s",
        "wait 51ms\nexpect not run == 0",
        "wait until run == 0 at most 1s",
        "expect node 1 refusals < run for 1s",
    ],
)
def test_a_stale_signal_fails_whatever_reads_it(scenario, check):
    done = scenario(f"{RUN}test a\nsend 205#01\n{check}\nend")
    assert "run has timed out: no frame 205 has come for more than 50 ms" in verdicts(done)["a"]


def test_a_signal_does_not_time_out_before_its_frame_or_at_its_limit(scenario):
    done = scenario(
        f"{RUN}test a\nexpect not running for 1s\nsend 205#01 every 50ms\nexpect running for 1s\nend\n"
        "test b\nwait 1s\nrig reset\nexpect not running for 1s\nend"
    )
    assert verdicts(done) == {"a": None, "b": None}


def test_a_named_condition_stands_in_brackets(scenario):
    done = scenario(
        "condition either = frame 205 u8@0 == 1 or frame 205 u8@0 == 2\ncondition neither = not either\n"
        "send 205#02\nexpect either and not neither\nsend 205#03\nexpect (neither)\nexpect either"
    )
    assert "t.scn:7: expect failed" in done.stderr and done.returncode == 1


def test_a_time_has_a_name(scenario, tmp_path):
    text = (
        'test a\nshaft main spin 60rpm\nwait until shaft main position > 0.1rev within 1s as "rise time"\nend'
    )
    done = scenario(text, "--junit", "r.xml")
    assert (
        re.search(r"rise time\D+100\.0 ms", done.stderr) and "rise time" in (tmp_path / "r.xml").read_text()
    )


def test_the_age_and_the_count_of_a_frame(scenario):
    done = scenario(
        """expect frame 205 count == 0 and not frame 205 age < 1h
        send 205#01\n send 205#01
        wait until frame 205 age > 30ms at most 10ms\n print frame 205 age
        wait until frame 205 age >= 30ms\n print frame 205 age frame 205 count
        rig reset\n print frame 205 count
        """
    )
    assert done.stderr.splitlines()[:3] == ["10 ms", "30 ms 2", "0"] and done.returncode == 0


@pytest.mark.parametrize(
    "loops, values",
    [
        ("for a in 1..3", "1,2,3"),
        ("for a in 2..-1 except 0", "2,1,-1"),
        ("for a in 0ms..12ms/5ms 1s", "0ms,5ms,10ms,1s"),
        ("for a in 0..1s/400ms", "0ms,400ms,800ms"),
        ("for a in -0.1deg..0.1deg/0.05", "-0.1deg,-0.05deg,0deg,0.05deg,0.1deg"),
        ("for a in 10mm/s..30mm/s/10mm/s", "10mm/s,20mm/s,30mm/s"),
        ("for a in 0x0E..0x10", "0x0E,0x0F,0x10"),
        ("for a in 08..10", "08,09,10"),
        ("for a in '1..3' 000#81.. 70.#00 ../a for all", "1..3,000#81..,70.#00,../a,for,all"),
    ],
)
def test_a_range_stands_for_its_values(scenario, loops, values):
    assert ",".join(verdicts(scenario(f"test $a {loops}\nend"))) == values


def test_several_loops_give_every_combination(scenario):
    done = scenario("test '$f $ff $fms' for f in 1..3 except 2 for ff in x y\nend")
    assert list(verdicts(done)) == ["1 x 1ms", "1 y 1ms", "3 x 3ms", "3 y 3ms"]


def test_all_faults_are_more_than_the_released_ones(scenario):
    some, every = (
        verdicts(scenario(f"test $f for f in {word} faults of node 1\nnode 1 fault $f\nwait 1ms\nend"))
        for word in ("", "all")
    )
    assert some.keys() < every.keys() and "reverse" in every.keys() - some.keys() and not any(every.values())


KEYWORDS = "always when do condition include timeout as at program limit allow all age count until anytime"


@pytest.mark.parametrize("name", [*KEYWORDS.split(), "bus", "just"])
def test_a_signal_and_a_shaft_may_have_the_name_of_a_keyword(scenario, tmp_path, name):
    (tmp_path / "c.conf").write_text(f'shafts = ({{ name = "{name}"; }});')
    done = scenario(
        f"""signal {name} = frame 205 u8@0
        signal other = {name} timeout 1s
        when {name} == {name} and shaft {name} stopped do send 301#01
        shaft {name} follow {name} speed 1rpm timeout 1s while {name} == 2
        send 205#01
        wait until {name} == 1 and other == {name} within 1s as {name}
        always not {name} == 0
        print {name}
        """,
        "--config",
        "c.conf",
    )
    assert done.returncode == 0 and done.stderr.startswith("1\n") and frames(done, "301"), done.stderr


@pytest.mark.parametrize(
    "text, message",
    [
        ("when frame 205#* do wait 1s", '1: the command after "do" would wait'),
        ("when frame 205#* do expect shaft main stopped for 1s", "would wait"),
        ("when frame 205#* do repeat 2", '"repeat" cannot stand after "do"'),
        ("when frame 205#* do when frame 206#* do quit", '"when" cannot stand after "do"'),
        ("when frame 205#* do node 1 fault mutte", 'did you mean "mute"'),
        ("when frame 205#* do", 'something is missing after "do"'),
        ("when frame 205#*", '"do" and a command'),
        ("when frame 205#* do send 205#01", "1: this rule would fire for ever"),
        (
            "when frame 101#* do send 102#01\nwhen frame 102#01 do send 101#",
            "2: this rule would fire for ever",
        ),
        ("always frame 205#*", "always not frame"),
        ("always shaft main stopped for 1s", '"always" takes no time'),
        (RUN + "condition running = not running", "3: the condition running would be part of itself"),
        (RUN + "condition b = running\ncondition running = b", "4: the condition running would be part"),
        (RUN + "expect running == 1", "takes no comparison"),
        (RUN + "print running", "is a condition, not a value"),
        (RUN + "expect runing", 'did you mean "running"'),
        (RUN + "condition run = run == 1", 'there is a signal named "run" already'),
        ("signal a = frame 205 u8@0 == 1", 'write "condition a = ..."'),
        ("signal a = node 1 6004:0 timeout 1s", "needs a value in a frame"),
        ("wait until shaft main stopped as stop time", "in quotes"),
        ("wait until program ended", "needs --exec"),
        ("test a for n in 1..100001\nend", "1: the range 1..100001 has 100001 values"),
        ("test a for n in 1..1000 for m in 0ms..1s/1ms\nend", "the limit is 100000"),
        ("test a for n in 0ms..1s\nend", "needs a step"),
        ("test a for n in 0..99999999999999999999\nend", "too many digits"),
        ("test a for n in 1..4/0\nend", "must be above 0"),
        ("test a for n in 1mm..4deg\nend", "the units in"),
        ("test a for n in 1 .. 4\nend", "without blanks"),
        ("test a for n in 1 for n in 2\nend", 'there is a "for n" already'),
        ("test a for n in 1 9 for f in mute\nnode $n fault $f\nend", '(where $n is "9" and $f is "mute")'),
        ("allow blnd freeze", 'did you mean "blind"'),
        ("limit 50", "is not a time"),
        ("test a\nlimit 50ms\nend", '2: "limit" holds for the whole audit'),
        ("include", "something is missing"),
        ("\ninclude no.scn", "2: cannot include no.scn"),
        ("include .", "not an ordinary file"),
        ("include ./t.scn", "1: the includes form a circle: t.scn includes ./t.scn"),
    ],
)
def test_a_mistake_is_refused_before_anything_runs(scenario, text, message):
    done = scenario(text)
    assert (done.returncode, done.stdout) == (2, "") and message in done.stderr and "t.scn:" in done.stderr


def test_the_lines_of_the_audit_do_nothing_in_a_run(scenario):
    done = scenario("limit 50ms\nallow blind freeze\nallow restart\ntest a\nexpect shaft main stopped\nend")
    assert verdicts(done) == {"a": None} and "warning" not in done.stderr


@pytest.fixture
def machine(tmp_path):
    """Two files in a folder, of which one is saved as Windows does it."""
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts/machine.scn").write_text("INCLUDE signals.scn\r\nshaft main play a.csv", "utf-16")
    (tmp_path / "my parts/signals.scn").write_text(RUN + "always not frame 123#*")
    (tmp_path / "my parts/a.csv").write_text("time [s],position [rev]\n0,0\n1,2\n")
    return 'include "my parts/machine.scn"  # a comment\nwait 1s\nexpect shaft main position == 2rev\n'


def test_included_lines_keep_their_folder_and_their_numbers(scenario, machine):
    done = scenario(machine + "test a\nexpect running\nend\ntest b\nsend 123#\nend")
    assert verdicts(done)["a"].startswith("t.scn:5: run has no value")
    assert verdicts(done)["b"].startswith("my parts/signals.scn:3: always failed")


def test_encsimctl_includes_from_its_own_folder(start, machine, tmp_path):
    daemon = start("-l", 0, "wv5800m")
    assert daemon.ctl('include "my parts/machine.scn"', cwd=tmp_path).returncode == 0
    daemon.do("wait until not running and shaft main position > 0rev within 60s")
    daemon.ctl("send 123#")
    daemon.logged("signals.scn:3: always failed")
    assert daemon.process.wait(60) == 1


def test_an_included_file_is_not_written_over(scenario, machine):
    done = scenario(machine, "--log", "my parts/signals.scn")
    assert done.returncode == 2 and "which this run reads" in done.stderr


@pytest.mark.parametrize(
    "copies, last, message",
    [
        (1, "include 2.scn", "circle: 2.scn includes 3.scn, which includes 4.scn"),
        (8, "", "the limit is 4096"),
    ],
)
def test_includes_have_limits(scenario, tmp_path, copies, last, message):
    for number in range(1, 6):
        (tmp_path / f"{number}.scn").write_text(f"include {number + 1}.scn\n" * copies)
    (tmp_path / "6.scn").write_text(last)
    done = scenario("include 1.scn")
    assert done.returncode == 2 and message in done.stderr


def test_a_rule_outlasts_a_reload(start, tmp_path):
    conf = tmp_path / "c.conf"
    conf.write_text('nodes = ({ profile = "wv5800m"; id = 1; });')
    daemon = start("-l", 0, "--config", conf)
    daemon.do("when node 1 100C:0 == 7 do shaft main hold 3rev")
    conf.write_text('nodes = ({ profile = "cia406"; id = 1; });')
    daemon.do("rig reload")
    daemon.booted().do("node 1 set 100C:0 7")
    daemon.do("expect shaft main position == 3rev")


def test_a_reload_ends_the_rules_of_a_scenario_whose_include_has_changed(start, tmp_path):
    (tmp_path / "t.scn").write_text("include rules.scn")
    (tmp_path / "rules.scn").write_text("always shaft main stopped")
    daemon = start("-l", 0, "--scenario", tmp_path / "t.scn", "wv5800m").booted()
    (tmp_path / "rules.scn").write_text("when not shaft main stopped do shaft main hold 3rev")
    for command in ("rig reload", "shaft main spin 1rpm", "expect shaft main position == 3rev"):
        daemon.do(command)


@pytest.mark.parametrize("change", ["send 305#02 every 7ms", "send 305 stop"])
def test_a_repeating_frame_comes_back_after_the_test_that_replaced_it(scenario, change):
    done = scenario(f"send 305#01 every 10ms\ntest a\n{change}\nwait 25ms\nend\ntest b\nwait 20ms\nend")
    assert frames(done, "305#01") == [(0, "305#01"), (0.03, "305#01"), (0.04, "305#01")]


def test_added_load_comes_back_too_but_not_after_a_reset(scenario):
    done = scenario(
        "bus can0 load 10% id 111\nsend 305#01 every 10ms\ntest a\nbus can0 load 50%\nwait 1s\nend\n"
        "test b\nwait until frame 111#* within 100ms\nbus can0 load 0%\nsend 305 stop\nrig reset\nend\n"
        "test c\nexpect not (frame 111#* or frame 305#*) for 1s\nend",
        "--wire",
    )
    assert done.returncode == 0, done.stderr


def test_nothing_passes_a_boot_up_on_the_wire(scenario):
    done = scenario("node 1 fault position\nwait 2s", "--wire", nodes=["sgh10"])
    assert [frame[:3] for _, frame in frames(done, "")[:2]] == ["701", "081"]


def test_the_log_says_that_a_flag_replaces_a_scenario(scenario, tmp_path):
    (tmp_path / "c.conf").write_text('scenario = "old.scn";')
    assert "c.conf:1: --scenario replaces the scenario old.scn" in scenario("wait 1s", "-c", "c.conf").stderr


@pytest.mark.parametrize("nodes, ids", [("1-2", "12"), ("1,3", "13"), ("can0/2-3", "23"), ("all", "123")])
def test_set_names_nodes_as_commands_do(nodes, ids):
    sent = replay("--for", "1s", "--set", f"{nodes}@1017:0=600", "wv5800m:1", "wv5800m:2", "wv5800m:3")
    assert "".join(frame[2] for _, frame in sent if frame.endswith("#7F")) == ids


@pytest.mark.parametrize("page", ["testing.md", "scenarios.md"])
def test_the_examples_in_the_guides_are_valid(tmp_path, page):
    (tmp_path / "machine.scn").write_text(RUN)
    blocks = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", (ROOT / "docs" / page).read_text())
    scenarios = [text for kind, text in blocks if not kind and not text.startswith(("FAIL", "ok", "time"))]
    assert len(scenarios) > 2
    for text in scenarios:
        (tmp_path / "t.scn").write_text(RUN + text)
        done = run(
            "--check", "--exec", "true", "--virtual-time", "--scenario", "t.scn", "wv58mr", cwd=tmp_path
        )
        assert done.returncode == 0 and "warning" not in done.stderr, text + done.stderr
