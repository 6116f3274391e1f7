"""The enthalpy of one cell, as a function of its atoms' positions and its strain.

The coordinates are those of Sheppard et al., J. Chem. Phys. 136, 074103 (2012). A point is a flat array in Å: each
atom's place in the unstrained cell, and then the six parts of the strain, scaled to weigh as much as the atoms do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.units import GPa
from scipy.linalg import block_diag

from .._record import Floats
from .._structures import set_electrons
from .calculators import Answer, CalculatorFailed, checked_answer

#: The six symmetric tensors, orthonormal, of which a strain is a sum. None turns the cell.
STRAINS = np.zeros((6, 3, 3))
for _part, (_i, _j) in enumerate([(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]):
    STRAINS[_part, _i, _j] = STRAINS[_part, _j, _i] = 1 if _i == _j else 0.5**0.5


class Image(NamedTuple):
    """A point, and the enthalpy of the cell there in eV."""

    point: Floats
    enthalpy: float
    gradient: Floats


class BudgetSpent(Exception):
    """The force calls that were allowed are spent."""


class Freedom(NamedTuple):
    """What may change."""

    #: Of a sheet: the lattice vector that crosses its vacuum, which is never strained.
    vacuum_axis: int | None = None
    is_cell_fixed: bool = False
    #: Whether each atom may move along each lattice vector.
    movable: list[list[bool]] | None = None


class CellCoordinates:
    """Turns points into structures and back."""

    def __init__(self, species: Sequence[str], reference: Floats, freedom: Freedom) -> None:
        self.species, self.reference = list(species), np.array(reference)
        self.count = len(species)
        #: The typical distance between atoms, in Å.
        self.spacing = float(abs(np.linalg.det(reference)) / self.count) ** (1 / 3)
        self.weight = self.count**0.5 * self.spacing
        self.is_cell_fixed = freedom.is_cell_fixed
        strained = self._span([axis != freedom.vacuum_axis and not self.is_cell_fixed for axis in range(3)])
        self._free_strains = np.einsum("sab,tab->st", STRAINS, strained @ STRAINS @ strained)
        movable = freedom.movable or [[True] * 3] * self.count
        self._free_moves = np.array([self._span(flags) for flags in movable])
        #: Along these vectors no atom is held, so all can drift alike.
        self._drifts = self._span(np.all(movable, axis=0))

    def _span(self, flags: Any) -> Floats:
        """The projector on the lattice vectors that are marked."""
        vectors = self.reference[np.asarray(flags, dtype=bool)]
        return np.asarray(np.linalg.pinv(vectors) @ vectors) if len(vectors) else np.zeros((3, 3))

    def point(self, lattice: Floats, frac: Floats) -> Floats:
        """`lattice` must be the reference stretched, with no rotation."""
        strain = np.linalg.solve(self.reference, lattice) - np.eye(3)
        return np.concatenate([(frac @ self.reference).ravel(), self.weight * np.tensordot(STRAINS, strain)])

    def stretch(self, point: Floats) -> Floats:
        return np.asarray(np.eye(3) + np.tensordot(point[-6:], STRAINS, 1) / self.weight)

    def atoms(self, point: Floats) -> Atoms:
        stretch = self.stretch(point)
        return Atoms(self.species, point[:-6].reshape(-1, 3) @ stretch, cell=self.reference @ stretch, pbc=True)

    def step_length(self, step: Floats) -> float:
        """The most that a step moves an atom, or that its strain moves one from the next, in Å."""
        moves = np.linalg.norm(step[:-6].reshape(-1, 3), axis=1)
        return float(max(moves.max(), np.linalg.norm(step[-6:]) / self.count**0.5))

    def free_part(self, vector: Floats) -> Floats:
        """The part that moves nothing which is held, and not all atoms alike."""
        rows = np.einsum("aij,aj->ai", self._free_moves, vector[:-6].reshape(-1, 3)).ravel()
        free = np.concatenate([rows, self._free_strains @ vector[-6:]])
        return np.asarray(free - self.drift(free))

    def drift(self, vector: Floats) -> Floats:
        """The part that moves all atoms alike."""
        mean = self._drifts @ vector[:-6].reshape(-1, 3).mean(axis=0)
        return np.concatenate([np.tile(mean, self.count), np.zeros(6)])

    def restricted(self, hessian: Floats) -> Floats:
        """With what is held uncoupled from the rest, so that Newton's step does not count on its giving way."""
        if not self.is_cell_fixed:
            return hessian
        free = block_diag(*self._free_moves, self._free_strains)
        return np.asarray(free @ hessian @ free + hessian.diagonal().mean() * (np.eye(len(free)) - free))


def largest_force(gradient: Floats) -> float:
    """On one atom or on the cell, in eV/Å."""
    return float(max(np.linalg.norm(gradient[:-6].reshape(-1, 3), axis=1).max(), np.linalg.norm(gradient[-6:])))


class EnthalpySurface:
    """Asks a calculator, and counts the force calls."""

    def __init__(
        self,
        cell: CellCoordinates,
        calculator: Any,
        pressure: float,
        allowed: int,
        electrons: Sequence[tuple[Floats, dict[str, Any]]] = (),
    ) -> None:
        """`electrons` are points, each with its atoms' moments and charges. Any other has those of the nearest."""
        self.electrons = electrons
        self.cell, self.calculator, self.pressure = cell, calculator, pressure * GPa
        self.allowed, self.calls = allowed, 0

    def at(self, point: Floats) -> Image:
        atoms, stretch = self.cell.atoms(point), self.cell.stretch(point)
        if self.electrons:
            set_electrons(atoms, min(self.electrons, key=lambda end: math.dist(end[0], point))[1])
        (energy, forces, stress), volume = self._ask(atoms), atoms.get_volume()
        stress = stress + self.pressure * np.eye(3)
        on_cell = np.tensordot(STRAINS, volume * np.linalg.solve(stretch, stress)) / self.cell.weight
        gradient = self.cell.free_part(np.concatenate([-(forces @ stretch).ravel(), on_cell]))
        return Image(point, float(energy + self.pressure * volume), gradient)

    def _ask(self, atoms: Atoms) -> Answer:
        """A call that fails is made once more, since the cause may have been the machine."""
        if self.calls >= self.allowed:
            raise BudgetSpent
        self.calls += 1
        try:
            return checked_answer(self.calculator, atoms, not self.cell.is_cell_fixed)
        except CalculatorFailed:
            if self.calls >= self.allowed:
                raise BudgetSpent from None
            self.calls += 1
            return checked_answer(self.calculator, atoms, not self.cell.is_cell_fixed)
