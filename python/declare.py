"""Writes xtalmatch/_fields.py, which declares each result's attributes, from the Rust types that give its JSON.

usage: python python/declare.py
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "python" / "xtalmatch" / "_fields.py"
#: The types that the jobs return. All that they hold are declared too.
RESULTS = ("Transformation", "Interface", "Distances")
#: These have methods too, in classes of their own name in _results.py.
WITH_METHODS = (*RESULTS, "Mechanism", "Match")
SCALARS = {"f64": "float", "bool": "bool", "String": "str"} | dict.fromkeys(
    ["usize", "i64", "u16", "u32", "u64"], "int"
)
#: The fields whose lists of numbers are ragged, or have gaps, and so stay lists.
LISTS = {"groups": "list[Integers]", "nearest": "list[int | None]"}
WIDTH = 116

STRUCT = re.compile(r"((?:^///.*\n)*)(?:^#\[.*\n)*^pub struct (\w+) \{\n((?s:.*?))^\}", re.MULTILINE)
FIELD = re.compile(r"((?:^ +///.*\n)*)((?:^ +#\[.*\n)*)^ +pub (?:r#)?(\w+): (.*),$", re.MULTILINE)
ENUM = re.compile(r"^pub enum (\w+) \{\n((?s:.*?))^\}", re.MULTILINE)
HEAD = '''"""The attributes of each part of a result. python/declare.py writes this file from the Rust types."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from ._record import Floats, Integers, Record

if TYPE_CHECKING:
    from ._results import Match, Mechanism
'''


def prose(comment: str) -> str:
    """A Rust doc comment, without its links."""
    text = " ".join(line.strip().removeprefix("///").strip() for line in comment.splitlines())
    return re.sub(r"\[`(?:\w+::)*(\w+)`\]", r"`\1`", text)


def docstring(text: str) -> str:
    one = f'    """{text}"""'
    if len(one) <= WIDTH:
        return one
    return '    """' + "\n    ".join(textwrap.wrap(text, WIDTH - 7)) + '\n    """'


class Declarations:
    def __init__(self) -> None:
        source = "\n".join(path.read_text(encoding="utf-8") for path in sorted((ROOT / "src").rglob("*.rs")))
        self.structs = {name: (doc, body) for doc, name, body in STRUCT.findall(source)}
        self.enums = {name: re.findall(r"^    ([A-Z]\w*),", body, re.MULTILINE) for name, body in ENUM.findall(source)}
        self.needed = list(RESULTS)

    def python_type(self, rust: str) -> str:
        if inner := re.fullmatch(r"Option<(.*)>", rust):
            return f"{self.python_type(inner[1])} | None"
        if inner := re.fullmatch(r"BTreeMap<String, (.*)>", rust):
            return f"dict[str, {self.python_type(inner[1])}]"
        if inner := re.fullmatch(r"Vec<(.*)>|\[(.*); \w+\]", rust):
            item = self.python_type(inner[1] or inner[2])
            arrays = {"float": "Floats", "int": "Integers", "Floats": "Floats", "Integers": "Integers"}
            return arrays.get(item, f"list[{item}]")
        if rust in self.enums:
            return "Literal[" + ", ".join(f'"{variant.lower()}"' for variant in self.enums[rust]) + "]"
        if rust not in SCALARS and rust not in self.needed:
            self.needed.append(rust)
        return SCALARS.get(rust, rust)

    def fields(self, struct: str) -> Iterator[str]:
        for doc, attributes, name, rust in FIELD.findall(self.structs[struct][1]):
            if "flatten" in attributes:
                yield from self.fields(rust)
                continue
            kind = LISTS[name] if name in LISTS and struct == "Distances" else self.python_type(rust)
            is_absent = "Option::is_none" in attributes
            note = " Where it does not apply it is absent, which `in` tells." * is_absent
            yield f"    {name}: {kind.removesuffix(' | None') if is_absent else kind}\n{docstring(prose(doc) + note)}"

    def text(self) -> str:
        classes = []
        # The list grows while it is read.
        for struct in self.needed:
            name = struct + "Fields" * (struct in WITH_METHODS)
            head = f"class {name}(Record):\n{docstring(prose(self.structs[struct][0]))}\n"
            classes.append("\n".join([head, *self.fields(struct)]))
        return "\n\n\n".join([HEAD.rstrip(), *classes]) + "\n"


if __name__ == "__main__":
    TARGET.write_text(Declarations().text(), encoding="utf-8")
