"""Structures to and from paths, ASE and pymatgen. Neither library is imported to recognise its objects."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import IStructure

#: A name, lattice vectors, symbols and fractional coordinates.
Parts: TypeAlias = tuple[str, list[list[float]], list[str], list[list[float]]]
Structure: TypeAlias = "str | os.PathLike[str] | Atoms | IStructure"


def is_path(structure: object) -> bool:
    return isinstance(structure, str | os.PathLike)


def _from_ase(atoms: Any, name: str) -> Parts:
    if not all(atoms.pbc) or atoms.cell.rank < 3:
        raise InputError(f"{name}: it is not periodic along every axis\n  a crystal needs a cell, and pbc=True")
    for site in atoms.info.get("occupancy", {}).values():
        if len(site) > 1 or abs(sum(site.values()) - 1) > 0.005:
            raise _disordered(name, str(site))
    return name, atoms.cell[:].tolist(), atoms.get_chemical_symbols(), atoms.get_scaled_positions(wrap=False).tolist()


def _from_pymatgen(structure: Any, name: str) -> Parts:
    for site in structure:
        if not site.is_ordered:
            raise _disordered(name, site.species_string)
    symbols = [site.specie.symbol for site in structure]
    return name, structure.lattice.matrix.tolist(), symbols, structure.frac_coords.tolist()


def _disordered(name: str, site: str) -> InputError:
    hint = "an atom-to-atom map needs full sites; give an ordered supercell instead"
    return InputError(f"{name}: the site {site} is partly occupied\n  {hint}")


def one(structure: Any, name: str, species: Sequence[str]) -> Parts:
    """The parts of one structure. An object is called `name`; a file keeps its own."""
    if is_path(structure):
        return _native.read(os.fspath(structure), list(species), False)[0][0]
    if hasattr(structure, "get_chemical_symbols"):
        return _from_ase(structure, name)
    if hasattr(structure, "lattice") and hasattr(structure, "frac_coords"):
        return _from_pymatgen(structure, name)
    raise TypeError(f"{name} is a {type(structure).__name__}, not a path, an ASE Atoms or a pymatgen Structure")


def many(structures: Any, species: Sequence[str]) -> tuple[list[Parts], list[str]]:
    """The structures of a path or of an iterable, and the errors of files that cannot be read."""
    parts: list[Parts] = []
    skipped: list[str] = []
    for index, item in enumerate([structures] if is_path(structures) else structures):
        if is_path(item):
            found, errors = _native.read(os.fspath(item), list(species), True)
            parts += found
            skipped += errors
        else:
            parts.append(one(item, f"structure {index}", species))
    return parts, skipped


def to_atoms(parts: Parts) -> Atoms:
    try:
        from ase import Atoms
    except ImportError as error:
        raise ImportError("structures are returned as ASE Atoms; install ASE with `pip install ase`") from error
    _, lattice, symbols, frac = parts
    return Atoms(symbols, scaled_positions=frac, cell=lattice, pbc=True)
