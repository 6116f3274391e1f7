"""The structures of a set, of which some may be faulty."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from . import _native
from ._errors import InputError
from ._structures import Parts, Reading, as_text, is_one, is_path, one, read


@dataclass
class StructureSet:
    #: In their order, with an error for each that cannot be used.
    entries: list[Parts | str] = field(default_factory=list)
    #: The files of folders that were not read.
    passed_over: list[Any] = field(default_factory=list)

    @property
    def parts(self) -> list[Parts]:
        return [entry for entry in self.entries if not isinstance(entry, str)]

    @property
    def errors(self) -> list[str]:
        return [entry for entry in self.entries if isinstance(entry, str)]


def listed(structures: Any) -> list[Any]:
    """The paths and structures of any iterable, or the values of a dictionary."""
    if is_one(structures):
        return [structures]
    if hasattr(structures, "columns"):
        raise TypeError("a table is no set of structures; give one of its columns")
    return list(structures.values() if isinstance(structures, Mapping) else structures)


def _checked(structure: Any, name: str, reading: Reading) -> Parts | str:
    try:
        parts = one(structure, name, reading)
        return _native.faults(as_text([parts]), reading)[0] or parts
    except (InputError, TypeError) as error:
        return str(error)


def gathered(items: list[Any], role: str, reading: Reading) -> StructureSet:
    """An object is named by its `role` and its place."""
    found = StructureSet()
    for index, item in enumerate(items):
        entries, passed_over = read(item, reading, True) if is_path(item) else ([], [])
        found.entries += entries if is_path(item) else [_checked(item, f"{role} {index}", reading)]
        found.passed_over += passed_over
    return found


def positions(inputs: StructureSet, references: StructureSet, is_paired: bool) -> list[int]:
    """The place in its own set of each structure that is compared, counting those that were skipped."""
    sets = (inputs, references)
    first, second = ([place for place, entry in enumerate(own.entries) if not isinstance(entry, str)] for own in sets)
    return sorted({*first} & {*second}) * 2 if is_paired else first + second


def whole_rows(inputs: StructureSet, references: StructureSet) -> tuple[list[Parts], list[Parts]]:
    """Of two paired sets: a structure that cannot be used takes its partner with it."""
    if len(inputs.entries) != len(references.entries):
        counts = f"the two sets have {len(inputs.entries)} and {len(references.entries)} structures"
        raise InputError(
            "\n".join([*inputs.errors, *references.errors, f"`paired` compares row with row, but {counts}"])
        )
    rows = zip(inputs.entries, references.entries, strict=True)
    whole = [(a, b) for a, b in rows if not (isinstance(a, str) or isinstance(b, str))]
    return [a for a, _ in whole], [b for _, b in whole]
