"""Relaxes an end, and tells whether it is still the structure that it was."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from ase.units import GPa

from .. import _native
from .._record import Floats
from .._running import run
from .._structures import Parts, as_text
from . import electrons
from .minimum import minimum
from .process import Process
from .surface import STRAINS, CellCoordinates, EnthalpySurface, Freedom, Image, largest_force

#: The ends are relaxed to this share of the saddle's tolerance. A hop's barrier is a whole cell's, and needs less.
TIGHTER, TIGHTER_FOR_HOP = 0.05, 0.3
#: The most force calls of one relaxation.
MOST_CALLS = 300
#: Bonds that come or go make another phase only past this ratio of two stretches, or this shuffle in Å.
FAR_SHEAR, FAR_SHUFFLE = 1.15, 0.25
#: An atom that relaxes by this many Å is on another site.
OTHER_SITE = 1.0
#: A structure without forces whose enthalpy is this far above the lowest, in eV per atom, shows a Pulay stress.
PULAY_ENTHALPY = 0.001


def symmetric(parts: Parts, symprec: float | None) -> dict[str, Any]:
    """The primitive cell as `parts`, its `operations`, `space_group` and `dimensions`."""
    return dict(json.loads(_native.symmetric(as_text([parts]), symprec)))


def reduced(parts: Parts, symprec: float | None) -> dict[str, Any]:
    """The same, for the symmetry that its moments and charges leave."""
    coloured, atoms = electrons.as_elements(parts)
    found = symmetric(coloured, symprec)
    sources = [atoms[name] for name in found["parts"]["species"]]
    found["parts"] |= {"species": [parts["species"][atom] for atom in sources]} | electrons.of(parts, sources)
    return found


def freedom_of(parts: Parts, process: Process, symprec: float | None) -> Freedom:
    """`parts` is the structure as it is relaxed."""
    if process.same_cell:
        return Freedom(is_cell_fixed=True, movable=parts.get("movable"))
    if symmetric(parts, symprec)["dimensions"] != 2:
        return Freedom()
    heights = np.sort(np.array(parts["places"]) % 1, axis=0)
    gaps = np.diff(heights, axis=0, append=heights[:1] + 1).max(axis=0)
    return Freedom(vacuum_axis=int((gaps / np.linalg.norm(np.linalg.inv(parts["lattice"]), axis=0)).argmax()))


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


def _phase_change(before: Parts, after: Parts, symprec: float | None) -> str | None:
    """How a relaxed crystal differs from the phase that it was, if it does."""
    options = {"as_given": True, "path": "straight"} | ({} if symprec is None else {"symprec": symprec})
    found = run("transform", [before, after], options, False)
    groups, move = [found[side]["space_group"] for side in ("initial", "final")], found["mechanisms"][0]
    is_far = move["stretches"][2] / move["stretches"][0] > FAR_SHEAR or move["shuffle"] > FAR_SHUFFLE
    bonds = move["bonds"]
    changes = [f"{groups[0]['symbol']} became {groups[1]['symbol']}"] * (groups[0] != groups[1])
    changes += [
        f"bonds were {fate}, {bonds[fate]} in its cell" for fate in ("broken", "formed") if is_far and bonds[fate]
    ]
    return f"another phase: {', and '.join(changes)}" if changes else None


def _site_change(before: Parts, after: Parts) -> str | None:
    moves = np.linalg.norm((np.array(after["places"]) - before["places"]) @ before["lattice"], axis=1)
    atom = int(moves.argmax())
    change = f"another structure: atom {atom + 1} ({before['species'][atom]}) moved by {moves[atom]:.2f} Å"
    return change if moves[atom] > OTHER_SITE else None


class End(NamedTuple):
    """An end, as far as it has relaxed."""

    parts: Parts
    #: In eV per atom. None before its first force call.
    enthalpy: float | None
    calls: int
    warnings: list[str]
    is_done: bool = True

    @property
    def volume(self) -> float:
        """Per atom, in Å³."""
        return float(abs(np.linalg.det(self.parts["lattice"]))) / len(self.parts["species"])

    def pressed(self, change: float) -> End:
        """Under `change` GPa more, at which it has yet to relax."""
        return self._replace(enthalpy=(self.enthalpy or 0.0) + change * GPa * self.volume, is_done=False)


@dataclass
class Relaxation:
    """How the ends of a job are relaxed."""

    calculator: Any
    process: Process
    #: The saddle's tolerance, in eV/Å.
    fmax: float
    symprec: float | None
    #: The most force calls for one end, at all pressures together.
    allowed: int

    def _start(self, given: Parts) -> tuple[Parts, list[Any]]:
        """A phase is relaxed in its primitive cell and within its symmetry, and any other end as it is given."""
        if self.process.has_own_cells:
            return given, []
        found = reduced(given, self.symprec)
        return found["parts"], found["operations"]

    def begun(self, given: Parts) -> End:
        return End(self._start(given)[0], None, 0, [], False)

    def _surface(self, parts: Parts, pressure: float, allowed: int) -> tuple[EnthalpySurface, Floats]:
        freedom = freedom_of(parts, self.process, self.symprec)
        cell = CellCoordinates(parts["species"], np.array(parts["lattice"]), freedom)
        point = cell.point(cell.reference, np.array(parts["places"]))
        return EnthalpySurface(cell, self.calculator, pressure, allowed, [(point, electrons.of(parts))]), point

    def enthalpy(self, end: End, pressure: float) -> float:
        """What the calculator makes of an end, for one force call."""
        surface, point = self._surface(end.parts, pressure, 2)
        return surface.at(point).enthalpy / surface.cell.count

    def relaxed(self, given: Parts, end: End, pressure: float, on_step: Callable[[End], None]) -> End:
        """Goes on from `end`, which began as `given`. `on_step` hears of each step that is taken."""
        (before, operations), name = self._start(given), given["name"]
        surface, start = self._surface(end.parts, pressure, min(max(self.allowed - end.calls, 2), MOST_CALLS))
        cell = surface.cell
        project = _projector(cell, np.array(end.parts["places"]), operations) if operations else None

        def reached(image: Image) -> End:
            kept = {"warnings": given.get("warnings", []), "movable": end.parts.get("movable")}
            parts = parts_of(cell, image.point, name) | electrons.of(end.parts) | kept
            return End(parts, image.enthalpy / cell.count, end.calls + surface.calls, [], False)

        tolerance = (TIGHTER_FOR_HOP if self.process.name == "hop" else TIGHTER) * self.fmax
        found = minimum(surface, start, project, tolerance, lambda image: on_step(reached(image)))
        last, left, warnings = reached(found.image), largest_force(found.image.gradient), []
        disagree = "its energy and forces disagree, as with a Pulay stress or noise; raise the cutoff or the precision"
        if left > max(tolerance, found.has_stalled * self.fmax / 2):
            unrelaxed = f"{name} did not relax in {last.calls} force calls; a force of {left:.3f} eV/Å is left"
            warnings.append(unrelaxed + f". It stalled, also after a restart: {disagree}" * found.has_stalled)
        elif (rise := (found.image.enthalpy - found.lowest) / cell.count) > PULAY_ENTHALPY:
            place = f"{1000 * rise:.1f} meV per atom above its lowest enthalpy"
            warnings.append(f"{name} stalled, and after a restart relaxed to {place}: {disagree}")
        if self.process.name == "hop":
            change = _site_change(before, last.parts)
        else:
            change = _phase_change(before, last.parts, self.symprec)
        if change:
            warnings.append(f"{name} relaxed into {change}. The paths are those of the relaxed one")
        return last._replace(warnings=warnings, is_done=True)
