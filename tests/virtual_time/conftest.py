"""Builds the C programs that these tests run on virtual time."""

import subprocess
from pathlib import Path

import pytest
from harness import ROOT

HERE = Path(__file__).parent
SOURCES = {
    "calls": HERE / "calls.c",
    "clocks": HERE / "clocks.c",
    "habits": HERE / "habits.c",
    "plc": HERE / "plc.c",
    "steps": HERE / "steps.c",
    "stress": HERE / "stress.c",
    "stuck": HERE / "stuck.c",
    "master": ROOT / "bench/virtual_time_master.c",
    "hoist": ROOT / "examples/hoist/hoist.c",
}


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """program(NAME, FLAG...) gives the path of that program, built once."""
    folder = tmp_path_factory.mktemp("programs")

    def build(name, *flags):
        path = folder / "".join([name, *flags]).replace("=", "")
        if not path.exists():
            compiler = ["cc", "-O1", "-D_GNU_SOURCE", f"-I{ROOT}/src", *flags]
            subprocess.run([*compiler, SOURCES[name], "-o", path, "-lm"], check=True)
        return path

    return build
