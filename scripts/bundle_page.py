#!/usr/bin/env python3
"""Usage: bundle_page.py OUTPUT.html PAGE.html FILE...

Puts the style sheets and the scripts into the page, in the order given, so that the report is one file. The
scripts become one module, so a name at the top level may stand in only one of them.
"""

import base64
import hashlib
import re
import sys
from pathlib import Path


def joined(files: list[Path], suffix: str) -> str:
    text = "".join(file.read_text(encoding="utf-8") for file in files if file.suffix == suffix)
    text = re.sub(r"^ */\*\*.*?\*/\n", "", text, flags=re.MULTILINE | re.DOTALL)
    return "\n" + re.sub(r"^(import [^;]*;\n|export )", "", text, flags=re.MULTILINE)


def bundle(page: str, files: list[Path]) -> str:
    """The page's security policy allows only the script and the style that have these checksums."""
    for name, suffix in (("STYLE", ".css"), ("SCRIPT", ".js")):
        text = joined(files, suffix)
        checksum = base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
        page = page.replace(f"@{name}_SHA256@", checksum).replace(f"@{name}@", text)
    return page


if __name__ == "__main__":
    output, template, *parts = map(Path, sys.argv[1:])
    output.write_text(bundle(template.read_text(encoding="utf-8"), parts), encoding="utf-8")
