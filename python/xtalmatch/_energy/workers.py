"""Runs the turns of bands on an executor, and outlives its workers."""

from __future__ import annotations

import json
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

from .._running import Executor
from .band import Band
from .calculators import CalculatorFactory
from .halving import Conditions, SuccessiveHalving, advance


@dataclass(frozen=True)
class BandWorker:
    """What a worker runs. Bands cross as text, which Dask does not search for tasks."""

    factory: CalculatorFactory
    conditions: Conditions

    def __call__(self, text: str, target: int) -> str:
        band = Band.from_dict(json.loads(text))
        with self.factory.calculator() as calculator:
            advance(band, target, calculator, self.conditions, lambda: None)
        return json.dumps(band.to_dict())


class Workers:
    """The user's executor or, once a dead worker has broken their pool of processes, another like it."""

    def __init__(self, executor: Executor, factory: CalculatorFactory) -> None:
        self.given, self.executor, self.factory = executor, executor, factory

    def close(self) -> None:
        if self.executor is not self.given and isinstance(self.executor, ProcessPoolExecutor):
            self.executor.shutdown(wait=False, cancel_futures=True)

    def _submit(self, *arguments: Any) -> Any:
        try:
            return self.executor.submit(*arguments)
        except BrokenExecutor:
            if not isinstance(self.given, ProcessPoolExecutor):
                raise
            self.close()
            # A pool has no public word of how it was made.
            names = ("max_workers", "mp_context", "initializer", "initargs")
            settings = {name: vars(self.given)[f"_{name}"] for name in names if f"_{name}" in vars(self.given)}
            self.executor = ProcessPoolExecutor(**settings)
            return self.executor.submit(*arguments)

    def run_round(self, halving: SuccessiveHalving, conditions: Conditions, on_progress: Callable[[], None]) -> None:
        """A turn that is lost is taken again, alone: a dead worker takes the other turns of its pool with it."""
        worker, turns = BandWorker(self.factory, conditions), dict(halving.waiting())
        for index in self._run(halving.bands, turns, worker, on_progress):
            for error in self._run(halving.bands, {index: turns[index]}, worker, on_progress).values():
                halving.bands[index].error = f"its worker failed with {type(error).__name__}: {error}"

    def _run(
        self, bands: list[Band], turns: dict[int, int], worker: BandWorker, on_progress: Callable[[], None]
    ) -> dict[int, Exception]:
        """Gives the errors of the turns that were lost."""
        futures: dict[int, Any] = {}
        lost: dict[int, Exception] = {}

        def collect(index: int) -> None:
            try:
                bands[index] = Band.from_dict(json.loads(futures[index].result()))
            except Exception as error:
                lost[index] = error
            del futures[index]

        try:
            for index, target in turns.items():
                futures[index] = self._submit(worker, json.dumps(bands[index].to_dict()), target)
            for index in turns:
                collect(index)
                on_progress()
        finally:
            # After a Ctrl-C, the turns that are done still count.
            for index, future in list(futures.items()):
                if future.done() and not future.cancelled() and future.exception() is None:
                    collect(index)
                future.cancel()
        return lost
