"""encsimctl and the control socket."""

import json
import os
import pty
import socket
import stat
import subprocess
import termios

from harness import BUILD, ENCSIMCTL, PATIENCE, ROOT, eventually


def without_socket(daemon, *words):
    return subprocess.run(
        [ENCSIMCTL, *words], env=daemon.env, capture_output=True, text=True, timeout=PATIENCE
    )


def connect(daemon):
    client = socket.socket(socket.AF_UNIX)
    client.settimeout(PATIENCE)
    client.connect(daemon.control)
    return client


def test_it_finds_the_one_daemon_and_lists_several(start):
    first = start("-l", 0, "wv5800m").booted()
    assert without_socket(first, "node", "1", "get", "1008:0").stdout == "WV5800M\n"
    second = start("-l", 0, "sgh10").booted()
    refusal = without_socket(first, "status")
    assert refusal.returncode == 1 and first.control in refusal.stderr and second.control in refusal.stderr
    assert without_socket(first, "-s", str(second.port), "node 1 get 1008").stdout == "SGH10\n"


def test_words_failures_and_json(start):
    daemon = start("-l", 0, "wv5800m").booted()
    assert daemon.ctl("shaft", "main", "hold", "-1rev").returncode == 0
    answer = json.loads(daemon.ctl("--json", "node", "1", "get", "6004:0").stdout)
    assert answer == {"node": "1", "object": "6004:0", "value": 67092480}
    failed = daemon.ctl("expect", "node", "1", "6004:0", "==", "0")
    assert failed.returncode == 1 and "is 67092480" in failed.stderr
    assert daemon.status()["nodes"][0]["leds"] == {"run": "flashing", "error": "off", "overspeed": "off"}
    assert daemon.ctl("quit").returncode == 0
    assert daemon.process.wait(PATIENCE) == 0
    assert not os.path.exists(daemon.control)


def test_a_pipe_runs_until_it_fails_and_a_file_is_checked_first(start, tmp_path):
    daemon = start("-l", 0, "wv5800m").booted()
    text = "node 1 set 6003:0 5\nrepeat 2\nnode 1 get 6003:0\nend\nbogus\nnode 1 set 6003:0 6\n"
    (tmp_path / "story").write_text(text, encoding="utf-16")
    with open(tmp_path / "story") as file:
        done = subprocess.run([ENCSIMCTL, "-s", daemon.control], stdin=file, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("stdin:5:")
    assert daemon.do("node 1 get 6003:0") == "0"
    done = daemon.ctl(stdin=text)
    assert (done.returncode, done.stdout) == (1, "5\n5\n") and done.stderr.startswith("stdin:5:")
    assert daemon.do("node 1 get 6003:0") == "5"


def test_play_is_relative_to_the_client(start, tmp_path):
    daemon = start("-l", 0, "sgh10").booted()
    (tmp_path / "my stroke.csv").write_text("time [ms],position [mm]\n0,0\n10,7\n")
    os.mkfifo(tmp_path / "pipe")
    assert daemon.ctl("shaft", "main", "play", "my stroke.csv", cwd=tmp_path).returncode == 0
    daemon.do("wait until node 1 6020:1 == 70 within 10s")
    assert "no ordinary file" in daemon.ctl("shaft main play pipe", cwd=tmp_path).stderr
    assert "absent.csv" in daemon.ctl("shaft main play absent.csv").stderr


def test_a_stale_socket_is_replaced_and_a_live_one_is_not(start, tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "s"
    first = start("-l", 0, "--control", path, "wv5800m").booted()
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    second = start("-l", 0, "--control", path, "sgh10")
    assert second.process.wait(PATIENCE) == 1
    second.logged("another daemon")
    assert first.do("node 1 get 1008") == "WV5800M"
    first.process.kill()
    first.process.wait()
    assert start("-l", 0, "--control", path, "sgh10").do("node 1 get 1008") == "SGH10"


def test_a_file_in_the_sockets_place_is_kept(start, tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "s"
    path.write_text("precious")
    assert start("-l", 0, "--control", path, "wv5800m").process.wait(PATIENCE) == 1
    assert path.read_text() == "precious"


def test_rude_and_waiting_clients_hold_nothing_up(start):
    daemon = start("-l", 0, "wv5800m:1-127").booted()
    with connect(daemon) as waiting, connect(daemon) as deaf, connect(daemon) as wordy, connect(
        daemon
    ) as mute:
        waiting.sendall(b"wait until node 1 state operational\n")
        waiting.shutdown(socket.SHUT_WR)
        deaf.sendall(b"status\n" * 5000)
        wordy.sendall(b"x" * 5000)
        mute.sendall(b"stat")
        assert b"the limit is 4096" in wordy.recv(200)
        bus = daemon.slcan()
        assert bus.ask("601#4001100000000000") == "581#4F01100000000000"
        bus.send("000#0101")
        assert waiting.recv(100) == b"ok\n"


def test_a_long_run_of_commands_is_spread_over_time(start):
    daemon = start("-l", 0, "wv5800m:1-127").booted()
    lines = daemon.ctl("--json", stdin="repeat 30\nstatus\nend\n").stdout.splitlines()
    times = [json.loads(line)["time"] for line in lines]
    assert len(times) == 30 and max(map(times.count, times)) <= 3


def test_a_client_that_leaves_takes_its_script_along(start):
    daemon = start("-l", 0, "wv5800m").booted()
    clients = [connect(daemon) for _ in range(64)]
    for client in clients:
        client.sendall(b"wait until node 1 state operational\nnode 1 set 6003:0 5\n")
    assert "the limit is 64" in daemon.ctl("status").stderr
    for client in clients:
        client.close()
    eventually(lambda: daemon.ctl("status").returncode == 0)
    daemon.slcan().send("000#0101")
    daemon.do("wait until node 1 state operational")
    assert daemon.do("node 1 get 6003:0") == "0"


def test_watch_redraws_a_terminal(start):
    daemon = start("-l", 0, "wv5800m").booted()
    ours, theirs = pty.openpty()
    with subprocess.Popen([ENCSIMCTL, "-s", daemon.control, "watch", "10ms"], stdout=theirs) as watch:
        daemon.do("node 1 fault freeze")
        screen = b""
        while b"freeze" not in screen:
            screen += os.read(ours, 4096)
        watch.terminate()
    assert screen.startswith(b"\033[H") and watch.returncode == 0


def test_q_ends_watch_and_leaves_the_terminal_as_it_was(start):
    daemon = start("-l", 0, "wv5800m").booted()
    ours, theirs = pty.openpty()
    mode = termios.tcgetattr(theirs)
    with subprocess.Popen(
        [ENCSIMCTL, "-s", daemon.control, "watch", "1h"], stdin=theirs, stdout=theirs
    ) as watch:
        assert os.read(ours, 1)
        os.write(ours, b"xq")
        assert watch.wait(PATIENCE) == 0
    assert termios.tcgetattr(theirs) == mode


def test_completion(start):
    daemon = start("-l", 0, "wv58m:7").booted()

    def complete(program, *words):
        script = f'source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _{program} "$1"'
        script += '; echo "${COMPREPLY[*]}"'
        command = ["bash", "-c", script, "-", ROOT / "completion" / program, BUILD / program, *words]
        return subprocess.check_output(command, env=daemon.env, text=True).split()

    assert complete("encsimctl", "sh") == ["shaft"]
    assert complete("encsimctl", "shaft", "") == ["main"]
    assert complete("encsimctl", "--json", "shaft", "main", "s") == ["spin", "stop", "sine", "sweep"]
    assert complete("encsimctl", "node", "") == ["7", "all"]
    assert complete("encsimctl", "node", "7", "fault", "batt") == ["battery-low", "battery-dead"]
    assert "candump" in complete("encsimctl", "run", "cand")
    assert complete("encsimd", "--only", "wv") == []
    assert complete("encsimd", "--auto") == ["--autostart"]
    assert complete("encsimd", "wv58m-12") == ["wv58m-1212", "wv58m-12st"]
