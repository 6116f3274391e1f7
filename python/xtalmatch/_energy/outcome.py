"""From the bands of a job to the paths of a result."""

from __future__ import annotations

import numpy as np

from .._errors import InputError
from .._results import Floats
from .band import Band, Json, highest_image, lengths, residual_forces
from .ends import parts_of, symmetric

#: The tolerance for the space group of a highest image, in Å. Its forces are small, not zero.
SADDLE_SYMPREC = 0.05
#: A path that sinks this far below an end, in eV per atom, is worth a warning.
NOTABLE_DIP = 0.001


def _path(band: Band) -> Json:
    cell, images = band.cell(), band.converged or band.images
    highest, forces = highest_image(images), residual_forces(images)
    enthalpies = [(image.enthalpy - images[0].enthalpy) / cell.count for image in images]
    frames = [parts_of(cell, image.point, "") for image in images]
    places = np.concatenate([[0], lengths(images).cumsum()])
    try:
        group = symmetric(frames[highest], SADDLE_SYMPREC)["space_group"]
    except InputError:
        group = {"number": 0, "symbol": "unknown"}
    return {
        "barrier": enthalpies[highest],
        "reverse_barrier": enthalpies[highest] - enthalpies[-1],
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
    }


def paths(bands: list[Band]) -> list[Json]:
    """Those that converged first, and of each kind the lowest first."""
    found = [_path(band) for band in bands if band.converged or (band.images and band.error is None)]
    found.sort(key=lambda path: (not path["converged"], path["barrier"]))
    return [{"number": number} | path for number, path in enumerate(found, 1)]


def failures(bands: list[Band]) -> list[Json]:
    return [{"mechanism": band.mechanism, "error": band.error} for band in bands if band.error and not band.converged]


def warnings(bands: list[Band], found: list[Json]) -> list[str]:
    notes, failed = [], failures(bands)
    if failed:
        notes.append(
            f"the calculator failed on {len(failed)} of {len(bands)} mechanisms, first with: {failed[0]['error']}"
        )
    if not found:
        return notes
    if not found[0]["converged"]:
        return [*notes, "no path has converged, so every barrier may be too high or too low; raise `budget`"]
    lowest = min(bands, key=Band.estimated_barrier)
    if lowest.is_sinking_below(found[0]["barrier"]):
        number = next(path["number"] for path in found if path["mechanism"] is lowest.mechanism)
        route = f"a route near {1000 * lowest.estimated_barrier():.1f} meV per atom that has not converged"
        notes.append(f"path {number} has {route}; a larger `budget` may confirm it")
    return notes + _of_shape(np.array(found[0]["enthalpies"]))


def _of_shape(enthalpies: Floats) -> list[str]:
    """What the best path shows of its ends, and of what lies between."""
    notes = []
    climb = (enthalpies - np.minimum.accumulate(enthalpies)).max()
    for end, away in [("initial", enthalpies), ("final", enthalpies[::-1])]:
        first_minimum = np.argmax(np.diff(away, append=np.inf) > 0)
        if away.argmax() == 0 or away[0] - away[first_minimum] > NOTABLE_DIP:
            notes.append(
                f"path 1 runs downhill from the {end} phase, which is unstable with this calculator; "
                f"its largest climb is {1000 * climb:.1f} meV per atom"
            )
    dip = min(enthalpies[0], enthalpies[-1]) - enthalpies.min()
    if dip > NOTABLE_DIP:
        notes.append(
            f"path 1 passes a structure {1000 * dip:.1f} meV per atom below both ends: "
            "a third phase, or a fault of the calculator"
        )
    return notes
