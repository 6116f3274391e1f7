"""Runs for a workstation: large sections, and how far enumeration could be spread."""

import re
import subprocess

from measure import CASES, PROGRAM, ROOT, Case, Run, table, xtalmatch

FE, TI, CSCL, _, ZNO, GRAPHITE = CASES
#: The case, its sections against 180 atoms (160 for graphite), and what enumeration gives with `--effort 100`.
LARGE = [
    (FE, 10, 1.0226),
    (TI, 10, 0.9090),
    (CSCL, 10, 2.2884),
    (Case(ZNO.name, ZNO.initial, ZNO.final, 180, 600, 1000), 10, 1.3384),
    (GRAPHITE, 10, 1.8832),
    (FE, 100, 1.2927),
    (TI, 100, 1.0813),
    (CSCL, 100, 3.0607),
]
CORES = 32


def searched(case: Case, scale: int) -> Run:
    sizes = ["--atoms", case.atoms * scale, "--mapped-atoms", min(case.mapped_atoms * scale, 131_072)]
    return xtalmatch("transform", *case.files, *sizes, "--exhaustive", 0, "--backend", "cpu", repeats=1)


def large() -> str:
    rows, times = [], {}
    for case, scale, enumerated in LARGE:
        if scale == 10:
            times[case.name] = searched(case, 1).processor_seconds
        run = searched(case, scale)
        best, time = run.json["mechanisms"][0], run.processor_seconds
        found = [f"{best['travel']:.4f}", f"{enumerated:.4f}", len(best["species"])]
        costs = [f"{run.seconds:.1f}", f"{time / times[case.name]:.0f}×"]
        rows.append([case.name, case.atoms * scale, *found, *costs, f"{run.megabytes:.0f}"])
        times[case.name] = time
    costs_header = "seconds|over a tenth of the section|MB"
    return table(f"case|`--atoms`|travel|enumeration's|atoms in its cell|{costs_header}", rows)


def grains() -> str:
    rows = []
    for scale in (1, 10, 100):
        run = searched(GRAPHITE, scale)
        best = run.json["mechanisms"][0]
        strains = ", ".join(f"{100 * (stretch - 1):+.1f}" for stretch in best["stretches"])
        broken = best["bonds"]["broken"] / (best["bonds"]["broken"] + best["bonds"]["kept"])
        figures = [f"{best['travel']:.4f}", strains, f"{best['shuffle']:.2f}", f"{broken:.0%}"]
        rows.append([run.json["grain"], len(best["species"]), *figures, f"{run.seconds:.1f}"])
    return table("grain|atoms in the cell|travel|principal strains, %|shuffle, Å|C–C broken|seconds", rows)


def gain(*words: object) -> list[str]:
    """From the log of one thread: the time, the share of it outside any task, and the least gain on many cores."""
    line = [PROGRAM, "transform", *words, "--starts", 0, "--keep", "none", "--threads", 1, "-vv", "--json"]
    log = subprocess.run(list(map(str, line)), capture_output=True, text=True, check=True).stderr
    log = log[: log.index("\nshuffles: ")]
    whole = sum(map(float, re.findall(r"^(?:exploring|finishing): ([\d.]+) s", log, re.MULTILINE)))
    steps = [list(map(float, step)) for step in re.findall(r"(\d+) tasks, \w+: ([\d.]+) s.*? ([\d.]+) s", log)]
    _, total, longest = map(sum, zip(*steps, strict=True))
    spread = whole - total + total / CORES + longest * (1 - 1 / CORES)
    return [f"{whole:.1f}", f"{1 - total / whole:.1%}", f"{whole / spread:.1f}×"]


def scaling() -> str:
    olivine = [ROOT / "tests" / "crystals" / f"Mg2SiO4_{name}.vasp" for name in ("forsterite", "ringwoodite")]
    jobs = [
        ("Fe", FE.files, "--grain 1800 --effort 100"),
        ("graphite", GRAPHITE.files, "--grain 1600 --effort 30"),
        ("forsterite → ringwoodite", olivine, "--effort 10"),
        ("Fe", FE.files, "--exhaustive 96"),
        ("Fe", FE.files, "--effort 1"),
    ]
    rows = [[name, f"`{flags}`", *gain(*files, *flags.split())] for name, files, flags in jobs]
    return table(f"case|flags|seconds|outside any task|gain on {CORES} cores, at least", rows)
