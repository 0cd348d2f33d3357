"""Captures that other programs write: python-can's in each of its formats, and Wireshark's."""

import gzip
import re
import select
import struct
import subprocess
import zlib

import can
import pytest
from harness import ENCSIMD, PATIENCE, message, replay, run

REQUESTS = ["601#4000100000000000", "000#0101", "00000601#4000100000000000", "080#", "701#R"]
ANSWERS = [(0.05, "701#00"), (1.0, "581#4300100096010200"), (1.375, "281#000000000000"), (1.5, "701#05")]
SUFFIXES = ["log", "asc", "blf", "csv", "trc", "txt"]
SOCKETCAN, COOKED, COOKED_2 = 227, 113, 276
OUTGOING, LOOPED_BACK = 4, 1


def written(path, texts, channels=("can0",)):
    """Has python-can write the frames, an eighth of a second apart, and gives the file's bytes."""
    with can.Logger(path) as logger:
        for i, text in enumerate(texts):
            frame = message(text)
            frame.timestamp = 1700000000 + i / 8
            frame.channel = channels[i % len(channels)]
            logger(frame)
    return path.read_bytes()


def piped(data, *args):
    words = [ENCSIMD, "--replay", "-", *args]
    done = subprocess.run(words, input=data, capture_output=True, timeout=PATIENCE)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def answers(data, *args):
    status, output, errors = piped(data, *args)
    assert status == 0 and "cut off" not in errors, errors
    return [(float(line.split()[0].strip("()")), line.split()[2]) for line in output.splitlines()]


def packet(link, text, direction=LOOPED_BACK, index=3, order="<", protocol=0x0C):
    frame = message(text)
    word = frame.arbitration_id | frame.is_extended_id << 31 | frame.is_remote_frame << 30
    body = struct.pack((">" if link == SOCKETCAN else order) + "IB3x8s", word, frame.dlc, bytes(frame.data))
    if link == COOKED:
        return struct.pack(">HHH8xH", direction, 280, 0, protocol) + body
    if link == COOKED_2:
        return struct.pack(">HxxIHBB8x", protocol, index, 280, direction, 0) + body
    return body


def pcap(link, packets, order="<"):
    data = struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, link)
    for i, body in enumerate(packets):
        data += struct.pack(order + "IIII", 1700000000 + i // 8, i % 8 * 125000, len(body), len(body)) + body
    return data


def pcapng(link, packets, order="<", names=(b"can0",)):
    def block(kind, body):
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    data = block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    for name in names:
        data += block(1, struct.pack(order + "HxxIHH8s4x", link, 65535, 2, 8, name))
    for i, body in enumerate(packets):
        time = divmod(1700000000_000000 + i * 125000, 2**32)
        data += block(6, struct.pack(order + "IIIII", i % len(names), *time, len(body), len(body)) + body)
    return data


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("suffix", SUFFIXES)
def test_python_cans_formats_give_the_same_answers(tmp_path, suffix, pack):
    data = written(tmp_path / f"in.{suffix}", REQUESTS)
    # python-can 4.1 leaves remote frames out of a .trc file.
    expected = ANSWERS[:-1] if suffix == "trc" and b"0701" not in data else ANSWERS
    assert answers(pack(data), "wv5800m") == expected
    (tmp_path / "misnamed.pcap").write_bytes(pack(data))
    assert len(run("--replay", tmp_path / "misnamed.pcap", "wv5800m").stdout.splitlines()) == len(expected)


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "trc", "txt"])
def test_a_channel_can_be_chosen(tmp_path, suffix):
    data = written(tmp_path / f"in.{suffix}", [REQUESTS[0], "601#4001100000000000"], ["can0", "can1"])
    for name in ["can1"] if suffix in ("log", "txt") else ["can1", "2"]:
        status, output, errors = piped(data, "-i", name, "wv5800m")
        assert (status, output) == (0, "(0.050000) can1 701#00\n(1.125000) can1 581#4F01100000000000\n")
        assert "skipped 1 frame of other interfaces" in errors


@pytest.mark.parametrize("suffix", ["log", "asc", "blf", "csv", "txt"])
def test_error_and_fd_frames_are_counted(tmp_path, suffix):
    with can.Logger(tmp_path / f"in.{suffix}") as logger:
        logger(can.Message(timestamp=5.0, is_error_frame=True, channel="can0"))
        logger(can.Message(timestamp=6.0, arbitration_id=0x601, is_fd=True, data=bytes(12), channel="can0"))
    errors = run("--replay", tmp_path / f"in.{suffix}", "wv5800m").stderr
    assert "skipped 1 error frame" in errors and "skipped 1 CAN FD or XL frame" in errors


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("link", [SOCKETCAN, COOKED, COOKED_2])
@pytest.mark.parametrize("container", [pcap, pcapng])
def test_pcap_in_each_link_type(container, link, order):
    data = container(link, [packet(link, text, order=order) for text in REQUESTS], order)
    assert answers(data, "wv5800m") == ANSWERS


def test_our_own_pcap_replays_as_our_log_does(tmp_path):
    log = "(1.0) can0 601#4000100000000000\n(2.5) can0 701#R"
    first = replay("--log", tmp_path / "both.pcap", "wv5800m", log=log)
    subprocess.run(["editcap", "-F", "pcapng", "both.pcap", "both.pcapng"], cwd=tmp_path, check=True)
    for name in ("both.pcap", "both.pcapng"):
        assert answers((tmp_path / name).read_bytes(), "wv5800m") == first


def test_pcap_interfaces_are_kept_apart():
    named = pcapng(SOCKETCAN, [packet(SOCKETCAN, "701#R")] * 3, names=[b"left", b"right"])
    assert piped(named, "-i", "right", "wv5800m")[1] == "(0.050000) right 701#00\n(1.125000) right 701#7F\n"
    indexed = pcap(COOKED_2, [packet(COOKED_2, "701#R", index=index) for index in (9, 4, 9)])
    assert answers(indexed, "-i", "can1", "wv5800m")[1:] == [(1.125, "701#7F")]


def test_a_sent_frame_counts_once_whichever_copy_comes_first():
    a, b = "701#R", "601#4000100000000000"
    copies = [(a, OUTGOING), (a, LOOPED_BACK), (b, LOOPED_BACK), (a, LOOPED_BACK)]
    copies += [(b, OUTGOING), (a, OUTGOING), (a, LOOPED_BACK)]
    packets = [packet(COOKED, *copy) for copy in copies]
    _, output, errors = piped(pcapng(COOKED, packets + [packet(COOKED, a, protocol=0x0800)]), "wv5800m")
    assert re.findall(r"\w+#\w\w", output) == ["701#00", "701#7F", "581#43", "701#FF", "701#7F"]
    assert "skipped 3 looped-back duplicates" in errors and "skipped 1 status or other record" in errors


def long_capture(tmp_path, kind):
    texts = [f"123#{i:016X}" for i in range(6000)]
    if kind in ("pcap", "pcapng"):
        return globals()[kind](SOCKETCAN, [packet(SOCKETCAN, text) for text in texts])
    data = written(tmp_path / f"in.{kind.removesuffix('.gz')}", texts)
    return gzip.compress(data) if kind.endswith(".gz") else data


@pytest.mark.parametrize("kind", ["blf", "pcap", "pcapng", "log.gz", "blf.gz", "asc"])
def test_a_file_that_is_cut_off_is_replayed_as_far_as_it_goes(tmp_path, kind):
    data = long_capture(tmp_path, kind)
    whole = answers(data, "--log", "-", "wv5800m")
    assert len(whole) == 6001
    for size in range(len(data) * 2 // 3, len(data) * 2 // 3 + 3):
        status, output, errors = piped(data[: size | 1], "--log", "-", "wv5800m")
        frames = [line.split()[2] for line in output.splitlines()]
        assert status == 0 and "cut off" in errors and 3000 < len(frames) < 5000
        assert frames[:-1] == [frame for _, frame in whole[: len(frames) - 1]]


@pytest.mark.parametrize("kind", ["blf", "pcap", "pcapng", "log.gz"])
def test_a_damaged_file_names_the_place(tmp_path, kind):
    data = long_capture(tmp_path, kind)
    status, _, errors = piped(data[:2000] + b"\xff" * 100 + data[2100:], "wv5800m")
    assert status == 2 and re.search(r"<stdin>:(\d+:| .*offset \d+)", errors), errors


@pytest.mark.parametrize("stated", [17 << 20, 1000])
def test_a_compressed_block_has_a_limit(stated):
    event = struct.pack("<4sHHII", b"LOBJ", 16, 1, 1 << 20, 999).ljust(1 << 20, b"\0")
    contents = zlib.compress(event * 17)
    block = struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(contents), 10, 2, stated) + contents
    status, _, errors = piped(struct.pack("<4sI136x", b"LOGG", 144) + block, "wv5800m")
    assert status == 2 and "offset 144 holds more than the limit of 16 MiB" in errors


def test_what_cannot_be_read_is_named(tmp_path):
    for data, words in [
        (written(tmp_path / "in.db", REQUESTS), "can.logconvert"),
        (gzip.compress(b"MDF     4.10    \0\0\0"), "MF4"),
        (pcap(1, []), "a capture of Ethernet, not of CAN"),
        (bytes(range(256)), "binary file of an unknown kind"),
    ]:
        status, _, errors = piped(data, "wv5800m")
        assert status == 2 and words in errors and "UTF-8" not in errors


def test_frames_without_times_wait_for_boots_and_slow_answers():
    log = "can0 601#2300600004000000\ncan0 000#8101\ncan0 701#00\ncan0 601#4001100000000000\n"
    frames = replay("--boot-time", "1500ms", "wv58m", log=log)
    assert [(time, frame[:6]) for time, frame in frames] == [
        (1.5, "701#00"),
        (1.587, "581#60"),
        (3.097, "701#00"),
        (3.117, "581#42"),
    ]


def test_no_frame_is_lost_on_a_wire_that_is_too_slow():
    log = "".join(f"(1.0) can0 123#{i:016X}\n" for i in range(3000))
    frames = replay("--wire", "--bitrate", "125k", "--log", "-", "wv5800m", log=log)
    assert [frame for _, frame in frames[1:]] == [line.split()[2] for line in log.splitlines()]


@pytest.mark.parametrize(
    "first, words",
    [
        (b"(1.0) can0 701#R\n", ["wv5800m"]),
        (b" (0.0) can0 080 [0]\n (1.0) can0 701 [0] remote request\n", ["wv5800m"]),
        (b"(1.0) left 701#R\n", ["-c", "two.conf"]),
        (b"can0 601#2300600004000000\n", ["wv58m"]),
        (pcapng(SOCKETCAN, [packet(SOCKETCAN, "701#R")]), ["wv5800m"]),
        (gzip.compress(b"(1.0) can0 701#R\n"), ["wv5800m"]),
    ],
    ids=["log", "screen", "two-buses", "slow-write", "pcapng", "gzip"],
)
def test_a_pipe_gets_its_answers_before_it_sends_more(tmp_path, first, words):
    (tmp_path / "two.conf").write_text(
        'buses = ({ name = "left"; }, { name = "right"; });\n'
        'nodes = ({ profile = "wv5800m"; bus = "left"; });\n'
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([ENCSIMD, "--replay", "-", *words], cwd=tmp_path, **pipes) as process:
        process.stdin.write(first)
        output = b""
        while output.count(b"\n") < 2:
            assert select.select([process.stdout], [], [], PATIENCE)[0], "the answer is held back"
            output += (more := process.stdout.read(4096))
            assert more
    assert re.search(rb"701#7F|581#60", output)


def test_a_windows_path_finds_its_file(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/x.csv").write_text("time [s],position [counts]\n0,0\n1,1024\n")
    (tmp_path / "in.scn").write_text("shaft main play data\\x.csv position 360deg/4096\n")
    frames = replay("--scenario", tmp_path / "in.scn", "wv5800m", log="(2.0) can0 601#4004600000000000")
    assert frames[-1] == (2.0, "581#4304600000100000")
