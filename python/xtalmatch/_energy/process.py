"""What lies between two structures: a hop, a switch of one crystal into itself, or a transformation."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from .._errors import InputError, NotFoundError, OptionsError
from .._record import Floats
from .._running import run
from .._structures import Parts
from .band import Json

#: Two cells are one if no stretch between them passes this share.
SAME_CELL = 0.01
#: With more strain than this, a, b and c of two files do not belong to one another.
MOST_STRAIN = 0.25
#: An atom hops if it moves this far, in Å. One stays if it moves less, and less than this share of the longest move.
HOP, STAYING_SHARE = 0.5, 1 / 3
#: Two files are one crystal if they have one space group, and a travel of less than this, in Å.
ONE_CRYSTAL = 0.05
#: Ends whose travel is below this, in Å, have no path between them.
NO_TRAVEL = 0.01
NO_PATH = (
    f"so there is no path\n  a hop needs two files of one cell, to {SAME_CELL:.0%}, and a switch two of as many atoms; "
    "like atoms that only trade places change nothing"
)


class Process(NamedTuple):
    name: Literal["transformation", "hop", "switch"] = "transformation"
    #: Whether the cell and the held atoms stay as they are.
    same_cell: bool = False

    @property
    def has_own_cells(self) -> bool:
        """Whether a, b and c of one file become those of the other."""
        return self.same_cell or self.name != "transformation"


def own_cell_maps(ends: list[Parts], options: Mapping[str, Any], **changes: Any) -> Json:
    """The result of `transform --same-cell`."""
    kept = {key: options[key] for key in ("bond", "keep", "symprec", "threads") if key in options}
    return run("transform", ends, kept | {"same_cell": True} | changes, False)


def steps_of(mechanism: Json) -> Floats:
    """Each atom's move in the initial cell, in Å."""
    initial, final = mechanism["initial"], mechanism["final"]
    return np.asarray((np.array(final["frac"]) - initial["frac"]) @ initial["lattice"])


def strain_of(mechanism: Json) -> float:
    return float(abs(np.array(mechanism["stretches"]) - 1).max())


def moves_nothing(mechanism: Json) -> bool:
    """Whether it only shifts the whole crystal. One atom's hop in a large cell has little travel too."""
    steps = steps_of(mechanism)
    return bool(mechanism["travel"] < NO_TRAVEL and abs(steps - steps.mean(axis=0)).max() < 5 * NO_TRAVEL)


def staying(mechanism: Json) -> Any:
    """Which atoms stay where they are."""
    moves = np.linalg.norm(steps_of(mechanism), axis=1)
    return moves < min(HOP, STAYING_SHARE * moves.max())


def _is_hop(mechanism: Json) -> bool:
    return bool(np.linalg.norm(steps_of(mechanism), axis=1).max() >= HOP and staying(mechanism).mean() > 0.5)


def _are_one_crystal(ends: list[Parts], own: Json, options: Mapping[str, Any]) -> bool:
    if own["initial"]["space_group"] != own["final"]["space_group"]:
        return False
    keywords = {"within": ONE_CRYSTAL, "mirror": True} | {key: options[key] for key in {"symprec"} & options.keys()}
    pairs = run("distance", ends, keywords, False)["pairs"]
    return any(pair["travel"] is not None and pair["travel"] < ONE_CRYSTAL for pair in pairs)


def recognised(ends: list[Parts], same_cell: bool | None, has_pressure: bool, options: Mapping[str, Any]) -> Process:
    """`same_cell` is the user's word. A pressure acts on the cell, and so leaves it free."""
    if same_cell and has_pressure:
        raise OptionsError("a pressure does nothing to a fixed cell\n  leave out `pressure` or `same_cell`")
    own = None
    if same_cell:
        own = own_cell_maps(ends, options, path="straight")
    elif Counter(ends[0]["species"]) == Counter(ends[1]["species"]):
        with contextlib.suppress(InputError, NotFoundError):
            own = own_cell_maps(ends, options, path="straight")
    if own is None:
        return Process()
    strain, is_hop = strain_of(own["mechanisms"][0]), any(map(_is_hop, own["mechanisms"]))
    if same_cell and strain > SAME_CELL:
        cause = f"the two cells differ by {strain:.1%} along one axis, and a fixed cell allows {SAME_CELL:.0%}"
        raise OptionsError(f"{cause}\n  give both ends one cell, or leave out `same_cell`")
    is_fixed = is_hop and strain <= SAME_CELL and not has_pressure if same_cell is None else same_cell
    if is_hop and is_fixed:
        return Process("hop", True)
    if strain <= MOST_STRAIN and _are_one_crystal(ends, own, options):
        return Process("hop" if is_hop else "switch", is_fixed)
    return Process("transformation", is_fixed)


def holds_atoms(parts: Parts) -> bool:
    return not np.all(parts.get("movable") or True)


def prepared(ends: list[Parts], process: Process) -> tuple[list[Parts], list[str]]:
    """The ends as the process needs them, and warnings of what that changes."""
    # From here on, atoms are counted as they stand, whatever was left out of their files.
    initial, final = ends = [end | {"numbers": None} for end in ends]
    if not process.same_cell:
        way_out = "`same_cell` keeps them, in two files of one cell"
        notes = [f"{end['name']} holds atoms, which are let go, as is its cell; {way_out}" for end in ends]
        notes = [note for note, end in zip(notes, ends, strict=True) if holds_atoms(end)]
        return [end | {"movable": None} for end in ends], notes[:1]
    lengths = [np.linalg.norm(end["lattice"], axis=1) for end in ends]
    misfit = float(abs(lengths[1] / lengths[0] - 1).max())
    notes = [f"the cells differ by {misfit:.2%}, and that of {initial['name']} is used"] * (misfit > SAME_CELL / 100)
    return [initial, final | {"lattice": initial["lattice"]}], notes
