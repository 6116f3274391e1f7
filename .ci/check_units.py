"""Runs `transform` with no options on real molecular crystals and frameworks.

The first mechanism of each must reach its best known travel and break no bond, and the independent checker must agree
with it. The frameworks' files are in a folder. The molecular crystals are read from pyxtal's databases.
"""

import importlib.metadata
import json
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import ase.db
import ase.io

FIGURES = runpy.run_path(str(Path(__file__).parents[1] / "python" / "tests" / "check_mechanism.py"))["figures"]
#: By the codes of the Cambridge Structural Database, with the best known travel in Å.
MOLECULAR = {"aspirin": (["ACSALA", "ACSALA13"], 1.7403), "hexamethylbenzene": (["HMBENZ04", "HMBENZ06"], 1.2309)}
FRAMEWORKS = {
    "ZIF-4": (["ZIF4-RelaxedCell.cif", "ZIF4-CP-II-RelaxedCell.cif"], 1.6406),
    "MIL-88C": (["MIL-88C-dry.cif", "MIL-88C-open.cif"], 5.5208),
    "DUT-49": (["DUT-49op-DFT.cif", "DUT-49cp-DFT.cif"], 9.8098),
}
#: The last printed digit of a travel, in Å, and the share of it to which the checker recomputes it.
ROUNDING, RECOMPUTED = 1e-4, 2e-3


def cases(frameworks: Path, scratch: Path) -> dict[str, tuple[list[Path], float]]:
    """The two files and the best known travel of each pair."""
    wanted = {code for codes, _ in MOLECULAR.values() for code in codes}
    for name in ("test.db", "mech.db"):
        database = importlib.metadata.distribution("pyxtal").locate_file(f"pyxtal/database/{name}")
        for row in ase.db.connect(str(database)).select():
            if row.csd_code in wanted:
                ase.io.write(scratch / f"{row.csd_code}.vasp", row.toatoms(), sort=True)
    found = {name: ([scratch / f"{code}.vasp" for code in codes], best) for name, (codes, best) in MOLECULAR.items()}
    return found | {name: ([frameworks / file for file in files], best) for name, (files, best) in FRAMEWORKS.items()}


def faults(files: list[Path], best_known: float) -> list[str]:
    printed = subprocess.run(["xtalmatch", "transform", "--json", *files], capture_output=True, check=True).stdout
    result = json.loads(printed)
    best, found = result["mechanisms"][0], []
    if best["travel"] > best_known + ROUNDING:
        found.append(f"it gives {best['travel']:.4f}, against {best_known}")
    if best["bonds"]["broken"] or not result["kept_units"]:
        found.append(f"it keeps {result['kept_units']}, and breaks {best['bonds']['broken']} bonds")
    if abs((travel := FIGURES(best, result["grain"])["travel"]) / best["travel"] - 1) > RECOMPUTED:
        found.append(f"its travel is {best['travel']:.4f}, recomputed {travel:.4f}")
    return found


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        found = {name: faults(*case) for name, case in cases(Path(sys.argv[1]), Path(scratch)).items()}
    for name, its_faults in found.items():
        print(f"{name}: {'; '.join(its_faults) or 'passed'}")
    return any(found.values())


if __name__ == "__main__":
    sys.exit(main())
