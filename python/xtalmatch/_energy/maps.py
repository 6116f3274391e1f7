"""The mechanisms of a hop or a switch, in the cells that the two files have."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from ase import Atoms
from ase.geometry import find_mic, minkowski_reduce
from ase.neighborlist import neighbor_list
from scipy.optimize import linear_sum_assignment

from .._errors import NotFoundError
from .._record import Floats
from .._structures import Parts
from .band import Json
from .process import NO_PATH, Process, holds_atoms, moves_nothing, own_cell_maps, staying, steps_of

#: Two maps are one if their atoms' moves, in order of length, agree to this many Å.
SAME_MOVES = 0.02
#: Each step of an exchange may be this many times as long as the hop, or as the shortest bond of the atom that hops.
EXCHANGE_REACH = 1.3
#: Two sites are of one kind if the distances to this many neighbours, within this many Å, agree to this rms.
NEIGHBOURS, FARTHEST_NEIGHBOUR, SAME_SITE = 8, 6.0, 0.12
#: Origins are tried on a grid of this many along each vector, and on this many atoms. Each then takes a few steps.
ORIGIN_GRID, ORIGIN_ATOMS, ORIGIN_STEPS = 4, 32, 4


def _signature(steps: Floats) -> Floats:
    """What two maps have in common if symmetry makes one of the other."""
    steps = steps - steps.mean(axis=0)
    spread = np.sqrt(abs(np.linalg.eigvalsh(steps.T @ steps / len(steps))))
    return np.concatenate([np.sort(np.linalg.norm(steps, axis=1)), spread])


def _is_new(steps: Floats, known: list[Floats]) -> bool:
    """Whether a map is none of the `known`, which it then joins."""
    own = _signature(steps)
    if is_new := all(abs(own - other).max() > SAME_MOVES for other in known):
        known.append(own)
    return is_new


def _shells(cell: Json, species: list[str]) -> Floats:
    """Each atom's distances to its nearest neighbours."""
    atoms = Atoms(species, scaled_positions=cell["frac"], cell=cell["lattice"], pbc=True)
    first, lengths = neighbor_list("id", atoms, FARTHEST_NEIGHBOUR)
    padding = [FARTHEST_NEIGHBOUR] * NEIGHBOURS
    return np.array([np.sort([*lengths[first == atom], *padding])[:NEIGHBOURS] for atom in range(len(atoms))])


def _exchanges(hop: Json) -> Iterator[Floats]:
    """The final fractions of each map in which the atom that hops takes a neighbour's site, and that one goes on.

    Only an extra atom, an adatom or an interstitial, does so. Beside a vacancy it would be two hops of the same kind.
    """
    species, lattice, steps = hop["species"], np.array(hop["initial"]["lattice"]), steps_of(hop)
    start, end = (np.array(hop[side]["frac"]) for side in ("initial", "final"))
    mover, shells = int(np.linalg.norm(steps, axis=1).argmax()), _shells(hop["initial"], species)
    reach = EXCHANGE_REACH * max(np.linalg.norm(steps[mover]), shells[mover, 0])
    is_free = np.array(hop.get("selective_dynamics") or [[True]] * len(species)).all(axis=1)
    is_other_site = np.sqrt(((shells - shells[mover]) ** 2).mean(axis=1)) > SAME_SITE
    for other in np.flatnonzero(staying(hop) & is_free & is_other_site & (np.array(species) == species[mover])):
        middle = (start[mover] + end[mover]) / 2
        to_other = find_mic((end[other] - middle) @ lattice, lattice)[0] @ np.linalg.inv(lattice)
        image = (middle + to_other - end[other]).round()
        swapped = end.copy()
        swapped[mover], swapped[other] = end[other] + image, end[mover] - image
        if np.linalg.norm((swapped - start)[[mover, other]] @ lattice, axis=1).max() <= reach:
            yield swapped


def _other_origins(ends: list[Parts]) -> list[Floats]:
    """Shifts of the final crystal, in fractions, at each of which another map has the least squares. The best first."""
    lattice, (start, end) = np.array(ends[0]["lattice"]), (np.array(one["places"]) for one in ends)
    reduced = minkowski_reduce(lattice)[0][:]
    to_reduced = lattice @ np.linalg.inv(reduced)
    are_unlike = np.not_equal.outer(np.array(ends[0]["species"]), np.array(ends[1]["species"]))

    def steps_at(shift: Floats) -> Floats:
        apart = (end + shift - start[:, None]) @ to_reduced
        vectors = (apart - apart.round()) @ reduced
        return np.asarray(vectors[linear_sum_assignment(np.where(are_unlike, np.inf, (vectors**2).sum(axis=2)))])

    rarest = int((~are_unlike).sum(axis=1).argmin())
    on_atoms = (start[rarest] - end[~are_unlike[rarest]])[:ORIGIN_ATOMS]
    on_grid = np.indices((ORIGIN_GRID,) * 3).reshape(3, -1).T / ORIGIN_GRID
    found: list[tuple[float, Floats]] = []
    known: list[Floats] = []
    for shift in [*on_atoms, *on_grid]:
        for _ in range(ORIGIN_STEPS):
            shift = shift - steps_at(shift).mean(axis=0) @ np.linalg.inv(lattice)
        if _is_new(steps := steps_at(shift), known):
            found.append((float((steps**2).sum()), shift))
    return [shift for _, shift in sorted(found, key=lambda one: one[0])]


def draw(ends: list[Parts], process: Process, count: int, options: Mapping[str, Any]) -> tuple[list[Json], Json]:
    """Up to `count` mechanisms, the shortest first, and the transformation that gave the first."""
    initial, final = ends
    own = own_cell_maps(ends, options)
    found = list(own["mechanisms"])
    if moves_nothing(found[0]):
        raise NotFoundError(f"{initial['name']} and {final['name']} relax to the same structure, {NO_PATH}")
    if process.name == "hop":
        hop = max(found, key=lambda one: int(staying(one).sum()))
        targets = hop["source_atoms"]["final"]
        for places in _exchanges(hop):
            swapped = final | {"species": hop["species"], "places": places.tolist()}
            swapped |= {key: None for key in ("movable", "moments", "charges")}
            exchange = own_cell_maps([initial, swapped], options, as_given=True)["mechanisms"][0]
            order, pair = list(targets), np.flatnonzero((places != hop["final"]["frac"]).any(axis=1))
            order[pair[0]], order[pair[1]] = order[pair[1]], order[pair[0]]
            found.append(exchange | {"source_atoms": exchange["source_atoms"] | {"final": order}})
    elif not holds_atoms(initial):
        moved = [final | {"places": (final["places"] + shift).tolist()} for shift in _other_origins(ends)[:count]]
        others = list(itertools.chain(*(own_cell_maps([initial, one], options)["mechanisms"] for one in moved)))
        # Where the two settings differ only by their origins, the origin is all that says what is meant.
        found += [] if any(map(moves_nothing, others)) else others
        found.sort(key=lambda one: round(one["travel"], 3))
    known: list[Floats] = []
    return [one for one in found if _is_new(steps_of(one), known)][:count], own
