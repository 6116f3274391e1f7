"""Known structures, for a search loop."""

from __future__ import annotations

import json
import threading
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from . import _native, _sets
from ._errors import InputError
from ._keywords import with_keywords
from ._options import LibraryOptions, encoded
from ._structures import Elements, Merge, Reading, Structure, Structures, as_text, one

if TYPE_CHECKING:
    from typing_extensions import Unpack


class Library:
    """An index of structures in memory. A structure is known if `unique=True` would join it with one of them.

    Indices count the `structures`, and then those that are added. A pickle holds the structures, and is indexed anew.
    """

    @with_keywords("distance", LibraryOptions)
    def __init__(
        self,
        structures: Structures = (),
        within: float = 0.1,
        *,
        species: Sequence[str] = (),
        merge: Merge = (),
        ignore: Elements = (),
        majority: bool = False,
        **options: Unpack[LibraryOptions],
    ) -> None:
        """Two structures are the same `within` this travel, in Å."""
        if unknown := options.keys() - LibraryOptions.__annotations__.keys():
            raise TypeError(f"there is no option `{min(unknown)}`")
        reading = Reading.of(species, merge, ignore, majority)
        found = _sets.gathered(_sets.listed(structures), "structure", reading)
        # To skip one would shift the index of every later one.
        if found.errors:
            raise InputError("\n".join(found.errors))
        texts, keywords = [as_text([parts])[1:-1] for parts in found.parts], encoded({**options, "within": within})
        self.__setstate__({"structures": texts, "options": keywords, "reading": reading._asdict()})

    def __getstate__(self) -> dict[str, Any]:
        return {"structures": self._texts, "options": self._options, "reading": self._reading._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._texts: list[str] = list(state["structures"])
        self._options, self._reading, self._adding = state["options"], Reading(**state["reading"]), threading.Lock()
        self._index = _native.Library(f"[{','.join(self._texts)}]", self._options, self._reading)

    def find(self, structure: Structure) -> int | None:
        """The index of the first structure that is the same as this one, or None. Mind that 0 is an index."""
        return self._index.find(as_text([one(structure, "the structure", self._reading)]))

    def add(self, structure: Structure) -> int:
        """Adds a structure, known or not, and returns its index."""
        text = as_text([one(structure, f"structure {len(self)}", self._reading)])
        with self._adding:
            index = self._index.add(text)
            self._texts.append(text[1:-1])
        return index

    def name(self, index: int) -> str:
        """That of a structure: its `material_id`, or else its file and frame."""
        parts = json.loads(self._texts[index])
        return str(parts["id"] or parts["name"])

    def __contains__(self, structure: Structure) -> bool:
        return self.find(structure) is not None

    def __len__(self) -> int:
        return len(self._texts)

    def __repr__(self) -> str:
        return f"<Library of {len(self)} structures>"
