"""Generated structures for the benchmarks of distances."""

from __future__ import annotations

import numpy as np
from ase import Atoms
from ase.build import make_supercell


def random_structure(rng: np.random.Generator, units: int) -> Atoms:
    """MgO in a random cell at about its real density, with no two atoms within 1.6 Å."""
    shape = np.eye(3) + rng.uniform(-0.25, 0.25, (3, 3))
    cell = shape * (2 * units * rng.uniform(9.5, 11.5) / abs(np.linalg.det(shape))) ** (1 / 3)
    images = np.indices((3, 3, 3)).reshape(3, -1).T - 1
    frac = rng.random((1, 3))
    for trial in rng.random((5000, 3)):
        if np.linalg.norm((frac[:, None] + images - trial) @ cell, axis=2).min() > 1.6:
            frac = np.vstack([frac, trial])
        if len(frac) == 2 * units:
            return Atoms("MgO" * units, scaled_positions=frac, cell=cell, pbc=True)
    return random_structure(rng, units)


def disguised(rng: np.random.Generator, atoms: Atoms) -> Atoms:
    """A copy in another cell, doubled if it is small, turned, shifted, reordered and 0.02 Å noisy."""
    change = np.eye(3, dtype=int) + np.triu(rng.integers(-1, 2, (3, 3)), 1)
    change[rng.integers(3)] *= 2 if len(atoms) <= 12 else 1
    copy = make_supercell(atoms, change)
    copy.rotate(rng.uniform(0, 360), rng.normal(size=3), rotate_cell=True)
    noise = rng.normal(size=(len(copy), 3))
    copy.positions += rng.normal(size=3) + 0.02 * noise / np.linalg.norm(noise, axis=1, keepdims=True)
    return copy[rng.permutation(len(copy))]


def planted_set(count: int) -> tuple[list[Atoms], set[tuple[int, int]]]:
    """Structures of 4 to 24 atoms, a fifth of them copies of others, and the planted pairs."""
    rng = np.random.default_rng(0)
    originals = [random_structure(rng, int(rng.integers(2, 13))) for _ in range(count - count // 5)]
    copies = [disguised(rng, atoms) for atoms in originals[: count // 5]]
    return originals + copies, {(index, len(originals) + index) for index in range(len(copies))}
