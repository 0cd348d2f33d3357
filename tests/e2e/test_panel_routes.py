"""The panel's HTTP side: whom it answers, and with what."""

import http.client
import json
import socket
from urllib.parse import urlsplit

import pytest
from harness import PATIENCE, replay


def fetch(daemon, path, body=None, **headers):
    address = urlsplit(daemon.logged(r"panel on (\S+)")[1])
    connection = http.client.HTTPConnection("127.0.0.1", address.port, timeout=PATIENCE)
    connection.request("GET" if body is None else "POST", path, body, headers)
    response = connection.getresponse()
    answer = response.status, response.read().decode()
    connection.close()
    return answer


@pytest.fixture
def daemon(start):
    return start("-l", 0, "--panel", 0, "wv5800m").booted()


def test_it_listens_on_loopback(daemon):
    daemon.logged(r"panel on http://127\.0\.0\.1:\d+/\n")
    assert "<title>encsim</title>" in fetch(daemon, "/")[1]


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_another_site_cannot_drive_the_rig(daemon, headers):
    assert fetch(daemon, "/api/command", "node 1 power off", **headers)[0] == 403
    assert fetch(daemon, "/api/state", **headers)[0] == 403
    daemon.do("expect node 1 state pre-operational")


def test_beyond_loopback_it_needs_a_token(start):
    daemon = start("-l", 0, "--panel", "0.0.0.0:0", "wv5800m")
    token = daemon.logged(r"panel on http://[^/]+(/\w{32})/")[1]
    assert fetch(daemon, "/api/rig")[0] == 403
    assert fetch(daemon, f"/{'0' * 32}/api/rig")[0] == 403
    assert fetch(daemon, f"{token}/api/rig")[0] == 200


def test_it_reads_no_file(daemon, tmp_path):
    (tmp_path / "own.csv").write_text("time [s],position [mm]\n0,7\n")
    assert fetch(daemon, "/api/command", f"shaft main play {tmp_path}/own.csv")[0] == 422
    assert fetch(daemon, f"/../../..{tmp_path}/own.csv")[0] == 404
    assert fetch(daemon, "/api/command", "quit")[0] == 422


@pytest.mark.parametrize("control", ["\x1b[2J", "\x08", "\x0c", "\x7f", "\x9b2J"])
def test_no_control_character_reaches_the_scenario(daemon, control):
    status, reason = fetch(daemon, "/api/command", f"node 1 fault freeze # {control}".encode())
    assert (status, reason[:36]) == (422, "the command has a control character,")
    assert fetch(daemon, "/api/command", "shaft main\thold 90° # Höhe".encode())[0] == 200
    assert fetch(daemon, "/api/scenario")[1].splitlines()[3:] == ["shaft main\thold 90° # Höhe"]


def test_of_many_tests_the_early_failures_and_the_latest_are_listed(start, tmp_path):
    tests = [f'test "t{n}"\nexpect node 1 1001:0 == {int(n == 7)}\nend\n' for n in range(1, 301)]
    (tmp_path / "many.scn").write_text("wait 100ms\n" + "".join(tests) + "wait 1h\n")
    daemon = start("-l", 0, "--panel", 0, "--scenario", tmp_path / "many.scn", "wv5800m")
    daemon.logged("ok +t300")
    listed = json.loads(fetch(daemon, "/api/progress")[1])["tests"]
    assert (listed["count"], listed["passed"], listed["failed"]) == (300, 299, 1)
    assert [test["number"] for test in listed["shown"]] == [7, *range(201, 301)]


def test_it_loads_a_bus(start):
    daemon = start("-l", 0, "--panel", 0, "--wire", "wv5800m")
    assert fetch(daemon, "/api/command", "bus can0 load 5%") == (200, "")
    assert daemon.slcan().receive("100#")


def test_a_dead_browser_holds_nothing_up(daemon):
    port = int(daemon.logged(r"panel on \S+:(\d+)")[1])
    with socket.create_connection(("127.0.0.1", port)) as stuck, socket.create_connection(
        ("127.0.0.1", port)
    ) as deaf:
        stuck.sendall(b"POST /api/command HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n\r\nshaft")
        deaf.sendall(b"GET /plot.js HTTP/1.1\r\nHost: localhost\r\n\r\n" * 1000)
        assert daemon.slcan().ask("601#4001100000000000") == "581#4F01100000000000"
        assert json.loads(fetch(daemon, "/api/state")[1])["nodes"][0]["state"] == "Pre-operational"


def test_the_scenario_replays_to_the_same_frames_as_the_log(start, tmp_path):
    words = ["--autostart", "wv5800m"]
    daemon = start("-l", 0, "--panel", 0, *words)
    daemon.do("wait until node 1 state operational")
    for command in ("node 1 set 6200:0 5", "shaft main spin 77rpm", "node 1 fault position"):
        assert fetch(daemon, "/api/command", command) == (200, "")
        daemon.do("wait 30ms")
    fetch(daemon, "/api/command", "node 1 power off")
    (tmp_path / "panel.scn").write_text(fetch(daemon, "/api/scenario")[1])
    logged = [line.split()[2] for line in fetch(daemon, "/api/log")[1].splitlines()]
    assert len(logged) > 15
    assert [frame for _, frame in replay("--scenario", tmp_path / "panel.scn", *words)] == logged
