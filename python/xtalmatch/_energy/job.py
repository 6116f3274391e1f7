"""From two structures to their paths, with a folder to resume from."""

from __future__ import annotations

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._checkpoint import write_whole
from .._errors import InputError, NotFoundError, OptionsError
from .._paths import Barriers
from .._running import Callback, Executor, run
from .._structures import ELECTRONS, Parts, in_fractions
from . import candidates, electrons, ends, equilibrium, outcome, placement, process
from .band import Json
from .calculators import CalculatorFactory, CalculatorFailed, calculator_from
from .ends import End, Relaxation
from .halving import Conditions, SuccessiveHalving
from .state import REPORT, RESULT, TABLE, JobFolder, JobState, identity
from .workers import Workers

#: Unless told otherwise, there is a candidate for each so many force calls, within these limits.
CALLS_FOR_EACH, CANDIDATES = 500, (4, 64)
#: Neither end may take more than this share of the budget.
ENDS_SHARE = 0.15
#: The least time between two checkpoints, in seconds.
SAVING_PERIOD = 10.0
#: A calculator is the one of a checkpoint if it gives the ends' enthalpies to this, in eV per atom.
SAME_ENTHALPY = 5e-4


@dataclass
class BarrierJob:
    structures: list[Parts]
    #: A calculator, or a function that makes one.
    given: Any
    #: In GPa. None asks for that of equilibrium.
    pressure: float | None
    fmax: float
    same_cell: bool | None
    budget: int
    candidates: int | None
    #: Those of the search for mechanisms.
    options: Json
    folder: Path | None
    #: Whether to start afresh in a folder that holds an earlier run.
    replaces: bool
    executor: Executor | None
    callback: Callback | None
    _saved: float = field(default=-math.inf, init=False)

    def run(self) -> Barriers:
        workers = None if self.executor is None else Workers(self.executor, CalculatorFactory(self.given))
        calculator, folder = calculator_from(self.given), JobFolder(self.folder, self._identity())
        state = (None if self.replaces else folder.resumed()) or self._begun(calculator)
        if self.replaces:
            folder.clear()
        allowed = int(ENDS_SHARE * self.budget)
        relaxation = Relaxation(calculator, state.process, self.fmax, self.options.get("symprec"), allowed)
        with _failure_on_an_end():
            self._check_calculator(state, relaxation, folder)

        def on_progress() -> None:
            if time.monotonic() - self._saved > SAVING_PERIOD:
                folder.save(state)
                self._saved = time.monotonic()

        is_partial = False
        try:
            with _failure_on_an_end():
                self._relax_ends(state, relaxation, on_progress)
            self._add_candidates(state)
            self._spend_budget(state, calculator, workers, on_progress)
        except KeyboardInterrupt:
            is_partial = True
        finally:
            folder.save(state)
            if workers:
                workers.close()
        result = Barriers(outcome.result(state, self.fmax, self.budget, is_partial, self.options))
        if self.folder:
            for name, text in [(TABLE, result.to_csv()), (REPORT, result.to_html()), (RESULT, result.to_json())]:
                write_whole(self.folder / name, text)
        return result

    def _identity(self) -> Json:
        """What a checkpoint must have been made with. Its budget may be raised."""
        pressure = "equilibrium" if self.pressure is None else self.pressure
        settings = {"pressure": pressure, "fmax": self.fmax, "candidates": self.candidates, "same_cell": self.same_cell}
        return identity(self.structures, settings | self.options)

    def _report(self, stage: str, done: int, total: int, best: float | None = None) -> None:
        if self.callback:
            self.callback(stage, done, total, best)

    def _begun(self, calculator: Any) -> JobState:
        """A mistake in the inputs or the options shows here, before any force call."""
        began = time.monotonic()
        given = in_fractions(self.structures)
        level = placement.with_one_vacuum(given)
        kind = process.recognised(level, self.same_cell, self.pressure != 0, self.options)
        if not kind.has_own_cells:
            with contextlib.suppress(NotFoundError):
                run("transform", self.structures, self.options | {"starts": 0, "exhaustive": 1}, False)
        elif self.pressure is None:
            raise OptionsError(f"the ends of a {kind.name} are one crystal, and have one enthalpy at every pressure")
        if not kind.same_cell:
            self._check_free_cell(calculator)
        inputs, notes = process.prepared(level if kind.has_own_cells else given, kind)
        partners = None
        if kind.has_own_cells and any(parts.get(key) for parts in inputs for key in (*ELECTRONS, "movable")):
            first = process.own_cell_maps(inputs, self.options, path="straight")["mechanisms"][0]
            partners = first["source_atoms"]["final"]
            inputs, moved = placement.held_alike(inputs, partners)
            notes += moved
        inputs, copied = electrons.shared(inputs, partners)
        of_files = [f"{parts['name']}: {warning}" for parts in inputs for warning in parts.get("warnings", [])]
        _log("process", began, f"a {kind.name}, in a {'fixed' if kind.same_cell else 'free'} cell")
        return JobState(inputs, kind, self.pressure or 0.0, of_files + notes + copied, [], SuccessiveHalving([]))

    def _check_free_cell(self, calculator: Any) -> None:
        for parts in self.structures:
            dimensions = ends.symmetric(parts, self.options.get("symprec"))["dimensions"]
            if dimensions < 2:
                raise InputError(f"{parts['name']}: it is a wire or a cluster, which needs a fixed cell: `same_cell`")
            if dimensions == 2 and self.pressure != 0:
                raise OptionsError(f"{parts['name']} is a sheet, and a pressure would only act on its vacuum")
        if "stress" not in getattr(calculator, "implemented_properties", ["stress"]):
            way_out = "only a hop, or `same_cell`, does without the stress"
            raise InputError(f"a free cell needs a calculator that gives the energy, forces and stress\n  {way_out}")

    def _check_calculator(self, state: JobState, relaxation: Relaxation, folder: JobFolder) -> None:
        for end in state.ends:
            if (
                end.enthalpy is not None
                and abs(relaxation.enthalpy(end, state.pressure) - end.enthalpy) > SAME_ENTHALPY
            ):
                raise folder.made_with_another("calculator")

    def _relax_ends(self, state: JobState, relaxation: Relaxation, on_progress: Callable[[], None]) -> None:
        """At the pressure that was given, or at one after another until their enthalpies are equal."""
        state.ends = state.ends or [relaxation.begun(given) for given in state.inputs]
        while not state.halving.bands:
            for index in (0, 1):
                self._relax_end(state, index, relaxation, on_progress)
            self._report("ends", 2, 2)
            if self.pressure is not None:
                return
            if (pressure := equilibrium.next_pressure(state.ends, state.pressure, state.pressure_steps)) is None:
                if any(end.warnings for end in state.ends):
                    state.warnings.append("the pressure of equilibrium is only as good as the relaxation of both ends")
                return
            state.ends = [end.pressed(pressure - state.pressure) for end in state.ends]
            state.pressure, state.pressure_steps = pressure, state.pressure_steps + 1

    def _relax_end(self, state: JobState, index: int, relaxation: Relaxation, on_progress: Callable[[], None]) -> None:
        def on_step(end: End) -> None:
            state.ends[index] = end
            on_progress()

        if state.ends[index].is_done:
            return
        began, given = time.monotonic(), state.inputs[index]
        self._report("ends", index, 2)
        on_step(relaxation.relaxed(given, state.ends[index], state.pressure, on_step))
        _log(
            "ends", began, f"{given['name']} has had {state.ends[index].calls} force calls, at {state.pressure:.4g} GPa"
        )

    def _add_candidates(self, state: JobState) -> None:
        """Enters as many candidates as the budget calls for. A larger one adds to those of a checkpoint."""
        count = self.candidates or min(max(self.budget // CALLS_FOR_EACH, CANDIDATES[0]), CANDIDATES[1])
        if count <= state.drawn:
            return
        began, known = time.monotonic(), state.halving.bands
        new, described = candidates.bands(state.ends, state.process, count, known, self.options)
        _log("candidates", began, f"{len(new)} new mechanisms enter, beside {len(known)} of a checkpoint")
        state.halving.enter(new)
        state.described, state.drawn = {key: described[key] for key in outcome.DESCRIPTIONS}, count

    def _spend_budget(
        self, state: JobState, calculator: Any, workers: Workers | None, on_progress: Callable[[], None]
    ) -> None:
        halving, conditions = state.halving, Conditions(state.pressure, self.fmax)
        for_ends = sum(end.calls for end in state.ends)

        def on_turn() -> None:
            on_progress()
            self._report("barriers", for_ends + halving.calls, self.budget, min(halving.barriers(), default=None))

        on_turn()
        while halving.waiting() or halving.plan_round(self.budget - for_ends, self.fmax):
            began, count = time.monotonic(), len(halving.waiting())
            if workers:
                workers.run_round(halving, conditions, on_turn)
            else:
                halving.run_round(calculator, conditions, on_turn)
            so_far = f"{len(halving.barriers())} have converged, after {for_ends + halving.calls} force calls"
            _log("bands", began, f"{count} of {len(halving.bands)} were worked on; {so_far}")
        self._report("barriers", self.budget, self.budget, min(halving.barriers(), default=None))


@contextlib.contextmanager
def _failure_on_an_end() -> Iterator[None]:
    try:
        yield
    except CalculatorFailed as failure:
        raise InputError(f"the calculator failed twice on an end: {failure}") from failure.__cause__


def _log(stage: str, began: float, outcome: str) -> None:
    """A line in the form of the library's own."""
    logging.getLogger("xtalmatch").info("%s: %.3f s; %s", stage, time.monotonic() - began, outcome)
