"""Runs a job here or spread over an executor, and shows its progress."""

from __future__ import annotations

import functools
import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Protocol, TypeAlias

from . import _native
from ._checkpoint import Checkpoint
from ._options import encoded
from ._structures import Parts, as_text

#: Called with the stage, the work done, the work in all, and the lowest cost so far.
Callback: TypeAlias = Callable[[str, int, int, "float | None"], object]


class Executor(Protocol):
    """A `concurrent.futures` executor, or a Dask client."""

    def submit(self, function: Callable[..., str], /, *arguments: Any) -> Any: ...


class FinishedParts:
    """The library's checkpoints, each under the name of its part of a job."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        self.file = Checkpoint(path, "distance_matrix")
        self.parts = self.file.read(lambda data: {name: str(text) for name, text in data["parts"].items()}) or {}

    def record(self, name: str, checkpoint: str) -> None:
        self.parts[name] = checkpoint
        self.file.write(lambda: {"parts": self.parts})

    def texts(self) -> list[str]:
        return list(self.parts.values())


def _line(stage: str, done: int, total: int, best: float | None) -> None:
    lowest = "" if best is None else f", best {best:.4f}"
    print(f"\r{stage}: {100 * done // max(total, 1)}%{lowest}".ljust(44), end="", file=sys.stderr, flush=True)


@contextmanager
def reporting(progress: bool | Callback) -> Iterator[Callback | None]:
    try:
        yield progress if callable(progress) else _line if progress else None
    finally:
        if progress is True:
            print(file=sys.stderr)


def _work(job: str) -> str:
    """What a worker runs. The job is one string, which Dask does not search for tasks."""
    function, *arguments = json.loads(job)
    return str(getattr(_native, function)(*arguments))


def _spread(
    jobs: Sequence[Sequence[Any]], executor: Executor, finished: FinishedParts, callback: Callback | None
) -> None:
    """Records the checkpoint of each job that is not finished yet."""
    texts = {hashlib.sha256(text.encode()).hexdigest(): text for text in map(json.dumps, jobs)}
    futures = {name: executor.submit(_work, text) for name, text in texts.items() if name not in finished.parts}
    try:
        for done, (name, future) in enumerate(futures.items(), 1):
            finished.record(name, future.result())
            if callback:
                callback("tasks", done, len(futures), None)
    finally:
        for name in futures.keys() - finished.parts.keys():
            futures[name].cancel()


def _result(
    kind: str,
    text: str,
    keywords: str,
    callback: Callback | None,
    done: list[str],
    save: Callable[[str], None] | None = None,
) -> dict[str, Any]:
    return dict(json.loads(_native.run(kind, text, keywords, callback, done, save)))


def run(kind: str, structures: list[Parts], options: Mapping[str, Any], progress: bool | Callback) -> dict[str, Any]:
    """The result of a job that runs here."""
    with reporting(progress) as callback:
        return _result(kind, as_text(structures), encoded(options), callback, [])


def spread_transform(
    structures: list[Parts], options: Mapping[str, Any], progress: bool | Callback, executor: Executor, tasks: int
) -> dict[str, Any]:
    """A transformation whose starts and enumeration run on the executor, one step after another."""
    text, keywords = as_text(structures), encoded(options)
    with reporting(progress) as callback:

        def spread(steps: list[str]) -> list[str]:
            finished = FinishedParts()
            _spread([["transform_step", text, keywords, step] for step in steps], executor, finished, callback)
            return finished.texts()

        return dict(json.loads(_native.spread_transform(text, keywords, callback, tasks, spread)))


def run_set(
    structures: list[Parts],
    options: Mapping[str, Any],
    progress: bool | Callback,
    finished: FinishedParts,
    executor: Executor | None,
    tasks: int,
) -> dict[str, Any]:
    """The distances of a set. Each task of an executor is sent only the structures of its own pairs."""
    text, keywords = as_text(structures), encoded(options)
    with reporting(progress) as callback:
        if executor is not None and tasks > 0 and len(structures) > 2:
            planned, rest = json.loads(_native.tasks(text, keywords, finished.texts(), tasks))
            # A task's checkpoint does not say which job it is of, so an empty one does.
            finished.record("job", json.dumps(json.loads(rest) | {"rows": [], "pairs": []}))
            needed = [json.dumps([structures[index] for index in task["structures"]]) for task in planned]
            jobs = [["task", own, keywords, json.dumps(task)] for own, task in zip(needed, planned, strict=True)]
            _spread(jobs, executor, finished, callback)
            finished.record("rest", rest)
        save = functools.partial(finished.record, "here") if finished.file.path else None
        return _result("distance", text, keywords, callback, finished.texts(), save)
