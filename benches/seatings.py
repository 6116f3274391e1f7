"""The first seating and the gap of some interfaces, against their relaxation with the NEP89 potential."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Any

import ase.io
import numpy as np
from ase import Atoms
from ase.build import bulk
from ase.optimize import FIRE
from measure import ROOT, table, xtalmatch

#: The crystals that the repository has no file of, from their measured lattice constants.
BUILT = {
    "Al": ("Al", "fcc", 4.05),
    "Ag": ("Ag", "fcc", 4.086),
    "Pt": ("Pt", "fcc", 3.924),
    "V": ("V", "bcc", 3.03),
    "TiC": ("TiC", "rocksalt", 4.328),
    "GaP": ("GaP", "zincblende", 5.451),
}
#: The substrate, the film and their planes. Each first match has a small cell.
INTERFACES = [
    ("MgO", "Fe_bcc", "001", "001"),
    ("MgO", "Ag", "001", "001"),
    ("MgO", "Al", "001", "001"),
    ("MgO", "V", "001", "001"),
    ("MgO", "TiN", "001", "001"),
    ("TiN", "Al", "001", "001"),
    ("TiC", "Al", "001", "001"),
    ("TiC", "Fe_bcc", "001", "001"),
    ("C_diamond", "Ni_fcc", "111", "111"),
    ("C_diamond", "Cu", "111", "111"),
    ("Al2O3", "Pt", "0001", "111"),
    ("SrTiO3", "Pt", "001", "001"),
    ("Si_diamond", "SrTiO3", "001", "001"),
    ("Si_diamond", "GaP", "111", "111"),
    ("SrTiO3", "LaAlO3", "001", "001"),
    ("hBN", "hBN", "001", "001"),
]
#: This many of the model's seatings are relaxed, until no force is above this, in eV/Å. Each side is this thick, in Å.
SEATINGS, FMAX, THICKNESS = 4, 0.03, 7
#: Two relaxed seatings are as good as each other within this, in J/m², and two gaps agree within this, in Å.
SAME_ENERGY, SAME_GAP = 0.02, 0.2
#: In Å. With longer steps, a slab can jump into a hole of the potential.
LONGEST_STEP = 0.05
JOULES_PER_SQUARE_METRE = 16.02


def file_of(name: str, folder: Path) -> Path:
    if name in BUILT:
        formula, structure, edge = BUILT[name]
        ase.io.write(folder / f"{name}.vasp", bulk(formula, structure, edge, cubic=True), sort=True)
    places = [place / f"{name}.vasp" for place in (folder, ROOT / "assets", ROOT / "tests" / "crystals")]
    return next(place for place in places if place.exists())


def relaxed(slab: Atoms, calculator: Any) -> tuple[float, float]:
    """Its energy in J/m², and the gap between the mean heights of the two layers that were outermost."""
    heights, is_film = slab.positions[:, 2].copy(), slab.arrays["side"] == 1
    below = ~is_film & (heights > heights[~is_film].max() - 0.01)
    above = is_film & (heights < heights[is_film].min() + 0.01)
    slab.calc = calculator
    FIRE(slab, maxstep=LONGEST_STEP, logfile=None).run(fmax=FMAX, steps=400)
    area = np.linalg.norm(np.cross(*slab.cell[:2]))
    gap = slab.positions[above, 2].mean() - slab.positions[below, 2].mean()
    return JOULES_PER_SQUARE_METRE * slab.get_potential_energy() / area, gap


def seatings() -> str:
    from nep_adapters.ase import NepAseCalculator

    calculator, rows, tally = NepAseCalculator(os.environ["XTALMATCH_NEP"]), [], np.zeros(2, dtype=int)
    for substrate, film, first, second in INTERFACES:
        with tempfile.TemporaryDirectory() as name:
            files = [file_of(crystal, Path(name)) for crystal in (substrate, film)]
            options = ["--top", 1, "--registries", SEATINGS, "--thickness", THICKNESS, "-o", f"{name}/run"]
            planes = ["--substrate-plane", first, "--film-plane", second]
            result = xtalmatch("interface", *files, *planes, *options, repeats=1).json
            ends = [relaxed(ase.io.read(slab), calculator) for slab in sorted(Path(name).glob("run/*.extxyz"))]
        (energy, gap), ours = ends[0], result["matches"][0]
        excess = energy - min(end[0] for end in ends)
        tally += [excess < SAME_ENERGY, abs(ours["gap"] - gap) < SAME_GAP]
        names = f"{result['film']['formula']} on {result['substrate']['formula']} ({first})"
        contact = "{substrate}–{film}".format(**ours["closest_contact"])
        rows.append([names, contact, f"{ours['gap']:.2f}", f"{gap:.2f}", f"{excess:.2f}"])
    counts = [f"{count} of {len(rows)}" for count in tally]
    rows.append(["tally", "", "", f"{counts[1]} within {SAME_GAP} Å", f"{counts[0]} within {SAME_ENERGY}"])
    return table("interface|closest contact|gap, Å|relaxed|the first seating above the best, J/m²", rows)
