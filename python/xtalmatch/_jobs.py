"""The jobs."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from . import _native, _sets, _structures
from ._errors import InputError, OptionsError
from ._fields import CrystalInfo
from ._keywords import with_keywords
from ._options import BARRIER_HELP, BarrierOptions, DistanceOptions, InterfaceOptions, TransformOptions, check_range
from ._paths import Barriers
from ._results import Distances, Interface, Transformation
from ._running import Callback, Executor, FinishedParts, reporting, run, run_set, spread_transform
from ._structures import Elements, Merge, Parts, Reading, Structure, Structures

if TYPE_CHECKING:
    from ase import Atoms
    from typing_extensions import Unpack

#: How many tasks an executor is given, unless told otherwise.
TASKS = 32
#: What the objects of a set, and those of `against`, are called.
ROLES = ("structure", "reference")


@with_keywords("transform", TransformOptions)
def transform(
    initial: Structure,
    final: Structure,
    *,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
    progress: bool | Callback = False,
    executor: Executor | None = None,
    tasks: int = TASKS,
    **options: Unpack[TransformOptions],
) -> Transformation:
    """The shortest atom-to-atom mechanisms from `initial` to `final`.

    With an `executor`, each step of the search is run on it as at most `tasks` tasks, and the result is the same.
    """
    structures = _structures.named({"initial": initial, "final": final}, Reading.of(species, merge, ignore, majority))
    if executor is None or tasks < 1:
        result = Transformation(run("transform", structures, options, progress))
    else:
        result = Transformation(spread_transform(structures, options, progress, executor, tasks))
    result._is_sorted = bool(options.get("sort_species"))
    return result


@with_keywords("transform", BarrierOptions, BARRIER_HELP)
def barriers(
    initial: Structure,
    final: Structure,
    calculator: Any,
    pressure: float | Literal["equilibrium"] = 0.0,
    *,
    same_cell: bool | None = None,
    budget: int = 10_000,
    candidates: int | None = None,
    fmax: float = 0.03,
    folder: str | os.PathLike[str] | None = None,
    replace: bool = False,
    species: Sequence[str] = (),
    ignore: Elements = (),
    majority: bool = False,
    progress: bool | Callback = False,
    executor: Executor | None = None,
    **options: Unpack[BarrierOptions],
) -> Barriers:
    """The paths from `initial` to `final` at a `pressure` in GPa, the lowest converged barrier first. Needs ASE.

    A hop is recognised, and keeps its cell and its held atoms; `same_cell` decides otherwise. "equilibrium" is the
    pressure at which both ends have one enthalpy.

    `calculator` is an ASE calculator, or a function that makes one. Ctrl-C returns the best so far. With an
    `executor`, the candidates run side by side on it.
    """
    if unknown := options.keys() - BarrierOptions.__annotations__.keys():
        raise TypeError(f"there is no option `{min(unknown)}`")
    if not isinstance(pressure, str):
        check_range("pressure", pressure, -100, 10_000)
    elif pressure != "equilibrium":
        raise OptionsError(f"pressure is `{pressure}`, and must be a number of GPa or `equilibrium`")
    check_range("budget", budget, 200, 10**9)
    check_range("candidates", 1 if candidates is None else candidates, 1, 1000)
    check_range("fmax", fmax, 1e-4, 1)
    structures = _structures.named({"initial": initial, "final": final}, Reading.of(species, (), ignore, majority))
    for parts, given in zip(structures, (initial, final), strict=True):
        parts["warnings"] = parts.get("warnings", []) + _structures.constraint_warnings(given)
    try:
        from ._energy.job import BarrierJob
    except ModuleNotFoundError as error:
        raise ImportError("barriers needs ASE; install it with `pip install ase`") from error

    with reporting(progress) as callback:
        return BarrierJob(
            structures,
            calculator,
            None if isinstance(pressure, str) else float(pressure),
            float(fmax),
            None if same_cell is None else bool(same_cell),
            int(budget),
            candidates,
            dict(options),
            None if folder is None else Path(folder),
            replace,
            executor,
            callback,
        ).run()


def _indices(indices: str | Sequence[int]) -> str:
    return indices if isinstance(indices, str) else ",".join(map(str, indices))


@with_keywords("interface", InterfaceOptions)
def interface(
    substrate: Structure,
    film: Structure,
    substrate_plane: str | Sequence[int] = "",
    film_plane: str | Sequence[int] = "",
    *,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
    progress: bool | Callback = False,
    **options: Unpack[InterfaceOptions],
) -> Interface:
    """How a plane of `film` fits on a plane of `substrate`.

    A sheet needs no plane, and "all" scans the planes.
    """
    structures = _structures.named({"substrate": substrate, "film": film}, Reading.of(species, merge, ignore, majority))
    keywords: dict[str, Any] = dict(options)
    keywords |= {"substrate_plane": _indices(substrate_plane), "film_plane": _indices(film_plane)}
    if not isinstance(parallel := options.get("parallel"), str | None):
        keywords["parallel"] = ":".join(map(_indices, parallel))
    if options.get("model") is None and options.keys() & {"radius", "stiffness"}:
        keywords["model"] = "paper"
    return Interface(run("interface", structures, keywords, progress))


@with_keywords("distance", DistanceOptions)
def distance(
    a: Structure,
    b: Structure,
    *,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
    progress: bool | Callback = False,
    **options: Unpack[DistanceOptions],
) -> Distances:
    """How far apart two structures are: see the result's `travel`, `metric` and `mechanism`."""
    structures = _structures.named({"a": a, "b": b}, Reading.of(species, merge, ignore, majority))
    return Distances(run("distance", structures, options, progress))


@with_keywords("distance", DistanceOptions)
def distance_matrix(
    structures: Structures,
    *,
    against: Structures | None = None,
    id: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    no_subfolders: bool = False,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
    progress: bool | Callback = False,
    executor: Executor | None = None,
    tasks: int = TASKS,
    **options: Unpack[DistanceOptions],
) -> Distances:
    """The distance between every two structures: see the result's `matrix()`, `pairs`, `groups` and `unique`.

    With `against`, they are compared with those references only: see `novel` and `nearest`. A path may be
    a folder or hold many frames. A file or a structure that cannot be used is left out with a warning, and is named in
    `skipped`. The file `checkpoint` keeps what is finished, and a second call goes on from it. With an
    `executor`, the pairs are run as `tasks` tasks on it.
    """
    reading = Reading.of(species, merge, ignore, majority, id)
    items = [_sets.listed(structures), None if against is None else _sets.listed(against)]
    finished = FinishedParts(checkpoint)

    compared: list[Parts] = []

    def compare(parts: list[Parts], keywords: dict[str, Any]) -> dict[str, Any]:
        compared[:] = parts
        return run_set(parts, keywords, progress, finished, executor, tasks)

    def result(no_subfolders: bool) -> dict[str, Any]:
        return _set_result(items, reading._replace(no_subfolders=no_subfolders), options, compare)

    try:
        found = result(no_subfolders)
    except OptionsError:
        # The checkpoint may be of a release that read no subfolders.
        has_folder = any(_structures.is_path(item) and os.path.isdir(item) for own in items for item in own or [])
        if no_subfolders or not (has_folder and finished.parts):
            raise
        found = result(True)
        found["warnings"].append("the checkpoint holds no subfolders, so this result is that of `no_subfolders`")
    for error in found["skipped"]:
        warnings.warn(f"skipped {error}", stacklevel=2)
    distances = Distances(found)
    distances._parts = compared
    return distances


def _set_result(
    items: list[list[Any] | None],
    reading: Reading,
    options: Mapping[str, Any],
    compare: Callable[[list[Parts], dict[str, Any]], dict[str, Any]],
) -> dict[str, Any]:
    """`items` has the inputs, and any references."""
    first, second = (_sets.gathered(own or [], role, reading) for own, role in zip(items, ROLES, strict=True))
    has_references, skipped = items[1] is not None, first.errors + second.errors
    is_paired = has_references and options.get("paired")
    inputs, references = _sets.whole_rows(first, second) if is_paired else (first.parts, second.parts)
    parts, is_lacking = inputs + references, not inputs or (has_references and not references)
    if skipped and (len(parts) < (1 if options.get("unique") else 2) or is_lacking or options.get("against_first")):
        raise InputError("\n".join(skipped))
    if has_references and not references:
        raise InputError("`against` holds no structure")
    if reading.id is not None and not any(one["id"] for one in parts):
        raise OptionsError(f"id is `{reading.id}`, which no structure has as a key or a column")
    result = compare(_structures.settled(parts, reading), {**options, "references": len(references)})
    passed_over = first.passed_over + second.passed_over
    result["warnings"] += filter(None, [_native.passed_over(passed_over)])
    if rows := result.get("paired"):
        rows["rows"] += len(first.entries) - len(inputs)
        rows["match_rate"] = rows["matched"] / rows["rows"]
    if skipped:
        result["positions"] = _sets.positions(first, second, bool(is_paired))
        result["warnings"].append(f"{len(skipped)} were skipped, so indices are not your rows; `positions` has those")
    return result | {"skipped": skipped, "passed_over": len(passed_over)}


@with_keywords("transform", own={"path": "The file, which may be compressed"})
def read(
    path: str | os.PathLike[str],
    *,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
) -> Atoms:
    """The structure in a file, as the command reads it, as ASE `Atoms`. `FILE@2` picks a frame.

    What was doubtful in the file comes as Python warnings.
    """
    (parts,) = _structures.named({"the structure": path}, Reading.of(species, merge, ignore, majority))
    for warning in parts.get("warnings", []):
        warnings.warn(f"{parts['name']}: {warning}", stacklevel=2)
    return _structures.to_atoms(json.dumps(_structures.in_fractions([parts])))[0]


@with_keywords("transform")
def info(
    structure: Structure,
    symprec: float | None = None,
    *,
    species: Sequence[str] = (),
    merge: Merge = (),
    ignore: Elements = (),
    majority: bool = False,
) -> CrystalInfo:
    """A structure's formula, cell and space group, as `xtalmatch info` gives them."""
    parts = _structures.named({"the structure": structure}, Reading.of(species, merge, ignore, majority))
    return CrystalInfo({"format": 1, "kind": "info"} | json.loads(_native.info(_structures.as_text(parts), symprec)))


def load(path: str | os.PathLike[str]) -> Transformation | Interface | Distances | Barriers:
    """A result that was saved as JSON, or the one in a folder that `write` or `-o` made."""
    path = Path(path, "result.json") if Path(path).is_dir() else path
    kinds: dict[str, type[Transformation | Interface | Distances | Barriers]]
    kinds = {"transform": Transformation, "interface": Interface, "distance": Distances, "barriers": Barriers}
    try:
        data = json.loads(Path(path).read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: {error}") from error
    if not isinstance(data, dict) or data.get("kind") not in kinds:
        raise InputError(f"{path}: it is not a result of transform, interface, distance or barriers")
    if data.get("format") != 1:
        raise InputError(f"{path}: its format is {data.get('format')}, which needs a newer xtalmatch")
    return kinds[data["kind"]](data)
