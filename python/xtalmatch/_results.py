"""Results. Each has the keys of its JSON as attributes, with NumPy arrays for lists of numbers."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from . import _native
from ._fields import DistancesFields, InterfaceFields, MatchFields, MechanismFields, TransformationFields
from ._keywords import with_keywords
from ._options import SlabOptions, check_range, encoded
from ._record import Floats, Integers, Record
from ._structures import Parts, as_text, to_atoms

if TYPE_CHECKING:
    from ase import Atoms
    from typing_extensions import Unpack

    from ._energy.adhesion import Seating

Code = Literal["espresso", "castep", "aims", "cif"]
Numbered = TypeVar("Numbered", bound=Record)
#: A slab with less vacuum than this, in Å, has a second interface, which its work of adhesion would count.
LEAST_VACUUM = 6


def by_number(listed: Sequence[Numbered], number: int, noun: str) -> Numbered:
    if not 1 <= number <= len(listed):
        raise IndexError(f"there is no {noun} {number}; their numbers run from 1 to {len(listed)}")
    return listed[number - 1]


def _codes(format: Sequence[Code] | str) -> list[str]:
    return format.split(",") if isinstance(format, str) else list(format)


class Mechanism(MechanismFields):
    """An exact, periodic atom-to-atom map. Lengths are in Å."""

    def images(self, n: int = 7) -> list[Atoms]:
        """The two ends and `n` frames between them, in one atom order, each with its own cell.

        ASE's NEB refuses cells that differ, so give it `solid_state(images)` of the module `xtalmatch.neb`.
        """
        check_range("n", n, 0, 10_000)
        return to_atoms(_native.images(self.to_json(), n))

    def __repr__(self) -> str:
        group = self.path_space_group.symbol
        return f"<Mechanism {self.number}: {len(self.species)} atoms, {group}, travel {self.travel:.4f} Å>"


class Match(MatchFields):
    """One periodic way for two surfaces to fit."""

    @with_keywords("slab")
    def slab(
        self,
        layers: int | Sequence[int] = (),
        vacuum: float | None = None,
        strained: Literal["film", "substrate", "both"] = "film",
        fix_layers: int = 0,
        *,
        thickness: float | Sequence[float] = (),
        symmetric: bool = False,
        substrate_free_face: str | None = None,
        film_free_face: str | None = None,
    ) -> Atoms:
        """The slab that `-o` would write with these options. Its tags are 0 for the substrate and 1 for the film."""
        options: dict[str, Any] = {"layers": np.atleast_1d(layers), "strained": strained, "fix_layers": fix_layers}
        options |= {"thickness": np.atleast_1d(thickness), "symmetric": symmetric}
        options |= {"substrate_free_face": substrate_free_face, "film_free_face": film_free_face}
        options |= {} if vacuum is None else {"vacuum": vacuum}
        return to_atoms(_native.slab(json.dumps(self._root), self.to_json(), encoded(options)))[0]

    def relax(
        self,
        calculator: Any,
        *,
        seatings: int = 3,
        fmax: float = 0.02,
        steps: int = 300,
        layers: int | Sequence[int] = (),
        vacuum: float | None = None,
        strained: Literal["film", "substrate", "both"] = "film",
        fix_layers: int = 0,
        thickness: float | Sequence[float] = (),
        symmetric: bool = False,
    ) -> list[Seating]:
        """Relaxes the atoms of its `slab` with an ASE calculator. See the first's `work_of_adhesion`, in J/m².

        Beside its own seating, it relaxes those shifts of the film that the calculator likes best: up to `seatings` in
        all, the most adhesive first, and those that end alike once. `fmax` is in eV/Å.
        """
        check_range("seatings", seatings, 1, 36)
        check_range("fmax", fmax, 1e-5, 1)
        check_range("steps", steps, 0, 10**6)
        if vacuum is not None:
            check_range("vacuum", vacuum, LEAST_VACUUM, 1000)
        slab = self.slab(layers, vacuum, strained, fix_layers, thickness=thickness, symmetric=symmetric)
        from ._energy import adhesion, calculators

        # The film is back where it was after a step of either side's surface lattice.
        vectors = adhesion.repeats([self.substrate_supercell, self.film_supercell], slab.cell[:2])
        return adhesion.relaxed(slab, vectors, calculators.calculator_from(calculator), seatings, fmax, steps)

    def __repr__(self) -> str:
        sites = f"{self.substrate_sites} : {self.film_sites} sites"
        return f"<Match {self.number}: {sites}, {self.orientation}, gap {self.gap:.2f} Å, score {self.score:.4f}>"


class Result(Record):
    """What a job returns. It shows its report in Jupyter."""

    format: int
    """The version of this layout."""
    kind: str
    """The job that made it."""
    partial: bool
    """Whether the job was stopped early."""
    warnings: list[str]
    """What the user should know about this result."""

    def _write(self, folder: str | os.PathLike[str], structures: Sequence[Parts] = (), **options: Any) -> None:
        _native.write_result(self.to_json(), os.fspath(folder), encoded(options), as_text(structures))

    def _warning_lines(self) -> list[str]:
        return [f"warning: {text}" for text in self.warnings]

    def to_html(self) -> str:
        """The text of report.html."""
        return _native.report(self.to_json())

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width: 100%; height: 760px; border: 0"'
        return f'<iframe title="xtalmatch report" {frame} srcdoc="{html.escape(self.to_html())}"></iframe>'


class Transformation(TransformationFields, Result):
    """The result of `transform`."""

    #: Whether `sort_species` was set, so that `write` adds each mechanism's order.csv.
    _is_sorted = False

    def mechanism(self, number: int) -> Mechanism:
        """The one with this number, as `families`, `front` and the tables give it. Numbers start at 1."""
        return by_number([*self.mechanisms, *self.alternatives], number, "mechanism")

    def write(
        self, folder: str | os.PathLike[str], *, images: int = 7, format: Sequence[Code] | str = (), force: bool = False
    ) -> None:
        """Writes what `-o` does: the JSON, the report, the table, and each mechanism's NEB `images`.

        `format` adds the files of other codes. An earlier result in the folder is only replaced with `force`.
        """
        self._write(folder, images=images, format=_codes(format), force=force, sort_species=self._is_sorted)

    def __repr__(self) -> str:
        lines = [f"{self.mechanism(one.members[0])!r} {one.summary}" for one in self.families[: len(self.mechanisms)]]
        title = f"Transformation {self.initial.name} → {self.final.name}"
        return "\n  ".join([title, *(lines or map(repr, self.mechanisms)), *self._warning_lines()])


class Interface(InterfaceFields, Result):
    """The result of `interface`."""

    def match(self, number: int) -> Match:
        """The one with this number. Numbers start at 1."""
        return by_number(self.matches, number, "match")

    @with_keywords("slab", SlabOptions)
    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        format: Sequence[Code] | str = (),
        force: bool = False,
        **options: Unpack[SlabOptions],
    ) -> None:
        """Writes what `-o` does: the JSON, the report, the table, and each match's slab.

        `format` adds the files of other codes. An earlier result in the folder is only replaced with `force`.
        """
        slab: dict[str, Any] = dict(options)
        slab |= {key: np.atleast_1d(slab[key]) for key in ("layers", "thickness") if key in slab}
        self._write(folder, format=_codes(format), force=force, **slab)

    def __repr__(self) -> str:
        title = f"Interface of {self.film.name} on {self.substrate.name}"
        return "\n  ".join([title, *map(repr, self.matches), *self._warning_lines()])


class Distances(DistancesFields, Result):
    """The result of `distance` or `distance_matrix`. One pair's figures are its own attributes too."""

    travel: float | None
    """Of one pair: the mean distance that the atoms of a grain move, in Å."""
    metric: float | None
    """Of one pair: `1 − exp(−k1)` where there is no strain, else `exp(g1)`."""
    g1: float | None
    """Of one pair, in Å."""
    k1: float | None
    """Of one pair, in Å."""
    g2: float | None
    """Of one pair, in Å²."""
    k2: float | None
    """Of one pair, in Å²."""
    max_move: float | None
    """Of one pair: the longest shuffle of any atom, in Å."""
    rmsd: float | None
    """Of one pair: the rms shuffle, in Å."""
    comparable: bool
    """Of one pair: whether the stoichiometries agree, and both are sheets or neither is."""
    complete: bool
    """Of one pair: False where the cells were too large to enumerate in full."""

    #: The set itself, of which `write` writes the distinct and the novel. A loaded or unpickled result has none.
    _parts: Sequence[Parts] = ()

    def write(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Writes what `-o` does: the JSON, the report, the tables, and the distinct and the novel structures.

        An earlier result in the folder is only replaced with `force`.
        """
        self._write(folder, self._parts, force=force)

    @property
    def positions(self) -> Integers:
        """Each structure's place in the set that it came from, counting those that were skipped."""
        references = self._data.get("references", 0)
        plain = [*range(len(self.structures) - references), *range(references)]
        return np.array(self._data.get("positions", plain))

    def _is_one_pair(self) -> bool:
        return len(self._data["structures"]) == 2 and bool(self._data["pairs"])

    def __contains__(self, key: object) -> bool:
        return key in self._data or (self._is_one_pair() and key in self._data["pairs"][0])

    def __getitem__(self, key: str) -> Any:
        return self.pairs[0][key] if key not in self._data and self._is_one_pair() else super().__getitem__(key)

    def _attribute(self, key: str) -> Any:
        if key.startswith("_") or key in self._data or key in DistancesFields._types:
            return super()._attribute(key)
        if self._is_one_pair():
            return getattr(self.pairs[0], key)
        if len(self.structures) == 2 and key in self._types:
            raise AttributeError(f"the two are farther apart than `within`, so they have no `{key}`")
        raise AttributeError(f"Distances has no `{key}`; each of its `pairs` has its own figures")

    def matrix(
        self, figure: Literal["travel", "g1", "k1", "g2", "k2", "metric", "max_move", "rmsd"] = "travel"
    ) -> Floats:
        """A symmetric matrix, with NaN for pairs that are not listed or not comparable."""
        matrix = np.full((len(self.structures),) * 2, np.nan)
        np.fill_diagonal(matrix, 0)
        for pair in self._data["pairs"]:
            matrix[pair["a"], pair["b"]] = matrix[pair["b"], pair["a"]] = pair.get(figure)
        return matrix

    def __repr__(self) -> str:
        if self._is_one_pair():
            travel = "no travel" if self.travel is None else f"travel {self.travel} Å"
            return f"<Distances {self.structures[0]} to {self.structures[1]}: {travel}>"
        if rows := self._data.get("paired"):
            return f"<Distances: {rows['matched']} of {rows['rows']} rows match, {rows['match_rate']:.2%}>"
        words = {"unique": "distinct", "novel": "novel"}
        counts = "".join(f", {len(self._data[key])} {word}" for key, word in words.items() if key in self._data)
        return f"<Distances: {len(self._data['pairs'])} pairs of {len(self.structures)} structures{counts}>"
