"""A file that keeps what a job has finished."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ._errors import InputError

FORMAT = 1
T = TypeVar("T")


def write_whole(path: Path, text: str) -> None:
    """Replaces a file in one step, so that a kill leaves the old text or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


class Checkpoint:
    """A JSON object with the `format`, and the keys of a job's own payload. Without a path, nothing is stored."""

    def __init__(self, path: str | os.PathLike[str] | None, function: str) -> None:
        self.path, self.function = None if path is None else Path(path), function

    def read(self, unpack: Callable[[Any], T]) -> T | None:
        """What `unpack` makes of the stored object, if there is one."""
        if self.path is None or not self.path.exists():
            return None
        try:
            data = json.loads(self.path.read_bytes())
            if data["format"] != FORMAT:
                raise InputError(f"{self.path}: its format is {data['format']}, which needs a newer xtalmatch")
            return unpack(data)
        except (OSError, json.JSONDecodeError, UnicodeError, LookupError, TypeError, AttributeError) as error:
            raise InputError(f"{self.path}: it is not a checkpoint of {self.function}, and is left as it is") from error

    def write(self, payload: Callable[[], dict[str, Any]]) -> None:
        if self.path:
            write_whole(self.path, json.dumps({"format": FORMAT} | payload()))
