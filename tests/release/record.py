#!/usr/bin/python3
"""Rewrites the expected files from the programs in a build folder."""

import argparse
import os
import sys
from pathlib import Path


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", help="the folder that holds encsimd and encsimctl")
    parser.add_argument("case", nargs="*", help="the cases to record; all by default")
    parser.add_argument("--memories", action="store_true", help="also replace the files in inputs/memory")
    options = parser.parse_args()

    # The harness reads ENCSIM_BUILD when it is imported.
    os.environ["ENCSIM_BUILD"] = options.build
    sys.path.append(str(Path(__file__).resolve().parents[1] / "e2e"))
    from cases import CASES
    from transcript import EXPECTED, INPUTS, transcript

    for name in options.case:
        if name not in CASES:
            parser.error(f"there is no case {name}")
    for name in options.case or CASES:
        saves = options.memories and name.startswith("save-")
        lines = transcript(CASES[name], INPUTS / "memory" / name.removeprefix("save-") if saves else None)
        (EXPECTED / f"{name}.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
