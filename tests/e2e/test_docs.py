"""The examples and the docs do what they say."""

import os
import re
import shlex
import subprocess
import sys

import pytest
from harness import BUILD, PATIENCE, ROOT, replay, run

EXAMPLES = ROOT / "examples"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
DEVICE_PAGES = sorted((ROOT / "docs/devices").glob("*.md"))
ON_PATH = {**os.environ, "PATH": f"{BUILD}:{os.environ['PATH']}"}


def name_of(path):
    return path.name


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.scn")), ids=name_of)
def test_each_scenario_passes(path):
    words = shlex.split(re.search(r"# Run: encsimd (.*)", path.read_text())[1])
    assert path.name in words
    assert len(replay(*words, cwd=EXAMPLES)) > 5


def test_the_controller_positions_its_axis(start):
    script = EXAMPLES / "position_axis.py"
    words = shlex.split(re.search(r"encsimd (.*) &", script.read_text())[1])
    daemon = start("-l", 0, *words).booted()
    output = subprocess.check_output([script, "400", str(daemon.port)], text=True, timeout=PATIENCE)
    assert re.fullmatch(r"arrived at (399\.9|400\.[01]) mm\n", output)
    assert abs(int(daemon.do("node 1 get 6020:1")) - 4000) <= 10


def test_the_pytest_example_passes():
    words = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "test_master.py"]
    assert (
        "4 passed" in subprocess.run(words, cwd=EXAMPLES, env=ON_PATH, capture_output=True, text=True).stdout
    )


@pytest.mark.parametrize("path", DEVICE_PAGES, ids=name_of)
def test_each_table_of_objects_is_the_profiles(path):
    assert run("--list-objects", path.stem).stdout in path.read_text(), "run scripts/update-docs"


@pytest.mark.parametrize("path", DEVICE_PAGES, ids=name_of)
def test_each_conversation_goes_as_printed(path):
    blocks = re.findall(r"^encsimd -i vcan0 (.*) &\n((?:cansend .*\n)+)", path.read_text(), re.MULTILINE)
    assert blocks
    for words, lines in blocks:
        steps = lines.splitlines()
        log = "".join(f"({i + 1}.0) can0 {step.split()[2]}\n" for i, step in enumerate(steps))
        frames = replay(*shlex.split(words), log=log)
        for i, step in enumerate(steps):
            seen = {frame for time, frame in frames if int(time) == i + 1}
            printed = set(re.findall(r"\b[0-9A-F]{3}#[0-9A-F]+", step.partition(" # ")[2]))
            assert printed <= seen, step
            assert not any(frame.startswith("58") and frame[4:6] == "80" for frame in seen - printed), step


@pytest.mark.parametrize("path", PAGES, ids=name_of)
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", words).replace(" ", "-") for words in headings], name


def test_the_tutorial_quotes_its_scenario_and_its_reports(tmp_path):
    scenario = "examples/hoist/hoist.scn"
    true_text = (ROOT / scenario).read_text()
    for program, status in (("hoist", 0), ("hoist-blind", 1)):
        words = ["--exec", f"{BUILD}/examples/{program} can0", "--virtual-time", "--scenario", scenario]
        result = run(*words, "--junit", tmp_path / "report.xml", "wv58mr", cwd=ROOT)
        assert result.returncode == status, result.stderr
        true_text += result.stderr + (tmp_path / "report.xml").read_text()
    blocks = re.findall(r"(?s)```text\n(.*?)```", (ROOT / "docs/tutorial.md").read_text())
    quoted = {line for block in blocks for line in block.splitlines()}
    assert len(quoted) > 30
    assert quoted - set(true_text.splitlines()) == set()


def test_console_sessions_print_what_they_show():
    pattern = r"```console\n\$ (.*)\n((?:[^`].*\n)*)```"
    sessions = [session for page in PAGES for session in re.findall(pattern, page.read_text())]
    assert sessions
    for command, shown in sessions:
        options = {"env": ON_PATH, "cwd": ROOT, "text": True, "stderr": subprocess.STDOUT}
        assert subprocess.check_output(command, shell=True, **options) == shown
