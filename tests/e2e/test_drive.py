"""A drive in the trace, in `status`, in stored memory and under --compare."""

import pytest
from harness import replay, run


def log(*frames):
    return "".join(f"({1 + i / 10}) can0 {frame}\n" for i, frame in enumerate(frames))


def test_the_trace_names_commands_and_states_and_says_why_nothing_happened():
    frames = log("000#0101", "201#0F00", "301#060001", "201#0F00", "201#3F00")
    trace = run("--replay", "-", "--trace", "cia402", stdin=frames).stderr
    for words in (
        "<- the controlword 000Fh (Enable operation) does nothing in Switch on disabled: send Shutdown",
        "controlword 0006h (Shutdown), mode 1 (profile position)",
        "controlword 003Fh (Enable operation, new set-point, at once)",
        "statusword 1637h (Operation enabled, target reached, set-point acknowledged)",
    ):
        assert words in trace


def test_status_shows_the_drive_and_the_brake(start):
    daemon = start("-l", 0, "--set", "6060:0=6", "cia402").booted()
    daemon.do("node 1 input home on")
    daemon.do("node 1 fault overheat")
    daemon.do("shaft main brake while not node 1 drive enabled")
    text = daemon.do("status")
    assert "node 1: Fault 4310h, homing, target reached, home switch" in text
    assert "0.0 rpm, braked" in text
    drive = daemon.status()["nodes"][0]["drive"]
    assert (drive["state"], drive["mode"], drive["error_code"]) == ("Fault", "homing", 0x4310)
    assert drive["inputs"] == {"negative": False, "positive": False, "home": True}


def test_parameters_are_saved_and_commands_are_not(tmp_path):
    words = ["--state-dir", tmp_path, "cia402"]
    replay(*words, log=log("601#2381600039300000", "601#2B40600006000000", "601#2310100173617665"))
    frames = replay(*words, log=log("601#4081600000000000", "601#4041600000000000"))
    assert [frame for _, frame in frames[1:]] == ["581#4381600039300000", "581#4B41600050020000"]


@pytest.mark.parametrize("statusword, matches", [("7084", True), ("3706", False)])
def test_compare_checks_the_state_but_not_the_position(statusword, matches):
    position = ["601#4064600000000000", "581#4364600012345600"]
    frames = log(*position, "601#4041600000000000", f"581#4B416000{statusword}0000")
    done = run("--replay", "-", "--compare", "cia402", stdin=frames)
    assert f"{1 + matches} of 2 replies match" in done.stdout + done.stderr
