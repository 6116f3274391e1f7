"""Results. Each has the keys of its JSON as attributes, with NumPy arrays for lists of numbers."""

from __future__ import annotations

import html
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._options import check_range, encoded
from ._structures import to_atoms

if TYPE_CHECKING:
    from ase import Atoms

    from ._energy.adhesion import Seating

Floats = NDArray[np.float64]
#: A slab with less vacuum than this, in Å, has a second interface, which its work of adhesion would count.
LEAST_VACUUM = 6


def _is_numeric(value: Any) -> bool:
    return _is_numeric(value[0]) if isinstance(value, list) and value else type(value) in (int, float)


class Record:
    """A JSON object, read by attribute or by key."""

    def __init__(self, data: dict[str, Any], root: dict[str, Any] | None = None) -> None:
        self._data = data
        self._root = root or data

    def __getitem__(self, key: str) -> Any:
        return self._converted(key, self._data[key])

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._data:
            raise AttributeError(f"{type(self).__name__} has no `{key}`")
        value = self.__dict__[key] = self[key]
        return value

    def _converted(self, key: str, value: Any) -> Any:
        if isinstance(value, dict):
            return value if key in ("composition", "pairing") else _CLASSES.get(key, Record)(value, self._root)
        if not isinstance(value, list):
            return value
        if key == "groups":
            return [np.array(group) for group in value]
        if key in ("unique", "novel"):
            return np.array(value, dtype=int)
        if key == "nearest":
            return list(value)
        return np.array(value) if _is_numeric(value) else [self._converted(key, item) for item in value]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._data]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._data == other._data

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data, self._root)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in self._data.items())})"

    def to_dict(self) -> dict[str, Any]:
        """A copy, as the JSON has it."""
        copy: dict[str, Any] = json.loads(self.to_json())
        return copy

    def to_json(self) -> str:
        """The text that `--json` would hold, which `load` and `xtalmatch report` read."""
        return json.dumps(self._data)


class Mechanism(Record):
    """An exact, periodic atom-to-atom map. Lengths are in Å."""

    number: int
    species: list[str]
    initial: Record
    final: Record
    mirrored: bool
    source_atoms: Record
    stretches: Floats
    rms_strain: float
    shuffle: float
    travel: float
    g1: float
    path_space_group: Record
    bonds: Record | None
    crystallography: Record
    elastic_energy: float
    orientation_angle_deg: float
    variants: list[Record]
    found_by: list[str]

    def images(self, n: int = 7) -> list[Atoms]:
        """The two ends and `n` frames between them, in one atom order, each with its own cell.

        ASE's NEB refuses cells that differ, so give it `xtalmatch.neb.solid_state(images)`.
        """
        check_range("n", n, 0, 10_000)
        return to_atoms(_native.images(self.to_json(), n))

    def __repr__(self) -> str:
        group = self.path_space_group.symbol
        return f"<Mechanism {self.number}: {len(self.species)} atoms, {group}, travel {self.travel:.4f} Å>"


class Match(Record):
    """One periodic way for two surfaces to fit."""

    number: int
    substrate_sites: int
    film_sites: int
    stretches: Floats
    twist_deg: float
    bond_energy: float
    score: float
    gap: float
    orientation: str
    closest_contact: Record | None
    bonds: list[Record]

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
    partial: bool
    warnings: list[str]

    def to_html(self) -> str:
        """The text of report.html."""
        return _native.report(self.to_json())

    def _repr_html_(self) -> str:
        frame = 'sandbox="allow-scripts allow-downloads" style="width: 100%; height: 760px; border: 0"'
        return f'<iframe title="xtalmatch report" {frame} srcdoc="{html.escape(self.to_html())}"></iframe>'


class Transformation(Result):
    """The result of `transform`."""

    grain: int
    search: Record
    mechanisms: list[Mechanism]
    alternatives: list[Mechanism]
    families: list[Record]
    fewest_broken: NDArray[np.int64]

    def __repr__(self) -> str:
        return "\n  ".join([f"Transformation {self.initial.name} → {self.final.name}", *map(repr, self.mechanisms)])


class Interface(Result):
    """The result of `interface`."""

    search: Record
    matches: list[Match]

    def __repr__(self) -> str:
        return "\n  ".join([f"Interface of {self.film.name} on {self.substrate.name}", *map(repr, self.matches)])


class Distances(Result):
    """The result of `distance` or `distance_matrix`. One pair's figures are its own attributes too."""

    structures: list[str]
    pairs: list[Record]
    groups: list[NDArray[np.int64]]
    unique: NDArray[np.int64]
    novel: NDArray[np.int64]
    nearest: list[int | None]
    mechanism: Mechanism | None

    @property
    def positions(self) -> NDArray[np.int64]:
        """Each structure's place in the set that it came from, counting those that were skipped."""
        references = self._data.get("references", 0)
        plain = [*range(len(self.structures) - references), *range(references)]
        return np.array(self._data.get("positions", plain))

    def __getattr__(self, key: str) -> Any:
        single = not key.startswith("_") and key not in self._data and len(self.structures) == 2 and self.pairs
        return getattr(self.pairs[0], key) if single else super().__getattr__(key)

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
        if len(self.structures) == 2 and self.pairs:
            return f"<Distances {self.structures[0]} to {self.structures[1]}: travel {self.travel} Å>"
        if rows := self._data.get("paired"):
            return f"<Distances: {rows['matched']} of {rows['rows']} rows match, {rows['match_rate']:.2%}>"
        words = {"unique": "distinct", "novel": "novel"}
        counts = "".join(f", {len(self._data[key])} {word}" for key, word in words.items() if key in self._data)
        return f"<Distances: {len(self._data['pairs'])} pairs of {len(self.structures)} structures{counts}>"


_CLASSES: dict[str, type[Record]] = {
    "mechanism": Mechanism,
    "mechanisms": Mechanism,
    "alternatives": Mechanism,
    "matches": Match,
}
