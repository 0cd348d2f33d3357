#!/usr/bin/env python3
"""Usage: embed.py OUTPUT.c FILE...

Writes the page's files as the table that assets.h declares.
"""

import sys
from pathlib import Path

TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def source(files: list[Path]) -> str:
    arrays = []
    rows = []
    for number, file in enumerate(files):
        name = f"file{number}"
        path = "/" if file.name == "index.html" else f"/{file.name}"
        arrays.append(f"static const unsigned char {name}[] = {{{','.join(map(str, file.read_bytes()))}}};")
        rows.append(f'    {{"{path}", "{TYPES[file.suffix]}", {name}, sizeof {name}}},')
    table = ["const struct asset panel_assets[] = {", *rows, "    {0},", "};"]
    return "\n".join(['#include "host/panel/assets.h"', *arrays, *table, ""])


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(source([Path(name) for name in sys.argv[2:]]), encoding="ascii")
