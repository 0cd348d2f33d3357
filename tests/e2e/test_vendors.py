"""Other vendors' encoders: the documented profiles load, and old memory gives the same position.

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
