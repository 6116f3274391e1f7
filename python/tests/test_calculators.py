"""Barriers with calculators that have the habits of real ones."""

import ase.io
import numpy as np
import pytest
import spglib
import xtalmatch
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.units import GPa
from barrier_cases import FCC, HCP, TINY, Changed, vacancy


def test_a_free_energy_is_asked_only_of_a_calculator_that_lists_it():
    class Unlisted(EMT):
        implemented_properties = ["energy", "forces", "stress"]

    assert xtalmatch.barriers(FCC, HCP, Unlisted(), **TINY).paths[0].converged


class KeepsSymmetry(EMT):
    """Refuses a structure of less symmetry than its first of that cell, as GPAW does."""

    def calculate(self, atoms=None, properties=("energy",), changes=()):
        cell = atoms.cell[:], atoms.get_scaled_positions(), atoms.numbers
        count = len(spglib.get_symmetry(cell, 1e-6)["rotations"])
        self.count = count if {"numbers", "cell"} & set(changes) else self.count
        assert count >= self.count, "broken symmetry"
        super().calculate(atoms, properties, changes)


def test_a_symmetry_that_the_calculator_found_does_not_outlive_its_structure():
    assert xtalmatch.barriers(*vacancy(), KeepsSymmetry()).paths[0].converged
    crystal = bulk("Cu", a=3.59, cubic=True)
    match = xtalmatch.interface(crystal, crystal, "111", "111", shift=[0, 0], max_area=6).matches[0]
    assert match.relax(KeepsSymmetry(), layers=2, seatings=2)[0].converged


def test_moments_and_charges_follow_their_atoms_through_a_hop_and_through_files(tmp_path):
    before, after = vacancy()
    for end in (before, after):
        end.set_initial_magnetic_moments([-2] + [0.6] * 30)
        end.set_initial_charges([1] + [0] * 30)
    ase.io.write(tmp_path / "after.xyz", after[::-1])
    result = xtalmatch.barriers(before, tmp_path / "after.xyz", calculator := Changed())
    result.write_neb(tmp_path)
    for atoms in calculator.seen + result.paths[0].images + ase.io.read(tmp_path / "path-01/path.extxyz", ":"):
        marked = atoms.get_initial_magnetic_moments().argmin()
        assert sorted(atoms.get_initial_magnetic_moments()) == pytest.approx([-2] + [0.6] * 30)
        assert atoms.get_initial_charges()[marked] == 1 and np.linalg.norm(atoms.positions[marked]) < 2.7


def test_an_antiferromagnet_keeps_its_order_in_every_cell():
    layered = bulk("Cu", a=3.6, cubic=True)
    layered.set_initial_magnetic_moments(np.where(layered.positions[:, 2] > 1, -1, 1))
    other = bulk("Cu", "bcc", a=2.86)
    other.set_initial_magnetic_moments([2])

    def charge_for_order(calculator, atoms):
        """An energy that tells the orders of fcc apart: layers have four like neighbours in twelve."""
        first, second = ase.neighborlist.neighbor_list("ij", atoms, 2.7)
        moments = atoms.get_initial_magnetic_moments()
        if len(first) == 12 * len(atoms) and abs(moments).max() == 1:
            like.append((moments[first] == moments[second]).mean())

    like = []
    result = xtalmatch.barriers(layered, other, calculator := Changed(charge_for_order), budget=600, max_cell=4)
    assert len(like) > 4 and like == pytest.approx([1 / 3] * len(like))
    for atoms in calculator.seen:
        moments = atoms.get_initial_magnetic_moments()
        assert (moments == 2).all() or (moments.sum() == 0 and (abs(moments) == 1).all())
    assert all(len(path.mechanism.species) % 2 == 0 for path in result.paths)


def test_an_end_without_moments_takes_those_of_the_other():
    magnetic = FCC.copy()
    magnetic.set_initial_magnetic_moments([1.5])
    result = xtalmatch.barriers(magnetic, HCP, calculator := Changed(), **TINY)
    assert all((atoms.get_initial_magnetic_moments() == 1.5).all() for atoms in calculator.seen)
    assert result.warnings == ["final has no moments, and takes those of initial"]


def test_an_energy_that_depends_on_the_cell_is_told():
    def few_k_points(calculator, atoms):
        for key in ("energy", "free_energy"):
            calculator.results[key] += 0.02 * (len(atoms) == 1)

    result = xtalmatch.barriers(FCC, HCP, Changed(few_k_points), **TINY)
    assert result.paths[0].end_mismatch == pytest.approx(0.02, abs=1e-5)
    assert "20.0 meV per atom: the k-points or the basis are not consistent" in result.warnings[0]


def test_an_end_that_stalls_is_restarted_and_named():
    def pulay(calculator, atoms):
        calculator.results["stress"][:3] += 5 * GPa

    def noise(calculator, atoms):
        calculator.results["stress"][:3] += 5 * GPa * np.sign(atoms.get_volume() / len(atoms) - 11.3)

    result = xtalmatch.barriers(FCC, HCP, Changed(pulay), budget=600, candidates=1, max_cell=2)
    assert EMT().get_stress(result.paths[0].images[0])[:3] / GPa == pytest.approx([-5] * 3, abs=0.05)
    assert "initial stalled, and after a restart" in result.warnings[0] and "Pulay" in result.warnings[0]
    result = xtalmatch.barriers(FCC, HCP, Changed(noise), budget=600, candidates=1, max_cell=2)
    assert "initial did not relax" in result.warnings[0] and "also after a restart" in result.warnings[0]


def test_a_force_call_that_fails_once_loses_nothing():
    def fail(calculator, atoms):
        if len(calculator.seen) % 7 == 0:
            raise RuntimeError("the node is down")

    result, plain = (xtalmatch.barriers(*vacancy(), calculator) for calculator in (Changed(fail), EMT()))
    assert not result.failures and result.paths[0].barrier == pytest.approx(plain.paths[0].barrier)


def test_ctrl_c_while_the_ends_relax_keeps_them(tmp_path):
    def interrupt(calculator, atoms):
        if len(atoms) == 2 and sum(len(one) == 2 for one in calculator.seen) == 4:
            raise KeyboardInterrupt

    partial = xtalmatch.barriers(FCC, HCP, first := Changed(interrupt), folder=tmp_path, **TINY)
    assert partial.partial and not partial.paths and partial.enthalpy_change is None and partial.to_html()
    result = xtalmatch.barriers(FCC, HCP, second := Changed(), folder=tmp_path, **TINY)
    # The one call on fcc checks the calculator, and hcp goes on from its last step.
    assert result.paths[0].converged and sum(len(atoms) == 1 for atoms in second.seen) == 1
    assert second.seen[2].cell[:] == pytest.approx(first.seen[-2].cell[:])
