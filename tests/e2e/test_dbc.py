"""--export-dbc, judged by Debian's canmatrix."""

import pytest
from harness import run

pytestmark = pytest.mark.tools

ODD_EDS = """\
[1014]
ParameterName=COB-ID EMCY
DataType=7
AccessType=rw
DefaultValue=$NODEID+0x80
[1800]
ObjectType=9
[1800sub1]
DataType=7
AccessType=rw
DefaultValue=0x20012345
[1800sub2]
DataType=5
AccessType=rw
DefaultValue=1
[1A00]
ObjectType=9
[1A00sub0]
DataType=5
AccessType=rw
DefaultValue=3
""" + "".join(
    f"[1A00sub{sub}]\nDataType=7\nAccessType=rw\nDefaultValue=0x{0x2000 + sub:X}00{bits:02X}\n"
    f"[{0x2000 + sub:X}]\nParameterName={name}\nDataType={kind}\n"
    f"AccessType=ro\nPDOMapping=1\nDefaultValue={value}\n"
    for sub, (name, kind, bits, value) in enumerate(
        [('2nd "Größe"; x', 2, 8, -5), ('2nd "Größe"; x', 5, 8, 200), ("Pressure", 8, 32, 1.5)], 1
    )
)


class Export:
    """A replay of these commands, with its log decoded by the DBC that it wrote."""

    def __init__(self, folder, commands, *args):
        import canmatrix.formats

        (folder / "t.scn").write_text(commands)
        done = run("--replay", "-", "--scenario", "t.scn", "--export-dbc", "rig.dbc", *args, cwd=folder)
        assert done.returncode == 0, done.stderr
        self.log = done.stderr
        self.matrix = canmatrix.formats.loadp_flat(str(folder / "rig.dbc"))
        self.frames = [line.split()[2].split("#") for line in done.stdout.splitlines()]

    def last(self, name):
        """The signals of the last frame of this message."""
        message = self.matrix.frame_by_name(name)
        text = f"{message.arbitration_id.id:0{8 if message.arbitration_id.extended else 3}X}"
        data = [data for frame_id, data in self.frames if frame_id == text][-1]
        return message.decode(bytearray.fromhex(data))

    def values(self, name):
        return {
            key: (float(signal.phys_value), signal.signal.unit) for key, signal in self.last(name).items()
        }


def test_a_mapping_that_the_master_has_changed_is_decoded(tmp_path):
    writes = ["1800:1 0x80000181", "1A00:0 0", "1A00:1 0x60300110", "1A00:2 0x60040020", "1A00:0 2"]
    writes += ["1800:5 10", "1800:1 0x190"]
    commands = "wait 100ms\nshaft main hold 2.25rev\n" + "".join(f"node 1 set {write}\n" for write in writes)
    export = Export(tmp_path, commands + "shaft main spin -60rpm\nsend 000#0101\nwait 1s\nquit\n", "cia406")
    message = export.matrix.frame_by_name("node1_TPDO1")
    assert (message.arbitration_id.id, message.cycle_time) == (0x190, 10)
    speed, position = export.values("node1_TPDO1").values()
    assert speed == (pytest.approx(-60, abs=1), "rpm")
    assert position == (pytest.approx(1.25 * 360, abs=4), "deg")


def test_srdos_emcy_and_heartbeat_are_decoded(tmp_path):
    commands = "shaft main hold 90deg\nwait 200ms\nnode 1 fault position\nwait 100ms\n"
    export = Export(tmp_path, commands, "--arm-safety", "--autostart", "--set", "1017:0=50", "wv58mr")
    assert export.values("node2_SRDO1") == export.values("node2_SRDO1_inv") == {"Safe_position": (90, "deg")}
    assert export.last("node2_Heartbeat")["State"].named_value == "Operational"
    emcy = export.last("node1_EMCY")
    assert "position" in emcy["Error_code"].named_value and emcy["Error_register"].raw_value & 1


def test_what_a_drive_receives_is_decoded(tmp_path):
    export = Export(tmp_path, "wait 100ms\nsend 404#0F003CF6FFFF\nwait 1ms\n", "cia402:4")
    assert export.values("node4_RPDO3") == {"Controlword": (15, ""), "Target_position": (-90, "deg")}
    assert export.matrix.frame_by_name("node4_RPDO3").transmitters == ["Master"]


def test_odd_names_a_real_and_a_29_bit_id(tmp_path):
    (tmp_path / "odd.eds").write_text(ODD_EDS)
    export = Export(tmp_path, "wait 100ms\nsend 080#\nwait 1ms\n", "--autostart", "odd.eds")
    assert export.values("node1_TPDO1") == {
        "n2nd_Gr_e_x": (-5, ""),
        "n2nd_Gr_e_x_2": (200, ""),
        "Pressure": (1.5, ""),
    }


def test_an_id_with_two_uses_gets_a_warning(tmp_path):
    export = Export(
        tmp_path, "wait 100ms\nnode 2 set 1800:1 0x80000182\nnode 2 set 1800:1 0x181\n", "wv5800m:1-2"
    )
    assert "1 further use of an id is left out, first that of 181h" in export.log
    assert [message.name for message in export.matrix if message.arbitration_id.id == 0x181] == [
        "node1_TPDO1"
    ]


def test_it_replaces_only_a_dbc_of_its_own(tmp_path):
    words = ["--replay", "-", "--export-dbc", tmp_path / "rig.dbc", "wv5800m"]
    assert [run(*words).returncode for _ in range(2)] == [0, 0]
    (tmp_path / "rig.dbc").write_text('VERSION ""\n')
    assert run(*words).returncode == 2
    assert (tmp_path / "rig.dbc").read_text() == 'VERSION ""\n'


def test_an_audit_refuses_it(tmp_path):
    done = run("--audit", "out", "--exec", "true", "--export-dbc", "rig.dbc", "wv5800m", cwd=tmp_path)
    assert done.returncode == 2 and "--export-dbc" in done.stderr and not list(tmp_path.iterdir())
