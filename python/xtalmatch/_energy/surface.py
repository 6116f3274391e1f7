"""The enthalpy of one cell, as a function of its atoms' positions and its strain.

The coordinates are those of Sheppard et al., J. Chem. Phys. 136, 074103 (2012). A point is a flat array in Å: each
atom's place in the unstrained cell, and then the six parts of the strain, scaled to weigh as much as the atoms do.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms
from ase.units import GPa

from .._results import Floats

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


class CalculatorFailed(Exception):
    """The calculator raised, or gave what is no number."""


class CellCoordinates:
    """Turns points into structures and back."""

    def __init__(self, species: Sequence[str], reference: Floats, is_sheet: bool = False) -> None:
        """A sheet's third vector must be its normal."""
        self.species, self.reference = list(species), np.array(reference)
        self.count = len(species)
        #: The typical distance between atoms, in Å.
        self.spacing = float(abs(np.linalg.det(reference)) / self.count) ** (1 / 3)
        self.weight = self.count**0.5 * self.spacing
        normal = self.reference[2] / np.linalg.norm(self.reference[2])
        plane = np.eye(3) - is_sheet * np.outer(normal, normal)
        self._free_strains = np.einsum("sab,tab->st", STRAINS, plane @ STRAINS @ plane)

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
        """The part that neither moves all atoms alike nor strains a sheet's vacuum."""
        rows = vector[:-6].reshape(-1, 3)
        return np.concatenate([(rows - rows.mean(axis=0)).ravel(), self._free_strains @ vector[-6:]])


def largest_force(gradient: Floats) -> float:
    """On one atom or on the cell, in eV/Å."""
    return float(max(np.linalg.norm(gradient[:-6].reshape(-1, 3), axis=1).max(), np.linalg.norm(gradient[-6:])))


class EnthalpySurface:
    """Asks a calculator, and counts the force calls."""

    def __init__(self, cell: CellCoordinates, calculator: Any, pressure: float, allowed: int) -> None:
        self.cell, self.calculator, self.pressure = cell, calculator, pressure * GPa
        self.allowed, self.calls = allowed, 0

    def at(self, point: Floats) -> Image:
        if self.calls >= self.allowed:
            raise BudgetSpent
        self.calls += 1
        atoms, stretch = self.cell.atoms(point), self.cell.stretch(point)
        (energy, forces, stress), volume = self._ask(atoms), atoms.get_volume()
        stress = stress + self.pressure * np.eye(3)
        on_cell = np.tensordot(STRAINS, volume * np.linalg.solve(stretch, stress)) / self.cell.weight
        gradient = self.cell.free_part(np.concatenate([-(forces @ stretch).ravel(), on_cell]))
        return Image(point, float(energy + self.pressure * volume), gradient)

    def _ask(self, atoms: Atoms) -> tuple[float, Floats, Floats]:
        atoms.calc = self.calculator
        try:
            # A calculator that is asked for the stress has the rest on the way.
            stress, forces = atoms.get_stress(voigt=False), atoms.get_forces()
            answer = energy_of(atoms), forces, stress
        except Exception as error:
            raise CalculatorFailed(f"{type(error).__name__}: {error}") from error
        if not all(np.isfinite(part).all() for part in answer):
            raise CalculatorFailed("it gave an energy, a force or a stress that is not finite")
        return answer


def energy_of(atoms: Atoms) -> float:
    """With smeared occupations, it is the free energy whose slope the forces are."""
    return float(atoms.get_potential_energy(force_consistent="free_energy" in getattr(atoms.calc, "results", ())))
