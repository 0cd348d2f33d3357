"""Our EDS files against our live nodes: read by a plain INI parser, and by npm's canopen."""

import configparser
import json
import re
import subprocess

import pytest
from harness import ENCSIMD, PATIENCE, ROOT, replay, run

PROFILES = [
    line.split()[0] for line in run("--list-profiles").stdout.splitlines() if "the same as" not in line
]
SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 1, 6: 2, 7: 4, 0x1B: 8}
NODE = 5


def export(profile):
    return subprocess.check_output([ENCSIMD, "--export-eds", profile])


def parse(text):
    eds = configparser.ConfigParser(interpolation=None)
    eds.read_string(text.decode())
    return eds


def upload_all(profile, addresses):
    """Each entry's bytes, or its abort code. Four segments follow every request, and only some are wanted."""
    log = ""
    for i, (index, sub) in enumerate(addresses):
        for data in (f"40{index & 255:02X}{index >> 8:02X}{sub:02X}", "60", "70", "60", "70"):
            log += f"({i + 1}.0) can0 60{NODE}#{data:0<16}\n"
    replies = [
        bytes.fromhex(frame[4:]) for _, frame in replay(f"{profile}:{NODE}", log=log) if frame[0] == "5"
    ]
    for first, *segments in zip(*[iter(replies)] * 5):
        if first[0] == 0x80:
            yield int.from_bytes(first[4:], "little")
        elif first[0] == 0x41:
            yield b"".join(segment[1:] for segment in segments)[: first[4]]
        else:
            yield first[4:][: 4 - (first[0] >> 2 & 3)]


@pytest.mark.parametrize("profile", PROFILES)
def test_every_exported_entry_is_what_the_node_says(profile):
    text = export(profile)
    assert text.count(b"\n") == text.count(b"\r\n")
    eds = parse(text)
    lists = [eds[f"{kind}Objects"] for kind in ("Mandatory", "Optional", "Manufacturer")]
    listed = {int(part[str(i + 1)], 0) for part in lists for i in range(part.getint("SupportedObjects"))}
    matches = [re.fullmatch(r"(\w{4})(?:sub(\w+))?", name) for name in eds if "DataType" in eds[name]]
    addresses = [(int(match[1], 16), int(match[2] or "0", 16)) for match in matches]
    assert {index for index, _ in addresses} == listed

    values = list(upload_all(profile, addresses))
    assert len(values) == len(addresses) > 50
    for match, value in zip(matches, values):
        entry = eds[match[0]]
        default = entry.get("DefaultValue", "")
        size = SIZES.get(int(entry["DataType"], 0))
        if isinstance(value, int):
            assert value == (0x06010001 if entry["AccessType"] == "wo" else 0x08000024), match[0]
        elif size is None:
            assert value.decode() == default, match[0]
        elif default:
            number = sum(NODE if term == "$NODEID" else int(term, 0) for term in default.split("+"))
            assert value[:size] == (number % 256**size).to_bytes(size, "little"), match[0]


AWKWARD_PROFILE = """base = "cia406";
canopen = { node_id_offset = 1; };
objects = (
  { index = 0x2001; name = "Gain"; type = "real32"; access = "rw"; default = 1.5; range = "0.5..2"; },
  { index = 0x2002; name = "Command"; type = "u8"; access = "wo"; range = "3..4"; },
  { index = 0x2003; name = "Id"; type = "u8"; access = "rw"; role = "node-id"; range = "0..126"; },
  { index = 0x2004; name = "Level"; type = "i16"; role = "speed"; range = "1..9"; },
  { index = 0x2005; type = "string"; access = "rw"; }
);
"""


@pytest.mark.parametrize("profile", [*PROFILES, "awkward"])
def test_each_export_keeps_the_rules_of_lely_and_python_canopen(tmp_path, profile):
    if profile == "awkward":
        profile = tmp_path / "awkward.cfg"
        profile.write_text(AWKWARD_PROFILE)
    eds = parse(export(profile))
    assert "BaudRate_100" not in eds["DeviceInfo"]
    # Lely takes this default as the serial number that it must find, under any node id.
    assert all("DefaultValue" not in eds[name] for name in eds if name == "1018sub4")
    objects = [name for name in eds if "ParameterName" in eds[name]]
    names = [(name[:4] if "sub" in name else "", eds[name]["ParameterName"]) for name in objects]
    assert len(set(names)) == len(names) > 50
    for name in objects:
        entry = eds[name]
        assert all(entry.values()), name
        default = entry.get("DefaultValue", "0")
        if entry.get("DataType") in ("0x0008", "0x0011"):
            assert default == "0" and "LowLimit" not in entry, name
        if "LowLimit" in entry:
            assert int(entry["LowLimit"], 0) <= int(default, 0) <= int(entry["HighLimit"], 0), name


def test_the_exported_granularity_and_dummies_are_the_nodes():
    eds = parse(export("cia406"))
    step = eds.getint("DeviceInfo", "Granularity")
    mappings = {0x60030000 + step: True, 0x60030000 + step + 1: False}
    for kind, bits in {1: 1, 2: 8, 3: 16, 4: 32, 5: 8, 6: 16, 7: 32}.items():
        mappings[kind << 16 | bits] = eds.getboolean("DummyUsage", f"Dummy{kind:04X}")
    requests = ["2F00160000000000", *(f"23001601{value.to_bytes(4, 'little').hex()}" for value in mappings)]
    log = "".join(f"({i + 1}.0) can0 601#{data}\n" for i, data in enumerate(requests))
    frames = replay("cia406", log=log)
    assert [frame.startswith("581#60") for _, frame in frames[2:]] == list(mappings.values())


@pytest.mark.tools
@pytest.mark.parametrize("profile", ["wv5800m", "sgh10", "wv58m", "wv58mr", "cia406"])
def test_an_independent_client_parses_the_eds_and_reads_the_node(start, tmp_path, profile):
    (tmp_path / "device.eds").write_bytes(export(profile))
    daemon = start("-l", 0, "-m", "hold 1rev", f"{profile}:{NODE}").booted()
    words = [
        "node",
        ROOT / "tests/interop/read_node.mjs",
        tmp_path / "device.eds",
        str(daemon.port),
        str(NODE),
    ]
    values = json.loads(subprocess.check_output(words, timeout=PATIENCE))
    assert len(values) > 50
    commands = "".join(f"node {NODE} get {address}\n" for address in values)
    assert list(values.values()) == daemon.ctl(stdin=commands).stdout.split("\n")[:-1]
