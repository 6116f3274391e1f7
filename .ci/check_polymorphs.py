"""Runs `transform` and `distance` with no options on each pair of a folder's expected.csv.

Each must be within 1% of the best known travel, and the independent checker must agree with it.
"""

import csv
import json
import runpy
import subprocess
import sys
from pathlib import Path
from typing import Any

import ase.io

FAULTS = runpy.run_path(str(Path(__file__).parents[1] / "python" / "tests" / "check_mechanism.py"))["faults"]
ALLOWED = 1.01


def result(job: str, files: list[Path]) -> Any:
    return json.loads(subprocess.run(["xtalmatch", job, "--json", *files], capture_output=True, check=True).stdout)


def faults(files: list[Path], best_known: float) -> list[str]:
    found = []
    shortest = {
        "transform": result("transform", files)["mechanisms"][0],
        "distance": result("distance", files)["mechanism"],
    }
    for job, mechanism in shortest.items():
        if mechanism["travel"] > ALLOWED * best_known:
            found.append(f"{job} gives {mechanism['travel']:.4f}, against {best_known}")
        found += [f"{job}: {fault}" for fault in FAULTS(mechanism, *map(ase.io.read, files), 180)]
    return found


def main() -> int:
    folder = Path(sys.argv[1])
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    failed = 0
    for row in rows:
        found = faults([folder / row["initial"], folder / row["final"]], float(row["best_known_travel"]))
        failed += bool(found)
        for fault in found:
            print(f"{row['initial']} to {row['final']}: {fault}")
    print(f"polymorphs: {len(rows) - failed} passed, {failed} failed")
    return bool(failed) or not rows


if __name__ == "__main__":
    sys.exit(main())
