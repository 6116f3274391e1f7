"""Shows a job's keywords in `help`, with the words of the command's own help."""

from __future__ import annotations

import functools
import inspect
import json
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from . import _native

Job = TypeVar("Job", bound=Callable[..., Any])

#: The keywords that are Python's own, or that say how files are read.
COMMON = {
    "species": "The elements of a VASP 4 file or of an XYZ file's type numbers, in order",
    "merge": "Count these elements as the first of them, such as 'Fe,Ni'",
    "ignore": "Leave these elements out of every input, such as 'Li'",
    "majority": "Give each partly filled site its main element, or nothing if it is mostly empty",
    "progress": "True for a bar, or a function of the stage, the work done, the work in all and the best cost",
}


#: A job's defaults as JSON, and the help of each of its flags.
_flags = functools.cache(_native.keywords)


def flag_texts(job: str) -> dict[str, str]:
    """What the command's help says of each keyword."""
    return dict(_flags(job)[1]) | COMMON


def with_keywords(job: str, options: type | None = None, own: Mapping[str, str] | None = None) -> Callable[[Job], Job]:
    """Spells out a function's `**options`, which the TypedDict `options` declares for an editor.

    `own` describes the keywords that are not flags of the `job`.
    """

    def decorate(function: Job) -> Job:
        defaults, texts = json.loads(_flags(job)[0]), flag_texts(job) | dict(own or {})
        defaults |= defaults.pop("search", {})
        signature, kind = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        named = [one for one in signature.parameters.values() if one.kind != one.VAR_KEYWORD]
        names = options.__annotations__ if options else ()
        added = [inspect.Parameter(name, kind, default=defaults[name]) for name in names]
        function.__signature__ = signature.replace(parameters=[*named, *added])  # type: ignore[attr-defined]

        def described(name: str) -> str:
            text = re.sub(r"--([a-z][\w-]*)", lambda flag: f"`{flag[1].replace('-', '_')}`", texts[name])
            choices = re.search(r"Literal\[(.*?)\]", str(options.__annotations__.get(name)) if options else "")
            text += f". One of {choices[1]}" if choices else ""
            return f"\n    {name}\n" + textwrap.indent(textwrap.fill(text, 72), " " * 8)

        listed = "".join(described(one.name) for one in [*named, *added] if one.name in texts)
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nKeywords:{listed}"
        return function

    return decorate
