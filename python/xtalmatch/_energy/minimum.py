"""The nearest minimum of an enthalpy surface, also where its energies and forces disagree."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from .._record import Floats
from . import hessian
from .surface import BudgetSpent, EnthalpySurface, Image, largest_force

#: The longest step, in Å.
LONGEST_STEP = 0.1
#: A step that raises the enthalpy by more than this, in eV per atom, is taken back.
NOISE = 1e-5
#: A descent has stalled once this many steps were taken back since its force last fell to a new low, or after this
#: many steps that brought neither a lower force nor a lower enthalpy.
REFUSED_STEPS, IDLE_STEPS = 4, 12


@dataclass
class Minimum:
    image: Image
    #: The lowest enthalpy on the way, in eV.
    lowest: float
    has_stalled: bool = False


def minimum(
    surface: EnthalpySurface, start: Floats, project: Floats | None, fmax: float, on_step: Callable[[Image], None]
) -> Minimum:
    """Descends until no force passes `fmax`. `project` keeps a symmetry.

    A plane-wave basis changes with the cell, so its stress is not quite the slope of its energy, and a descent that
    checks each step by the energy stalls. It is then restarted with a new Hessian, and goes by the forces alone.
    """
    cell = surface.cell

    def kept(vector: Floats) -> Floats:
        return vector if project is None else project @ vector

    def at(point: Floats) -> Image:
        image = surface.at(point)
        return image._replace(gradient=kept(image.gradient))

    def rise_by_energy(old: Image, new: Image) -> float:
        return new.enthalpy - old.enthalpy

    def rise_by_forces(old: Image, new: Image) -> float:
        return float((old.gradient + new.gradient) @ (new.point - old.point)) / 2

    def descend(rise: Callable[[Image, Image], float]) -> bool:
        """Says whether it stalled."""
        model = hessian.stiffness(surface, found.image) * hessian.springs(cell, found.image.point)
        trust, least_force, refused, idle = LONGEST_STEP, largest_force(found.image.gradient), 0, 0
        while largest_force(found.image.gradient) > fmax and refused < REFUSED_STEPS and idle < IDLE_STEPS:
            image = found.image
            step = cell.free_part(kept(hessian.downhill(model, -image.gradient)))
            length = cell.step_length(step)
            new = at(image.point + step * min(1.0, trust / length))
            model, change = hessian.updated(model, image, new), rise(image, new)
            idle = 0 if change < -NOISE * cell.count else idle + 1
            if change > NOISE * cell.count:
                trust, refused = min(trust, length) / 3, refused + 1
                continue
            found.image, found.lowest, trust = new, min(found.lowest, new.enthalpy), min(2 * trust, LONGEST_STEP)
            if largest_force(new.gradient) < 0.9 * least_force or idle == 0:
                least_force, refused, idle = min(least_force, largest_force(new.gradient)), 0, 0
            on_step(new)
        return largest_force(found.image.gradient) > fmax

    first = at(start)
    found = Minimum(first, first.enthalpy)
    on_step(first)
    with contextlib.suppress(BudgetSpent):
        if largest_force(first.gradient) > fmax and descend(rise_by_energy):
            found.has_stalled = True
            descend(rise_by_forces)
    return found
