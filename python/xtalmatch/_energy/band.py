"""A chain of images from one phase to the other, and what can be read from it without a force call."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._record import Floats
from .surface import CellCoordinates, EnthalpySurface, Freedom, Image, largest_force

#: The other images may have this many times the force of the highest.
LOOSER = 4.0
#: Until a band is polished, an image may also have the force that would undo its depth below the saddle in this many Å.
#: What lies far below does not change the barrier, and is where a band wanders off.
DEPTH_LENGTH = 2.0
#: An enthalpy difference below this, in eV per atom, is noise. A hop's is that of the few atoms that take part.
NOISE, ATOMS_OF_A_HOP = 1e-4, 10
MOST_IMAGES = 64
#: A barrier is clearly lower than another by this share.
CLEARLY_LOWER = 0.02

Json = dict[str, Any]


class Spacing(NamedTuple):
    """A band has about so many segments, or more where that keeps their step lengths within the widest, in Å."""

    segments: int
    widest: float


#: A hop has one smooth hill between two sites, and a crystal that changes may have several.
CRYSTAL_SPACING, HOP_SPACING = Spacing(8, 0.35), Spacing(4, 0.9)


def highest_image(images: list[Image]) -> int:
    """The index of the highest image, which may be an end."""
    return int(np.argmax([image.enthalpy for image in images]))


def lengths(images: list[Image]) -> Floats:
    """From each image to the next."""
    return np.asarray(np.linalg.norm(np.diff([image.point for image in images], axis=0), axis=1))


def tangent(images: list[Image], index: int) -> Floats:
    """Toward or from the higher neighbour (Henkelman and Jónsson, J. Chem. Phys. 113, 9978, 2000)."""
    before, here, after = images[index - 1 : index + 2]
    behind, ahead = (step / np.linalg.norm(step) for step in (here.point - before.point, after.point - here.point))
    rises = before.enthalpy - here.enthalpy, after.enthalpy - here.enthalpy
    if rises[0] * rises[1] < 0:
        return np.asarray(behind if rises[0] > 0 else ahead)
    small, large = sorted(abs(rise) + np.finfo(float).tiny ** 0.25 for rise in rises)
    blend = large * behind + small * ahead if rises[0] > rises[1] else small * behind + large * ahead
    return np.asarray(blend / np.linalg.norm(blend))


def is_local_minimum(images: list[Image], index: int) -> bool:
    """Whether an image is below both its neighbours, and so stands for a phase between the ends."""
    return images[index].enthalpy < min(images[index - 1].enthalpy, images[index + 1].enthalpy)


def residual_forces(images: list[Image]) -> list[float]:
    """The largest force on each image: across the path or, on the highest and in a local minimum, all of it."""
    forces, highest = [0.0] * len(images), highest_image(images)
    for index in range(1, len(images) - 1):
        gradient, along = images[index].gradient, tangent(images, index)
        is_free = index == highest or is_local_minimum(images, index)
        forces[index] = largest_force(gradient if is_free else gradient - (gradient @ along) * along)
    return forces


def segment_maxima(images: list[Image]) -> list[float]:
    """For each segment, the highest enthalpy of the cubic that fits its ends."""
    share = np.linspace(0, 1, 21)

    def maximum(one: Image, other: Image) -> float:
        step, rise = other.point - one.point, other.enthalpy - one.enthalpy
        bulge = (1 - share) * (one.gradient @ step - rise) - share * (other.gradient @ step - rise)
        curve = one.enthalpy + share * rise + share * (1 - share) * bulge
        return float(curve.max())

    return list(itertools.starmap(maximum, itertools.pairwise(images)))


@dataclass
class Band:
    """All that is kept of a candidate between two turns of work."""

    #: The mechanism's JSON.
    mechanism: Json
    is_sheet: bool = False
    #: Empty until it is first worked on.
    images: list[Image] = field(default_factory=list)
    #: Its lowest form whose saddle is converged, and not on a ridge.
    converged: list[Image] = field(default_factory=list)
    #: The factor on the springs of its images' Hessians.
    stiffness: float = 0.0
    calls: int = 0
    #: How often it was pushed off a ridge.
    pushes: int = 0
    #: Whether all its images are to be relaxed alike.
    is_polishing: bool = False
    is_finished: bool = False
    error: str | None = None
    #: Of a sheet: the lattice vector that crosses its vacuum.
    vacuum_axis: int = 2
    is_cell_fixed: bool = False
    is_hop: bool = False
    #: Its atoms' moments and charges at each end.
    electrons: list[Json] = field(default_factory=list)
    #: Those of the two relaxed ends, in eV per atom.
    end_enthalpies: list[float] = field(default_factory=list)

    @property
    def atoms(self) -> int:
        return len(self.mechanism["species"])

    @property
    def spacing(self) -> Spacing:
        return HOP_SPACING if self.is_hop else CRYSTAL_SPACING

    @property
    def noise(self) -> float:
        """In eV for the whole cell."""
        return NOISE * (ATOMS_OF_A_HOP if self.is_hop else self.atoms)

    @property
    def has_path(self) -> bool:
        return bool(self.converged or (self.images and self.error is None))

    @property
    def is_open(self) -> bool:
        return not self.is_finished and self.error is None

    def cell(self) -> CellCoordinates:
        """Its reference is the cell halfway, so that both directions have the same coordinates."""
        initial, final = (np.array(self.mechanism[end]["lattice"]) for end in ("initial", "final"))
        movable = self.mechanism.get("selective_dynamics") if self.is_cell_fixed else None
        freedom = Freedom(self.vacuum_axis if self.is_sheet else None, self.is_cell_fixed, movable)
        return CellCoordinates(self.mechanism["species"], (initial + final) / 2, freedom)

    def end_points(self, cell: CellCoordinates) -> list[Floats]:
        """As the mechanism has them."""
        ends = self.mechanism["initial"], self.mechanism["final"]
        return [cell.point(np.array(one["lattice"]), np.array(one["frac"])) for one in ends]

    def surface(self, calculator: Any, pressure: float, allowed: int) -> EnthalpySurface:
        cell, points = self.cell(), self.first_points()
        electrons = list(zip([points[0], points[-1]], self.electrons, strict=False))
        return EnthalpySurface(cell, calculator, pressure, allowed, electrons)

    def first_points(self) -> list[Floats]:
        """Evenly along the mechanism's own path, which is curved where a straight one would collide."""
        cell, (least, widest) = self.cell(), self.spacing
        start, end = self.end_points(cell)
        # No force acts along a drift of all atoms, which would only turn the tangents.
        end = end - cell.drift(end - start)
        waves = np.array(self.mechanism.get("bends", np.zeros((cell.count, 0, 3)))) @ cell.reference
        segments = min(max(least, int(cell.step_length(end - start) / widest) + 2 - self.is_hop), MOST_IMAGES // 2)

        def point(share: float) -> Floats:
            bend = np.sin(np.pi * share * np.arange(1, waves.shape[1] + 1)) @ waves
            return start + share * (end - start) + cell.free_part(np.concatenate([bend.ravel(), np.zeros(6)]))

        return [point(share) for share in np.linspace(0, 1, segments + 1)]

    def tolerances(self, fmax: float) -> Floats:
        """The force that each image may have, in eV/Å."""
        enthalpies = np.array([image.enthalpy for image in self.images])
        allowed = LOOSER * fmax + (not self.is_polishing) * (enthalpies.max() - enthalpies) / DEPTH_LENGTH
        allowed[highest_image(self.images)] = fmax
        return np.asarray(allowed)

    def force_ratio(self, fmax: float) -> float:
        """The largest of its forces, each over its tolerance. The band is relaxed if that is at most 1."""
        return float((residual_forces(self.images) / self.tolerances(fmax)).max())

    def polish(self) -> None:
        """Goes back to its converged form, to relax the low images too."""
        self.images, self.is_polishing, self.is_finished = list(self.converged), True, False

    def height(self, images: list[Image]) -> float:
        """The barrier of one of its forms, in eV per atom."""
        return (images[highest_image(images)].enthalpy - images[0].enthalpy) / self.atoms

    def barrier(self) -> float:
        """Of its path, in eV per atom."""
        return self.height(self.converged or self.images)

    def end_mismatch(self) -> float:
        """By how much the calculator finds an end in this cell other than the relaxed phase, in eV per atom."""
        images = self.converged or self.images
        pairs = zip([images[0], images[-1]], self.end_enthalpies, strict=False)
        return max((abs(image.enthalpy / self.atoms - relaxed) for image, relaxed in pairs), default=0.0)

    def estimated_barrier(self) -> float:
        """The barrier that it seems to have, in eV per atom."""
        known = self.height(self.converged) if self.converged else np.inf
        if not (self.images and self.is_open):
            return known
        maximum = max(segment_maxima(self.images))
        return min(known, (maximum - self.images[0].enthalpy) / self.atoms)

    def is_sinking_below(self, barrier: float) -> bool:
        """Whether it has a form that has not converged, and is clearly lower than `barrier`."""
        return self.is_open and self.estimated_barrier() < (1 - CLEARLY_LOWER) * barrier

    def to_dict(self) -> dict[str, Any]:
        def plain(images: list[Image]) -> list[Any]:
            return [[image.point.tolist(), image.enthalpy, image.gradient.tolist()] for image in images]

        return vars(self) | {"images": plain(self.images), "converged": plain(self.converged)}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Band:
        def images(key: str) -> list[Image]:
            return [Image(np.array(point), enthalpy, np.array(gradient)) for point, enthalpy, gradient in data[key]]

        band = replace(cls(**data), images=images("images"), converged=images("converged"))
        # A checkpoint may hold a form that is on a ridge, or not yet checked for one, in a band that goes on from it.
        return band if band.is_finished or band.is_polishing else replace(band, converged=[])
