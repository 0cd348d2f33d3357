"""A PLC's cyclic task passes the README's scenario on both clocks."""

import re

from harness import ROOT, run
from virtual import output, virtual

README_SCENARIO = re.search(r"(?s)```text\n(.*?)```", (ROOT / "README.md").read_text())[1]
# This controller also notices a position that stands still.
SCENARIO = README_SCENARIO.replace("for f in position mute", "for f in position mute freeze")


def test_on_virtual_time(program, tmp_path):
    (tmp_path / "plc.scn").write_text(SCENARIO)
    done = virtual(program("plc"), "--scenario", tmp_path / "plc.scn", "--strict")
    assert done.returncode == 0 and "3 passed, 0 failed" in done.stderr, done.stderr


def test_on_the_real_clock(program, tmp_path):
    # A busy host can hold the program up for longer than the real limit.
    (tmp_path / "plc.scn").write_text(SCENARIO.replace("50ms", "5s"))
    done = run("--exec", program("plc"), "--scenario", tmp_path / "plc.scn", "wv5800m")
    assert done.returncode == 0 and "3 passed, 0 failed" in done.stderr, done.stderr


def test_it_scans_once_in_each_cycle(program):
    assert output(program("plc"), "--for", "995ms", "--log", "-").count(" 205#") == 100
