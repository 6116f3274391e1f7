"""A calculator for each thread that needs one."""

from __future__ import annotations

import pickle
import threading
import uuid
from typing import Any

from .._errors import OptionsError

_THREAD = threading.local()


def _is_calculator(given: Any) -> bool:
    return hasattr(given, "get_potential_energy") and not isinstance(given, type)


def calculator_from(given: Any) -> Any:
    """The user's calculator, or the one that their function makes."""
    calculator = given() if callable(given) and not _is_calculator(given) else given
    if not _is_calculator(calculator):
        raise TypeError(f"the calculator is a {type(calculator).__name__}, not one of ASE or a function that makes one")
    return calculator


class CalculatorFactory:
    """What is sent to workers. Threads cannot share a calculator, and making one can take seconds."""

    def __init__(self, given: Any) -> None:
        self.key, self.function, self.pickled = uuid.uuid4().hex, None, b""
        if not _is_calculator(given):
            self.function = given
            return
        try:
            self.pickled = pickle.dumps(given)
        except Exception as error:
            way_out = "give a function that makes it, such as functools.partial(Calculator, model)"
            raise OptionsError(f"the calculator cannot be sent to workers: {error}\n  {way_out}") from error

    def calculator(self) -> Any:
        if getattr(_THREAD, "key", None) != self.key:
            _THREAD.calculator = calculator_from(self.function) if self.function else pickle.loads(self.pickled)
            _THREAD.key = self.key
        return _THREAD.calculator
