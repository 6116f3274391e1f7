"""The mechanisms that compete. No cheap figure predicts a barrier, so this heuristic takes several kinds."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from .._errors import NotFoundError
from .._running import run
from .._structures import Parts
from . import electrons, maps
from .band import Band, Json
from .ends import End, freedom_of
from .process import NO_PATH, NO_TRAVEL, Process
from .ranking import SMALL_CELLS

#: Unless the user says otherwise, no cell has more atoms, or more than twice the smallest common one.
USUAL_CELL = 24
#: Two mechanisms whose figures agree to this many decimals are one.
DECIMALS = 4


def _key_of(mechanism: Json) -> tuple[Any, ...]:
    figures = [mechanism["travel"], mechanism["shuffle"], *mechanism["stretches"]]
    return len(mechanism["species"]), *(round(figure, DECIMALS) for figure in figures)


def _families(found: Json) -> dict[tuple[Any, ...], tuple[Any, ...]]:
    """Each mechanism's family, as the cell and stretches of its underlying one, which are the same in every search."""
    listed = found["mechanisms"] + found["alternatives"]
    families: dict[tuple[Any, ...], tuple[Any, ...]] = {}
    for family in found["families"]:
        underlying = listed[family["underlying"] - 1]
        name = len(underlying["species"]), *(round(stretch, DECIMALS) for stretch in underlying["stretches"])
        families |= {_key_of(listed[number - 1]): name for number in family["members"]}
    return families


def _draw(ends: list[Parts], largest: int, count: int, options: Mapping[str, Any]) -> tuple[list[Json], Json]:
    """Mechanisms, taken in turn from each kind, and the transformation that gave the shortest."""
    families: dict[tuple[Any, ...], tuple[Any, ...]] = {}

    def search(**changes: Any) -> Json:
        found = run("transform", ends, {**options, "max_cell": largest, "top": count, "starts": 0, **changes}, False)
        families.update(_families(found) | families)
        return found

    shortest = search(shuffles=2)
    if shortest["mechanisms"][0]["travel"] < NO_TRAVEL:
        raise NotFoundError(f"{ends[0]['name']} and {ends[1]['name']} relax to the same crystal, {NO_PATH}")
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
    leaders = [listed[family["members"][0] - 1] for family in shortest["families"]]
    torn = listed[shortest["shortest"] - 1] if shortest["kept_units"] and (shortest["shortest"] or 1) > 1 else None
    kinds.append([leader for leader in leaders if leader is not torn])
    kinds.append([listed[number - 1] for number in shortest["best_by_size"]])
    smallest = math.lcm(*(shortest[side]["primitive_atoms"] for side in ("initial", "final")))
    sizes = range(smallest, min(SMALL_CELLS * smallest + 1, largest), smallest)
    small = [[one for one in alike(max_cell=size) if len(one["species"]) == size] for size in sizes]
    # However few are drawn, the second is of the smallest cell.
    kinds = [kinds[0], *small[:1], *kinds[1:], *small[1:]]
    distinct: dict[tuple[Any, ...], Json] = {}
    for mechanism in filter(None, itertools.chain(*itertools.zip_longest(*kinds))):
        distinct.setdefault(_key_of(mechanism), mechanism)
    # Beside that one, each family gets a candidate before any gets a second.
    first_of_family = {families[key]: key for key in reversed(distinct)}
    early = {*first_of_family.values(), *(_key_of(one) for kind in small[:1] for one in kind[:1])}
    return [distinct[key] for key in sorted(distinct, key=lambda key: key not in early)], shortest


def bands(
    ends: list[End], process: Process, count: int, known: list[Band], options: Mapping[str, Any]
) -> tuple[list[Band], Json]:
    """The bands that bring the `known` ones to `count`, and a transformation between the ends."""
    parts = [end.parts for end in ends]
    found: Iterable[tuple[Json, list[Json]]]
    if process.has_own_cells:
        mechanisms, described = maps.draw(parts, process, count, options)
        found = [(one, electrons.in_own_cells(one, parts)) for one in mechanisms]
    else:
        largest = options.get("max_cell") or max(USUAL_CELL, 2 * math.lcm(*(len(one["species"]) for one in parts)))
        mechanisms, described = _draw(parts, largest, count, options)
        found = filter(None, (electrons.on_mechanism(one, parts, described, largest, options) for one in mechanisms))
    freedom, keys = freedom_of(parts[0], process, options.get("symprec")), {_key_of(band.mechanism) for band in known}
    new: list[Band] = []
    for mechanism, states in found:
        if len(known) + len(new) < count and _key_of(mechanism) not in keys:
            keys.add(_key_of(mechanism))
            band = Band(
                mechanism | {"number": len(known) + len(new) + 1},
                is_sheet=freedom.vacuum_axis is not None,
                # A transformation puts a sheet's normal last.
                vacuum_axis=(freedom.vacuum_axis or 0) if process.has_own_cells else 2,
                is_cell_fixed=process.same_cell,
                is_hop=process.name == "hop",
                electrons=[states[0] or states[1], states[1] or states[0]] if any(states) else [],
                end_enthalpies=[end.enthalpy or 0.0 for end in ends],
            )
            new.append(band)
    if not (known or new):
        raise NotFoundError("no mechanism's cell holds the magnetic order of both ends\n  raise `max_cell`")
    return new, described
