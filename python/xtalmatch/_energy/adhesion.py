"""Relaxes the seatings of a match, and gives their work of adhesion."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.geometry import find_mic, minkowski_reduce
from ase.optimize import LBFGS
from ase.units import J, m
from scipy.optimize import minimize

from .calculators import answer

#: Other seatings are sought on a grid of this many shifts along each vector, which has the halves and the thirds.
GRID = 6
#: Two shifts whose rigid energies agree to this, in eV per Å², are taken for one seating.
SAME_ENERGY = 1e-5
#: Two relaxed seatings are one if they agree to these, in J/m² and Å.
SAME_WORK, SAME_GAP = 0.005, 0.03
#: The film starts this far off its seat, in Å, so that it can slide off a symmetric top.
NUDGE = np.array([0.031, 0.017, 0.0])
#: The rigid film's first move, in Å: short beside a bond, so that it neither leaves the substrate nor runs into it.
FIRST_SLIDE = 0.1
#: The rigid film is seated when the force on it is this share of `fmax`. Near a top it is below `fmax` itself.
SLIDING_FORCE = 0.1
#: A slide is measured between the atoms within this many Å of each side's face. Deeper layers may slip on their own.
FACE_DEPTH = 1.0


@dataclass(frozen=True)
class Seating:
    """A relaxed interface."""

    #: The energy to part the two sides and let each relax in the same cell, in J/m². Positive where they stick.
    work_of_adhesion: float
    #: The same, with each side left as it is in the interface.
    work_of_separation: float
    #: Between the two sides' outermost atoms along the normal, in Å.
    gap: float
    #: How far the film's face has slid over the substrate's from the match's own seating, in Å.
    shift: tuple[float, float]
    #: Whether the interface and both free sides reached the tolerance.
    converged: bool
    #: The slab, with tags of 0 for the substrate and 1 for the film.
    atoms: Atoms = field(repr=False)


def repeats(supercells: list[Any], cell: Any) -> Any:
    """Two short vectors of the lattice that both sides' surface lattices span. `cell` is a supercell of each."""
    order = math.lcm(*(round(abs(np.linalg.det(supercell))) for supercell in supercells))
    steps = np.vstack([order * np.linalg.inv(supercell) for supercell in supercells]).round().astype(int)
    # Euclid's algorithm leaves one step with a first index, and the others then give the second vector.
    while np.count_nonzero(steps[:, 0]) > 1:
        pivot = min(np.flatnonzero(steps[:, 0]), key=lambda row: abs(steps[row, 0]))
        times = np.where(np.arange(len(steps)) == pivot, 0, steps[:, 0] // steps[pivot, 0])
        steps = steps - np.outer(times, steps[pivot])
    first, second = steps[steps[:, 0] != 0][0], [0, np.gcd.reduce(steps[steps[:, 0] == 0, 1])]
    vectors = np.array([first, second]) / order @ cell
    return minkowski_reduce([*vectors, [0, 0, 1]], pbc=[True, True, False])[0][:2]


class _Afresh(Calculator):  # type: ignore[misc]
    """Gives ASE's optimiser a calculator's answers, each from a fresh start."""

    implemented_properties = ["energy", "free_energy", "forces"]

    def __init__(self, calculator: Any) -> None:
        super().__init__()
        self.calculator = calculator

    def calculate(self, atoms: Any = None, properties: Any = None, system_changes: Any = None) -> None:
        super().calculate(atoms)
        energy, forces, _ = answer(self.calculator, self.atoms)
        self.results = {"energy": energy, "free_energy": energy, "forces": forces}


def _relax(atoms: Atoms, calculator: Any, fmax: float, steps: int) -> tuple[float, bool]:
    """The relaxed energy, and whether that converged."""
    atoms.calc = _Afresh(calculator)
    converged = bool(LBFGS(atoms, logfile=None).run(fmax=fmax, steps=steps))
    energy, atoms.calc = float(atoms.get_potential_energy()), None
    return energy, converged


def _energy(atoms: Atoms, calculator: Any) -> float:
    return answer(calculator, atoms).energy


def _are_alike(one: Seating, other: Seating) -> bool:
    return abs(one.work_of_adhesion - other.work_of_adhesion) < SAME_WORK and abs(one.gap - other.gap) < SAME_GAP


def _shifted(slab: Atoms, shift: Any) -> Atoms:
    moved = slab.copy()
    moved.positions[slab.get_tags() == 1] += shift
    return moved


def _seated(slab: Atoms, shift: Any, calculator: Any, fmax: float, steps: int) -> Atoms:
    """The slab with its film slid downhill from `shift` as a rigid body.

    Free atoms that started on a top would drag the other face along, and leave a stacking fault behind it.
    """
    is_film = slab.get_tags() == 1

    def energy_and_slope(slide: Any) -> tuple[float, Any]:
        energy, forces, _ = answer(calculator, _shifted(slab, shift + FIRST_SLIDE * slide))
        return energy, -FIRST_SLIDE * forces[is_film].sum(axis=0)

    if steps == 0:
        return _shifted(slab, shift)
    limits = {"gtol": FIRST_SLIDE * SLIDING_FORCE * fmax, "ftol": 0, "maxiter": steps, "maxfun": steps}
    slide = minimize(energy_and_slope, np.zeros(3), method="L-BFGS-B", jac=True, options=limits).x
    return _shifted(slab, shift + FIRST_SLIDE * slide)


def _other_shifts(slab: Atoms, vectors: Any, calculator: Any, area: float) -> Iterator[Any]:
    """Shifts within the cell of `vectors`, each of another rigid energy than the unshifted slab's, the lowest first."""
    shifts = np.indices((GRID, GRID)).reshape(2, -1).T / GRID @ vectors
    energies = np.array([_energy(_shifted(slab, shift), calculator) for shift in shifts]) / area
    seen = [energies[0]]
    for index in energies.argsort(kind="stable"):
        if min(abs(energies[index] - known) for known in seen) > SAME_ENERGY:
            seen.append(energies[index])
            yield shifts[index]


def relaxed(slab: Atoms, vectors: Any, calculator: Any, count: int, fmax: float, steps: int) -> list[Seating]:
    """The slab's own seating and `count - 1` others, the most adhesive first. Shifts by `vectors` change nothing."""
    is_film = slab.get_tags() == 1
    area = float(np.linalg.norm(np.cross(*slab.cell[:2])))
    sides = [_relax(slab[side], calculator, fmax, steps) for side in (~is_film, is_film)]

    heights = slab.positions[:, 2]
    film_face = is_film & (heights < heights[is_film].min() + FACE_DEPTH)
    substrate_face = ~is_film & (heights > heights[~is_film].max() - FACE_DEPTH)

    def seating(shift: Any) -> Seating:
        atoms = _seated(slab, shift + NUDGE, calculator, fmax, steps)
        energy, converged = _relax(atoms, calculator, fmax, steps)
        parted = sum(_energy(atoms[side], calculator) for side in (~is_film, is_film))
        moves = atoms.positions - slab.positions
        slide = (moves[film_face].mean(axis=0) - moves[substrate_face].mean(axis=0)) * [1, 1, 0]
        slide = find_mic(slide, [*vectors, [0, 0, 1]])[0]
        return Seating(
            work_of_adhesion=(sum(energy for energy, _ in sides) - energy) / area / (J / m**2),
            work_of_separation=(parted - energy) / area / (J / m**2),
            gap=float(atoms.positions[is_film, 2].min() - atoms.positions[~is_film, 2].max()),
            shift=(float(slide[0]), float(slide[1])),
            converged=converged and all(is_relaxed for _, is_relaxed in sides),
            atoms=atoms,
        )

    others = itertools.islice(_other_shifts(slab, vectors, calculator, area), count - 1)
    found = [seating(shift) for shift in [np.zeros(3), *others]]
    distinct: list[Seating] = []
    for one in sorted(found, key=lambda one: (not one.converged, -one.work_of_adhesion)):
        if not any(_are_alike(one, known) for known in distinct):
            distinct.append(one)
    return distinct
