"""The default run on crystals whose molecules, sheets or frameworks stay whole."""

import os
import runpy
import tempfile
from pathlib import Path

from measure import ROOT, table, xtalmatch

CASES = runpy.run_path(str(ROOT / ".ci" / "check_units.py"))["cases"]
OWN = {
    "calcite → aragonite": (["CaCO3_calcite", "CaCO3_aragonite"], 1.5098),
    "graphite, 2H → 3R": (["C_graphite_2H", "C_graphite_3R"], 0.5465),
}


def units() -> str:
    folder, rows = ROOT / "tests" / "crystals", []
    own = {name: ([folder / f"{end}.vasp" for end in ends], best) for name, (ends, best) in OWN.items()}
    with tempfile.TemporaryDirectory() as scratch:
        outside = CASES(Path(os.environ["XTALMATCH_FRAMEWORKS"]).resolve(), Path(scratch))
        for name, (files, best_known) in (own | outside).items():
            run = xtalmatch("transform", *files, repeats=1)
            best = run.json["mechanisms"][0]
            figures = [f"{best['travel']:.4f}", best_known, f"{run.seconds:.1f}"]
            rows.append([name, len(best["species"]), *figures, f"{run.megabytes:.0f}"])
    return table("case|atoms|travel|best known|seconds|MB", rows)
