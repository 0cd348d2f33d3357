"""What a scenario's author is told about a slip, and tests that must not pass by mistake."""

import pytest
from harness import run
from test_testing import Outcome

SIGNAL = "signal run = frame 205 u8@0 & 0x01\n"


def check(line):
    return run("--check", "--scenario", "-", "wv5800m", stdin=f"{SIGNAL}{line}\n")


@pytest.mark.parametrize(
    "line, advice",
    [
        ("wait until run == 1 for 50ms", '"expect ... for TIME" for what must last'),
        ("expect run == 1 within 2s", '"wait until ... within TIME" for what must happen'),
        ("wait for run == 1", '"wait until CONDITION"'),
        ("wait run == 1", '"wait until CONDITION"'),
        ("expect run = TRUE", "!= 0 for TRUE"),
        ("expect run == 1 && run == 1", 'write "and"'),
        ("expect run == 1 || run == 1", 'write "or"'),
        ("expect !(run == 1)", 'write "not"'),
        ("expect 1 == run", "cannot begin with the number 1"),
        ("// why", "begin a comment with #"),
        ("wait 1s (* why *)", "begin a comment with #"),
        ('test "a" // why\nend', "begin a comment with #"),
        ("test “a b”\nend", "straight quotes"),
        ("signal x := frame 205 u8@0", "without a colon"),
        ("signal x = frame 205 INT@2", "write i16@2"),
        ("signal x = frame 205 dword@4", "write u32@4"),
        ("signal x = frame 205 u8@0.2", "for one bit write a mask"),
        ("signal x = frame 205 BOOL@0", "for one bit write a mask"),
        ("wait until frame 205 within 1s", "#* for any such frame"),
        ("wait until node 1 operational", "the word state"),
        ("wait until node 1 state == operational", "a state takes no =="),
    ],
)
def test_the_habits_of_other_languages_get_advice(line, advice):
    done = check(line)
    assert done.returncode == 2 and ":2: " in done.stderr and advice in done.stderr


@pytest.mark.parametrize(
    "condition, warning",
    [
        ("not frame 205 u8@0 == 256", "never be == 256, since u8 goes from 0 to 255"),
        ("frame 205 i16@2 != 65456", "never be == 65456, since i16 goes from -32768 to 32767"),
        ("not frame 205 u16@2 < 0", "never be < 0"),
        ("not frame 205 i8@2 > 127", "never be > 127"),
        ("not frame 205 u64@0 <= -1", "from 0 to 18446744073709551615"),
        ("not frame 000#81", "an NMT command has 2 bytes"),
        ("not frame 601#2B0062", "an SDO frame has 8 bytes"),
        ("frame 205#01*", "holds only at the instant"),
        ("frame 205 u8@0 == 255 or frame 205 u8@0 >= 0 or frame 205 u8@0 <= 0", None),
        ("frame 205 i64@0 == -9223372036854775808 or frame 205 u8@0 == 256 +- 1", None),
        ("not frame 000#81.. and not frame 601#2B* and not frame 601#R and not frame 205#01", None),
    ],
)
def test_a_condition_that_cannot_tell_gets_a_warning(condition, warning):
    done = check(f"expect {condition} for 1s")
    assert done.returncode == 0
    assert warning in done.stderr if warning else "warning" not in done.stderr


def test_a_failure_names_the_frame_that_was_only_too_long(tmp_path):
    text = 'test "$d" for d in 01 02\nwait until frame 205#$d within 2s\nend\n'
    assert Outcome(tmp_path, text, log="(1.0) can0 205#0100\n").verdicts == [
        "FAIL  01  t.scn:2: no frame 205#01 has come (205#0100 is longer; a last * takes any rest) after 2 s",
        "FAIL  02  t.scn:2: no frame 205#02 has come after 2 s",
    ]


def test_a_failure_gives_the_last_refusal(tmp_path):
    text = "test a\nwait 2s\nexpect node 1 refusals == 0\nend\n"
    text += "test b\nrig reset\nexpect node 1 refusals == 1\nend\n"
    refused, fresh = Outcome(tmp_path, text, log="(1.0) can0 601#2B17100005000000\n").verdicts
    assert "refusals is 1, not == 0 (the last: " in refused and "1017h" in refused
    assert fresh.endswith("refusals is 0, not == 1")


def test_each_only_must_fit_a_test(tmp_path):
    outcome = Outcome(tmp_path, "test mute\nend\n", "--only", "frieze", "--only", "mute")
    assert outcome.status == 2 and 'no test has "frieze"' in outcome.log


def test_tests_with_one_title_get_a_warning(tmp_path):
    outcome = Outcome(tmp_path, "test b\nend\ntest a for f in mute freeze\nend\n")
    assert outcome.status == 0 and 't.scn:3: warning: several tests have the title "a"' in outcome.log


def test_a_piped_setup_is_told_how_to_reach_its_tests(start):
    done = start("-l", 0, "wv5800m").booted().ctl(stdin="setup\nend\ntest a\nend\n")
    assert done.returncode == 1 and "with <, not a pipe" in done.stderr


def test_the_report_does_not_say_that_a_disabled_drive_follows(tmp_path):
    text = f"{SIGNAL}shaft main follow 205 u8@1 speed 1rpm while run == 1\n"
    text += "test a\nwait 2s\nexpect run == 0\nend\n"
    log = "(1.0) can0 205#0105\n(1.1) can0 205#0006\n(1.2) can0 205#0107\n"
    report = Outcome(tmp_path, text, log=log).cases["a"].find("failure").text
    assert [line.split("shaft main ")[1] for line in report.splitlines() if "205#" in line] == [
        "follows 5 rpm",
        'does not follow 6 rpm: its "while" is false',
        "follows 7 rpm",
    ]


def verdicts_with(folder, program, text):
    (folder / "t.scn").write_text(text)
    done = run("--exec", program, "--virtual-time", "--scenario", "t.scn", "wv5800m", cwd=folder)
    return [line for line in done.stderr.splitlines() if line.startswith(("ok  ", "FAIL"))]


def test_a_program_that_ends_at_once_is_started_for_each_test(tmp_path):
    text = 'setup\nrig reset\nend\ntest "$n" for n in 1 2 3\nwait 1s\nend\n'
    assert verdicts_with(tmp_path, "exit 3", text) == [
        f"FAIL  {n}  t.scn:5: the program ended with status 3" for n in (1, 2, 3)
    ]


def test_a_dead_program_fails_each_test_until_a_reset(tmp_path):
    text = "test a\nwait 2s\nend\ntest b\nexpect not frame 205#* for 1s\nend\n"
    (tmp_path / "t.scn").write_text(text + "test c\nrig reset\nwait 500ms\nend\n")
    done = run("--exec", "sleep 1; exit 3", "--virtual-time", "--scenario", "t.scn", "wv5800m", cwd=tmp_path)
    assert done.returncode == 1 and "1 passed, 2 failed" in done.stderr
    assert "FAIL  a  t.scn:2: the program ended with status 3" in done.stderr
    assert "FAIL  b  t.scn:4: the program ended with status 3 before this test" in done.stderr


def test_a_program_that_ends_between_tests_fails_the_next_one(tmp_path):
    text = 'wait 2s\ntest "$n" for n in a b\nwait 1s\nend\n'
    assert verdicts_with(tmp_path, "sleep 1", text) == [
        "FAIL  a  t.scn:2: the program ended with status 0 before this test; "
        '"rig reset" in "setup" starts it again',
        "ok    b",
    ]
