"""Runs `transform` and `distance` with no options but `--keep none` on each pair of a folder's expected.csv.

Each must be within 1% of the best known travel, and the independent checker must agree with it.
As part of the whole folder, each must be within 10%.
"""

import csv
import json
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

import ase.io
import spglib

FAULTS = runpy.run_path(str(Path(__file__).parents[1] / "python" / "tests" / "check_mechanism.py"))["faults"]
ALLOWED = 1.01
ALLOWED_IN_A_SET = 1.1
#: The checker allows distances to differ by this much, in Å.
NOISY = 0.005


def result(job: str, files: list[Path]) -> Any:
    flags = ["--json", "--keep", "none"] if job == "transform" else ["--json"]
    return json.loads(subprocess.run(["xtalmatch", job, *flags, *files], capture_output=True, check=True).stdout)


def idealised(atoms: Any, info: Any) -> Any:
    """The input or, where it is noisier than the checker allows, spglib's ideal form of it."""
    if info["largest_move"] < NOISY:
        return atoms
    cell = (atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers)
    lattice, frac, numbers = spglib.standardize_cell(cell, to_primitive=True, symprec=2 * info["largest_move"])
    print(f"{info['name']} is {info['largest_move']:.4f} Å from its symmetry, so its ideal form is compared")
    return ase.Atoms(numbers, scaled_positions=frac, cell=lattice, pbc=True)


def faults(files: list[Path], best_known: float) -> list[str]:
    found = []
    transform, distance = (result(job, files) for job in ("transform", "distance"))
    inputs = [ase.io.read(file) for file in files]
    for job, mechanism in [("transform", transform["mechanisms"][0]), ("distance", distance["mechanism"])]:
        if mechanism["travel"] > ALLOWED * best_known:
            found.append(f"{job} gives {mechanism['travel']:.4f}, against {best_known}")
        ends = [idealised(atoms, transform[end]) for atoms, end in zip(inputs, ("initial", "final"), strict=True)]
        found += [f"{job}: {fault}" for fault in FAULTS(mechanism, *ends, transform["grain"])]
    return found


def travels_in_a_set(folder: Path) -> dict[frozenset[str], float]:
    whole = result("distance", sorted(folder.glob("*.cif")))
    names = [Path(name).name for name in whole["structures"]]
    return {frozenset(names[pair[end]] for end in "ab"): pair["travel"] for pair in whole["pairs"]}


def main() -> int:
    folder = Path(sys.argv[1])
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    failed, in_a_set = 0, travels_in_a_set(folder)
    for row in rows:
        names, best_known = [row["initial"], row["final"]], float(row["best_known_travel"])
        found = faults([folder / name for name in names], best_known)
        if (travel := in_a_set[frozenset(names)]) > ALLOWED_IN_A_SET * best_known:
            found.append(f"the folder gives {travel:.4f}, against {best_known}")
        failed += bool(found)
        for fault in found:
            print(f"{row['initial']} to {row['final']}: {fault}")
    print(f"polymorphs: {len(rows) - failed} passed, {failed} failed")
    return bool(failed) or not rows


if __name__ == "__main__":
    sys.exit(main())
