"""The result of `barriers`."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
import pathlib
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _native
from ._checkpoint import write_whole
from ._errors import OptionsError
from ._fields import Cell, CrystalInfo, SpaceGroup
from ._options import check_range
from ._record import Floats, Record
from ._results import Code, Mechanism, Result, by_number
from ._structures import Parts, to_atoms

if TYPE_CHECKING:
    from ase import Atoms

#: What an image's file is called in each format.
FILE_NAMES = {"vasp": "POSCAR", "espresso": "pw.in", "castep": "image.cell", "aims": "geometry.in", "cif": "image.cif"}
#: Folders of images have two digits.
MOST_IMAGES = 98
#: The first line of an image that was written here.
OWN_TITLE = re.compile(rb".*path \d+, image \d+ of \d+")
#: NEB folders are written for this many of the first paths, and for the best in each small cell.
WRITTEN_PATHS = 3
#: A hop's line names this many of the atoms that move.
NAMED_MOVERS = 3


def _upright(lattice: Floats) -> Floats:
    """The same cell with its first vector along x, and its second in the xy plane."""
    upright = np.linalg.cholesky(lattice @ lattice.T)
    upright[2, 2] *= np.sign(np.linalg.det(lattice))
    return np.asarray(upright)


def _remove_images(folder: pathlib.Path) -> None:
    """Those that an earlier run wrote. An input that the user has made under such a name stays."""
    images = [file for name in FILE_NAMES.values() for file in folder.glob(f"path-[0-9]*/[0-9][0-9]/{name}")]
    own = [file for file in images if OWN_TITLE.match(file.read_bytes())]
    for file in [*own, *folder.glob("path-[0-9]*/path.extxyz")]:
        file.unlink()
    for emptied in sorted([*folder.glob("path-[0-9]*/[0-9][0-9]"), *folder.glob("path-[0-9]*")], reverse=True):
        with contextlib.suppress(OSError):
            emptied.rmdir()


def largest_climb(enthalpies: Any) -> float:
    """The most that a path rises from any earlier minimum."""
    return float((enthalpies - np.minimum.accumulate(enthalpies)).max())


class Path(Record):
    """A mechanism, relaxed. Enthalpies are in eV per atom above the initial phase, and forces in eV/Å."""

    number: int
    """Its place in the result, from 1."""
    barrier: float
    """The highest image, above the initial phase."""
    reverse_barrier: float
    """The same, above the final phase."""
    end_mismatch: float
    """How far the band's ends, in its own cell, miss the enthalpies of the relaxed phases."""
    converged: bool
    """Whether the highest image is a saddle within `fmax`, and on no ridge."""
    force: float
    """The largest force on the highest image."""
    band_force: float
    """The largest force across the path, on any image."""
    force_calls: int
    """What it cost."""
    top: int
    """The index of the highest image."""
    top_space_group: SpaceGroup
    """That of the highest image, within 0.05 Å."""
    places: Floats
    """Each image's share of the way."""
    enthalpies: Floats
    """Of each image."""
    frames: list[Cell]
    """Each image's cell and atoms."""
    electrons: list[Record]
    """The magnetic moments and charges of each end, where the inputs have them."""
    mechanism: Mechanism
    """The one that it started from."""

    @property
    def barrier_per_cell(self) -> float:
        """In eV, as a hop's is given."""
        return self.barrier * len(self.mechanism.species)

    @property
    def largest_climb(self) -> float:
        """The most that it rises from any earlier minimum."""
        return largest_climb(self.enthalpies)

    @property
    def images(self) -> list[Atoms]:
        """The band's own images, with both ends, in one atom order. `images[top]` is the saddle."""
        return to_atoms(json.dumps(self._parts(self.places)))

    def resampled(self, n: int = 7) -> list[Atoms]:
        """The two ends and `n` images between them, of which one is the saddle."""
        return to_atoms(json.dumps(self._parts(self._spread(n))))

    def _spread(self, n: int) -> Floats:
        check_range("the number of images", n, 1, MOST_IMAGES)
        saddle = self.places[self.top]
        if saddle in (0, 1):
            return np.linspace(0, 1, n + 2)
        index = min(max(round(saddle * (n + 1)), 1), n)
        return np.asarray(np.interp(np.arange(n + 2), [0, index, n + 1], [0, saddle, 1]))

    def _parts(self, places: Floats) -> list[Parts]:
        mechanism, is_fixed = self._data["mechanism"], self._root.get("same_cell", False)

        def at(key: str, position: float) -> Floats:
            index = min(int(position), len(self.places) - 2)
            before, after = (np.array(frame[key]) for frame in self._data["frames"][index : index + 2])
            return np.asarray(before + (position - index) * (after - before))

        def parts(index: int, position: float) -> Parts:
            name = f"path {self.number}, image {index} of {len(places) - 1}"
            lattice = at("lattice", position) if is_fixed else _upright(at("lattice", position))
            cell = {"lattice": lattice.tolist(), "places": at("frac", position).tolist()}
            movable = mechanism.get("selective_dynamics") if is_fixed else None
            electrons = self._data.get("electrons", [{}, {}])[int(places[index] > 0.5)]
            return dict({"name": name, "species": mechanism["species"], "movable": movable} | cell | electrons)

        positions = np.interp(places, self.places, np.arange(len(self.places)))
        return [parts(index, position) for index, position in enumerate(positions)]

    def __repr__(self) -> str:
        cell = f"{len(self.mechanism.species)} atoms, {self.top_space_group.symbol} at the top"
        state = "" if self.converged else ", NOT CONVERGED"
        if self._root.get("process") == "hop":
            there, back = (f"{x * len(self.mechanism.species):.3f} eV" for x in (self.barrier, self.reverse_barrier))
            return f"<Path {self.number}: {there}{f' and {back} back' * (back != there)}{state}, {self._movers()}>"
        small = ", the best of that size" * self._is_best_of_small_cell()
        return f"<Path {self.number}: {1000 * self.barrier:.1f} meV/atom{state}, {cell}{small}>"

    def _is_best_of_small_cell(self) -> bool:
        sizes = {len(path["mechanism"]["species"]) for path in self._root.get("paths", [])}
        return len(sizes) > 1 and self.number in self._root.get("best_in_small_cells", [])

    def _movers(self) -> str:
        """The atoms that go farthest, by their numbers in the initial file."""
        initial, final = self.mechanism.initial, self.mechanism.final
        moves = np.linalg.norm((final.frac - initial.frac) @ initial.lattice, axis=1)
        far = [atom for atom in np.argsort(-moves, kind="stable") if moves[atom] > moves.max() / 2]
        named = [f"{self.mechanism.species[atom]} {atom + 1} by {moves[atom]:.2f} Å" for atom in far[:NAMED_MOVERS]]
        return ", ".join(named) + f" and {len(far) - NAMED_MOVERS} more" * (len(far) > NAMED_MOVERS)


class Failure(Record):
    """A mechanism that was given up."""

    mechanism: Mechanism
    """Which one."""
    error: str
    """What the calculator said."""


class Barriers(Result):
    """The result of `barriers`. Its `initial` and `final` are the relaxed crystals."""

    initial: CrystalInfo
    """The initial crystal, relaxed."""
    final: CrystalInfo
    """The final crystal, relaxed."""
    bond: list[str]
    """The user's own rules for the bonds."""
    pressure: float
    """In GPa."""
    fmax: float
    """The largest force that a converged saddle has, in eV/Å."""
    enthalpy_change: float | None
    """From the initial end to the final one, in eV per atom. None if the run was stopped before both had relaxed."""
    budget: int
    """The most force calls that were allowed."""
    force_calls: int
    """Those that were made."""
    paths: list[Path]
    """The converged ones first, by their barriers."""
    failures: list[Failure]
    """The mechanisms on which the calculator failed."""

    @property
    def process(self) -> Literal["transformation", "hop", "switch"]:
        """What was recognised between the two inputs."""
        return self._data.get("process", "transformation")  # type: ignore[no-any-return]

    @property
    def same_cell(self) -> bool:
        """Whether the cell and the held atoms stayed fixed."""
        return bool(self._data.get("same_cell"))

    @property
    def best_in_small_cells(self) -> list[int]:
        """The numbers of the best paths in the smallest cell, and in those of twice and three times its atoms."""
        return list(self._data.get("best_in_small_cells", []))

    def path(self, number: int) -> Path:
        """The one with this number. Numbers start at 1."""
        return by_number(self.paths, number, "path")

    def write(
        self,
        folder: str | os.PathLike[str],
        *,
        images: int | None = None,
        format: Sequence[Code] | str = (),
        force: bool = False,
    ) -> None:
        """Writes what `-o` does: the JSON, the report, the table, and the NEB folders of the leading paths.

        Another result in the folder is only replaced with `force`. See `write_neb` for the other keywords.
        """
        root = pathlib.Path(folder)
        files = {"paths.csv": self.to_csv(), "report.html": self.to_html(), "result.json": self.to_json()}
        for name, text in files.items():
            if not force and (root / name).exists() and (root / name).read_text(encoding="utf-8") != text:
                raise OptionsError(f"{root / name} already exists\n  use force=True to replace it, or another folder")
        if force:
            _remove_images(root)
        self.write_neb(root, [*range(1, WRITTEN_PATHS + 1), *self.best_in_small_cells], images, format)
        for name, text in files.items():
            write_whole(root / name, text)

    def to_csv(self) -> str:
        """A line for each path."""
        own = ["number", "barrier", "reverse_barrier", "converged", "force", "band_force", "force_calls"]
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*own, "top_space_group", "atoms", "travel", "barrier_per_cell", "largest_climb"])
        for path in self.paths:
            cells = [str(round(path[key], 6) if isinstance(path[key], float) else path[key]).lower() for key in own]
            figures = [round(x, 6) for x in (path.mechanism.travel, path.barrier_per_cell, path.largest_climb)]
            writer.writerow([*cells, path.top_space_group.number, len(path.mechanism.species), *figures])
        return text.getvalue()

    def write_neb(
        self,
        folder: str | os.PathLike[str],
        paths: int | Sequence[int] = 3,
        images: int | None = None,
        format: Sequence[Code] | str = (),
    ) -> None:
        """Writes the first `paths`, or those of these numbers, as `path-01/00/POSCAR` and so on, and as `path.extxyz`.

        `images` between the ends, of which one is the saddle, take the place of the band's own. `format` adds the files
        of other codes. A path's folder that is there already must hold the same files, and is never written over.
        """
        codes = ["vasp", *(format.split(",") if isinstance(format, str) else format)]
        if unknown := [code for code in codes if code not in FILE_NAMES]:
            raise OptionsError(f"the format is `{unknown[0]}`, and must be one of {', '.join(FILE_NAMES)}")
        files: dict[pathlib.Path, str] = {}
        listed = paths if isinstance(paths, Iterable) else [one.number for one in self.paths[:paths]]
        for path in [one for one in self.paths if one.number in listed]:
            home = pathlib.Path(folder, f"path-{path.number:02}")
            frames = path._parts(path.places if images is None else path._spread(images))
            files[home / "path.extxyz"] = _native.write(json.dumps(frames), "extxyz")
            for code in codes:
                is_moved = code == "espresso" and "same-cell" not in path.mechanism.found_by
                placed = json.loads(_native.standard_setting(json.dumps(frames))) if is_moved else frames
                for index, frame in enumerate(placed):
                    files[home / f"{index:02}" / FILE_NAMES[code]] = _native.write(json.dumps([frame]), code)
        for file, text in files.items():
            if file.exists() and file.read_bytes().replace(b"\r\n", b"\n") != text.encode():
                raise OptionsError(f"{file} already exists\n  give another folder")
        for file, text in files.items():
            write_whole(file, text)

    def __repr__(self) -> str:
        conditions = "in a fixed cell" if self.same_cell else f"at {round(self.pressure, 3)} GPa"
        kind = f", a {self.process}" * (self.process != "transformation") + ", stopped early" * self.partial
        title = f"Barriers {self.initial.name} → {self.final.name} {conditions}{kind}"
        return "\n  ".join([title, *map(repr, self.paths), *self._warning_lines()])
