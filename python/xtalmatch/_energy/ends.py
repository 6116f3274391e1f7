"""Relaxes a crystal within its symmetry, and tells whether it is still the same phase."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

import numpy as np

from .. import _native
from .._results import Floats
from .._running import run
from .._structures import Parts, as_text
from . import hessian
from .surface import STRAINS, BudgetSpent, CellCoordinates, EnthalpySurface, Image, largest_force

#: The ends are relaxed to this share of the saddle's tolerance, in at most this many force calls.
TIGHTER, MOST_CALLS = 0.05, 300
#: The longest step, in Å.
LONGEST_STEP = 0.1
#: A step that raises the enthalpy by more than this, in eV per atom, is taken back.
NOISE = 1e-5
#: Bonds that come or go make another phase only past this ratio of two stretches, or this shuffle in Å.
FAR_SHEAR, FAR_SHUFFLE = 1.15, 0.25


def symmetric(parts: Parts, symprec: float | None) -> dict[str, Any]:
    """The primitive cell as `parts`, its `operations`, `space_group` and `dimensions`."""
    return dict(json.loads(_native.symmetric(as_text([parts]), symprec)))


def parts_of(cell: CellCoordinates, point: Floats, name: str) -> Parts:
    atoms = cell.atoms(point)
    places = atoms.get_scaled_positions(wrap=False).tolist()
    return {"name": name, "lattice": atoms.cell[:].tolist(), "species": cell.species, "places": places}


def _projector(cell: CellCoordinates, frac: Floats, operations: list[Any]) -> Floats:
    """The matrix that keeps of a step what keeps the symmetry."""
    total = np.zeros((3 * cell.count + 6,) * 2)
    for rotation, translation in operations:
        turn = cell.reference.T @ np.array(rotation) @ np.linalg.inv(cell.reference.T)
        apart = (frac @ np.transpose(rotation) + translation)[:, None] - frac
        targets = np.linalg.norm((apart - apart.round()) @ cell.reference, axis=2).argmin(axis=1)
        total[:-6, :-6] += np.kron(np.eye(cell.count)[targets].T, turn)
        total[-6:, -6:] += np.einsum("sab,tab->st", STRAINS, turn @ STRAINS @ turn.T)
    return total / len(operations)


def _minimum(surface: EnthalpySurface, start: Floats, project: Floats, fmax: float) -> tuple[Image, bool]:
    """The lowest image that was reached, and whether its forces are within `fmax`."""

    def at(point: Floats) -> Image:
        image = surface.at(point)
        return image._replace(gradient=project @ image.gradient)

    image, trust = at(start), LONGEST_STEP
    try:
        model = hessian.stiffness(surface, image) * hessian.springs(surface.cell, start)
        while largest_force(image.gradient) > fmax:
            step = surface.cell.free_part(project @ hessian.downhill(model, -image.gradient))
            length = surface.cell.step_length(step)
            new = at(image.point + step * min(1.0, trust / length))
            model = hessian.updated(model, image, new)
            if new.enthalpy <= image.enthalpy + NOISE * surface.cell.count:
                image, trust = new, min(2 * trust, LONGEST_STEP)
            else:
                trust = min(trust, length) / 3
    except BudgetSpent:
        return image, False
    return image, True


def _change(before: dict[str, Any], after: Parts, symprec: float | None) -> str | None:
    """How a relaxed crystal differs from the phase that it was, if it does."""
    groups = [crystal["space_group"] for crystal in (before, symmetric(after, symprec))]
    options = {"as_given": True, "path": "straight"} | ({} if symprec is None else {"symprec": symprec})
    move = run("transform", [before["parts"], after], options, False)["mechanisms"][0]
    is_far = move["stretches"][2] / move["stretches"][0] > FAR_SHEAR or move["shuffle"] > FAR_SHUFFLE
    bonds = move["bonds"]
    changes = [f"{groups[0]['symbol']} became {groups[1]['symbol']}"] * (groups[0] != groups[1])
    changes += [
        f"{bonds[fate]} bonds in its cell were {fate}" for fate in ("broken", "formed") if is_far and bonds[fate]
    ]
    return ", and ".join(changes) or None


class RelaxedEnd(NamedTuple):
    """A relaxed crystal."""

    parts: Parts
    #: In eV per atom.
    enthalpy: float
    calls: int
    warnings: list[str]

    def enthalpy_by(self, calculator: Any, pressure: float) -> float:
        """What a calculator makes of it, for one force call."""
        cell, start = _start(self.parts)
        return EnthalpySurface(cell, calculator, pressure, 1).at(start).enthalpy / cell.count


def _start(parts: Parts, is_sheet: bool = False) -> tuple[CellCoordinates, Floats]:
    cell = CellCoordinates(parts["species"], np.array(parts["lattice"]), is_sheet)
    return cell, cell.point(cell.reference, np.array(parts["places"]))


def relaxed(
    given: Parts, calculator: Any, pressure: float, fmax: float, symprec: float | None, allowed: int
) -> RelaxedEnd:
    """`fmax` is the saddle's tolerance."""
    before, name = symmetric(given, symprec), given["name"]
    cell, start = _start(before["parts"], before["dimensions"] == 2)
    surface = EnthalpySurface(cell, calculator, pressure, min(allowed, MOST_CALLS))
    project = _projector(cell, np.array(before["parts"]["places"]), before["operations"])
    image, is_relaxed = _minimum(surface, start, project, TIGHTER * fmax)
    parts, warnings = parts_of(cell, image.point, name) | {"warnings": given.get("warnings", [])}, []
    if not is_relaxed:
        left = largest_force(image.gradient)
        warnings.append(f"{name} did not relax in {surface.calls} force calls; a force of {left:.3f} eV/Å is left")
    if change := _change(before, parts, symprec):
        warnings.append(f"{name} relaxed into another phase: {change}. The paths are those of the relaxed one")
    return RelaxedEnd(parts, image.enthalpy / cell.count, surface.calls, warnings)
