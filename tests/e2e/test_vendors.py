"""Other vendors' encoders: profiles, DCF files, the node id, and memory from the first release.

The first release wrote the files in memory/release, and the positions that it then read. To make them
again, run this file with ENCSIM_BUILD naming a build of that release.
"""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from harness import ROOT, replay, run

FOLDER = Path(__file__).parent / "memory/release"
PLACES = ["2.3rev", "7.1rev", "-0.4rev", "4096.2rev"]


def section(address, kind, access, default="", name="x"):
    keys = f"ParameterName={name}\nDataType={kind}\nAccessType={access}\nDefaultValue={default}\n"
    return f"[{address}]\n{keys}"


def array(index, kind, access, default=""):
    entries = [section(f"{index}sub{sub}", kind, access, default) for sub in (1, 2)]
    return f"[{index}]\nObjectType=8\n" + section(f"{index}sub0", 5, "ro", 2) + "".join(entries)


def encoder(*sections, device_type=0x20196, position=4):
    return "".join(
        [
            "[DeviceInfo]\nLSS_Supported=1\n",
            section(1000, 7, "ro", device_type),
            array(1010, 7, "rw", 1),
            section(6000, 6, "rw", 4),
            section(6003, 4, "rw", 0),
            section(6004, position, "ro"),
            *sections,
        ]
    )


OFFSET = section(6509, 4, "ro")
# Each case is an EDS, or None for cia406; what a master set before it saved; and the objects that are read.
CASES = {
    "scaled": (None, ["6001:0 1000", "6002:0 7001", "6003:0 1234"], ["6004:0"]),
    "rescaled-after-the-preset": (None, ["6003:0 1234", "6000:0 5", "6001:0 360"], ["6004:0"]),
    "negative-preset": (encoder(OFFSET), ["6003:0 -100"], ["6004:0"]),
    "negative-preset-unsigned": (encoder(OFFSET, position=7), ["6003:0 -100"], ["6004:0"]),
    "negative-preset-in-a-dcf": (
        encoder(OFFSET).replace("[6003]\n", "[6003]\nParameterValue=-100000\n"),
        [],
        ["6004:0"],
    ),
    "narrow-offset": (encoder(section(6509, 2, "ro")), ["6003:0 5"], ["6004:0"]),
    "no-offset": (encoder(), ["6003:0 5"], ["6004:0"]),
    "linear": (encoder(OFFSET, device_type=0x80196), ["6003:0 -7"], ["6004:0"]),
    "two-sensors": (
        encoder(OFFSET, array(6010, 4, "rw"), array(6020, 4, "ro"), array("650C", 4, "rw")),
        ["6010:1 100", "6010:2 200", "650C:2 9"],
        ["6020:1", "6020:2"],
    ),
    # This object only held a value then, so it must not renumber the node now.
    "node-id": (encoder(OFFSET, section(2101, 5, "rw", 1, "Node-ID")), ["2101:0 21", "6003:0 5"], ["6004:0"]),
}


def arguments(name, folder, commands):
    """Gives the arguments that run these commands on node 5, with its memory in this folder."""
    text = CASES[name][0]
    if text:
        (folder / "device.eds").write_text(text)
    (folder / "run.scn").write_text("\n".join(["wait 100ms", *commands, ""]))
    device = folder / "device.eds" if text else "cia406"
    return ["--state-dir", folder, "--scenario", folder / "run.scn", f"{device}:5"]


def positions(name, folder):
    addresses = [address.split(":") for address in CASES[name][2]]
    requests = [f"605#40{index[2:]}{index[:2]}0{sub}00000000" for index, sub in addresses]
    log = "".join(f"({second + 1}.0) can0 {frame}\n" for second in range(len(PLACES)) for frame in requests)
    words = arguments(name, folder, [f"shaft main hold {place}\nwait 1s" for place in PLACES])
    return [frame for _, frame in replay(*words, log=log)]


@pytest.mark.parametrize("name", CASES)
def test_old_memory_gives_the_same_position_before_and_after_a_new_save(tmp_path, name):
    expected = json.loads((FOLDER / "positions.json").read_text())[name]
    shutil.copy(FOLDER / f"{name}.state", tmp_path / "node-5.state")
    assert positions(name, tmp_path) == expected
    saved = run("--replay", "/dev/null", *arguments(name, tmp_path, ["node 5 set 1010:1 0x65766173"]))
    assert saved.returncode == 0 and "does not fit" not in saved.stderr
    assert "6509:00" not in (tmp_path / "node-5.state").read_text()
    assert positions(name, tmp_path) == expected


def test_each_documented_profile_loads(tmp_path):
    objects = [section(index, 7, "rw") for index in (2030, 2100, 2101, 2105, 3000, 3001)]
    (tmp_path / "vendor.eds").write_text(encoder(*objects))
    pages = "".join((ROOT / "docs" / name).read_text() for name in ("eds.md", "profiles.md"))
    examples = re.findall(r"```cfg\n(.*?)```", pages, re.DOTALL)
    assert len(examples) >= 5
    for example in examples:
        (tmp_path / "mine.cfg").write_text(example)
        assert replay("--for", "1s", f"{tmp_path}/mine.cfg:5")[0][1] == "705#00", example


def converse(folder, text, *requests):
    """Gives the frames that node 1 sends for these requests, after its first boot-up."""
    (folder / "device.eds").write_text(text)
    return [frame for _, frame in replay(folder / "device.eds", log="\n".join([*requests, ""]))][1:]


def values(folder, text, *addresses, first=()):
    """Gives the signed 32-bit values of these objects, once the frames in `first` have been sent."""
    reads = [f"601#40{address[2:4]}{address[:2]}0{address[5]}00000000" for address in addresses]
    replies = converse(folder, text, *first, *reads)[-len(reads):]
    assert all(reply.startswith("581#43") for reply in replies), replies
    return [int.from_bytes(bytes.fromhex(reply[12:]), "little", signed=True) for reply in replies]


def configured(text, settings):
    for address, value in settings.items():
        assert f"[{address}]\n" in text
        text = text.replace(f"[{address}]\n", f"[{address}]\nParameterValue={value}\n")
    return text


LOAD = ["601#231110016C6F6164", "000#8101"]
SCALABLE = encoder(
    array(1011, 7, "rw", 1),
    section(6001, 7, "rw", 4096),
    section(6002, 7, "rw", 4096 * 4096),
    section(6009, 27, "rw", 0),
    array(6010, 4, "rw", 0),
    array(6020, 4, "ro"),
    section(6501, 7, "ro", 4096),
    section(6502, 6, "ro", 4096),
    OFFSET,
)


@pytest.mark.parametrize(
    "steps, total", [(360, 3599), (1000, 7001), (4095, 4095), (4096, 8191), (1024, 4096 * 4096)]
)
def test_the_scaling_of_a_dcf_holds_as_written_until_load(tmp_path, steps, total):
    text = configured(SCALABLE, {6001: steps, 6002: total})
    assert values(tmp_path, text, "6001:0", "6002:0") == [steps, total]
    assert values(tmp_path, text, "6001:0", "6002:0", first=LOAD) == [4096, 4096 * 4096]


@pytest.mark.parametrize(
    "settings, expected",
    [
        ({"6010sub1": 10, "6010sub2": -20}, [10, -20]),
        ({6003: 0, "6010sub1": 10}, [10, 0]),
        ({6003: 0, 6009: 77}, [77, 0]),
        ({6509: 50}, [50, 0]),
        ({6003: 77, 6509: 50}, [77, 0]),
    ],
)
def test_the_presets_of_a_dcf_hold_until_load(tmp_path, settings, expected):
    text = configured(SCALABLE, settings)
    assert values(tmp_path, text, "6020:1", "6020:2") == expected
    assert values(tmp_path, text, "6020:1", "6020:2", "6509:0", first=LOAD) == [0, 0, 0]


@pytest.mark.parametrize(
    "name, access, follows",
    [("Position Value", "ro", True), ("Position value", "rw", False), ("Position limit", "ro", False)],
)
def test_a_second_position_follows_the_shaft(tmp_path, name, access, follows):
    (tmp_path / "device.eds").write_text(encoder(section(2000, 7, access, 0, name)))
    done = run("--replay", "-", "-m", "hold 1rev", tmp_path / "device.eds", stdin="601#4000200000000000\n")
    assert ("581#4300200000100000" if follows else "581#4300200000000000") in done.stdout
    assert ("2000h is named like the position" in done.stderr) == follows


def test_a_1010h_without_sub_indices_reads_its_capability(tmp_path):
    assert values(tmp_path, section(1010, 7, "rw", 0), "1010:0") == [1]


@pytest.mark.parametrize(
    "objects, keys, sends",
    [
        (section(1014, 7, "rw"), "emcy_needs_cob_id = true;", True),
        ("", "emcy_needs_cob_id = true;", False),
        ("", "", True),
    ],
)
def test_a_profile_can_make_emcy_need_1014h(tmp_path, objects, keys, sends):
    (tmp_path / "device.eds").write_text(encoder(objects))
    (tmp_path / "device.cfg").write_text(f'base = "device.eds"; canopen = {{ {keys} }};')
    script = "wait 100ms\nnode 1 fault position\nexpect node 1 1001:0 == 0x81\n"
    done = run("--replay", "/dev/null", "--scenario", "-", tmp_path / "device.cfg", stdin=script)
    assert done.returncode == 0, done.stderr
    assert ("081#05FF81" in done.stdout) == sends
    assert ("EMCY FF05h is not sent" in done.stderr) != sends


@pytest.mark.parametrize("index, listed", [("100C", True), ("100D", True), ("1017", False)])
def test_the_log_lists_guarding_if_the_node_answers_it(tmp_path, index, listed):
    (tmp_path / "device.eds").write_text(section(index, 6, "rw", 0))
    done = run("--replay", "-", tmp_path / "device.eds", stdin="701#R\n")
    assert ("701#7F" in done.stdout) == listed
    assert (", guarding" in done.stderr) == listed


IDS = ["SETNODEID", "nodeidcfg", "Node I.D.", "Node Adr.", "Node #", "ID of the node", "Node ID (by master)"]


@pytest.mark.parametrize("name", [*IDS, "NODEIDLE", "Number of nodes", "Grid of node", "Node adrift"])
def test_the_node_id_is_found_in_any_spelling(tmp_path, name):
    frames = converse(tmp_path, section(2101, 5, "rw", 1, name), "601#2F01210009000000", "000#8201")
    assert frames[-1] == ("709#00" if name in IDS else "701#00")


@pytest.mark.parametrize("other", ["NodeID offset", "Master node id", "Node number"])
def test_the_plainest_name_is_the_node_id(tmp_path, other):
    text = section(2001, 5, "rw", 0, other) + section(2002, 5, "rw", 9, "NodeID")
    (tmp_path / "device.eds").write_text(text)
    done = run("--replay", "-", f"{tmp_path}/device.eds:5", stdin="605#4002200000000000\n")
    is_ambiguous = other == "Node number"
    assert ("585#4F02200009" if is_ambiguous else "585#4F02200005") in done.stdout
    assert ("2 objects are named like the node id" in done.stderr) == is_ambiguous


@pytest.mark.parametrize("flawed", [0x20000020, 0x30000010, 0x20000040, 0])
def test_a_node_takes_its_own_default_mapping_back(tmp_path, flawed):
    text = "[1800]\nObjectType=9\n" + section("1800sub1", 7, "rw", 0x80000181)
    text += "[1A00]\nObjectType=9\n" + section("1A00sub0", 5, "rw", 2) + section(2000, 3, "ro", 7)
    text += section("1A00sub1", 7, "rw", 0x20000010) + section("1A00sub2", 7, "rw", flawed)
    writes = ["2F001A0000000000", f"23001A02{flawed.to_bytes(4, 'little').hex()}", "2F001A0002000000"]
    others = ["2F001A0000000000", "23001A0120000020"]
    replies = converse(tmp_path, text, *(f"601#{write}" for write in writes + others))
    assert [reply[4:6] for reply in replies] == ["60", "60", "60", "60", "80"]


@pytest.mark.parametrize(
    "key, asked, usual, special",
    [
        ("sdo_unsized_segments", "4008100000000000", "4108100006000000", "4008100000000000"),
        ("sdo_four_byte_replies", "4000200000000000", "4B00200007000000", "4300200007000000"),
        ("sdo_short_replies", "4000200000000000", "4B00200007000000", "4B0020000700"),
        ("sdo_short_replies", "2B00200008000000", "6000200000000000", "60002000"),
        ("sdo_short_replies", "4077770000000000", "8077770000000206", "8077770000000206"),
        ("sdo_short_requests", "40002000", None, "4B00200007000000"),
        ("sdo_short_requests", "2B0020000800", None, "6000200000000000"),
        ("sdo_short_requests", "2B00200008", None, None),
    ],
)
def test_a_profile_gives_the_form_of_sdo_replies(tmp_path, key, asked, usual, special):
    (tmp_path / "device.eds").write_text(section(1008, 9, "ro", "Device") + section(2000, 6, "rw", 7))
    for value, reply in (("false", usual), ("true", special)):
        (tmp_path / "device.cfg").write_text(f'base = "device.eds"; canopen = {{ {key} = {value}; }};')
        replies = replay(tmp_path / "device.cfg", log=f"601#{asked}\n")[1:2]
        assert [frame for _, frame in replies] == ([f"581#{reply}"] if reply else [])


@pytest.mark.parametrize("access, boot_up", [("ro", "709#00"), ("rw", "701#00")])
def test_a_record_can_name_the_node_id_for_its_one_writable_entry(tmp_path, access, boot_up):
    text = "[2101]\nParameterName=Node ID\n" + section("2101sub1", 5, "rw") + section("2101sub2", 5, access)
    assert converse(tmp_path, text, "601#2F01210109000000", "000#8201")[-1] == boot_up


@pytest.mark.parametrize("device_type, reply", [(0x20196, "8004600002000106"), (0x191, "6004600000000000")])
def test_a_position_of_unknown_access_is_read_only(tmp_path, device_type, reply):
    text = section(1000, 7, "ro", device_type) + section(6004, 7, "UNKNOWN")
    assert converse(tmp_path, text, "601#2304600001000000") == [f"581#{reply}"]


@pytest.mark.parametrize("name", ["CAN speed", "Bus speed", "Transfer rate"])
def test_a_write_to_what_looks_like_the_bit_rate_is_logged(tmp_path, name):
    (tmp_path / "device.eds").write_text(section(2100, 5, "rw", 1, name))
    done = run("--replay", "-", tmp_path / "device.eds", stdin="601#2F00210002000000\n")
    assert "looks like the bit rate" in done.stderr


def record():
    found = {}
    for name, (_, settings, _) in CASES.items():
        with tempfile.TemporaryDirectory() as path:
            commands = [f"node 5 set {setting}" for setting in [*settings, "1010:1 0x65766173"]]
            replay("-m", f"hold {PLACES[0]}", *arguments(name, Path(path), commands))
            shutil.copy(Path(path) / "node-5.state", FOLDER / f"{name}.state")
            found[name] = positions(name, Path(path))
    lines = [f"  {json.dumps(name)}: {json.dumps(frames)}" for name, frames in found.items()]
    (FOLDER / "positions.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record()
