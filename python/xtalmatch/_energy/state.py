"""All that a job has done so far, and the folder that keeps it."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._checkpoint import Checkpoint, write_whole
from .._errors import OptionsError
from .._options import encoded
from .._structures import ELECTRONS, Parts
from .band import Json
from .ends import End
from .halving import SuccessiveHalving
from .process import Process

CHECKPOINT, RESULT, REPORT, TABLE = "checkpoint.json", "result.json", "report.html", "paths.csv"
STRUCTURES, THEIR_STATES = "pair of structures", "set of held atoms, moments or charges"


@dataclass
class JobState:
    #: The two structures, as they are to be relaxed.
    inputs: list[Parts]
    process: Process
    #: In GPa. While that of equilibrium is sought, it is the one that is being tried.
    pressure: float
    warnings: list[str]
    ends: list[End]
    halving: SuccessiveHalving
    pressure_steps: int = 0
    #: How many candidates were asked for.
    drawn: int = 0
    #: What a transformation says of the relaxed ends.
    described: Json = field(default_factory=dict)


def identity(structures: list[Parts], settings: Json) -> Json:
    def digest(keys: tuple[str, ...]) -> str:
        values = json.dumps([[parts.get(key) for key in keys] for parts in structures])
        rounded = json.loads(values, parse_float=lambda text: round(float(text), 6) + 0.0)
        return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()

    digests = {STRUCTURES: digest(("species", "lattice", "places")), THEIR_STATES: digest(("movable", *ELECTRONS))}
    return digests | dict(json.loads(encoded({key: value for key, value in settings.items() if key != "threads"})))


def _unpacked(data: Any) -> tuple[Json, JobState]:
    """A checkpoint that names no process is of a transformation, whose ends are relaxed, without moments."""
    start, halving = data["start"], SuccessiveHalving.from_dict(data["race"])
    ends = [End(*end) for end in start["ends"]]
    state = JobState(
        start.get("inputs", [end.parts for end in ends]),
        Process(*start.get("process", ())),
        float(start.get("pressure", data["job"]["pressure"])),
        list(start["warnings"]),
        ends,
        halving,
        start.get("pressure_steps", 0),
        start.get("drawn", len(halving.bands)),
        {key: start[key] for key in ("initial", "final", "bond") if key in start},
    )
    for band in halving.bands:
        band.end_enthalpies = band.end_enthalpies or [end.enthalpy or 0.0 for end in ends]
    return dict(data["job"]), state


class JobFolder:
    """Without a `path`, nothing is kept."""

    def __init__(self, path: Path | None, job: Json) -> None:
        self.path, self.job = path, job
        self.checkpoint = Checkpoint(path and path / CHECKPOINT, "barriers")

    def made_with_another(self, what: str) -> OptionsError:
        way_out = "repeat the first call, or give another folder"
        return OptionsError(f"{self.checkpoint.path}: it was made with another {what}\n  {way_out}")

    def resumed(self) -> JobState | None:
        if (stored := self.checkpoint.read(_unpacked)) is None:
            self._check_free()
            return None
        job, state = stored
        own = dict(self.job)
        if THEIR_STATES not in job:
            # It goes on as it began, and stays a checkpoint of that kind.
            del own[THEIR_STATES]
            own["same_cell"] = own["same_cell"] or None
        if others := [key for key in job | own if job.get(key) != own.get(key)]:
            raise self.made_with_another(others[0])
        self.job = job
        return state

    def save(self, state: JobState) -> None:
        start = {key: value for key, value in vars(state).items() if key not in ("halving", "described")}
        self.checkpoint.write(
            lambda: {"job": self.job, "start": start | state.described, "race": state.halving.to_dict()}
        )

    def clear(self) -> None:
        for name in (RESULT, REPORT, TABLE, CHECKPOINT) if self.path else ():
            Path(self.path or "", name).unlink(missing_ok=True)
        self._check_free()

    def _check_free(self) -> None:
        """Refuses a folder that cannot be written, or in which a file would be lost."""
        if self.path is None:
            return
        if taken := [name for name in (RESULT, REPORT, TABLE) if (self.path / name).exists()]:
            raise OptionsError(
                f"{self.path / taken[0]} already exists, with no checkpoint to go on from\n  give another folder"
            )
        try:
            write_whole(self.path / RESULT, "")
            (self.path / RESULT).unlink()
        except OSError as error:
            raise OptionsError(f"{self.path}: the folder cannot be written: {error}") from error
