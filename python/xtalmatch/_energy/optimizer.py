"""Relaxes a band to the path of least enthalpy, with its highest image on the saddle.

Images move only across the path, each by Newton's step with a Hessian of its own. There are no springs between them:
one is added where two are far apart, and dropped where they crowd.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._record import Floats
from . import hessian
from .band import (
    MOST_IMAGES,
    Band,
    highest_image,
    is_local_minimum,
    lengths,
    residual_forces,
    segment_maxima,
    tangent,
)
from .ridge import second_unstable_mode
from .surface import EnthalpySurface, Image

#: A segment of this many times the mean length is halved, and an image goes if its two are this short together.
LONG, CROWDED = 1.8, 0.8
#: The length of an image's first step, and the limits of later ones, in Å.
FIRST_STEP, STEPS = 0.15, (0.005, 0.25)
#: The highest image follows an unstable mode that has at least this overlap with the path, and else the path.
LEAST_OVERLAP = 0.3
#: A Hessian that misses the change of the forces by these shares earns a longer step, and a shorter one.
GOOD_MISS, BAD_MISS = 0.5, 1.0
#: An image rests while its force is below this share of what is allowed, and its step below this share of a segment.
RESTING_FORCE, RESTING_STEP = 0.7, 0.03
#: The places in each segment that are checked, and the share of the barrier by which they may pass it.
CHECKED, EXCESS = (0.5, 0.25, 0.75), 0.02
#: A band is pushed off a ridge by a step of this many Å, at most this often.
PUSH, MOST_PUSHES = 0.15, 3


@dataclass
class ImageModel:
    """What an image has learnt."""

    hessian: Floats
    #: The longest step that it is trusted with, in Å.
    trust: float = FIRST_STEP


class BandOptimizer:
    """Works on a band in place. Whenever a force call raises, the band is left whole."""

    def __init__(self, band: Band, surface: EnthalpySurface, fmax: float) -> None:
        self.band, self.surface, self.cell, self.fmax = band, surface, surface.cell, fmax
        #: By the `id` of the image, which it keeps alive.
        self.image_models: dict[int, tuple[Image, ImageModel]] = {}

    def run(self, on_sweep: Callable[[], None]) -> None:
        """Goes on until the band is finished, or the budget is spent."""
        band = self.band
        if not band.images:
            images = [self.surface.at(point) for point in band.first_points()]
            band.stiffness = float(np.mean([hessian.stiffness(self.surface, images[end]) for end in (0, -1)]))
            band.images = images
        while not band.is_finished:
            if band.force_ratio(self.fmax) > 1:
                self.sweep()
                self.respace()
            elif self.check_between_images():
                self.accept_or_push_off()
            on_sweep()

    def spring_hessian(self, image: Image) -> Floats:
        return self.band.stiffness * hessian.springs(self.cell, image.point)

    def image_model(self, index: int) -> ImageModel:
        """A new image starts from springs, and from the slopes of its neighbours."""
        before, image, after = self.band.images[index - 1 : index + 2]
        if id(image) not in self.image_models:
            self.image_models[id(image)] = image, ImageModel(hessian.updated(self.spring_hessian(image), before, after))
        return self.image_models[id(image)][1]

    def sweep(self) -> None:
        """One step for each image that needs it. The highest go first, since each takes its tangent from above."""
        images = self.band.images
        forces, highest, spans = residual_forces(images), highest_image(images), lengths(images)
        steps = [np.zeros_like(image.point) for image in images]
        moved, allowed = list(images), self.band.tolerances(self.fmax)
        try:
            for index in sorted(range(1, len(images) - 1), key=lambda index: -images[index].enthalpy):
                step = self.climb(index) if index == highest else self.descent(index, steps)
                is_short = np.linalg.norm(step) < RESTING_STEP * spans[index - 1 : index + 1].min()
                if forces[index] < RESTING_FORCE * allowed[index] and is_short:
                    continue
                model = self.image_model(index)
                steps[index] = step * min(1.0, model.trust / max(self.cell.step_length(step), hessian.LEAST_STEP))
                moved[index] = self.move(images[index], steps[index], model)
        finally:
            self.band.images = moved

    def step_across(self, index: int, along: Floats, pull: Floats | float = 0.0, extra: float = 0.0) -> Floats:
        """Newton's step in the space across `along`."""
        outer = np.outer(along, along)
        project, whole = np.eye(len(along)) - outer, self.image_model(index).hessian
        force = project @ (pull - self.band.images[index].gradient)
        step = hessian.downhill(project @ whole @ project + whole.diagonal().mean() * outer, force, extra)
        return self.cell.free_part(project @ step)

    def descent(self, index: int, steps: list[Floats]) -> Floats:
        """On a slope, a step turns the image's own tangent, and so acts as a spring to the higher neighbour."""
        images = self.band.images
        here, along = images[index], tangent(images, index)
        if is_local_minimum(images, index):
            return self.cell.free_part(hessian.downhill(self.image_model(index).hessian, -here.gradient))
        higher = [other for other in (index - 1, index + 1) if images[other].enthalpy > here.enthalpy]
        gaps = [math.dist(images[other].point, here.point) for other in higher or [index - 1, index + 1]]
        spring = abs(float(here.gradient @ along)) / min(gaps)
        return self.step_across(index, along, spring * steps[higher[0]] if len(higher) == 1 else 0.0, spring)

    def climb(self, index: int) -> Floats:
        """Uphill along the unstable mode, and downhill across it."""
        images = self.band.images
        here, along, whole = images[index], tangent(images, index), self.image_model(index).hessian
        values, vectors = np.linalg.eigh(whole)
        overlaps = np.where(values < 0, abs(along @ vectors), 0.0)
        mode = vectors[:, overlaps.argmax()] if overlaps.max() > LEAST_OVERLAP else along
        step = self.step_across(index, mode)
        room = float(lengths(images[index - 1 : index + 2]).min()) / 2
        slope = float((here.gradient + whole @ step) @ mode)
        bend = max(-float(mode @ whole @ mode), abs(slope) / room, float(np.finfo(float).tiny))
        return step + mode * slope / bend

    def move(self, image: Image, step: Floats, model: ImageModel) -> Image:
        """The image one step on. Its trust follows how well the Hessian predicted the change of the forces."""
        new = self.surface.at(image.point + step)
        predicted, change = model.hessian @ step, new.gradient - image.gradient
        scale = max(math.hypot(*predicted), math.hypot(*image.gradient), self.fmax)
        miss = math.dist(change, predicted) / scale
        length = self.cell.step_length(step)
        trust = length / 2 if miss > BAD_MISS else max(model.trust, 1.5 * length) if miss < GOOD_MISS else model.trust
        learnt = ImageModel(hessian.updated(model.hessian, image, new), float(np.clip(trust, *STEPS)))
        self.image_models[id(new)] = new, learnt
        del self.image_models[id(image)]
        return new

    def is_redundant(self, index: int, usual: float) -> bool:
        """Whether an image crowds its neighbours, or lies on a slope where the band folds back."""
        images = self.band.images
        before, here, after = images[index - 1 : index + 2]
        if here.enthalpy >= max(before.enthalpy, after.enthalpy):
            return False
        behind, ahead = here.point - before.point, after.point - here.point
        if behind @ ahead < 0 and not is_local_minimum(images, index):
            return True
        is_short = np.linalg.norm(behind) + np.linalg.norm(ahead) < CROWDED * usual
        is_near = self.cell.step_length(behind) + self.cell.step_length(ahead) < CROWDED * self.band.spacing.widest
        return bool(is_short and is_near and abs(index - highest_image(images)) > 1)

    def respace(self) -> None:
        """Drops the images that are spare, and halves the segments that are too long."""
        images, (segments, widest) = self.band.images, self.band.spacing
        usual = lengths(images).sum() / segments
        for index in range(len(images) - 2, 0, -1):
            if len(images) > 3 and self.is_redundant(index, usual):
                del images[index]
        for index in range(len(images) - 1, 0, -1):
            gap = images[index].point - images[index - 1].point
            if len(images) < MOST_IMAGES and (
                np.linalg.norm(gap) > LONG * usual or self.cell.step_length(gap) > widest
            ):
                images.insert(index, self.surface.at(images[index - 1].point + gap / 2))

    def check_between_images(self) -> bool:
        """Checks between the images. A point there that passes the barrier becomes an image."""
        images = self.band.images
        peak, base = images[highest_image(images)].enthalpy, max(images[0].enthalpy, images[-1].enthalpy)
        limit = peak + EXCESS * (peak - base) + self.band.noise
        segments = sorted(enumerate(segment_maxima(images)), key=lambda segment: -segment[1])
        if self.band.is_hop:
            # Energies and forces give a hop's hill well enough to say where a point could be higher.
            segments = [(index, maximum) for index, maximum in segments if maximum > limit]
        for share, (index, maximum) in itertools.product(CHECKED, segments):
            if share != CHECKED[0] and maximum < (peak + min(images[0].enthalpy, images[-1].enthalpy)) / 2:
                continue
            between = self.surface.at((1 - share) * images[index].point + share * images[index + 1].point)
            if between.enthalpy > limit:
                images.insert(index + 1, between)
                return False
        return True

    def accept_or_push_off(self) -> None:
        """Keeps a band as converged, unless its saddle is on a ridge. It is then pushed off, a few times at most."""
        band, images, highest = self.band, self.band.images, highest_image(self.band.images)
        gain = band.atoms * (band.height(band.converged) - band.height(images)) if band.converged else np.inf
        way = None
        # Polishing mostly ends on the saddle that was checked.
        if 0 < highest < len(images) - 1 and gain > band.noise:
            along, model = tangent(images, highest), self.spring_hessian(images[highest])
            way = second_unstable_mode(self.surface, images[highest], along, model)
        if way is None:
            band.converged = list(images) if gain > -band.noise else band.converged
            band.is_finished, band.images = True, []
            return
        if band.pushes >= MOST_PUSHES:
            band.is_finished = True
            return
        shares = np.interp(np.arange(len(images)), [0, highest, len(images) - 1], [0, np.pi / 2, np.pi])
        push = way * PUSH / self.cell.step_length(way)
        inner = [self.surface.at(images[k].point + np.sin(shares[k]) * push) for k in range(1, len(images) - 1)]
        band.images, band.pushes = [images[0], *inner, images[-1]], band.pushes + 1
