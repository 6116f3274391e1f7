"""From the bands of a job to the paths of a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checkpoint import FORMAT
from .._errors import InputError, NotFoundError
from .._paths import largest_climb
from .._record import Floats
from . import ranking
from .band import NOISE, Band, Json, highest_image, lengths, residual_forces
from .ends import parts_of, symmetric
from .process import own_cell_maps
from .state import JobState

#: The keys of a transformation that describe its ends.
DESCRIPTIONS = ("initial", "final", "bond")
#: The tolerance for the space group of a highest image, in Å. Its forces are small, not zero.
SADDLE_SYMPREC = 0.05
#: A path that sinks this far below an end, in eV per atom, is worth a warning.
NOTABLE_DIP = 0.001
#: An end whose enthalpy depends on its cell by more than this, in eV per atom, is worth a warning.
NOTABLE_MISMATCH = 0.003
#: So is a climb that passes the barrier by this share.
NOTABLE_CLIMB = 0.1
#: And so, once this share of the budget is spent, is an unsettled band within this share of the best.
NEARLY_SPENT, NEAR_BEST = 0.85, 0.5


def _path(band: Band) -> Json:
    cell, images = band.cell(), band.converged or band.images
    highest, forces = highest_image(images), residual_forces(images)
    enthalpies = [(image.enthalpy - images[0].enthalpy) / cell.count for image in images]
    places = np.concatenate([[0], lengths(images).cumsum()])
    # A hop ends at the origin of its final file.
    drift = band.is_hop * (band.end_points(cell)[1] - images[-1].point) / places[-1]
    frames = [parts_of(cell, image.point + place * drift, "") for image, place in zip(images, places, strict=True)]
    try:
        group = symmetric(frames[highest], SADDLE_SYMPREC)["space_group"]
    except InputError:
        group = {"number": 0, "symbol": "unknown"}
    return {
        "barrier": enthalpies[highest],
        "reverse_barrier": enthalpies[highest] - enthalpies[-1],
        "barrier_per_cell": enthalpies[highest] * cell.count,
        "largest_climb": largest_climb(enthalpies),
        "end_mismatch": band.end_mismatch(),
        "converged": bool(band.converged),
        "force": forces[highest],
        "band_force": max(forces),
        "force_calls": band.calls,
        "top": highest,
        "top_space_group": group,
        "places": (places / places[-1]).tolist(),
        "enthalpies": enthalpies,
        "frames": [{"lattice": frame["lattice"], "frac": frame["places"]} for frame in frames],
        "mechanism": band.mechanism,
    } | ({"electrons": band.electrons} if band.electrons else {})


def _described(state: JobState, options: Mapping[str, Any]) -> Json:
    """Of a job that was stopped before it had candidates."""
    structures = [end.parts for end in state.ends] or state.inputs
    first, last = (own_cell_maps([parts, parts], options, as_given=True) for parts in structures)
    return {"initial": first["initial"], "final": last["final"], "bond": first["bond"]}


def result(state: JobState, fmax: float, budget: int, is_partial: bool, options: Mapping[str, Any]) -> Json:
    bands, ends = state.halving.bands, state.ends
    order = ranking.ranked(bands)
    paths = [{"number": number} | _path(band) for number, band in enumerate(order, 1)]
    failures = [
        {"mechanism": band.mechanism, "error": band.error} for band in bands if band.error and not band.converged
    ]
    if not (paths or is_partial):
        causes = [f"the calculator failed on every mechanism, first with: {one['error']}" for one in failures]
        raise NotFoundError(f"no path was found\n  {causes[0] if causes else 'raise `budget`'}")
    numbers = {id(band): number for number, band in enumerate(order, 1)}
    enthalpies = [end.enthalpy for end in ends if end.enthalpy is not None and end.is_done]
    notes = state.warnings + [warning for end in ends for warning in end.warnings]
    notes += [
        f"the calculator failed on {len(failures)} of {len(bands)} mechanisms, first with: {one['error']}"
        for one in failures[:1]
    ]
    calls = sum(end.calls for end in ends) + state.halving.calls
    doubts = _of_cells(order) + _of_ranking(order, is_partial, calls > NEARLY_SPENT * budget) if order else []
    return {
        "format": FORMAT,
        "kind": "barriers",
        "partial": is_partial,
        **(state.described or _described(state, options)),
        "process": state.process.name,
        "same_cell": state.process.same_cell,
        "pressure": state.pressure,
        "fmax": fmax,
        "enthalpy_change": enthalpies[1] - enthalpies[0] if len(enthalpies) == 2 else None,
        "budget": budget,
        "force_calls": calls,
        "paths": paths,
        "best_in_small_cells": [numbers[id(band)] for band in ranking.best_in_small_cells(bands)],
        "failures": failures,
        "warnings": list(dict.fromkeys(notes)) + doubts,
    }


def _amount(band: Band, enthalpy: float) -> str:
    """`enthalpy` is in eV per atom."""
    return f"{enthalpy * band.atoms:.3f} eV" if band.is_hop else f"{1000 * enthalpy:.1f} meV per atom"


def _of_cells(order: list[Band]) -> list[str]:
    """Each cell has k-points and plane waves of its own, and a phase should not notice."""
    off = [number for number, band in enumerate(order, 1) if band.end_mismatch() > NOTABLE_MISMATCH]
    if not off:
        return []
    worst = max(order, key=Band.end_mismatch)
    cause = "the k-points or the basis are not consistent between cells; give a density of k-points, and converge it"
    cause += ", and check that the moments stay as they were" * bool(worst.electrons)
    return [
        f"in the cell of path {', '.join(map(str, off))}, an end differs from the relaxed phase by up to "
        f"{_amount(worst, worst.end_mismatch())}: {cause}"
    ]


def _of_ranking(order: list[Band], is_partial: bool, is_short_of_calls: bool) -> list[str]:
    best = order[0]
    if not best.converged:
        way_out = "raise `budget`" if any(band.is_open for band in order) else "the bands stay on ridges"
        way_out = "the run was stopped early" if is_partial else way_out
        return [f"no path has converged, so every barrier may be too high or too low; {way_out}"]
    notes = []
    number, lowest = min(enumerate(order, 1), key=lambda one: one[1].estimated_barrier())
    if lowest.is_sinking_below(best.barrier() - ranking.noise(best)):
        route = f"a route that may end near {_amount(lowest, lowest.estimated_barrier())}, and has not converged"
        notes.append(f"path {number} has {route}; a larger `budget` may confirm it")
    elif is_short_of_calls:
        near = (1 + NEAR_BEST) * best.barrier()
        rivals = [
            str(number) for number, band in enumerate(order, 1) if band.is_open and band.estimated_barrier() < near
        ]
        if rivals:
            notes.append(f"path {', '.join(rivals)} had not settled, and may yet fall below path 1; raise `budget`")
    return notes + _of_shape(best)


def _of_shape(best: Band) -> list[str]:
    """What the best path shows of its ends, and of what lies between."""
    enthalpies: Floats = np.array([image.enthalpy for image in best.converged]) / best.atoms
    notes, climb = [], largest_climb(enthalpies)
    notable = NOTABLE_DIP * best.noise / (NOISE * best.atoms)
    for end, away in [("initial", enthalpies), ("final", enthalpies[::-1])]:
        first_minimum = np.argmax(np.diff(away, append=np.inf) > 0)
        if away.argmax() == 0 or away[0] - away[first_minimum] > notable:
            notes.append(
                f"path 1 runs downhill from the {end} {'structure' if best.is_hop else 'phase'}, which is unstable "
                f"with this calculator; its largest climb is {_amount(best, climb)}"
            )
    if not notes and climb > (1 + NOTABLE_CLIMB) * best.barrier() + notable:
        notes.append(f"path 1 sinks on the way, and must then climb {_amount(best, climb)}: more than its barrier")
    if (dip := min(enthalpies[0], enthalpies[-1]) - enthalpies.min()) > notable:
        what = "site" if best.is_hop else "phase"
        causes = f"a third {what}, or a fault of the calculator"
        notes.append(f"path 1 passes a structure {_amount(best, dip)} below both ends: {causes}")
    return notes
