"""Shares a budget of force calls among bands, by successive halving. It is a heuristic: a band may sink later."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from . import ranking
from .band import Band
from .calculators import CalculatorFailed
from .optimizer import BandOptimizer
from .surface import BudgetSpent

#: The halving ends with this many, and the whole run once this many have converged that no other promises to beat.
LEADERS = 3
#: The shares of the budget for the halving, for the polishing at the end, and the most for a band that
#: is not below the best.
HALVING_SHARE, POLISHING_SHARE, ONE_BANDS_SHARE = 0.6, 0.1, 0.2
#: A band that has not converged mostly sinks further, so it counts as this share lower than it is.
EXPECTED_SINKING = 0.05
#: The fewest force calls that tell something of a band, and how many a leader gets at a time.
LEAST_TURN, LEADERS_TURN = 60, 500


class Conditions(NamedTuple):
    #: In GPa.
    pressure: float
    #: In eV/Å.
    fmax: float


def advance(band: Band, target: int, calculator: Any, conditions: Conditions, on_sweep: Callable[[], None]) -> None:
    """Works on a band until it is finished, or has had `target` force calls in all."""
    surface, before = band.surface(calculator, conditions.pressure, target - band.calls), band.calls

    def count() -> None:
        band.calls = before + surface.calls

    def after_sweep() -> None:
        count()
        on_sweep()

    try:
        BandOptimizer(band, surface, conditions.fmax).run(after_sweep)
    except BudgetSpent:
        pass
    except CalculatorFailed as failure:
        band.error = str(failure)
    finally:
        count()


@dataclass
class SuccessiveHalving:
    bands: list[Band]
    #: How many rounds were planned.
    rounds: int = 0
    #: For the round under way: the index of each band in it, and the force calls that it is to have had by the end.
    plan: list[tuple[int, int]] = field(default_factory=list)

    @property
    def calls(self) -> int:
        return sum(band.calls for band in self.bands)

    def enter(self, bands: list[Band]) -> None:
        """Adds bands, and starts the halving again."""
        self.bands, self.rounds, self.plan = self.bands + bands, 0, []

    def barriers(self) -> list[float]:
        """Of the bands that have converged, lowest first."""
        return sorted(band.height(band.converged) for band in self.bands if band.converged)

    def waiting(self) -> list[tuple[int, int]]:
        return [
            (index, target)
            for index, target in self.plan
            if self.bands[index].is_open and self.bands[index].calls < target
        ]

    def plan_round(self, budget: int, fmax: float) -> bool:
        """Plans the next round, and says whether there is one."""
        halvings = max(math.ceil(math.log2(len(self.bands) / LEADERS)), 0) + 1
        ranked = sorted(range(len(self.bands)), key=lambda index: self.bands[index].estimated_barrier())
        left = int(budget * (1 - POLISHING_SHARE * bool(self.barriers()))) - self.calls
        while self.rounds < halvings:
            kept = [index for index in ranked[: math.ceil(len(ranked) / 2**self.rounds)] if self.bands[index].is_open]
            share = (HALVING_SHARE * budget - self.calls) / (halvings - self.rounds)
            self.rounds += 1
            if self._give(kept, max(int(share / max(len(kept), 1)), LEAST_TURN), left):
                return True
        if self._give(self._contenders(ranked, budget, fmax), LEADERS_TURN, left):
            return True
        return self._give(self._unpolished(budget), 2 * LEADERS_TURN, budget - self.calls)

    def _give(self, indices: list[int], turn: int, left: int) -> bool:
        indices = indices[: max(left, 0) // LEAST_TURN]
        self.plan = [(index, self.bands[index].calls + min(turn, left // len(indices))) for index in indices]
        return bool(self.plan)

    def _contenders(self, ranked: list[int], budget: int, fmax: float) -> list[int]:
        """The bands that may yet lead. While too few have converged, also the one that is nearest to that."""
        bands, barriers = self.bands, self.barriers()
        to_beat = (1 + EXPECTED_SINKING) * barriers[LEADERS - 1] if len(barriers) >= LEADERS else math.inf
        best, most = min(barriers, default=math.inf), ONE_BANDS_SHARE * budget
        hopeful = [index for index in ranked if bands[index].is_open and not bands[index].is_polishing]
        # One that has had its share waits for the others, and goes on only if it would win.
        greedy = [index for index in hopeful if bands[index].calls >= most and bands[index].is_sinking_below(best)]
        hopeful = [index for index in hopeful if bands[index].calls < most] + greedy
        small = self._in_small_cells(hopeful)
        hopeful = [index for index in hopeful if index not in small]
        unbegun = [index for index in hopeful if not bands[index].images]
        hopeful = [index for index in hopeful if bands[index].images and bands[index].estimated_barrier() <= to_beat]
        nearest = sorted(hopeful[LEADERS:], key=lambda index: bands[index].force_ratio(fmax))
        return small + hopeful[:LEADERS] + nearest[: int(len(barriers) < LEADERS)] + unbegun

    def _in_small_cells(self, hopeful: list[int]) -> list[int]:
        """For each small cell, the first of the `hopeful` bands, if it may yet lead among those of its size."""
        chosen = []
        for size in ranking.small_sizes(self.bands):
            known = [band.barrier() for band in self.bands if band.atoms == size and band.converged]
            to_beat = (1 + EXPECTED_SINKING) * min(known, default=math.inf)
            own = [index for index in hopeful if self.bands[index].atoms == size]
            chosen += [index for index in own[:1] if self.bands[index].estimated_barrier() <= to_beat]
        return chosen

    def _unpolished(self, budget: int) -> list[int]:
        """The leaders that have not been polished, which it starts on if there are calls left for that."""
        whole = [band for band in self.bands if band.converged and band.error is None]
        best = ranking.ranked(whole)[:LEADERS] + ranking.best_in_small_cells(whole)
        leaders = [index for one in best for index, band in enumerate(self.bands) if band is one]
        # Polishing would throw away a lower form that has yet to converge.
        bands = {index: self.bands[index] for index in leaders if not self.bands[index].is_polishing}
        chosen = [index for index, band in bands.items() if not band.is_sinking_below(band.height(band.converged))]
        chosen = chosen[: max(budget - self.calls, 0) // LEAST_TURN]
        for index in chosen:
            self.bands[index].polish()
        return chosen

    def run_round(self, calculator: Any, conditions: Conditions, on_progress: Callable[[], None]) -> None:
        for index, target in self.waiting():
            advance(self.bands[index], target, calculator, conditions, on_progress)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"bands": [band.to_dict() for band in self.bands]}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> SuccessiveHalving:
        """A band that failed gets another try, since the cause may have been the machine."""
        bands = [Band.from_dict(band | {"error": None}) for band in data["bands"]]
        return cls(bands, data["rounds"], [(index, target) for index, target in data["plan"]])
