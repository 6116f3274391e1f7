"""Ranks copper's fcc → hcp mechanisms by the energy along each path, and starts an NEB run from the best.

Needs ASE. EMT is a cheap stand-in: put your own calculator in its place.
"""

from __future__ import annotations

import numpy as np
import xtalmatch
from ase import Atoms
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.mep import NEB
from ase.optimize import FIRE
from xtalmatch.neb import solid_state

IMAGES = 5


def barrier(images: list[Atoms]) -> float:
    """The highest energy on a path above that of its start, in meV per atom."""
    for image in images:
        image.calc = image.calc or EMT()
    energies = np.array([image.get_potential_energy() for image in images])
    return float(1000 * (energies.max() - energies[0]) / len(images[0]))


def main() -> None:
    fcc, hcp = bulk("Cu", "fcc", a=3.59), bulk("Cu", "hcp", a=3.59 / 2**0.5)
    result = xtalmatch.transform(fcc, hcp, max_cell=12, top=8)
    ranked = sorted(((barrier(m.images(IMAGES)), m) for m in result.mechanisms), key=lambda pair: pair[0])
    for height, mechanism in ranked:
        print(f"{height:7.1f} meV/atom  {mechanism}")

    # The cell changes along the path, so the band must carry it too.
    straight, best = ranked[0]
    images = best.images(IMAGES)
    for image in images:
        image.calc = EMT()
    FIRE(NEB(solid_state(images), method="improvedtangent"), logfile=None).run(fmax=0.01, steps=100)
    print(f"NEB from mechanism {best.number}: {straight:.1f} → {barrier(images):.1f} meV/atom")


if __name__ == "__main__":
    main()
