"""The keywords of each job: the command line's flags, with `_` for `-`."""

from __future__ import annotations

import json
import math
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ._errors import OptionsError

#: The flags that can be given several times, and so take one text or a list.
REPEATABLE = ("bond", "keep")
#: Elastic constants in GPa: the flag's text or file, such as `{"C11": 243, "C12": 138, "C44": 122}`, or a 6 × 6 matrix.
Constants: TypeAlias = "str | os.PathLike[str] | Mapping[str, float] | ArrayLike"


class SearchOptions(TypedDict, total=False):
    atoms: int | None
    mapped_atoms: int | None
    starts: int | None
    seed: int
    backend: Literal["auto", "gpu", "cpu"]
    adapter: int | None
    threads: int | None
    symprec: float
    standard_axes: bool


class TransformOptions(SearchOptions, total=False):
    top: int
    grain: int | None
    max_cell: int | None
    shuffles: int | None
    effort: float
    exhaustive: int | None
    all: bool
    max_rms_strain: float | None
    as_given: bool
    same_cell: bool
    sort_species: bool
    vacancies: str | None
    bond: str | Sequence[str]
    keep: str | Sequence[str]
    rank: Literal["travel", "bonds", "elastic", "orientation"]
    elastic_initial: Constants | None
    elastic_final: Constants | None
    orientation: str | None
    variants: bool
    path: Literal["auto", "straight", "curved"]
    mirror: bool
    cost: Literal["l1", "l2"]
    core: float
    deform: float
    stages: int | None


class InterfaceOptions(SearchOptions, total=False):
    model: Literal["bonds", "paper"] | None
    rank: Literal["growth", "cell"]
    as_slab: Literal["substrate", "film", "both", "none"] | None
    flat_cuts: bool
    max_index: int
    twist: float | None
    parallel: str | tuple[Sequence[int], Sequence[int]] | None
    shift: Sequence[float]
    gap: float | None
    registries: int
    max_area: float | None
    bond: str | Sequence[str]
    radius: float
    max_strain: float
    max_bonds: int | None
    stiffness: float
    exhaustive: int | None
    all: bool
    top: int | None
    substrate_termination: int | None
    film_termination: int | None
    layer_tolerance: float


class SlabOptions(TypedDict, total=False):
    layers: int | Sequence[int]
    thickness: float | Sequence[float]
    symmetric: bool
    substrate_free_face: str | None
    film_free_face: str | None
    vacuum: float
    strained: Literal["film", "substrate", "both"]
    fix_layers: int


class DistanceOptions(SearchOptions, total=False):
    grain: int
    within: float | None
    max_move: float | None
    nearest: bool
    paired: bool
    magnetic: bool
    against_first: bool
    unique: bool
    ignore_volume: bool
    anonymous: bool
    mirror: bool
    effort: float
    exhaustive: int | None
    sizes: Sequence[int]


class LibraryOptions(TypedDict, total=False):
    grain: int
    max_move: float | None
    magnetic: bool
    ignore_volume: bool
    anonymous: bool
    mirror: bool
    effort: float
    symprec: float
    threads: int | None


class BarrierOptions(TypedDict, total=False):
    """Those of a transformation that say which mechanisms may compete."""

    max_cell: int | None
    max_rms_strain: float | None
    bond: str | Sequence[str]
    keep: str | Sequence[str]
    mirror: bool
    effort: float
    symprec: float
    threads: int | None


#: What `barriers` says of its keywords and flags, where they are its own or differ from those of `transform`.
BARRIER_HELP = {
    "pressure": "In GPa, or `equilibrium`",
    "same_cell": "Keep the cell and the held atoms fixed, or let them go [default: fixed for a hop]",
    "budget": "The most force calls",
    "candidates": "How many mechanisms compete [default: one for each 500 calls]",
    "fmax": "The largest force on a saddle, in eV/Å",
    "max_cell": "The most atoms in a cell [default: 24, or twice the smallest common cell]",
    "keep": "Only mechanisms that keep these bonds: auto, none, molecules, all, or a pair such as C:O [default: auto]",
    "folder": "It gets the result and a checkpoint, and the same call goes on from there",
    "replace": "Start afresh in the folder",
}


def check_range(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise OptionsError(f"{name} is {value}, and must be between {least} and {most}")


def _constants(constants: Any) -> str:
    if isinstance(constants, Mapping):
        return ",".join(f"{name}={value}" for name, value in constants.items())
    if isinstance(constants, str | os.PathLike):
        return str(os.fspath(constants))
    return " ".join(map(str, np.ravel(constants)))


def encoded(options: Mapping[str, Any]) -> str:
    """The options as JSON. NumPy's numbers and arrays, and ranges, count as plain ones."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else list(value)

    options = {
        key: [value] if key in REPEATABLE and isinstance(value, str) else value for key, value in options.items()
    }
    options |= {
        key: _constants(options[key]) for key in ("elastic_initial", "elastic_final") if options.get(key) is not None
    }
    # JSON has no infinity.
    options |= {"max_move": sys.float_info.max} if options.get("max_move") == math.inf else {}
    return json.dumps(options, default=plain, allow_nan=False)
