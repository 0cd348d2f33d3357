"""The systemd units as files. test_package.py runs them."""

import re

import pytest
from commands import must
from harness import ROOT

UNITS = ROOT / "systemd"
DROP_INS = ["net-admin.conf", "realtime.conf"]


@pytest.mark.parametrize("unit", ["encsim.service", "encsim@.service"])
@pytest.mark.parametrize("drop_ins", [[], DROP_INS[:1], DROP_INS[1:], DROP_INS])
def test_exposure_is_at_most_2(tmp_path, unit, drop_ins):
    parts = [UNITS / unit, *(UNITS / "drop-ins" / name for name in drop_ins)]
    (tmp_path / unit).write_text("".join(part.read_text() for part in parts))
    report = must("systemd-analyze", "security", "--offline=true", tmp_path / unit)
    assert "Unknown" not in report and "ignoring" not in report
    assert float(re.search(r"Overall exposure level for \S+: ([\d.]+)", report)[1]) <= 2.0


def test_the_template_differs_only_in_names():
    template = (UNITS / "encsim@.service").read_text()
    plain = template.replace(" (%i)", "").replace("encsim-%i", "encsim").replace("%i.conf", "encsim.conf")
    assert plain == (UNITS / "encsim.service").read_text()
