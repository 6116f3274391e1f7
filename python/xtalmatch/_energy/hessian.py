"""An image's curvatures: first those of springs between its atoms, and then what each of its steps shows."""

from __future__ import annotations

import numpy as np
from ase.data import covalent_radii
from ase.neighborlist import neighbor_list

from .._record import Floats
from .surface import STRAINS, CellCoordinates, EnthalpySurface, Image

#: Atoms within this many spacings, and this many Å, are joined by a spring.
SPRING_SPACINGS, LONGEST_SPRING = 1.8, 6.0
#: A spring is e times softer for each such share that it is longer than the shortest, each against its covalent length.
SOFTENING = 0.25
#: A spring resists turning with this share of its stiffness.
ACROSS = 0.08
#: No direction counts as softer than this share of the mean curvature.
SOFTEST = 0.02
#: The step of a finite difference, in Å. Single precision leaves its result good to about a percent.
PROBE = 0.02
#: A step shorter than this, in Å, shows only noise.
LEAST_STEP = 1e-4
#: The stiffness of the shortest spring is taken to lie within these, in eV/Å².
STIFFNESSES = (0.02, 200.0)


def springs(cell: CellCoordinates, point: Floats) -> Floats:
    """The Hessian of springs of which the shortest has a stiffness of 1."""
    atoms, stretch = cell.atoms(point), cell.stretch(point)
    first, second, vectors = neighbor_list("ijD", atoms, min(SPRING_SPACINGS * cell.spacing, LONGEST_SPRING))
    hessian = np.zeros((len(point), len(point)))
    if not len(first):
        return hessian + np.eye(len(point))
    lengths, radii = np.linalg.norm(vectors, axis=1), covalent_radii[atoms.numbers]
    ratios = lengths / (radii[first] + radii[second])
    # Each pair is listed from both ends.
    weights = 0.5 * np.exp((1 - ratios / ratios.min()) / SOFTENING)
    units = vectors / lengths[:, None]
    tensors = weights[:, None, None] * ((1 - ACROSS) * units[:, :, None] * units[:, None] + ACROSS * np.eye(3))
    # How each pair's vector changes with its second atom, its first, and the strain.
    by_atom = np.broadcast_to(stretch, tensors.shape)
    by_strain = np.einsum("pa,sab->psb", vectors @ np.linalg.inv(stretch), STRAINS) / cell.weight
    slopes = np.concatenate([by_atom, -by_atom, by_strain], axis=1)
    strains = np.broadcast_to(3 * cell.count + np.arange(6), (len(first), 6))
    places = np.hstack([3 * second[:, None] + np.arange(3), 3 * first[:, None] + np.arange(3), strains])
    np.add.at(hessian, (places[:, :, None], places[:, None]), slopes @ tensors @ slopes.transpose(0, 2, 1))
    return cell.restricted(hessian + SOFTEST * hessian.diagonal().mean() * np.eye(len(point)))


def curvature(surface: EnthalpySurface, image: Image, direction: Floats) -> Floats:
    """The Hessian times a unit `direction`, for one force call."""
    return (surface.at(image.point + PROBE * direction).gradient - image.gradient) / PROBE


def stiffness(surface: EnthalpySurface, image: Image) -> float:
    """The factor on `springs` that gives the cost of a change of volume, or in a fixed cell of a rattle, in eV/Å²."""
    probe = np.zeros_like(image.point)
    probe[-6:-3] = 1
    probe = surface.cell.free_part(
        np.random.default_rng(0).normal(size=len(probe)) if surface.cell.is_cell_fixed else probe
    )
    probe /= np.linalg.norm(probe)
    true, model = probe @ curvature(surface, image, probe), probe @ springs(surface.cell, image.point) @ probe
    return float(np.clip(true / model, *STIFFNESSES))


def magnitudes(hessian: Floats) -> tuple[Floats, Floats]:
    """The sizes of the curvatures, none too soft, and their directions as columns."""
    values, vectors = np.linalg.eigh(hessian)
    return np.maximum(abs(values), SOFTEST * np.median(abs(values))), vectors


def updated(hessian: Floats, old: Image, new: Image) -> Floats:
    """By the TS-BFGS formula, which lets curvatures be negative (Bofill, Int. J. Quantum Chem. 94, 324, 2003)."""
    step, change = new.point - old.point, new.gradient - old.gradient
    if np.linalg.norm(step) < LEAST_STEP:
        return hessian
    sizes, vectors = magnitudes(hessian)
    pushed, miss = vectors @ (sizes * (step @ vectors)), change - hessian @ step
    weighted = (change @ step) * change + (pushed @ step) * pushed
    weighted /= weighted @ step
    both = np.outer(miss, weighted)
    return np.asarray(hessian + both + both.T - (miss @ step) * np.outer(weighted, weighted))


def downhill(hessian: Floats, force: Floats, extra: float = 0.0) -> Floats:
    """Newton's step, with every curvature taken as positive and raised by `extra`."""
    sizes, vectors = magnitudes(hessian)
    return np.asarray(vectors @ ((force @ vectors) / (sizes + extra)))
