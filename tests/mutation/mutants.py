"""Finds the one-line mistakes that can be put into the core, and draws some of them."""

import random
import re
from dataclasses import dataclass, replace

CORE = ["base", "can", "canopen", "plant", "device", "rig", "trace", "script"]

# The formatter puts blanks around binary operators, which tells them from pointers and signs.
SWAPS = [
    (" < ", " <= "), (" <= ", " < "), (" > ", " >= "), (" >= ", " > "), (" == ", " != "), (" != ", " == "),
    (" && ", " || "), (" || ", " && "), (" + ", " - "), (" - ", " + "), (" += ", " -= "), (" -= ", " += "),
    (" * ", " / "), (" / ", " * "), (" << ", " >> "), (" >> ", " << "), (" | ", " & "), (" & ", " | "),
    (" |= ", " = "),
]
WORDS = [
    ("true", "false"), ("false", "true"), ("earlier", "later"), ("later", "earlier"), ("min_i64", "max_i64"),
    ("max_i64", "min_i64"), ("min_size", "max_size"), ("max_size", "min_size"), ("break", "continue"),
    ("continue", "break"),
]
NUMBER = re.compile(r"(?<![\w.])(0x[0-9A-Fa-f]+|[1-9]\d*|0)(?=U?(?![\w.]))")
NEGATION = re.compile(r"!(?=[\w(*])")
STATEMENT = re.compile(r" +((\w+\(.*\))|([\w.>*\[\]-]+( [-+|&]?= .*|\+\+|--)));\s*$")
NOT_CODE = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])*\'', re.DOTALL)
# A mistake in these lines shows only under a sanitizer, or not at all.
SKIPPED = re.compile(r"\s*(#|(_Static_|static_)?assert\(|\w*free\(|va_end\()")


@dataclass(frozen=True)
class Mutant:
    path: str
    line: int
    before: str
    after: str

    def __str__(self):
        return f"{self.path}:{self.line}\n  - {self.before.strip()}\n  + {self.after.strip()}"


def edits(code, previous):
    """Yields (start, end, replacement) for a line whose comments and strings are blanked."""
    for old, new in SWAPS:
        for match in re.finditer(re.escape(old), code):
            yield *match.span(), new
    for old, new in WORDS:
        for match in re.finditer(rf"\b{old}\b", code):
            yield *match.span(), new
    for match in NUMBER.finditer(code):
        value = int(match[1], 0) + 1
        yield *match.span(1), f"0x{value:X}" if "x" in match[1] else str(value)
    for match in NEGATION.finditer(code):
        yield *match.span(), ""
    statement = STATEMENT.match(code)
    if statement and not previous.rstrip().endswith((",", "=", "&", "|", "(", "?")):
        yield *statement.span(1), "(void)0"


def blank(match):
    return re.sub(r"[^\n]", "~" if match[0][0] in "\"'" else " ", match[0])


def by_line(root, folders):
    """Gives a list of mutants for each line that has any."""
    lines = []
    for path in sorted(path for folder in folders for path in (root / "src" / folder).rglob("*.c")):
        text = path.read_text()
        codes = NOT_CODE.sub(blank, text).split("\n")
        name = str(path.relative_to(root))
        for index, (line, code) in enumerate(zip(text.split("\n"), codes)):
            found = [] if SKIPPED.match(code) else edits(code, codes[index - 1])
            changed = [line[:start] + new + line[end:] for start, end, new in found]
            lines.append([Mutant(name, index + 1, line, after) for after in changed])
    return [mutants for mutants in lines if mutants]


def draw(root, folders, seed):
    """Yields one mutant for each line, with the lines in a seeded order."""
    generator = random.Random(seed)
    lines = by_line(root, folders)
    generator.shuffle(lines)
    for mutants in lines:
        yield generator.choice(mutants)


def relocate(root, mutant):
    """Finds an earlier run's mutant in today's source. Gives None if its line is gone."""
    path = root / mutant.path
    lines = path.read_text().split("\n") if path.exists() else []
    places = [number for number, line in enumerate(lines, 1) if line == mutant.before]
    if not places:
        return None
    return replace(mutant, line=min(places, key=lambda place: abs(place - mutant.line)))
