"""The options that describe, store and compare a node, with a drive and an I/O module."""

import pytest
from harness import replay, run

READ_INPUTS = "(1.0) can0 601#4000600100000000\n"


@pytest.fixture(name="module")
def module_file(tmp_path):
    path = tmp_path / "module.eds"
    path.write_text(run("--export-eds", "cia401").stdout)
    return path


def test_check_names_the_class_or_suggests_it(module):
    done = run("--check", f"io={module}:6")
    assert "node 6: module.eds, class io" in done.stdout
    assert "16 digital inputs, 16 digital outputs, 4 analogue inputs, 4 analogue outputs" in done.stderr
    assert "6200h" not in done.stdout
    plain = run("--check", module)
    assert f"write io={module}" in plain.stderr
    assert "6200h" in plain.stdout


def test_list_objects_takes_a_class(module):
    def inputs(name):
        return next(line for line in run("--list-objects", name).stdout.splitlines() if "| 6000:1" in line)

    assert "| live |" in inputs(f"io={module}")
    assert "| live |" not in inputs(module)


def test_the_state_directory_keeps_parameters_but_no_outputs(module, tmp_path):
    words = ["--state-dir", tmp_path / "state", f"io={module}"]
    writes = ["2F02600181000000", "2F006201FF000000", "2310100173617665"]
    replay(*words, log="".join(f"({i + 1}.0) can0 601#{data}\n" for i, data in enumerate(writes)))
    frames = [frame for _, frame in replay(*words, log=READ_INPUTS + "(2.0) can0 601#4000620100000000\n")]
    assert frames[1:] == ["581#4F00600181000000", "581#4F00620100000000"]


def test_compare_excuses_inputs_but_not_parameters():
    log = READ_INPUTS + "(1.001) can0 581#4F00600155000000\n"
    assert run("--replay", "-", "--compare", "cia401", stdin=log).returncode == 0
    log += "(2.0) can0 601#4002600100000000\n(2.001) can0 581#4F02600155000000\n"
    done = run("--replay", "-", "--compare", "cia401", stdin=log)
    assert done.returncode == 1
    assert "6002:1=0x55" in done.stdout


def test_a_test_takes_its_wiring_back(tmp_path):
    scenario = tmp_path / "wires.scn"
    scenario.write_text(
        """node 1 input 1 = shaft main stopped
wait 100ms
test "overrides a wire"
  node 1 input 1 off
  node 1 input 2 on
  when node 1 input 2 do node 1 input 3 on
  expect node 1 6000:1 == 6
end
test "finds the wire again"
  expect node 1 6000:1 == 1
end
test "takes $f" for f in all faults of node 1
  node 1 fault $f
  wait 10ms
  node 1 clear $f
  wait 10ms
  expect node 1 1001:0 == 0
end
"""
    )
    done = run("--replay", "-", "--scenario", scenario, "cia401")
    assert done.returncode == 0, done.stderr
    assert all(f"takes {name}" in done.stderr for name in ("stuck 1", "short 1", "not-ready 2s"))
