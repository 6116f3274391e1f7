"""A solid-state band for ASE's NEB, which on its own refuses images whose cells differ. Needs ASE.

The method is that of Sheppard et al., J. Chem. Phys. 136, 074103 (2012): the strain of the cell
joins the atoms' positions as nine more coordinates, scaled to weigh as much as they do.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator

__all__ = ["solid_state"]


class _Embedded(Calculator):  # type: ignore[misc]
    """Moves a real image to the band's coordinates, and returns its energy and the forces on them."""

    implemented_properties = ["energy", "forces"]

    def __init__(self, image: Atoms, reference: Any, weight: float) -> None:
        super().__init__()
        self._image, self._reference, self._weight = image, reference, weight

    def calculate(self, atoms: Any = None, properties: Any = None, system_changes: Any = None) -> None:
        super().calculate(atoms)
        image, points = self._image, self.atoms.positions
        deformation = np.eye(3) + points[-3:] / self._weight
        image.set_cell(self._reference @ deformation)
        image.positions = points[:-3] @ deformation
        slope = image.get_volume() * np.linalg.inv(deformation).T @ image.get_stress(voigt=False)
        # Holding the upper triangle still keeps the cell from turning.
        forces = np.vstack([image.get_forces() @ deformation.T, -np.tril(slope) / self._weight])
        self.results = {"energy": image.get_potential_energy(), "forces": forces}


def solid_state(images: Sequence[Atoms]) -> list[Atoms]:
    """The band to give to `ase.mep.NEB`, for `Mechanism.images` that each have a calculator with stress.

    Relaxing the band relaxes the atoms and the cells of `images` themselves. Read the path from them:
    the band's own entries end in three dummy atoms, which carry the strain.
    """
    reference, count = images[0].cell[:].copy(), len(images[0])
    weight = count**0.5 * (images[0].get_volume() / count) ** (1 / 3)
    band = []
    for image in images:
        strain = np.linalg.solve(reference, image.cell[:]) - np.eye(3)
        points = np.vstack([image.get_scaled_positions(wrap=False) @ reference, weight * strain])
        band.append(Atoms([*image.symbols, "X", "X", "X"], points, calculator=_Embedded(image, reference, weight)))
    return band
