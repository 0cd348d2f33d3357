"""Usage: check_layers.py BUILD FILE...

Checks the layering of src/. A folder includes only the folders before it. The core, which is all before
formats/, opens no file or socket, reads no clock and keeps no state outside its objects. Calls and variables
are read from the object files in BUILD, where no macro can hide them. No tag is defined twice.

The folders in device/ are the classes of device. Only device/classes.c and the readers in formats/ may
include a class's header from outside that class; all others use the table in device/class.h.

So that every processor gives the same frames, nothing uses long double, and the core calls only those
mathematical functions whose results IEEE 754 fixes to the last bit. base/real.h has the others.
"""

import ctypes
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

CORE = ["base", "can", "canopen", "plant", "device", "rig", "trace", "script"]
LAYERS = [
    *CORE, "formats", "io", "config", "report", "run", "links", "control", "panel", "replay", "program",
    "search", "daemon", "preload",
]

CORE_HEADERS = re.compile(
    r"(assert|ctype|endian|errno|float|inttypes|jansson|limits|math"
    r"|std(align|arg|bool|def|int|io|lib)|strings?)\.h"
)
# What the core may take from the C library. Fortified builds call __NAME_chk.
CORE_CALLS = re.compile(
    r"(__)?(mem\w+|st[rp](?!ftime|ptime)\w+|v?(sn|as)printf|(m|c|re)alloc|reallocarray|free|abort"
    r"|qsort(_r)?|bsearch|l*abs|to(lower|upper)|is[a-z]+(?<!isatty)"
    r"|ldexp|frexp|modf|copysign|scalbn)(_chk)?"
    r"|__(assert_fail|ctype_\w+|errno_location|stack_chk_fail|isoc\d+_(sscanf|strto\w+))"
)

EXACT_MATH = re.compile(
    r"(fabs|floor|ceil|trunc|l*round|l*rint|nearbyint|fm(in|ax|od)|sqrt|copysign|ldexp|frexp|modf|scalbn)f?"
)
LONG_DOUBLE = re.compile(r"\b(long\s+double\b|strtold\b|LDBL_|M_[A-Z0-9_]+l\b|\d+\.\d*L\b)|\d[ep][-+]?\d+L\b")

TAG = re.compile(r"^(?:static const )?(?:struct|union|enum) (\w+) \{", re.MULTILINE)
INCLUDE = re.compile(r'\s*#\s*include\s*([<"])(.+?)[>"]')
WRITABLE_SECTION = re.compile(r"\.t?bss|\.t?data(?!\.rel\.ro)|\*COM\*")
LIBC = ctypes.CDLL("libc.so.6")
LIBM = ctypes.CDLL("libm.so.6")


def is_foreign_class(source: Path, header: str) -> bool:
    parts = Path(header).parts
    if len(parts) < 3 or parts[0] != "device":
        return False
    return source.parts[1:3] not in (parts[:2], ("device", "classes.c")) and source.parts[1] != "formats"


def text_faults(source: Path, layer: str) -> Iterator[str]:
    for number, line in enumerate(source.read_text(encoding="utf-8").splitlines(), 1):
        if LONG_DOUBLE.search(line):
            yield f"{source}:{number}: a long double differs between processors; use struct real"
        match = INCLUDE.match(line)
        if not match:
            continue
        bracket, header = match.groups()
        folder = header.split("/")[0]
        if folder == ".." or folder in LAYERS[LAYERS.index(layer) + 1:]:
            yield f"{source}:{number}: {layer}/ includes {header}, but may include only the folders before it"
        elif is_foreign_class(source, header):
            yield f"{source}:{number}: {header} belongs to one class of device; use device/class.h"
        elif bracket == "<" and layer in CORE and not CORE_HEADERS.fullmatch(header):
            yield f"{source}:{number}: <{header}> belongs outside the core"


def symbol_faults(source: Path, object_file: Path) -> Iterator[str]:
    if not object_file.exists():
        yield f"{source}: not compiled, so its calls cannot be checked"
        return
    # Without a target, nm would list the symbols of link-time optimisation, which have no sections.
    command = ["nm", "--format=sysv", f"--target=elf{8 * ctypes.sizeof(ctypes.c_void_p)}-{sys.byteorder}"]
    table = subprocess.run([*command, object_file], capture_output=True, text=True, check=True)
    for row in table.stdout.splitlines():
        name, *_, section = (field.strip() for field in f"{row}|".split("|")[:7])
        if WRITABLE_SECTION.match(section):
            yield f"{source}: {name} is a writable global; make it const, or a member of an object"
        elif section == "*UND*" and hasattr(LIBC, name):
            if not CORE_CALLS.fullmatch(name):
                yield f"{source}: uses {name}, which belongs outside the core (or else in CORE_CALLS)"
        elif section == "*UND*" and hasattr(LIBM, name) and not EXACT_MATH.fullmatch(name):
            yield f"{source}: the result of {name} differs between C libraries; see base/real.h"


def tag_faults() -> Iterator[str]:
    """Covers all of src/, since the other use of a tag may be in any file."""
    first: dict[str, Path] = {}
    for source in sorted(Path("src").rglob("*.[ch]")):
        for tag in TAG.findall(source.read_text(encoding="utf-8")):
            if first.setdefault(tag, source) != source:
                yield f"{source}: the tag {tag} is defined in {first[tag]} too; give each a name of its own"


def faults(build: Path, sources: list[Path]) -> Iterator[str]:
    commands = json.loads((build / "compile_commands.json").read_text(encoding="utf-8"))
    objects = {(build / command["file"]).resolve(): build / command["output"] for command in commands}
    for source in sources:
        if source.parts[0] != "src" or len(source.parts) < 3:
            continue
        layer = source.parts[1]
        if layer not in LAYERS:
            yield f"{source}: {layer}/ is none of the layers: {', '.join(LAYERS)}"
            continue
        yield from text_faults(source, layer)
        if layer in CORE and source.suffix == ".c":
            yield from symbol_faults(source, objects.get(source.resolve(), build / "absent"))


def main(arguments: list[str]) -> int:
    found = [*faults(Path(arguments[0]), [Path(name) for name in arguments[1:]]), *tag_faults()]
    for fault in found:
        print(fault)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
