"""Structures to and from paths, ASE and pymatgen. Neither library is imported to recognise its objects."""

from __future__ import annotations

import ast
import contextlib
import inspect
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from . import _foreign, _native
from ._errors import InputError

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import IStructure

#: The fields of the library's `Parts`.
Parts: TypeAlias = dict[str, Any]
Structure: TypeAlias = "str | os.PathLike[str] | Atoms | IStructure"
Structures: TypeAlias = "Structure | Iterable[Structure]"
#: One group of elements, as `"Fe,Ni"` or `["Fe", "Ni"]`, or a list of such groups.
Merge: TypeAlias = "str | Sequence[str] | Sequence[Sequence[str]]"
#: Elements, as `"Li"`, `"Li,Na"` or `["Li", "Na"]`.
Elements: TypeAlias = "str | Sequence[str]"

#: An occupancy this near 1 is full.
FULL = 0.005
#: A component of a lattice vector that is less than this, in Å, is none.
NO_COMPONENT = 1e-6
#: The keys of `Parts` that have a magnetic moment, and a charge, for each atom.
ELECTRONS = ("moments", "charges")
#: The constraints of ASE that are kept.
HOLDING = ("FixAtoms", "FixScaled", "FixCartesian")
#: The key that names a structure, unless the user gives another.
ID_KEY = "material_id"


class Reading(NamedTuple):
    """What a reader may need to be told."""

    species: list[str]
    merge: list[str]
    ignore: list[str]
    majority: bool
    id: str | None
    no_subfolders: bool = False

    @classmethod
    def of(
        cls, species: Sequence[str], merge: Merge, ignore: Elements, majority: bool, id: str | None = None
    ) -> Reading:
        """From a job's keywords."""
        return cls(list(species), rules(merge), [ignore] if isinstance(ignore, str) else list(ignore), majority, id)


def is_path(structure: object) -> bool:
    return isinstance(structure, str | os.PathLike) and _file_text(structure) is None


def _file_text(structure: object) -> str | None:
    """A table's cell often holds the text of a CIF or a POSCAR, or the dictionary of a pymatgen structure."""
    if isinstance(structure, Mapping) and ("sites" in structure or "lattice_mat" in structure):
        return json.dumps(structure, default=lambda value: value.tolist() if hasattr(value, "tolist") else str(value))
    if isinstance(structure, str) and structure.startswith("{'"):
        with contextlib.suppress(ValueError, SyntaxError, RecursionError):
            return _file_text(ast.literal_eval(structure)) or structure
    is_text = isinstance(structure, str) and (not structure or "\n" in structure or structure[:2] in ('{"', "{'"))
    return str(structure) if is_text else None


def as_text(structures: Sequence[Parts]) -> str:
    for parts in structures:
        if not (np.isfinite(parts["lattice"]).all() and np.isfinite(parts["places"]).all()):
            raise InputError(f"{parts['name']}: its cell or a position is not a finite number")
    return json.dumps(structures)


def rules(merge: Merge) -> list[str]:
    """The groups, each as `--merge` takes it."""
    groups = [merge] if isinstance(merge, str) else [g if isinstance(g, str) else ",".join(g) for g in merge]
    return [",".join(groups)] if groups and all(group.strip().isalpha() for group in groups) else groups


def _is_shared(site: Mapping[str, float]) -> bool:
    return len(site) > 1 or abs(sum(site.values()) - 1) > FULL


def _held_vectors(constraint: Any, cell: Any) -> Any:
    """Along which lattice vectors a constraint of ASE holds its atoms."""
    held = np.asarray(getattr(constraint, "mask", [True] * 3), dtype=bool)
    if type(constraint).__name__ != "FixCartesian":
        return held
    # Up to ASE 3.22 it is of one atom, `a`, and its mask marks the free axes.
    held = ~held if "a" in vars(constraint) else held
    # An atom is held along every vector that would move it along a held axis.
    return (np.abs(cell[:, held]) > NO_COMPONENT).any(axis=1) | held.all()


def _movable(atoms: Any) -> list[list[bool]] | None:
    """The constraints that selective dynamics can express."""
    movable = np.ones((len(atoms), 3), dtype=bool)
    for constraint in atoms.constraints:
        if type(constraint).__name__ in HOLDING:
            movable[constraint.get_indices()] &= ~_held_vectors(constraint, atoms.cell[:])
    return None if movable.all() else list(movable.tolist())


def constraint_warnings(structure: Any) -> list[str]:
    """Of the constraints of ASE that selective dynamics cannot express."""
    names = {type(constraint).__name__ for constraint in getattr(structure, "constraints", [])} - {*HOLDING}
    return [f"its {name} is not applied; only {', '.join(HOLDING)} hold atoms" for name in sorted(names)]


def _shared_sites(atoms: Any) -> list[tuple[int, list[tuple[str, float]]]]:
    """Each atom whose site is not full of one element, with its occupancies."""
    kinds = atoms.arrays.get("spacegroup_kinds", atoms.get_tags()).astype(str)
    sites = atoms.info.get("occupancy", {}).items()
    shared = {str(kind): list(site.items()) for kind, site in sites if _is_shared(site)}
    return [(atom, shared[kind]) for atom, kind in enumerate(kinds) if kind in shared]


def _occupancies(site: Any) -> dict[str, float]:
    """Of a pymatgen site, by element, whatever its charge or spin."""
    shares: dict[str, float] = {}
    for species, share in site.species.items():
        shares[species.symbol] = shares.get(species.symbol, 0.0) + share
    return shares


def _electrons(moments: Any, charges: Any) -> Parts:
    """Each may be None, or have None for an atom. A moment is a number, which lies along z, or a vector."""

    def vector(moment: Any) -> list[float]:
        values = np.ravel(getattr(moment, "global_moment", 0 if moment is None else moment)).astype(float).tolist()
        return [0.0] * (3 - len(values)) + list(values)

    return {
        "moments": None if moments is None else [vector(moment) for moment in moments],
        "charges": None if charges is None else [float(charge or 0) for charge in charges],
    }


def set_electrons(atoms: Atoms, parts: Parts) -> None:
    """Gives the atoms any moments and charges of `parts`, as a calculator's first guess."""
    if parts.get("moments"):
        moments = np.array(parts["moments"])
        atoms.set_initial_magnetic_moments(moments if moments[:, :2].any() else moments[:, 2])
    if parts.get("charges"):
        atoms.set_initial_charges(parts["charges"])


def _ase_moments(atoms: Any) -> Any:
    """Those that a file stored with a calculation, as of an OUTCAR, or else the first guess. No calculator is run."""
    stored = atoms.calc.results if type(atoms.calc).__name__.startswith("SinglePoint") else {}
    if len(np.atleast_1d(moments := stored.get("magmoms", ()))) == len(atoms) and np.ndim(moments):
        return moments
    return atoms.arrays.get("initial_magmoms", atoms.arrays.get("magmoms"))


def _from_ase(atoms: Any, name: str) -> Parts:
    periodic = np.asarray(atoms.pbc) & atoms.cell.any(axis=1)
    if periodic.sum() < 2 or (periodic != atoms.pbc).any():
        way_out = "a crystal, or a molecule in a box, needs a cell and pbc=True; a sheet may have one axis False"
        raise InputError(f"{name}: it is not periodic along every axis\n  {way_out}")
    open_axis = None if periodic.all() else int(periodic.argmin())
    # A flat cell has no fractions; the library says what is wrong with it.
    cartesian = open_axis is not None or atoms.cell.volume == 0
    return {
        "name": name,
        "lattice": atoms.cell[:].tolist(),
        "species": atoms.get_chemical_symbols(),
        "places": (atoms.positions if cartesian else atoms.get_scaled_positions(wrap=False)).tolist(),
        "open_axis": open_axis,
        "movable": _movable(atoms),
        "shared": _shared_sites(atoms),
    } | _electrons(_ase_moments(atoms), atoms.arrays.get("initial_charges"))


def _from_pymatgen(structure: Any, name: str) -> Parts:
    sites = [_occupancies(site) for site in structure]
    flags = structure.site_properties.get("selective_dynamics")
    spins = [getattr(next(iter(site.species)), "spin", None) for site in structure]
    moments = structure.site_properties.get("magmom", spins if any(spins) else None)
    open_axes = [axis for axis, periodic in enumerate(structure.lattice.pbc) if not periodic]
    open_axis = open_axes[0] if len(open_axes) == 1 else None
    return {
        "name": name,
        "lattice": structure.lattice.matrix.tolist(),
        "species": [next(iter(site)) for site in sites],
        "places": (structure.frac_coords if open_axis is None else structure.cart_coords).tolist(),
        "open_axis": open_axis,
        "movable": flags and [[True] * 3 if three is None else list(map(bool, three)) for three in flags],
        "shared": [(atom, list(site.items())) for atom, site in enumerate(sites) if _is_shared(site)],
    } | _electrons(moments, structure.site_properties.get("charge"))


def _by_ase(path: str, refusal: str, file: str | None, reading: Reading, many: bool) -> list[Parts]:
    if file is None or not _foreign.has_ase():
        raise InputError(refusal)
    found = _foreign.frames(path, file, reading.species, refusal)
    if len(found) > 1 and not many:
        raise InputError(f"{file}: it holds {len(found)} structures\n  pick one: {file}@-1 is the last")
    names = [f"{file}@{index}" for index in range(len(found))] if len(found) > 1 else [file]
    return [one(atoms, name, reading) for atoms, name in zip(found, names, strict=True)]


def read(path: Any, reading: Reading, many: bool) -> tuple[list[Parts | str], list[Any]]:
    """A path's structures, with an error for each that cannot be read; and the files that were passed over.

    A file of another format goes to ASE, and its structures come last.
    """
    text, unread, passed_over = _native.read(os.fspath(path), reading, many)
    entries: list[Parts | str] = json.loads(text)
    converted: list[Parts] = []
    gone = 0
    for place, refusal, file in unread:
        try:
            converted += _by_ase(os.fspath(path), refusal, file, reading, many)
            gone += 1
        except InputError as error:
            entries.insert(place - gone, str(error))
    return [*entries, *converted], passed_over


def is_one(structures: object) -> bool:
    """Whether it is one path or structure, and no collection of them."""
    is_object = any(hasattr(type(structures), name) for name in ("get_chemical_symbols", "frac_coords"))
    return is_object or is_path(structures) or _file_text(structures) is not None


def one(structure: Any, name: str, reading: Reading) -> Parts:
    """The parts of one structure. An object is called `name`; a file keeps its own."""
    if is_path(structure):
        (found,), _ = read(structure, reading, many=False)
        if isinstance(found, str):
            raise InputError(found)
        return found
    if (text := _file_text(structure)) is not None:
        return dict(json.loads(_native.read_text(text, name, reading))[0])
    if hasattr(structure, "get_chemical_symbols"):
        parts, keys = _from_ase(structure, name), structure.info
    elif hasattr(structure, "lattice") and hasattr(structure, "frac_coords"):
        parts, keys = _from_pymatgen(structure, name), getattr(structure, "properties", {})
    else:
        raise TypeError(f"{name} is a {type(structure).__name__}, not a path, an ASE Atoms or a pymatgen Structure")
    own_name = keys.get(reading.id or ID_KEY)
    return parts | {"id": None if own_name is None else str(own_name)}


def settled(parts: list[Parts], reading: Reading) -> list[Parts]:
    """A job's structures, with their sites merged, ignored or put in order."""
    return in_fractions(parts, reading) if reading.merge or reading.ignore or reading.majority else parts


def in_fractions(parts: list[Parts], reading: Reading | None = None) -> list[Parts]:
    """The structures as the library takes them: checked, and periodic along every axis."""
    return list(json.loads(_native.settled(as_text(parts), reading or Reading.of((), (), (), False))))


def named(structures: Mapping[str, Structure], reading: Reading) -> list[Parts]:
    """The parts of a job's inputs, each under the name of its role."""
    return settled([one(structure, name, reading) for name, structure in structures.items()], reading)


def to_atoms(text: str) -> list[Atoms]:
    """The structures that the library wrote, with any selective dynamics as constraints, and a slab's sides as tags."""
    try:
        from ase import Atoms
        from ase.constraints import FixAtoms, FixScaled
    except ImportError as error:
        raise ImportError("structures are returned as ASE Atoms; install ASE with `pip install ase`") from error

    def convert(parts: Parts) -> Atoms:
        atoms = Atoms(parts["species"], scaled_positions=parts["places"], cell=parts["lattice"], pbc=True)
        if parts.get("sides"):
            atoms.set_tags(parts["sides"])
            atoms.set_array("side", np.array(parts["sides"]))
        set_electrons(atoms, parts)
        held = ~np.array(parts["movable"] or [], dtype=bool).reshape(-1, 3)
        whole = held.all(axis=1)
        # Up to ASE 3.22, FixScaled takes the cell first.
        cell = [atoms.cell] if next(iter(inspect.signature(FixScaled).parameters)) == "cell" else []
        partly = [FixScaled(*cell, atom, held[atom]) for atom in np.flatnonzero(held.any(axis=1) & ~whole)]
        atoms.set_constraint([FixAtoms(np.flatnonzero(whole))] * int(whole.any()) + partly)
        return atoms

    return [convert(parts) for parts in json.loads(text)]
