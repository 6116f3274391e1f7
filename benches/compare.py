"""Runs xtalmatch beside SciPy, crystmatch, pymatgen and others, and writes the tables of the manual again.

It needs GNU `time`, and `pip install . -r benches/requirements.txt`. Some tables need more:

  XTALMATCH_POLYMORPHS  a folder of CIF files, with expected.csv: initial,final,best_known_travel
  XTALMATCH_FRAMEWORKS  the files that .ci/check_units.py names; also `pip install --no-deps pyxtal`
  XTALMATCH_SETS        a folder with carbon.extxyz, perovskites.extxyz and md_frames.extxyz
  XTALMATCH_PDD         a script that finds a file's duplicates by PDD, and prints {"seconds": …}
  XTALMATCH_NEP         the file of NEP89; also `pip install nep-adapters`
  chgnet, gpaw          from PyPI or conda-forge, for their tables

`cargo bench --bench search` times both assignment paths, whole searches and large files with criterion.
"""

from __future__ import annotations

import argparse
import csv
import functools
import os
import re
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import ase.io
import xtalmatch as package
from ase.build import bulk
from calculators import chgnet, gpaw, hops
from distances import duplicates, real_sets, triangles
from energies import bands, barriers, elastic
from measure import CASES, ROOT, Case, run, table, with_files, xtalmatch
from reading import reading
from seatings import seatings
from sections import grains, large, scaling
from solvers import solvers
from stages import shares
from units import units
from verdicts import ferrox, library, structure_matcher

#: Each interface, with the paper's discs and the cap under which its published match is first.
INTERFACES = {
    "Si on SiC": (["SiC_6H", "Si_diamond", "001", "110", "Si:Si"], [150, 600, 16]),
    "ZrO₂ on Ni": (["Ni_fcc", "ZrO2_cubic", "111", "111", "Ni:Zr"], [325, 1300, 8]),
}


def interface(name: str) -> list[object]:
    substrate, film, first, second, bond = INTERFACES[name][0]
    files = [ROOT / "assets" / f"{crystal}.vasp" for crystal in (substrate, film)]
    return ["interface", *files, "--substrate-plane", first, "--film-plane", second, "--bond", bond]


@functools.cache
def baseline(case: Case) -> Any:
    """The baseline's time for a start does not depend on their number, so it runs fewer."""
    starts = 100 if case.atoms > 200 else 300
    return run(
        sys.executable, ROOT / "benches" / "scipy_baseline.py", *case.files, case.atoms, case.mapped_atoms, starts
    ).json


def search() -> str:
    rows = []
    for case in CASES:
        one, two = (xtalmatch(*case.search(), "--backend", "cpu", "--threads", n, repeats=5) for n in (1, 2))
        each, theirs = one.seconds / case.starts, baseline(case)
        excess = one.json["search"]["median_cost"] / theirs["median_cost"] - 1
        figures = [f"{1e3 * each:.2f}", f"{theirs['seconds_per_start'] / each:.0f}×", f"{excess:+.1%}"]
        rows.append([case.name, *figures, f"{one.seconds / two.seconds:.2f}×", f"{two.megabytes:.0f}"])
    return table("case|ms a start|over SciPy|median cost against SciPy's|two threads over one|MB", rows)


def defaults() -> str:
    jobs = {case.name: ["transform", *case.files] for case in CASES} | {name: interface(name) for name in INTERFACES}
    return timed(jobs)


def timed(jobs: Mapping[str, Sequence[object]]) -> str:
    runs = {name: with_files(*job) for name, job in jobs.items()}
    return table("case|seconds|MB", [[name, f"{r.seconds:.2f}", f"{r.megabytes:.0f}"] for name, r in runs.items()])


def polymorphs() -> list[tuple[list[Path], float]]:
    """The pairs of the folder that XTALMATCH_POLYMORPHS names, each with its best known travel."""
    folder = Path(os.environ["XTALMATCH_POLYMORPHS"]).resolve()
    rows = csv.DictReader((folder / "expected.csv").read_text().splitlines())
    return [([folder / row["initial"], folder / row["final"]], float(row["best_known_travel"])) for row in rows]


def research() -> str:
    def crystals(*names: str) -> list[Path]:
        return [ROOT / "tests" / "crystals" / f"{name}.vasp" for name in names]

    groups = {
        "warm Ti, bcc → hcp": [(crystals("Ti_bcc_warm", "Ti_hcp"), 0.6677)],
        "forsterite → ringwoodite": [(crystals("Mg2SiO4_forsterite", "Mg2SiO4_ringwoodite"), 1.3545)],
        "Si, diamond → clathrate": [(crystals("Si_diamond", "Si_clathrate"), 1.6999)],
        f"{len(polymorphs())} pairs of polymorphs": polymorphs(),
    }

    def span(values: list[float], form: str) -> str:
        low, high = (format(extreme(values), form) for extreme in (min, max))
        return low if low == high else f"{low} to {high}"

    rows = []
    for name, pairs in groups.items():
        runs = [(with_files("transform", *files, "--keep", "none", repeats=1), known) for files, known in pairs]
        rows.append(
            [
                name,
                span([round(r.json["mechanisms"][0]["travel"], 4) / known - 1 for r, known in runs], "+.1%"),
                span([r.seconds for r, _ in runs], ".1f"),
                span([r.megabytes for r, _ in runs], ".0f"),
            ]
        )
    return table("case|travel against the best known|seconds|MB", rows)


def stages() -> str:
    groups: dict[str, list[Sequence[object]]] = {case.name: [["transform", *case.files]] * 3 for case in CASES}
    groups[f"{len(polymorphs())} pairs of polymorphs"] = [["transform", *files] for files, _ in polymorphs()]
    groups["CsCl, `--exhaustive 0`"] = [CASES[2].search()] * 3
    groups["graphite, the same at 1,600 atoms"] = [CASES[5].search(10, 1000)]
    return shares(groups)


def exhaustive() -> str:
    rows = []
    for name, files, atoms in [("Fe", CASES[0].files, 48), ("the first polymorphs", polymorphs()[0][0], 96)]:
        job = ["transform", *files, "--exhaustive", atoms]
        turns = [[xtalmatch(*job, "--threads", n, repeats=1) for n in (1, 2)] for _ in range(7)]
        one, two = (statistics.median(turn[k].seconds for turn in turns) for k in (0, 1))
        travel = turns[0][1].json["mechanisms"][0]["travel"]
        rows.append([name, atoms, f"{two:.2f}", f"{one / two:.2f}×", f"{travel:.4f}"])
    return table("case|`--exhaustive`|seconds|two threads over one|travel", rows)


def interfaces() -> str:
    def job(names: str, *options: object) -> list[object]:
        paths = [ROOT / folder / f"{name}.vasp" for name in names.split() for folder in ("assets", "tests/crystals")]
        return ["interface", *(path for path in paths if path.exists()), *options]

    def planes(substrate: str, film: str) -> list[str]:
        return ["--substrate-plane", substrate, "--film-plane", film]

    jobs = {
        "Fe on MgO (001)": job("MgO Fe_bcc", *planes("001", "001")),
        "GaN on Al₂O₃ (0001)": job("Al2O3 GaN", *planes("0001", "0001")),
        "Al₂O₃ on itself (11-21)": job("Al2O3 Al2O3", *planes("111", "111")),
        "graphene on Ir (111)": job("Ir graphene", "--substrate-plane", 111),
        "the 1.085° bilayer": job("graphene graphene", "--twist", 1.085),
        "a scan of Fe on MgO": job("MgO Fe_bcc", *planes("all", "all")),
        "a scan of GaN on Al₂O₃": job("Al2O3 GaN", *planes("all", "all")),
    }
    return timed(jobs)


def enumeration() -> str:
    ours = xtalmatch("transform", *CASES[0].files, "--all", "--max-cell", 6, "--max-rms-strain", 0.17)
    with tempfile.TemporaryDirectory() as folder:
        theirs = run(
            Path(sys.executable).with_name("crystmatch"), "-E", *CASES[0].files, 6, 0.17, "--csv", folder=Path(folder)
        )
        lines = next(Path(folder).glob("*.csv")).read_text().replace(" ", "").lstrip("#").splitlines()
    listed = [(int(row["μ"]), float(row["RMSS/%"])) for row in csv.DictReader(lines)]
    found = [(len(m["species"]), round(100 * m["rms_strain"], 2)) for m in ours.json["mechanisms"]]
    rows = [["crystmatch", len(listed), len(set(listed)), "1×"]]
    rows.append(["xtalmatch", len(found), len(set(listed) & set(found)), f"{theirs.seconds / ours.seconds:.0f}×"])
    return table("program|correspondences|of crystmatch's pairs of size and strain|speed", rows)


def overheads() -> str:
    def call() -> float:
        began = time.perf_counter()
        package.transform(*CASES[0].files, backend="cpu")
        return time.perf_counter() - began

    turns = [call() / xtalmatch("transform", *CASES[0].files, "--backend", "cpu", repeats=1).seconds for _ in range(7)]
    with tempfile.TemporaryDirectory() as folder:
        for name, repeats in [("small", (10, 10, 25)), ("large", (20, 25, 50))]:
            ase.io.write(f"{folder}/{name}.vasp", bulk("Cu", cubic=True) * repeats)
        small, big = (xtalmatch("info", f"{folder}/{name}.vasp", repeats=5).seconds for name in ("small", "large"))
    rows = [["Fe from Python, against the command", f"{statistics.median(turns):.2f}×"]]
    return table("job|time", [*rows, ["`info` on 100,000 atoms, against 10,000", f"{big / small:.1f}×"]])


def gpu() -> str:
    jobs = {case.name: case.search() for case in CASES}
    jobs |= {f"{case.name}, ten times the size": case.search(10, 4) for case in (CASES[0], CASES[5])}
    for name, (_, (atoms, mapped, cap)) in INTERFACES.items():
        jobs[name] = [
            *interface(name),
            "--atoms",
            atoms,
            "--mapped-atoms",
            mapped,
            "--starts",
            1000,
            "--max-bonds",
            cap,
            "--exhaustive",
            0,
        ]
    rows = []
    for name, job in jobs.items():
        results = [xtalmatch(*job, "--backend", backend, repeats=1).json for backend in ("gpu", "cpu")]
        best = [r["mechanisms"][0]["travel"] if "mechanisms" in r else r["matches"][0]["bond_energy"] for r in results]
        rows.append(
            [name, results[0]["search"]["starts"], *(f"{x:.4f}" for x in best), results[0]["search"]["cpu_fallbacks"]]
        )
    return table("case|starts|best travel or bond energy, GPU|the same, CPU|`cpu_fallbacks`", rows)


def ceilings() -> str:
    rows = []
    jobs = [("Fe", 1, 1000), ("graphite", 1, 1000), ("Fe", 10, 1000), ("graphite", 10, 1000), ("graphite", 10, 3000)]
    for case, scale, starts in jobs:
        sizes = ["--scale", scale, "--starts", starts]
        found = xtalmatch("bench", "--backend", "gpu", "--cases", case, *sizes, repeats=1).json["runs"][0]
        ratios = [f"{found[key]:.1f}×" for key in ("ceiling", "whole_run_ceiling")]
        in_flight = ", ".join(f"{stage['workgroups_in_flight']:.0f}" for stage in found["stages"])
        rows.append([case, f"{scale}×", found["starts"], *ratios, in_flight, found["cpu_fallbacks"]])
    figures = "`ceiling`|`whole_run_ceiling`|workgroups in flight at each stage|`cpu_fallbacks`"
    return table(f"case|size against the paper's|starts|{figures}", rows)


def counts() -> str:
    return run("cargo", "bench", "--bench", "counts").output


SECTIONS: list[Callable[[], str]] = [
    search,
    defaults,
    research,
    units,
    stages,
    exhaustive,
    interfaces,
    seatings,
    reading,
    large,
    grains,
    scaling,
    solvers,
    enumeration,
    real_sets,
    duplicates,
    ferrox,
    library,
    structure_matcher,
    triangles,
    barriers,
    bands,
    hops,
    chgnet,
    gpaw,
    elastic,
    overheads,
    counts,
    ceilings,
    gpu,
]


def main() -> None:
    named = {section.__name__: section for section in SECTIONS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=named, default=list(named), help="the tables to measure again")
    for name in parser.parse_args().only:
        text = named[name]()
        print(f"{name}\n{text}", flush=True)
        for page in (ROOT / "docs" / "performance.md", ROOT / "docs" / "contributing.md"):
            page.write_text(re.sub(f"(?s)(<!-- {name} -->\n).*?(<!-- end -->)", rf"\g<1>{text}\g<2>", page.read_text()))


if __name__ == "__main__":
    run("cargo", "build", "--release")
    main()
