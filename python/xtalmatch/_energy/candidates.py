"""The mechanisms that compete. No cheap figure predicts a barrier, so this heuristic takes several kinds."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from .._errors import NotFoundError
from .._running import run
from .._structures import Parts
from .band import Json

#: Unless the user says otherwise, no cell has more atoms, or more than twice the smallest common one.
USUAL_CELL = 24
#: The small cells are those of up to these many times the smallest common one.
SMALL_CELLS = (1, 2, 3)
#: Two mechanisms whose figures agree to this many decimals are one.
DECIMALS = 4
#: Ends whose travel is below this, in Å, are one crystal.
SAME_CRYSTAL = 0.01


def key_of(mechanism: Json) -> tuple[Any, ...]:
    figures = [mechanism["travel"], mechanism["shuffle"], *mechanism["stretches"]]
    return len(mechanism["species"]), *(round(figure, DECIMALS) for figure in figures)


def draw(ends: list[Parts], smallest: int, count: int, options: Mapping[str, Any]) -> tuple[list[Json], Json]:
    """`count` mechanisms, taken in turn from each kind, and the transformation that gave the shortest."""
    largest = options.get("max_cell") or max(USUAL_CELL, 2 * smallest)

    def search(**changes: Any) -> Json:
        return run("transform", ends, {**options, "max_cell": largest, "top": count, "starts": 0, **changes}, False)

    shortest = search(shuffles=2)
    if shortest["mechanisms"][0]["travel"] < SAME_CRYSTAL:
        raise NotFoundError(f"{ends[0]['name']} and {ends[1]['name']} relax to the same crystal, so there is no path")
    listed = shortest["mechanisms"] + shortest["alternatives"]
    # Every kind keeps what the first does, or none is drawn from it.
    keep = options.get("keep") or ["auto" if shortest["kept_units"] else "none"]

    def alike(**changes: Any) -> list[Json]:
        try:
            found = search(keep=keep, **changes)
        except NotFoundError:
            return []
        return list(found["mechanisms"]) if found["kept_units"] == shortest["kept_units"] else []

    kinds = [shortest["mechanisms"], alike(rank="bonds", shuffles=2)]
    kinds.append([listed[number - 1] for number in shortest["best_by_size"]])
    for size in (smallest * times for times in SMALL_CELLS if smallest * times < largest):
        kinds.append([one for one in alike(max_cell=size) if len(one["species"]) == size])
    distinct: dict[tuple[Any, ...], Json] = {}
    for mechanism in filter(None, itertools.chain(*itertools.zip_longest(*kinds))):
        distinct.setdefault(key_of(mechanism), mechanism)
    return list(distinct.values())[:count], shortest
