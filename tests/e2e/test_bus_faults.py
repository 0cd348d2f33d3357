"""Frame faults and the rules for a master, with real programs; and their pages in docs/."""

import re
import sys

from harness import BUILD, ROOT, run

READ_TYPE = "601#4000100000000000"
TYPE = "581#4300100096010200"
SOCKET = """
import select, socket, struct, time
can = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
can.bind(("can0",))
time.sleep(0.2)
def send(name, data):
    can.send(struct.pack("=IB3x8s", name, len(data) // 2, bytes.fromhex(data)))
def heard(can):
    while select.select([can], [], [], 0.1)[0]:
        name, length, data = struct.unpack("=IB3x8s", can.recv(16))
        yield f"{name:03X}#{data[:length].hex().upper()}"
"""


def run_master(folder, source, scenario):
    (folder / "master.py").write_text(SOCKET + source)
    (folder / "test.scn").write_text(scenario)
    return run(
        "--exec",
        f"{sys.executable} master.py",
        "--virtual-time",
        "--scenario",
        "test.scn",
        "cia406",
        cwd=folder,
    )


def test_the_hoist_passes_the_tests_of_the_page_and_the_blind_one_does_not(tmp_path):
    blocks = re.findall(r"(?s)```text\n(.*?)```", (ROOT / "docs/faults.md").read_text())
    (tmp_path / "errors.scn").write_text("\n".join(blocks))
    words = ["--virtual-time", "--strict", "--scenario", tmp_path / "errors.scn", "wv58mr"]
    done = run("--exec", f"{BUILD}/examples/hoist can0", *words)
    assert (done.returncode, "9 passed, 0 failed" in done.stderr) == (0, True), done.stderr
    done = run("--exec", f"{BUILD}/examples/hoist-blind can0", *words)
    assert re.findall(r"(?m)^FAIL +(\w+ \w+)", done.stderr) == ["wrong addressing"]


def test_a_sender_gets_its_own_frame_once_and_unchanged(tmp_path):
    source = """
other = socket.socket(socket.AF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
other.bind(("can0",))
can.setsockopt(socket.SOL_CAN_RAW, socket.CAN_RAW_RECV_OWN_MSGS, 1)
send(0x123, "01"), send(0x124, "02")
print(*heard(can), "|", *heard(other))
"""
    faults = "bus can0 fault drop 123#*\nbus can0 fault corrupt 124#* F0\nbus can0 fault repeat 124#*\n"
    assert run_master(tmp_path, source, faults).stdout == "701#00 123#01 124#02 | 124#F2 124#F2\n"


def test_faults_act_on_a_client_and_show_in_status(start):
    daemon = start("-l", 0, "cia406").booted()
    client = daemon.slcan()
    daemon.do("bus can0 fault length 581#* 5 2 times")
    assert client.ask(READ_TYPE) == TYPE[:14]
    client.send("000#01")
    daemon.do("wait until bus can0 violations == 1 within 60s")
    (bus,) = daemon.status()["buses"]
    assert bus["faults"] == [{"name": "length", "argument": "581#* 5", "times": 1}]
    assert (bus["violations"]["count"], bus["violations"]["rule"]) == (1, "nmt-form")
    assert "\n  fault length 581#* 5, 1 more time\n  violations: 1; the last: the master sends" in daemon.do(
        "status"
    )
    daemon.do("bus can0 clear")
    assert client.ask(READ_TYPE) == TYPE


def test_a_master_that_does_not_wait_for_a_reply_breaks_a_rule(tmp_path):
    scenario = "always bus can0 violations == 0\nwait 1s\nquit\n"
    source = 'send(0x601, "4000100000000000"); {}; send(0x601, "4001100000000000"); time.sleep(9)'
    assert run_master(tmp_path, source.format("list(heard(can))"), scenario).returncode == 0
    done = run_master(tmp_path, source.format("pass"), scenario)
    assert done.returncode == 1
    assert "an SDO request before the reply for 1000h:0 has come, in 601#4001100000000000" in done.stderr


def test_a_socket_stays_writable_for_a_whole_block(tmp_path):
    source = "for _ in range(127):\n  assert select.select([], [can], [], 0)[1]\n  send(0x123, '00')\n"
    assert run_master(tmp_path, source, "").returncode == 0


def test_the_page_of_rules_has_each_rule_and_a_true_failure(tmp_path):
    page = (ROOT / "docs/master-rules.md").read_text()
    source = re.sub(r'"\s+"', "", (ROOT / "src/rig/master_rules.c").read_text()).replace('\\"', "'")
    rules = re.findall(r'\{"([a-z-]+)",\s*(true|false),\s*"([^"]*)"\}', source)
    assert len(rules) == source.count("[RULE_") - 1
    for name, is_must, text in rules:
        assert f"| `{name}` | {'must' if is_must == 'true' else 'note'} | {text}" in page.replace('"', "'")
    (tmp_path / "test.scn").write_text("wait 2s\nexpect bus can0 violations == 0\n")
    done = run(
        "--replay",
        "-",
        "--scenario",
        tmp_path / "test.scn",
        "cia406",
        stdin="(1.0) can0 601#2300620064000000\n",
    )
    assert re.search(r"bus can0 violations is.*", done.stderr)[0] in page
