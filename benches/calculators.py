"""Hops beside ASE's NEB, and barriers with a machine-learned potential and a DFT code."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

import xtalmatch
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from measure import ROOT, table

FMAX, IMAGES = 0.03, 5
COLUMNS = "barrier|force calls|`end_mismatch`, meV/atom"


def vacancy(crystal: Atoms, repeats: int) -> list[Atoms]:
    """The second atom must be a nearest neighbour of the first."""
    before = crystal.repeat(repeats)[1:]
    after = before.copy()
    after.positions[0] = 0
    return [before, after]


def adatom(slab: Atoms, element: str, sites: list[tuple[str, tuple[int, int]]]) -> list[Atoms]:
    ends = [slab.copy() for _ in sites]
    for end, (site, offset) in zip(ends, sites, strict=True):
        add_adsorbate(end, element, 1.8, site, offset=offset)
        end.set_constraint(FixAtoms(mask=end.get_tags() > 1))
    return ends


def interstitial(crystal: Atoms, element: str) -> list[Atoms]:
    """From one octahedral site of fcc to the next."""
    host = crystal.repeat(2)
    return [host + Atoms(element, [site @ crystal.cell]) for site in ([0.5, 0.5, 0.5], [1.0, 1.0, 0.5])]


def _hops() -> Iterator[tuple[str, list[Atoms]]]:
    slab = {"size": (3, 3, 3), "vacuum": 6, "periodic": True}
    yield "vacancy in Cu", vacancy(bulk("Cu", a=3.59, cubic=True), 2)
    yield "vacancy in Al", vacancy(bulk("Al", a=3.99, cubic=True), 3)
    yield "Au on Al(100)", adatom(fcc100("Al", **slab), "Au", [("hollow", (0, 0)), ("hollow", (1, 0))])
    yield "Pt on Pt(100)", adatom(fcc100("Pt", **slab), "Pt", [("hollow", (0, 0)), ("hollow", (1, 0))])
    yield "Cu on Pt(111)", adatom(fcc111("Pt", **slab), "Cu", [("fcc", (0, 0)), ("hcp", (0, 0))])
    yield "O in Ag", interstitial(bulk("Ag", a=4.06, cubic=True), "O")


def _ases_neb(ends: list[Atoms]) -> tuple[float, int, int]:
    """The barrier in eV, the force calls of the band, and those of the run."""
    calls = 0

    class Counted(EMT):  # type: ignore[misc]
        def calculate(self, *arguments: Any) -> None:
            nonlocal calls
            calls += 1
            super().calculate(*arguments)

    relaxed = [end.copy() for end in ends]
    for end in relaxed:
        end.calc = Counted()
        BFGS(end, logfile=None).run(FMAX / 3)
    for_ends, images = calls, [relaxed[0], *(relaxed[0].copy() for _ in range(IMAGES)), relaxed[1]]
    for image in images[1:-1]:
        image.calc = Counted()
    band = NEB(images, climb=True, method="improvedtangent")
    band.interpolate(apply_constraint=True)
    FIRE(band, logfile=None).run(FMAX, 2000)
    energies = [image.get_potential_energy() for image in images]
    return max(energies) - energies[0], calls - for_ends, calls


def hops() -> str:
    rows = []
    for name, ends in _hops():
        one, default = (xtalmatch.barriers(ends[0], ends[1], EMT(), candidates=count) for count in (1, None))
        (barrier, of_band, of_run), best = _ases_neb(ends), one.paths[0]
        barriers = [f"{best.barrier_per_cell:.3f}" if best.converged else "not converged", f"{barrier:.3f}"]
        pairs = [(best.force_calls, of_band), (one.force_calls, of_run)]
        calls = [f"{ours} of {theirs}, {ours / theirs:.2f}" for ours, theirs in pairs]
        found = f"{len(default.paths)}, {default.paths[0].barrier_per_cell:.3f}, {default.force_calls}"
        rows.append([name, *barriers, *calls, found])
    return table("hop|eV|ASE's|our calls of ASE's: the band|the run|by default: paths, the best in eV, calls", rows)


def _with_moments(ends: list[Atoms], moment: float) -> list[Atoms]:
    for end in ends:
        end.set_initial_magnetic_moments([moment] * len(end))
    return ends


def _row(job: str, ends: list[Any], calculator: Any, **options: Any) -> list[object]:
    with contextlib.redirect_stdout(sys.stderr):
        result = xtalmatch.barriers(ends[0], ends[1], calculator, **options)
        print(result)
    best, is_hop = result.paths[0], result.process == "hop"
    barrier = f"{best.barrier_per_cell:.3f} eV" if is_hop else f"{1000 * best.barrier:.1f} meV/atom"
    barrier += f" at {result.pressure:.1f} GPa" * bool(result.pressure) + ", not converged" * (not best.converged)
    return [job, barrier, result.force_calls, f"{1000 * best.end_mismatch:.1f}"]


def chgnet() -> str:
    from chgnet.model import CHGNetCalculator

    zinc_oxide = [ROOT / "assets" / f"ZnO_{phase}.vasp" for phase in ("wurtzite", "rocksalt")]
    small = {"max_cell": 8, "budget": 1500, "candidates": 4}
    rows = [
        _row("vacancy in Cu", vacancy(bulk("Cu", a=3.62, cubic=True), 2), CHGNetCalculator),
        _row("ZnO wurtzite → rocksalt", zinc_oxide, CHGNetCalculator, pressure="equilibrium", **small),
    ]
    return table(f"with CHGNet|{COLUMNS}", rows)


def gpaw() -> str:
    from gpaw import GPAW, PW

    coarse = GPAW(mode=PW(200), xc="LDA", kpts={"density": 1.5}, txt=None)
    finer = GPAW(mode=PW(400), xc="PBE", kpts={"density": 2.5}, txt=None)
    one = {"candidates": 1, "budget": 200, "fmax": 0.05}
    iron = _with_moments([bulk("Fe", a=2.84), bulk("Fe", "fcc", a=3.64)], 2.6)
    rows = [
        _row("vacancy in Al, 7 atoms", vacancy(bulk("Al", a=4.04), 2), coarse, **one),
        _row("ferromagnetic Fe, bcc → fcc", iron, finer, max_cell=1, **one),
    ]
    return table(f"with GPAW|{COLUMNS}", rows)
