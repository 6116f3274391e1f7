"""What every part of a result is: a JSON object whose keys are declared attributes."""

from __future__ import annotations

import ast
import functools
import inspect
import json
import re
import reprlib
import textwrap
from collections.abc import KeysView
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

#: What a declared key stands for where the JSON leaves it out, by how its type begins.
OMITTED: dict[str, Any] = {"list[": [], "Floats": [], "Integers": [], "dict[": {}, "bool": False}
#: The keys that are absent although their type has an empty value, since that would be another answer.
NEVER_EMPTY = ("unique", "novel", "nearest", "selective_dynamics")
#: A `repr` shows this many keys.
KEYS_SHOWN = 8


def _is_numeric(value: Any) -> bool:
    return _is_numeric(value[0]) if isinstance(value, list) and value else type(value) in (int, float)


def declared(kind: type) -> dict[str, str]:
    """The attributes of a class and of its bases, each with its type as it is written."""
    own = [inspect.get_annotations(base) for base in reversed(kind.__mro__)]
    return {key: text for one in own for key, text in one.items() if not key.startswith("_")}


@functools.cache
def _attribute_docs(module: str) -> dict[str, dict[str, str]]:
    """For each class of a module, the text under each attribute. Python keeps none of those."""
    try:
        tree = ast.parse(inspect.getsource(__import__(module, fromlist=["_"])))
    except OSError:
        return {}
    return {
        kind.name: {
            ast.unparse(field.target): " ".join(ast.literal_eval(text.value).split())
            for field, text in zip(kind.body, kind.body[1:], strict=False)
            if isinstance(field, ast.AnnAssign) and isinstance(text, ast.Expr)
        }
        for kind in tree.body
        if isinstance(kind, ast.ClassDef)
    }


class Record:
    """A JSON object, read by attribute or by key. Lists of numbers are NumPy arrays."""

    _classes: ClassVar[dict[str, type[Record]]] = {}
    _types: ClassVar[dict[str, str]] = {}

    def __init_subclass__(cls) -> None:
        """Registers the class, and lists its attributes for `help`."""
        if not cls.__module__.startswith("xtalmatch."):
            return
        Record._classes[cls.__name__], cls._types = cls, declared(cls)
        bases = [base for base in reversed(cls.__mro__) if issubclass(base, Record)]
        docs = {k: v for base in bases for k, v in _attribute_docs(base.__module__).get(base.__name__, {}).items()}
        lines = [f"{key}: {kind}\n{textwrap.fill(docs.get(key, ''), 76)}" for key, kind in cls._types.items()]
        listed = "".join("\n    " + line.rstrip().replace("\n", "\n        ") for line in lines)
        cls.__doc__ = f"{inspect.cleandoc(cls.__doc__ or '')}\n\nAttributes:{listed}"

    def __init__(self, data: dict[str, Any], root: dict[str, Any] | None = None) -> None:
        self._data = data
        self._root = root or data

    def __getitem__(self, key: str) -> Any:
        return self._converted(key, self._data[key])

    def __contains__(self, key: object) -> bool:
        return key in self._data

    def keys(self) -> KeysView[str]:
        """Those of its JSON."""
        return self._data.keys()

    # A type checker must not see this, or it would take any misspelling for an attribute.
    if not TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any:
            return self._attribute(key)

    def _attribute(self, key: str) -> Any:
        kind = self._types.get(key, "")
        empty = [value for start, value in OMITTED.items() if kind.startswith(start) and key not in NEVER_EMPTY]
        if key.startswith("_") or not (key in self._data or empty or kind.endswith("| None")):
            cause = "; it is only there where it applies" * bool(kind)
            raise AttributeError(f"{type(self).__name__} has no `{key}`{cause}")
        omitted = None if kind.endswith("| None") or not empty else type(empty[0])()
        value = self.__dict__[key] = self._converted(key, self._data.get(key, omitted))
        return value

    def _converted(self, key: str, value: Any) -> Any:
        kind = self._types.get(key, "")
        if isinstance(value, dict):
            classes = [Record._classes[name] for name in re.findall(r"\w+", kind) if name in Record._classes]
            return value if kind.startswith("dict[") else (classes or [Record])[0](value, self._root)
        if not isinstance(value, list):
            return value
        if kind == "list[Integers]":
            return [np.array(group) for group in value]
        if kind == "list[int | None]":
            return list(value)
        if key in ("unique", "novel"):
            return np.array(value, dtype=int)
        return np.array(value) if _is_numeric(value) else [self._converted(key, item) for item in value]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._data})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self._data == other._data

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data, self._root)

    def __repr__(self) -> str:
        short = reprlib.Repr()
        short.maxlevel, short.maxlist, short.maxdict, short.maxstring = 2, 3, 2, 60
        shown = [f"{key}={short.repr(value)}" for key, value in list(self._data.items())[:KEYS_SHOWN]]
        return f"{type(self).__name__}({', '.join(shown)}{', …' * (len(self._data) > KEYS_SHOWN)})"

    def to_dict(self) -> dict[str, Any]:
        """A copy, as the JSON has it."""
        copy: dict[str, Any] = json.loads(self.to_json())
        return copy

    def to_json(self) -> str:
        """The text that `--json` would hold, which `load` and `xtalmatch report` read."""
        return json.dumps(self._data)
