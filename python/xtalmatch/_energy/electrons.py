"""Magnetic moments and charges, which follow their atoms from the two ends to every image."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from ase.data import atomic_numbers, chemical_symbols, covalent_radii
from ase.geometry import minkowski_reduce

from .._record import Floats
from .._running import run
from .._structures import ELECTRONS, Parts
from .band import Json

#: Two atoms of an element are in one state if their moments agree to this, in μB, and their charges, in e.
SAME_STATE = 0.1
#: An atom of a mechanism is on a site of an end within this many Å, beside what making it symmetric has moved.
ON_SITE = 0.25
#: Fractions that are this near to whole numbers are whole.
WHOLE = 0.02
#: The elements that may stand in for a state.
STAND_INS = chemical_symbols[1:97]


def of(parts: Parts, atoms: Any = slice(None)) -> Json:
    """The moments and charges of some of its atoms, as far as it has any."""
    return {key: np.array(parts[key])[atoms].tolist() for key in ELECTRONS if parts.get(key)}


def _values(electrons: Json, count: int) -> Floats:
    return np.column_stack([electrons.get("moments") or np.zeros((count, 3)), electrons.get("charges") or [0] * count])


def states(parts: Parts) -> list[int]:
    """For each atom, the first one of its element and its state."""
    values, firsts, found = _values(of(parts), len(parts["species"])), list[int](), []
    for atom, element in enumerate(parts["species"]):
        alike = (one for one in firsts if parts["species"][one] == element)
        found.append(next((one for one in alike if abs(values[one] - values[atom]).max() < SAME_STATE), atom))
        firsts += [atom] * (found[-1] == atom)
    return found


def is_ordered(parts: Parts) -> bool:
    """Whether an element has atoms in several states, as in an antiferromagnet."""
    return len(set(states(parts))) > len(set(parts["species"]))


def as_elements(parts: Parts) -> tuple[Parts, dict[str, int]]:
    """The structure with an element of like size for each state, which has its order's symmetry; and an atom of each.

    Past the number of elements, the last stands for all further states of its own.
    """
    species, spare = parts["species"], [symbol for symbol in STAND_INS if symbol not in parts["species"]]
    names: dict[int, str] = {}
    for first in dict.fromkeys(own := states(parts)):
        radius = covalent_radii[atomic_numbers[species[first]]]
        spare.sort(key=lambda symbol: abs(covalent_radii[atomic_numbers[symbol]] - radius))
        names[first] = spare.pop(0) if spare and species[first] in names.values() else species[first]
    atoms = {name: first for first, name in reversed(names.items())}
    return parts | {"species": [names[first] for first in own]}, atoms


def shared(ends: list[Parts], partners: list[int] | None) -> tuple[list[Parts], list[str]]:
    """An end with no moments, or no charges, takes those of the other. `partners` maps atoms, where a map is known."""
    ends, notes = list(ends), []
    for key, (giver, taker) in itertools.product(ELECTRONS, [(0, 1), (1, 0)]):
        given, name = ends[giver], ends[taker]["name"]
        if not np.any(given.get(key) or 0) or ends[taker].get(key):
            continue
        if partners is not None:
            atoms = list(partners) if giver else np.argsort(partners).tolist()
        elif is_ordered(given):
            notes.append(f"{given['name']} has an order of {key}, and {name} has none; give it its own")
            continue
        else:
            atoms = [given["species"].index(element) for element in ends[taker]["species"]]
        ends[taker] = ends[taker] | {key: of(given, atoms)[key]}
        notes.append(f"{name} has no {key}, and takes those of {given['name']}")
    return ends, notes


def in_own_cells(mechanism: Json, ends: list[Parts]) -> list[Json]:
    """Those of a mechanism's atoms at each end."""
    return [of(end, mechanism["source_atoms"][side]) for end, side in zip(ends, ("initial", "final"), strict=True)]


def _repeating_cell(cells: list[Floats], most: int) -> Any:
    """The smallest whole matrix, in Hermite's form, that makes each of `cells` whole; or None past `most`."""

    def is_period(vector: tuple[int, ...]) -> bool:
        return all(abs(vector @ cell - (vector @ cell).round()).max() < WHOLE for cell in cells)

    rows: list[tuple[int, ...]] = []
    for axis in range(3):
        earlier = list(itertools.product(*(range(row[index]) for index, row in enumerate(rows))))
        vectors = ((*head, length, *[0] * (2 - axis)) for length in range(1, most + 1) for head in earlier)
        if (row := next(filter(is_period, vectors), None)) is None:
            return None
        rows.append(row)
        most //= row[axis]
    return np.array(rows)


def _repeated(mechanism: Json, supercell: Any, options: Mapping[str, Any]) -> Json:
    """The same mechanism in a larger cell, whose first atom is the same."""
    shifts = np.indices(abs(supercell.diagonal())).reshape(3, -1).T
    supercell = minkowski_reduce(supercell @ mechanism["initial"]["lattice"])[1] @ supercell

    def end(side: str) -> Parts:
        places = (shifts[:, None] + mechanism[side]["frac"]).reshape(-1, 3) @ np.linalg.inv(supercell)
        lattice = (supercell @ mechanism[side]["lattice"]).tolist()
        return {
            "name": side,
            "species": mechanism["species"] * len(shifts),
            "lattice": lattice,
            "places": places.tolist(),
        }

    kept = {key: options[key] for key in ("bond", "symprec") if key in options}
    larger = run("transform", [end("initial"), end("final")], kept | {"as_given": True}, False)["mechanisms"][0]
    sources = {side: atoms * len(shifts) for side, atoms in mechanism["source_atoms"].items()}
    own = {key: mechanism[key] for key in ("found_by", "mirrored")}
    return dict(larger | own | {"source_atoms": sources})


def _domains(species: list[str], frac: Floats, end: Parts) -> list[Json]:
    """The ways to lay an end's order on atoms at these fractions of its cell, whose origin is not known."""
    sites, found = np.array(end["places"]), []
    are_unlike = np.not_equal.outer(np.array(species), np.array(end["species"]))
    for anchor in np.flatnonzero(~are_unlike[0]):
        apart = (frac - frac[0] + sites[anchor])[:, None] - sites
        misses = np.where(are_unlike, np.inf, np.linalg.norm((apart - apart.round()) @ end["lattice"], axis=2))
        if misses.min(axis=1).max() < ON_SITE:
            found.append(of(end, misses.argmin(axis=1)))
    return found


def on_mechanism(
    mechanism: Json, ends: list[Parts], described: Json, largest: int, options: Mapping[str, Any]
) -> tuple[Json, list[Json]] | None:
    """A mechanism in a cell that holds the order of both ends, and its atoms' states at each; None past `largest`.

    `described` is the transformation that it is of. The final order takes its domain nearest to the initial.
    """
    sides = ("initial", "final")
    if not any(map(is_ordered, ends)):
        return mechanism, [of(end, [end["species"].index(one) for one in mechanism["species"]]) for end in ends]
    # The mechanism's cell vectors, in fractions of each end's cell.
    cells = [
        np.array(mechanism["crystallography"][f"{side}_supercell"])
        @ described[side]["conventional_lattice"]
        @ np.linalg.inv(end["lattice"])
        for side, end in zip(sides, ends, strict=True)
    ]
    supercell = _repeating_cell(cells, largest // len(mechanism["species"]))
    if supercell is None:
        return None
    shifts = np.indices(supercell.diagonal()).reshape(3, -1).T
    species = mechanism["species"] * len(shifts)
    first, last = (
        _domains(species, (shifts[:, None] + mechanism[side]["frac"]).reshape(-1, 3) @ cell, end)
        for side, cell, end in zip(sides, cells, ends, strict=True)
    )
    last += [one | {"moments": (-np.array(one["moments"])).tolist()} for one in last if "moments" in one]
    if not (first and last):
        return None

    def difference(pair: tuple[Json, Json]) -> float:
        return float(np.linalg.norm(_values(pair[0], len(species)) - _values(pair[1], len(species))))

    both = list(min(itertools.product(first, last), key=difference))
    return (mechanism if len(shifts) == 1 else _repeated(mechanism, supercell, options)), both
