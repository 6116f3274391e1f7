"""Asks a calculator, and makes one for each thread that needs one."""

from __future__ import annotations

import contextlib
import os
import pickle
import threading
import uuid
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from ase import Atoms

from .._errors import OptionsError
from .._record import Floats

_THREAD = threading.local()


class CalculatorFailed(Exception):
    """The calculator raised, or gave what is no number."""


class Answer(NamedTuple):
    #: In eV. With smeared occupations, it is the free energy whose slope the forces are.
    energy: float
    forces: Floats
    #: 3 × 3, and zero if it was not asked for.
    stress: Floats


def _terms(calculator: Any) -> list[Any]:
    """A calculator and, if it is a sum or has a correction for dispersion, those that it is made of."""
    inner = getattr(getattr(calculator, "mixer", None), "calcs", [])
    return [calculator, *inner, *filter(_is_calculator, [vars(calculator).get("dft")])]


def _forget(calculator: Any) -> None:
    """A DFT code finds the symmetry of its first structure, and then imposes it on the next ones or refuses them."""
    for term in _terms(calculator):
        if hasattr(term, "reset"):
            term.reset()
        elif hasattr(term, "_dft"):
            # GPAW's newer calculator has no `reset`, and starts afresh without this.
            term._dft = None


def answer(calculator: Any, atoms: Atoms, with_stress: bool = False) -> Answer:
    """One force call, from a fresh start. It asks only for what the calculator has."""
    atoms = atoms.copy()
    _forget(calculator)
    atoms.calc = calculator
    # A calculator that is asked for the stress has the rest on the way.
    stress = atoms.get_stress(voigt=False) if with_stress else np.zeros((3, 3))
    forces = atoms.get_forces(apply_constraint=False)
    has_free_energy = all(
        "free_energy" in getattr(calculator, listing, ()) for listing in ("implemented_properties", "results")
    )
    energy = float(atoms.get_potential_energy(force_consistent=has_free_energy))
    return Answer(energy, np.array(forces, dtype=float), np.array(stress, dtype=float))


def checked_answer(calculator: Any, atoms: Atoms, with_stress: bool) -> Answer:
    try:
        found = answer(calculator, atoms, with_stress)
    except Exception as error:
        raise CalculatorFailed(f"{type(error).__name__}: {error}") from error
    if not all(np.isfinite(part).all() for part in found):
        raise CalculatorFailed("it gave an energy, a force or a stress that is not finite")
    return found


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

    @contextlib.contextmanager
    def calculator(self) -> Iterator[Any]:
        """This thread's own. It works in a subfolder of the directory that it was given, which goes if it is empty."""
        if getattr(_THREAD, "key", None) != self.key:
            _THREAD.calculator = calculator_from(self.function) if self.function else pickle.loads(self.pickled)
            _THREAD.key, _THREAD.directories, own = self.key, [], f"worker-{uuid.uuid4().hex[:8]}"
            for term in _terms(_THREAD.calculator):
                if isinstance(given := getattr(term, "directory", None), str | os.PathLike):
                    term.directory = type(given)(os.path.join(given, own))  # type: ignore[call-arg]
                    _THREAD.directories.append(term.directory)
        for directory in _THREAD.directories:
            os.makedirs(directory, exist_ok=True)
        try:
            yield _THREAD.calculator
        finally:
            for directory in _THREAD.directories:
                with contextlib.suppress(OSError):
                    os.rmdir(directory)
