#!/usr/bin/python3
"""Usage: bench/captures.py [BUILD_FOLDER]

Replays one capture in each format to a WV5800M, and prints frames a second of processor time and the
peak memory. The memory is measured for a capture of a tenth of the length too, to show that it is constant.
It needs GNU time (the package `time`).
"""

import base64
import gzip
import io
import resource
import struct
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path

FRAMES = 500_000
RUNS = 3
DATA = bytes.fromhex("40 04 60 00 00 00 00 00")
BYTES = DATA.hex(" ").upper()


def frame_id(i: int) -> int:
    """Every fourth frame is an SDO request that the node answers. The frames are a millisecond apart."""
    return (0x601, 0x182, 0x205, 0x283)[i % 4]


def clock(i: int, mark: str) -> str:
    return f"10:{i // 60000:02}:{i // 1000 % 60:02}{mark}{i % 1000:03}0"


def text(header: str, line: Callable[[int, int], str]) -> Callable[[int], bytes]:
    return lambda count: (header + "".join(line(i, frame_id(i)) for i in range(count))).encode()


def blf(count: int) -> bytes:
    event = struct.Struct("<4sHHIIIHHQHBBI8s")
    events = b"".join(
        event.pack(b"LOBJ", 32, 1, 48, 1, 2, 0, 0, i * 10**6, 1, 0, 8, frame_id(i), DATA)
        for i in range(count)
    )
    parts = [struct.pack("<4sI136x", b"LOGG", 144)]
    stream = io.BytesIO(events)
    while contents := stream.read(1 << 17):
        packed = zlib.compress(contents, 1)
        parts.append(struct.pack("<4sHHIIH6xI4x", b"LOBJ", 16, 1, 32 + len(packed), 10, 2, len(contents)))
        parts += [packed, bytes(len(packed) % 4)]
    return b"".join(parts)


def pcap(count: int) -> bytes:
    return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 16, 227) + b"".join(
        struct.pack("<IIII", 1 + i // 1000, i % 1000 * 1000, 16, 16)
        + struct.pack(">IB3x8s", frame_id(i), 8, DATA)
        for i in range(count)
    )


def cooked_pcapng(count: int) -> bytes:
    header = struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28)
    header += struct.pack("<IIHxxII", 1, 20, 113, 0, 20)
    cooked = struct.pack(">HHH8xH", 1, 280, 0, 12)
    block = struct.Struct("<7I16sIB3x8sI")
    return header + b"".join(
        block.pack(6, 64, 0, 0, 10**6 + i * 1000, 32, 32, cooked, frame_id(i), 8, DATA, 64)
        for i in range(count)
    )


candump_log = text("", lambda i, n: f"({1700000000 + i / 1000:.6f}) can0 {n:X}#{DATA.hex()}\n")

FORMATS: dict[str, Callable[[int], bytes]] = {
    "candump -L": candump_log,
    "candump -L, gzipped": lambda count: gzip.compress(candump_log(count), 1),
    "candump without times": text("", lambda i, n: f"  can0  {n:X}   [8]  {BYTES}\n"),
    "PEAK .trc": text(
        ";$FILEVERSION=2.1\r\n", lambda i, n: f"{i:7} {i:13.3f} DT 1      {n:04X} Rx -  8    {BYTES}\r\n"
    ),
    "Vector .asc": text(
        "base hex  timestamps absolute\r\n",
        lambda i, n: f"{i / 1000:11.6f} 1  {n:<15X} Rx   d 8 {BYTES}  "
        f"Length = 240015 BitCount = 124 ID = {n}\r\n",
    ),
    "Vector .blf": blf,
    "pcap": pcap,
    "pcapng, cooked": cooked_pcapng,
    "python-can .csv": text(
        "timestamp,arbitration_id,extended,remote,error,dlc,data\n",
        lambda i, n: f"{1700000000 + i / 1000},{n:#x},0,0,0,8,{base64.b64encode(DATA).decode()}\n",
    ),
    "python-can .txt": text(
        "",
        lambda i, n: f"Timestamp: {i / 1000:15.6f}    ID: {n:04x}    S Rx    DL:  8    {BYTES}    "
        "Channel: can0\n",
    ),
    "SavvyCAN": text(
        "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n",
        lambda i, n: f"{i * 1000},{n:08X},false,Rx,0,8,{BYTES.replace(' ', ',')},\n",
    ),
    "IXXAT": text(
        '"Bus";"No";"Time (abs)";"State";"ID (hex)";"DLC";"Data (hex)";"ASCII"\r\n',
        lambda i, n: f'"USB-to-CAN V2  CAN-1";"{i}";"{clock(i, ".")}";"      ";'
        f'"{n:X}";"8";"{BYTES}";"@.`....."\r\n',
    ),
    "BUSMASTER": text(
        "***BUSMASTER Ver 3.2.2***\r\n", lambda i, n: f"{clock(i, ':')} Rx 1 0x{n:X} s 8 {BYTES}\r\n"
    ),
}


def replay(daemon: Path, path: Path, count: int) -> tuple[float, int]:
    """Gives the processor time and the peak memory in KiB. A child of Python would inherit Python's peak."""
    words: list[str | Path] = ["/usr/bin/time", "-f", "%M", daemon, "--replay", path, "wv5800m"]
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(words, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if done.stdout.count(b" 581#") != count // 4:
        sys.exit(f"answers are missing: {done.stderr.decode()}")
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return seconds, int(done.stderr.split()[-1])


def main() -> None:
    daemon = Path(sys.argv[1] if len(sys.argv) > 1 else "build").resolve() / "encsimd"
    print(f"{'Format':24}{'million frames/s':>18}{'peak KiB':>10}{'at a tenth':>12}")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "capture"
        for name, make in FORMATS.items():
            path.write_bytes(make(FRAMES // 10))
            small = replay(daemon, path, FRAMES // 10)[1]
            path.write_bytes(make(FRAMES))
            seconds, peak = min(replay(daemon, path, FRAMES) for _ in range(RUNS))
            print(f"{name:24}{FRAMES / seconds / 1e6:18.1f}{peak:10}{small:12}", flush=True)


if __name__ == "__main__":
    main()
