"""Two files of one cell whose slabs were centred apart, or whose held atoms disagree."""

from __future__ import annotations

import numpy as np

from .._record import Floats
from .._structures import Parts

#: Two lattice vectors are one if they agree to this share.
SAME_VECTOR = 0.01
#: A gap between atoms of this many Å is vacuum, as in the library.
LEAST_VACUUM = 7.0
#: A slab that is higher by less than this many Å has only relaxed.
RELAXED_RISE = 0.1
#: Held atoms are in one place to this many Å. Past the second, the user means them to move.
SAME_PLACE, MEANT_TO_MOVE = 0.005, 0.5


def _heights(parts: Parts, axis: int) -> Floats | None:
    """Of a slab with vacuum along `axis`: its atoms' fractions along that, all of one copy."""
    fractions = np.array(parts["places"])[:, axis]
    ordered = np.sort(fractions % 1)
    gaps = np.diff(ordered, append=ordered[0] + 1)
    if gaps.max() < LEAST_VACUUM * np.linalg.norm(np.linalg.inv(parts["lattice"])[:, axis]):
        return None
    in_vacuum = ordered[gaps.argmax()] + gaps.max() / 2
    whole = (fractions - in_vacuum) % 1 + in_vacuum
    return np.asarray(whole - round(whole[0] - fractions[0]))


def with_one_vacuum(ends: list[Parts]) -> list[Parts]:
    """If both are slabs on one net: the final one with the initial one's vacuum, and most of its atoms as high."""
    initial, final = ends
    first, last = (np.array(end["lattice"]) for end in ends)
    is_same = np.linalg.norm(first - last, axis=1) <= SAME_VECTOR * np.linalg.norm(first, axis=1)
    for axis in range(3):
        before, after = (_heights(end, axis) for end in ends)
        if before is None or after is None or len(before) != len(after) or not np.delete(is_same, axis).all():
            continue
        lattice, places = last.copy(), np.array(final["places"])
        lattice[axis], places[:, axis] = first[axis], after
        places = places @ last @ np.linalg.inv(lattice)
        rise = np.median(np.sort(before) - np.sort(places[:, axis]))
        places[:, axis] += rise * (abs(rise) * np.linalg.norm(first[axis]) > RELAXED_RISE)
        return [initial, final | {"lattice": lattice.tolist(), "places": places.tolist()}]
    return ends


def held_alike(ends: list[Parts], partners: list[int]) -> tuple[list[Parts], list[str]]:
    """An atom that either file holds is held in both, where the initial file has it; and a warning if that moves it.

    `partners` has each initial atom's number in the final file.
    """
    initial, final = (np.array(end.get("movable") or np.ones((len(partners), 3)), dtype=bool) for end in ends)
    both, order = initial & final[partners], np.argsort(partners)
    if both.all():
        return ends, []
    places = np.array(ends[1]["places"])
    steps = places[partners] - ends[0]["places"]
    steps = np.where(both, 0, steps - steps.round())
    apart = float(np.linalg.norm(steps @ ends[0]["lattice"], axis=1).max())
    is_meant = apart >= MEANT_TO_MOVE
    fate = "they are dragged along the path" if is_meant else f"they stay where {ends[0]['name']} has them"
    placed = {"movable": both[order].tolist(), "places": (places if is_meant else places - steps[order]).tolist()}
    notes = [f"held atoms differ by up to {apart:.2f} Å between the two ends; {fate}"] * (apart > SAME_PLACE)
    return [ends[0] | {"movable": both.tolist()}, ends[1] | placed], notes
