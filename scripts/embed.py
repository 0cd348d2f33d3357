#!/usr/bin/env python3
"""Usage: embed.py OUTPUT.c TABLE FILE...

Writes the files as a table of `struct embedded` (src/base/embedded.h), sorted by name.
"""

import sys
from pathlib import Path


def source(table: str, files: list[Path]) -> str:
    arrays = []
    rows = []
    for number, file in enumerate(sorted(files, key=lambda path: path.name)):
        name = f"file{number}"
        arrays.append(f"static const unsigned char {name}[] = {{{','.join(map(str, file.read_bytes()))}}};")
        rows.append(f'    {{"{file.name}", {name}, sizeof {name}}},')
    head = f"const struct embedded {table}[] = {{"
    return "\n".join(['#include "base/embedded.h"', *arrays, head, *rows, "    {0},", "};", ""])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(source(sys.argv[2], [Path(name) for name in sys.argv[3:]]), encoding="ascii")
