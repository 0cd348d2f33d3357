"""What systemd needs: readiness, the watchdog, and reloading."""

import os
import signal
import socket
import subprocess

from harness import ENCSIMCTL, ENCSIMD, PATIENCE

RIG = 'listen = 0; nodes = ({ profile = "wv5800m"; id = 1; }, { profile = "%s"; id = 2; });\n'


def test_readiness_status_and_watchdog(start):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("")
        manager.settimeout(PATIENCE)
        name = "@" + manager.getsockname()[1:].decode()
        daemon = start(
            "-l", 0, "--autostart", "wv5800m", env={"NOTIFY_SOCKET": name, "WATCHDOG_USEC": "50000"}
        )
        heard = b""
        while not all(word in heard for word in (b"READY=1", b"WATCHDOG=1", b"STATUS=1 node, 1 Operational")):
            heard += manager.recv(4096)
        assert daemon.stop() == 0
        while b"STOPPING=1" not in heard:
            heard += manager.recv(4096)


def test_lines_for_the_journal_carry_priorities(tmp_path):
    with open(tmp_path / "journal", "w") as journal:
        identity = os.fstat(journal.fileno())
        environment = {"JOURNAL_STREAM": f"{identity.st_dev}:{identity.st_ino}"}
        subprocess.run([ENCSIMD, "nonesuch"], stderr=journal, env=environment)
    assert (tmp_path / "journal").read_text().startswith("<3>")


def test_a_reload_restarts_only_what_has_changed(start, tmp_path):
    config = tmp_path / "rig.conf"
    config.write_text(RIG % "sgh10")
    daemon = start("-c", config).booted()
    client = daemon.slcan()
    client.send("000#0100")
    daemon.do("wait until node all state operational")

    config.write_text(RIG % "nonesuch")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.logged(r"rig.conf:1: .*nonesuch[\s\S]*runs on as it was")
    daemon.do("expect node all state operational")

    words = [ENCSIMCTL, "-s", daemon.control]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as waiting:
        waiting.stdin.write(
            "repeat 1\nnode 2 get 1008\nwait until node 2 state stopped\nnode 2 get 1008\nend\n"
        )
        waiting.stdin.close()
        assert waiting.stdout.readline() == "SGH10\n"
        config.write_text(RIG % "wv58m")
        daemon.process.send_signal(signal.SIGHUP)
        assert client.receive("70") == "702#00"
        daemon.do("expect node 1 state operational")
        client.send("000#0202")
        assert waiting.stdout.readline() == "W58M\n"
