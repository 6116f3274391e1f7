"""Barriers with the NEP89 potential, and elastic energies beside crystmatch's."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
from typing import Any

import ase.io
import numpy as np
import xtalmatch
from ase.calculators.calculator import Calculator
from ase.mep import NEB
from ase.optimize import FIRE
from ase.units import GPa
from measure import ROOT, table
from xtalmatch._energy.band import LOOSER, Band
from xtalmatch._energy.optimizer import BandOptimizer
from xtalmatch._energy.surface import BudgetSpent, EnthalpySurface
from xtalmatch.neb import solid_state

PAIRS = {
    "ZnO wurtzite → rocksalt": ("ZnO_wurtzite", "ZnO_rocksalt"),
    "graphite → diamond": ("C_graphite", "C_diamond"),
    "SiC zincblende → rocksalt": ("SiC_zincblende", "SiC_rocksalt"),
}
BUDGET = 30_000
#: The bands are compared on this many of each pair's first mechanisms, with this many force calls for each.
COMPARED, MOST_CALLS = 6, 5000
#: Two saddles are one if they agree to this, in eV per atom.
SAME_SADDLE = 0.001


@functools.cache
def potential() -> Any:
    from nep_adapters.ase import NepAseCalculator

    return NepAseCalculator(os.environ["XTALMATCH_NEP"])


@functools.cache
def ranked(initial: str, final: str) -> xtalmatch.Barriers:
    files = [ROOT / "assets" / f"{name}.vasp" for name in (initial, final)]
    return xtalmatch.barriers(files[0], files[1], potential(), budget=BUDGET)


def highest_between(images: list[Any]) -> float:
    """Of 19 points in each segment, in eV per atom above the first image."""

    def energy(one: Any, other: Any, share: float) -> float:
        atoms, (start, end) = one.copy(), (image.get_scaled_positions(wrap=False) for image in (one, other))
        atoms.set_cell((1 - share) * one.cell[:] + share * other.cell[:])
        atoms.set_scaled_positions((1 - share) * start + share * end)
        return float(potential().get_potential_energy(atoms)) / len(atoms)

    energies = [energy(*ends, share) for ends in itertools.pairwise(images) for share in np.arange(20) / 20]
    return max(energies) - energies[0]


def barriers() -> str:
    def saddles(result: xtalmatch.Barriers, figure: str) -> dict[tuple[float, ...], float]:
        converged = [path for path in result.paths if path.converged]
        return {
            (len(p.mechanism.species), round(p.mechanism.travel, 3), round(p.mechanism.shuffle, 3)): p[figure]
            for p in converged
        }

    rows = []
    for name, (initial, final) in PAIRS.items():
        there, back = ranked(initial, final), ranked(final, initial)
        best, ours, theirs = there.paths[0], saddles(there, "barrier"), saddles(back, "reverse_barrier")
        same = [abs(ours[key] - theirs[key]) < SAME_SADDLE for key in ours.keys() & theirs.keys()]
        found = [
            f"{1000 * best.barrier:.1f}" if best.converged else "not converged",
            len(best.mechanism.species),
            there.force_calls,
        ]
        checks = [f"{best.force:.3f}", f"{highest_between(best.images) / best.barrier - 1:+.1%}"]
        rows.append(
            [name, *found, *checks, f"{1000 * back.paths[0].reverse_barrier:.1f}", f"{sum(same)} of {len(same)}"]
        )
    header = "pair|meV/atom|atoms|force calls|force on the saddle, eV/Å|between|from the other end|same saddle"
    return table(header, rows)


def our_calls(mechanism: Any, fmax: float) -> int:
    band = Band(mechanism.to_dict(), is_polishing=True)
    surface = EnthalpySurface(band.cell(), potential(), 0, MOST_CALLS)
    with contextlib.suppress(BudgetSpent):
        BandOptimizer(band, surface, fmax).run(lambda: None)
    return surface.calls


def fire_calls(mechanism: Any, fmax: float) -> int:
    """From the same first images, to the same forces."""
    calls = 0

    class Counted(Calculator):  # type: ignore[misc]
        implemented_properties = ["energy", "forces", "stress"]

        def calculate(self, atoms: Any = None, properties: Any = None, system_changes: Any = None) -> None:
            nonlocal calls
            super().calculate(atoms)
            calls += 1
            self.results = {name: potential().get_property(name, atoms) for name in self.implemented_properties}

    band = Band(mechanism.to_dict())
    images = [band.cell().atoms(point) for point in band.first_points()]
    for image in images:
        image.set_cell(image.cell.standard_form()[0], scale_atoms=True)
        image.calc = Counted()
    neb = NEB(solid_state(images), method="improvedtangent", climb=True)
    for _ in FIRE(neb, logfile=None).irun(fmax=0):
        forces = np.linalg.norm(neb.get_forces().reshape(len(images) - 2, -1, 3), axis=2).max(axis=1)
        if calls >= MOST_CALLS or (forces[neb.imax - 1] <= fmax and forces.max() <= LOOSER * fmax):
            break
    return min(calls, MOST_CALLS)


def bands() -> str:
    rows, totals = [], np.zeros(2)
    for name, pair in PAIRS.items():
        result = ranked(*pair)
        mechanisms = sorted((path.mechanism for path in result.paths), key=lambda one: one.number)[:COMPARED]
        calls = np.array([[method(one, result.fmax) for method in (our_calls, fire_calls)] for one in mechanisms])
        cells = [f"{column.sum()}, {(column < MOST_CALLS).sum()}" for column in calls.T]
        rows.append(
            [
                name,
                *cells,
                f"{calls[:, 0].sum() / calls[:, 1].sum():.2f}",
                f"{np.median(calls[:, 0] / calls[:, 1]):.2f}",
            ]
        )
        totals += calls.sum(axis=0)
    rows.append(["all", *totals.astype(int), f"{totals[0] / totals[1]:.2f}", ""])
    return table(f"pair|our force calls, and bands converged of {COMPARED}|FIRE's|ours over FIRE's|its median", rows)


def elastic() -> str:
    from crystmatch import strain_energy_func, voigt_to_tensor

    files = [ROOT / "assets" / f"Fe_{phase}.vasp" for phase in ("fcc", "bcc")]
    cubic = [(154, 122, 77), (243, 138, 122)]
    matrices = [np.diag([c11 - c12] * 3 + [c44] * 3) + np.pad(np.full((3, 3), c12), (0, 3)) for c11, c12, c44 in cubic]
    named = [f"C11={c11},C12={c12},C44={c44}" for c11, c12, c44 in cubic]
    result = xtalmatch.transform(
        files[0], files[1], all=True, max_cell=6, max_rms_strain=0.17, elastic_initial=named[0], elastic_final=named[1]
    )
    # crystmatch adds the two energies for each volume, so each tensor carries its own volume per atom.
    volumes = [atoms.get_volume() / len(atoms) for atoms in map(ase.io.read, files)]
    theirs = strain_energy_func(*(voigt_to_tensor(c * GPa * v) for c, v in zip(matrices, volumes, strict=True)))

    def misfit(one: Any) -> float:
        stretch = np.linalg.solve(one.initial.lattice, one.final.lattice).T
        return float(abs(one.elastic_energy / theirs(one.crystallography.rotation_free.rotation.T @ stretch) - 1))

    row = ["Fe, fcc → bcc", len(result.mechanisms), f"{max(map(misfit, result.mechanisms)):.0e}"]
    return table("pair|correspondences|largest relative difference from crystmatch", [row])
