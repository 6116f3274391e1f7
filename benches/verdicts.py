"""Duplicates beside ferrox and StructureMatcher, and the library."""

from __future__ import annotations

import json
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import ase.io
import numpy as np
import xtalmatch
from ase import Atoms
from ase.build import bulk
from distances import real_set
from measure import PROGRAM, run, table
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.io.ase import AseAtomsAdaptor
from structures import disguised, planted_set

#: On one thread. It is given JSON, and reading the file is left out of its time.
FERROX = """
import json, os, sys, time
os.environ["RAYON_NUM_THREADS"] = "1"
import ferrox
structures = open(sys.argv[1]).read().splitlines()
began = time.perf_counter()
firsts = ferrox.StructureMatcher().deduplicate(structures)
print(json.dumps({"seconds": time.perf_counter() - began, "distinct": len(set(firsts))}))
"""
#: ferrox is not run on more generated structures than this: its time grows with their square.
MOST_FOR_FERROX = 200


def _frames(count: int, noise: float) -> list[Atoms]:
    rng, frames = np.random.default_rng(0), [bulk("Al", cubic=True).repeat(3) for _ in range(count)]
    for frame in frames:
        frame.rattle(noise, rng=rng)
    return frames


def _orderings(count: int) -> list[Atoms]:
    rng, cells = np.random.default_rng(0), [bulk("Cu", a=3.85, cubic=True).repeat(2) for _ in range(count)]
    for cell in cells:
        cell.numbers[rng.permutation(32)[:16]] = 79
    return cells


def _unique(structures: list[Atoms], repeats: int, *flags: str) -> tuple[float, str]:
    """The seconds of the whole command, and what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        ase.io.write(file := f"{folder}/set.extxyz", structures)
        runs = [run(PROGRAM, "distance", file, "--unique", "--threads", 1, *flags) for _ in range(repeats)]
    return statistics.median(one.seconds for one in runs), runs[0].output


def _ferrox(structures: list[Atoms]) -> dict[str, Any]:
    with tempfile.NamedTemporaryFile("w") as file:
        file.writelines(AseAtomsAdaptor.get_structure(atoms).to_json() + "\n" for atoms in structures)
        file.flush()
        return dict(run(sys.executable, "-c", FERROX, file.name).json)


def _row(name: str, structures: list[Atoms], with_ferrox: bool) -> tuple[list[object], float]:
    (seconds, _), (described, output) = (
        _unique(structures, 3 if with_ferrox else 1, *flags) for flags in ([], ["--json"])
    )
    own = [name, len(structures), len(json.loads(output)["unique"]), f"{seconds:.3f}"]
    if not with_ferrox:
        return [*own, "", "", ""], seconds
    theirs = _ferrox(structures)
    gains = [f"{theirs['seconds'] / ours:.1f}×" for ours in (seconds, described)]
    return [*own, theirs["distinct"], *gains], seconds


def ferrox() -> str:
    names = {"carbon": "carbon-24", "perovskites": "perov-5", "md_frames": "frames of 76 atoms"}
    rows = [[*_row(name, ase.io.read(real_set(file), ":"), True)[0], ""] for file, name in names.items()]
    generated: list[tuple[str, Callable[[int], list[Atoms]], list[int]]] = [
        ("orderings of Cu16Au16", _orderings, [20, 200, 2000]),
        ("108 Al, σ = 0.03 Å", lambda count: _frames(count, 0.03), [10, 100, 1000]),
        ("108 Al, σ = 0.1 Å", lambda count: _frames(count, 0.1), [10, 100, 1000]),
    ]
    for name, make, counts in generated:
        before = 0.0
        for count in counts:
            row, seconds = _row(name, make(count), count <= MOST_FOR_FERROX)
            rows.append([*row, f"{seconds / before:.0f}×" if before else ""])
            before = seconds
    header = "set|structures|distinct|seconds|ferrox's distinct|faster than ferrox|with `--json`|time for 10× the set"
    return table(header, rows)


def library() -> str:
    structures, _ = planted_set(100_000)
    began = time.perf_counter()
    known = xtalmatch.Library(structures)
    build, rng, rows = time.perf_counter() - began, np.random.default_rng(1), []
    strained = [atoms.copy() for atoms in structures[:200]]
    for atoms in strained:
        atoms.set_cell(atoms.cell[:] * [1.1, 1, 0.9], scale_atoms=True)
    for name, queries in [("known", [disguised(rng, atoms) for atoms in structures[:200]]), ("new", strained)]:
        began = time.perf_counter()
        found = sum(known.find(atoms) is not None for atoms in queries)
        each = (time.perf_counter() - began) / len(queries)
        rows.append([f"200 {name}", found, f"{1000 * each:.2f}", f"{build:.1f}", f"1/{build / each:,.0f}"])
    return table("queries|found|ms for each|seconds to build|share of that", rows)


def _pairs(labels: Sequence[Any]) -> int:
    return sum(count * (count - 1) // 2 for count in Counter(labels).values())


def structure_matcher() -> str:
    structures = ase.io.read(real_set("carbon"), ":300")
    converted = [AseAtomsAdaptor.get_structure(atoms) for atoms in structures]
    for index, one in enumerate(converted):
        one.properties["index"] = index
    loose = {"mirror": True, "ignore_volume": True}
    ours: dict[str, dict[str, Any]] = {"no flags": {}}
    ours |= {f"`--within {within}`, loose": loose | {"within": within} for within in (0.1, 0.2, 0.3, 0.4)}
    labels = {}
    for name, options in ours.items():
        labels[name] = list(range(len(structures)))
        for group in xtalmatch.distance_matrix(structures, unique=True, **options).groups:
            for member in group:
                labels[name][member] = group[0]
    rows = []
    for setting, tolerances in [("default", {}), ("0.05, 0.1, 2°", {"ltol": 0.05, "stol": 0.1, "angle_tol": 2})]:
        groups = StructureMatcher(**tolerances).group_structures(converted)
        of_index = {one.properties["index"]: number for number, group in enumerate(groups) for one in group}
        theirs = [of_index[index] for index in range(len(structures))]
        for name, own in labels.items():
            both = _pairs(list(zip(own, theirs, strict=True)))
            shares = [f"{both / _pairs(one):.1%}" for one in (own, theirs)]
            rows.append([setting, len(groups), name, len(set(own)), *shares])
    return table("its tolerances|its groups|our flags|our groups|our pairs that it joins|its pairs that we join", rows)
