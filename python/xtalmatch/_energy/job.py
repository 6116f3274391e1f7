"""From two structures to their paths, with a folder to resume from."""

from __future__ import annotations

import contextlib
import hashlib
import json
import logging
import math
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._checkpoint import FORMAT, Checkpoint, write_whole
from .._errors import InputError, NotFoundError, OptionsError
from .._options import encoded
from .._paths import Barriers
from .._running import Callback, Executor, run
from .._structures import Parts
from . import candidates, ends, outcome
from .band import Band, Json
from .calculators import CalculatorFactory, calculator_from
from .halving import BandWorker, Conditions, SuccessiveHalving
from .surface import CalculatorFailed

CHECKPOINT, RESULT, REPORT, TABLE = "checkpoint.json", "result.json", "report.html", "paths.csv"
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
    conditions: Conditions
    budget: int
    candidates: int | None
    #: Those of the search for mechanisms.
    options: Json
    folder: Path | None
    executor: Executor | None
    callback: Callback | None

    def run(self) -> Barriers:
        worker = None if self.executor is None else BandWorker(CalculatorFactory(self.given), self.conditions)
        calculator = calculator_from(self.given)
        try:
            setup, halving = self._resumed(calculator) or self._begun(calculator)
        except CalculatorFailed as failure:
            cause = f"the calculator failed on an end, of which it must give the energy, forces and stress: {failure}"
            raise InputError(cause) from failure.__cause__
        self._add_candidates(halving, setup)
        is_partial = not self._spend_budget(halving, setup, calculator, worker)
        result = Barriers(self._result(setup, halving, is_partial))
        if self.folder:
            for name, text in [(TABLE, result.to_csv()), (REPORT, result.to_html()), (RESULT, result.to_json())]:
                write_whole(self.folder / name, text)
        return result

    @property
    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(self.folder and self.folder / CHECKPOINT, "barriers")

    def _identity(self) -> Json:
        """What a checkpoint must have been made with. Its budget may be raised."""
        shapes = [[parts[key] for key in ("species", "lattice", "places")] for parts in self.structures]
        rounded = json.loads(json.dumps(shapes), parse_float=lambda text: round(float(text), 6) + 0.0)
        digest = hashlib.sha256(json.dumps(rounded).encode()).hexdigest()
        settings = (
            self.conditions._asdict()
            | {"candidates": self.candidates}
            | {key: value for key, value in self.options.items() if key != "threads"}
        )
        return {"pair of structures": digest} | dict(json.loads(encoded(settings)))

    def _report(self, stage: str, done: int, total: int, best: float | None = None) -> None:
        if self.callback:
            self.callback(stage, done, total, best)

    def _begun(self, calculator: Any) -> tuple[Json, SuccessiveHalving]:
        """The relaxed ends, and a halving with no bands yet."""
        self._check_inputs()
        relaxed, allowed = [], int(ENDS_SHARE * self.budget)
        for done, given in enumerate(self.structures):
            self._report("ends", done, 2)
            began = time.monotonic()
            relaxed.append(ends.relaxed(given, calculator, *self.conditions, self.options.get("symprec"), allowed))
            _log("ends", began, f"{given['name']} took {relaxed[-1].calls} force calls")
        self._report("ends", 2, 2)
        warnings = [f"{parts['name']}: {warning}" for parts in self.structures for warning in parts.get("warnings", [])]
        return {"ends": relaxed, "warnings": warnings + relaxed[0].warnings + relaxed[1].warnings}, SuccessiveHalving(
            []
        )

    def _check_inputs(self) -> None:
        """A mistake in the inputs or the options shows before any force call."""
        with contextlib.suppress(NotFoundError):
            run("transform", self.structures, self.options | {"starts": 0, "exhaustive": 1}, False)
        for parts in self.structures:
            dimensions = ends.symmetric(parts, self.options.get("symprec"))["dimensions"]
            if dimensions < 2:
                raise InputError(f"{parts['name']}: it is a wire or a cluster, and barriers needs a crystal or a sheet")
            if dimensions == 2 and self.conditions.pressure:
                raise OptionsError(f"{parts['name']} is a sheet, and a pressure would only act on its vacuum")

    def _add_candidates(self, halving: SuccessiveHalving, setup: Json) -> None:
        """Enters as many candidates as the budget calls for. A larger one adds to those of a checkpoint."""
        count = self.candidates or min(max(self.budget // CALLS_FOR_EACH, CANDIDATES[0]), CANDIDATES[1])
        if count <= setup.get("drawn", len(halving.bands)):
            return
        began, relaxed = time.monotonic(), [end.parts for end in setup["ends"]]
        cells = [ends.symmetric(parts, self.options.get("symprec")) for parts in relaxed]
        smallest = math.lcm(*(len(cell["parts"]["species"]) for cell in cells))
        mechanisms, shortest = candidates.draw(relaxed, smallest, count, self.options)
        known = {candidates.key_of(band.mechanism) for band in halving.bands}
        new = [one for one in mechanisms if candidates.key_of(one) not in known][: count - len(known)]
        is_sheet = cells[0]["dimensions"] == 2
        halving.enter([Band(one | {"number": number}, is_sheet) for number, one in enumerate(new, len(known) + 1)])
        _log("candidates", began, f"{len(new)} new mechanisms enter, beside {len(known)} of a checkpoint")
        setup |= {key: shortest[key] for key in ("initial", "final", "bond")} | {"drawn": count}

    def _resumed(self, calculator: Any) -> tuple[Json, SuccessiveHalving] | None:
        stored = self._checkpoint.read(_unpacked)
        if stored is None:
            _check_free(self.folder)
            return None
        job, setup, halving = stored
        own = self._identity()
        others = [key for key in job | own if job.get(key) != own.get(key)]
        pressure = self.conditions.pressure
        if not others and any(
            abs(end.enthalpy_by(calculator, pressure) - end.enthalpy) > SAME_ENTHALPY for end in setup["ends"]
        ):
            others = ["calculator"]
        if others:
            way_out = "repeat the first call, or give another folder"
            raise OptionsError(f"{self._checkpoint.path}: it was made with another {others[0]}\n  {way_out}")
        return setup, halving

    def _spend_budget(
        self, halving: SuccessiveHalving, setup: Json, calculator: Any, worker: BandWorker | None
    ) -> bool:
        """Runs the halving, and says whether that was to its end and not to a Ctrl-C."""
        for_ends, saved = sum(end.calls for end in setup["ends"]), -math.inf

        def on_progress() -> None:
            nonlocal saved
            if time.monotonic() - saved > SAVING_PERIOD:
                self._save(setup, halving)
                saved = time.monotonic()
            self._report("barriers", for_ends + halving.calls, self.budget, min(halving.barriers(), default=None))

        try:
            on_progress()
            while halving.waiting() or halving.plan_round(self.budget - for_ends, self.conditions.fmax):
                began, count = time.monotonic(), len(halving.waiting())
                if self.executor is not None and worker is not None:
                    halving.run_on(self.executor, worker, on_progress)
                else:
                    halving.run_here(calculator, self.conditions, on_progress)
                state = f"{len(halving.barriers())} have converged, after {for_ends + halving.calls} force calls"
                _log("bands", began, f"{count} of {len(halving.bands)} were worked on; {state}")
        except KeyboardInterrupt:
            return False
        finally:
            self._save(setup, halving)
        self._report("barriers", self.budget, self.budget, min(halving.barriers(), default=None))
        return True

    def _save(self, setup: Json, halving: SuccessiveHalving) -> None:
        self._checkpoint.write(lambda: {"job": self._identity(), "start": setup, "race": halving.to_dict()})

    def _result(self, setup: Json, halving: SuccessiveHalving, is_partial: bool) -> Json:
        paths, failures, (initial, final) = outcome.paths(halving.bands), outcome.failures(halving.bands), setup["ends"]
        if not (paths or is_partial):
            cause = (
                f"the calculator failed on every mechanism, first with: {failures[0]['error']}"
                if failures
                else "raise `budget`"
            )
            raise NotFoundError(f"no path was found\n  {cause}")
        return {
            "format": FORMAT,
            "kind": "barriers",
            "partial": is_partial,
            **{key: setup[key] for key in ("initial", "final", "bond")},
            **self.conditions._asdict(),
            "enthalpy_change": final.enthalpy - initial.enthalpy,
            "budget": self.budget,
            "force_calls": initial.calls + final.calls + halving.calls,
            "paths": paths,
            "failures": failures,
            "warnings": setup["warnings"] + outcome.warnings(halving.bands, paths),
        }


def _log(stage: str, began: float, outcome: str) -> None:
    """A line in the form of the library's own."""
    logging.getLogger("xtalmatch").info("%s: %.3f s; %s", stage, time.monotonic() - began, outcome)


def _unpacked(data: Any) -> tuple[Json, Json, SuccessiveHalving]:
    """A checkpoint's job, its relaxed ends and what goes with them, and its halving."""
    setup = data["start"] | {"ends": [ends.RelaxedEnd(*end) for end in data["start"]["ends"]]}
    return dict(data["job"]), setup, SuccessiveHalving.from_dict(data["race"])


def _check_free(folder: Path | None) -> None:
    """Refuses a folder that cannot be written, or in which a file would be lost."""
    if folder is None:
        return
    if taken := [name for name in (RESULT, REPORT, TABLE) if (folder / name).exists()]:
        raise OptionsError(
            f"{folder / taken[0]} already exists, with no checkpoint to go on from\n  give another folder"
        )
    try:
        write_whole(folder / RESULT, "")
        (folder / RESULT).unlink()
    except OSError as error:
        raise OptionsError(f"{folder}: the folder cannot be written: {error}") from error
