"""A script that was written against the release keeps working. README.md says what is pinned."""

import json
import re

import pytest
from cases import CASES
from transcript import EXPECTED, transcript

# The rows of --list-profiles for devices that no pinned release had.
NEWER_PROFILE = re.compile(r"(cia401|cia402)  ")


def known(value, released):
    """A JSON value without the members that the release did not have."""
    if isinstance(value, dict) and isinstance(released, dict):
        return {key: known(value[key], released[key]) for key in released if key in value}
    if isinstance(value, list) and isinstance(released, list):
        return [*map(known, value, released), *value[len(released):]]
    # Python takes true for 1, and JSON does not.
    return value if isinstance(value, bool) == isinstance(released, bool) else repr(value)


@pytest.mark.parametrize("name", CASES)
def test_it_gives_what_the_release_gave(name):
    expected = (EXPECTED / f"{name}.txt").read_text().splitlines()
    actual = [line for line in transcript(CASES[name]) if not NEWER_PROFILE.match(line)]
    for number, (line, released) in enumerate(zip(actual, expected)):
        if line.startswith("{") and released.startswith("{"):
            expected[number] = json.loads(released)
            actual[number] = known(json.loads(line), expected[number])
    assert actual == expected


def test_every_expected_file_has_a_case():
    assert {path.stem for path in EXPECTED.iterdir()} == set(CASES)
