"""--wire from outside: against sigrok's CAN decoder, in --check, and on the built-in bus."""

import random
import re
import subprocess

import pytest
from harness import run

SAMPLES_PER_BIT = 10


def microseconds(log):
    return [round(float(line.split()[0].strip("()")) * 1e6) for line in log.splitlines()]


def levels(identifier, extended, data):
    """A data frame's bits on the wire, from its start to the end of the intermission."""
    if extended:
        bits = f"0{identifier >> 18:011b}11{identifier & 0x3FFFF:018b}000"
    else:
        bits = f"0{identifier:011b}000"
    bits += f"{len(data):04b}" + "".join(f"{byte:08b}" for byte in data)
    remainder = int(bits, 2) << 15
    while remainder >> 15:
        remainder ^= 0xC599 << (remainder.bit_length() - 16)
    stuffed = ""
    for bit in bits + f"{remainder:015b}":
        stuffed += bit
        if stuffed.endswith(bit * 5):
            stuffed += "10"[int(bit)]
    return stuffed + "101" + "1" * 10


@pytest.mark.tools
def test_sigrok_finds_each_frame_where_the_wire_has_it(tmp_path):
    chance = random.Random(1)
    frames = []
    for _ in range(200):
        extended = chance.random() < 0.3
        identifier = chance.randrange(0x1FC00000) if extended else chance.randrange(0x100, 0x500)
        data = bytes(chance.choice([0, 255, chance.randrange(256)]) for _ in range(chance.randrange(9)))
        frames.append((identifier, extended, data))
    log = "".join(f"(1.0) can0 {i:0{8 if x else 3}X}#{data.hex()}\n" for i, x, data in frames)
    done = run("--replay", "-", "--wire", "--bitrate", "1M", "--log", "-", "wv5800m", stdin=log)
    ends = [time - 1_000_000 for time in microseconds(done.stdout)[1:]]

    wave = "1" * 10 + "".join(levels(*frame) for frame in frames) + "1" * 10
    (tmp_path / "wave").write_bytes(bytes(int(bit) for bit in wave for _ in range(SAMPLES_PER_BIT)))
    decoded = subprocess.run(
        [
            "sigrok-cli",
            "-I",
            f"binary:numchannels=1:samplerate={SAMPLES_PER_BIT}000000",
            "-i",
            tmp_path / "wave",
            "-P",
            "can:can_rx=0:nominal_bitrate=1000000",
            "--protocol-decoder-samplenum",
        ],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    assert "must" not in decoded
    assert bytes.fromhex("".join(re.findall(r"Data byte \d: 0x(..)", decoded))) == b"".join(
        f[2] for f in frames
    )
    frame_ends = [
        round(int(sample) / SAMPLES_PER_BIT) - 10 for sample in re.findall(r"-(\d+) .*End of frame", decoded)
    ]
    assert [end + 3 for end in frame_ends] == ends


@pytest.mark.parametrize("nodes, period, overloaded", [(4, 10, False), (30, 700, False), (127, 1, True)])
def test_check_gives_the_load_that_a_run_has(nodes, period, overloaded):
    words = ["--wire", "--bitrate", "250k", "--set", f"6200:0={period}", f"wv5800m:1-{nodes}"]
    line = run("--check", *words).stdout.splitlines()[-1]
    bits = sum(len(levels(0x180 + node, False, bytes(6))) for node in range(1, nodes + 1))
    assert f"load {bits * 1000 / period / 250_000:.1%} of 250 kbit/s" in line
    assert ("overload" in line) == overloaded
    done = run("--replay", "-", "--autostart", "--for", "2s", *words)
    assert bool(re.search(r"node \d+ is starved", done.stderr)) == overloaded


def test_the_built_in_bus_is_paced(start, tmp_path):
    daemon = start("-l", 0, "--wire", "--bitrate", "20k", "--log", tmp_path / "log", "wv5800m").booted()
    assert daemon.slcan().ask("601#4004600000000000") == "581#4304600000000000"
    assert daemon.status()["buses"][0]["wire"]["dropped"] == 0
    daemon.stop()
    asked, answered = microseconds((tmp_path / "log").read_text())[-2:]
    assert answered - asked == pytest.approx(123 * 50, abs=1)
