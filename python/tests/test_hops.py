"""Barriers of hops and switches, and the atoms that they hold."""

import numpy as np
import pytest
import xtalmatch
from ase import Atoms
from ase.build import add_adsorbate, fcc100, fcc111
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms, FixCartesian, FixedPlane
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from barrier_cases import Changed, vacancy


class NoStress(Changed):
    implemented_properties = ["energy", "forces"]


def adatom(site=(1, 0)):
    before = fcc100("Al", (3, 3, 3), a=3.99, vacuum=5, periodic=True)
    add_adsorbate(before, "Al", 1.7, "hollow")
    before.set_constraint(FixAtoms(mask=before.get_tags() == 3))
    after = before.copy()
    after.positions[-1] += site @ before.cell[:2] / 3
    return before, after


def ases_barrier(before, after):
    images = [before.copy() for _ in range(4)] + [after.copy()]
    for image in images:
        image.calc = EMT()
    for end in (images[0], images[-1]):
        BFGS(end, logfile=None).run(0.003)
    band = NEB(images, climb=True, method="improvedtangent")
    band.interpolate(apply_constraint=True)
    assert FIRE(band, logfile=None).run(0.01, 500)
    energies = [image.get_potential_energy() for image in images]
    return max(energies) - energies[0]


@pytest.mark.parametrize("ends", [vacancy(), adatom()], ids=["vacancy", "adatom"])
def test_a_hop_has_ases_barrier_with_no_flag_no_stress_and_in_any_order_of_atoms(ends, tmp_path):
    before, after = ends
    shuffled = after[np.random.default_rng(1).permutation(len(after))]
    result = xtalmatch.barriers(before, shuffled, calculator := NoStress(), candidates=1)
    best = result.paths[0]
    assert (result.process, result.same_cell, result.warnings, best.converged) == ("hop", True, [], True)
    assert best.barrier_per_cell == pytest.approx(ases_barrier(before, after), abs=0.004)
    assert f"{best.barrier_per_cell:.3f} eV" in repr(result)
    held = before.constraints[0].index if before.constraints else []
    for atoms in calculator.seen + best.images:
        assert atoms.cell[:] == pytest.approx(before.cell[:])
    for atoms in best.images:
        assert atoms.positions[held] == pytest.approx(before.positions[held], abs=1e-9)
    assert abs(best.images[-1].positions - after.positions).max() < 0.4
    result.write_neb(tmp_path)
    assert (tmp_path / "path-01/01/POSCAR").read_text().count("F F F") == len(held)


@pytest.mark.parametrize("change", ["open", "no third vector", "more vacuum", "centred apart", "held layer", "plane"])
def test_a_slab_as_people_really_have_it_gives_the_same_hop(change):
    before, after = adatom()
    plain = xtalmatch.barriers(before, after, EMT(), candidates=1).paths[0]
    for end in (before, after):
        end.pbc[2] = change not in ("open", "no third vector")
        end.cell[2] *= change != "no third vector"
    after.cell[2, 2] += change == "more vacuum"
    after.positions[:, 2] += 7 * (change == "centred apart") + 0.15 * (change == "held layer") * (after.get_tags() == 3)
    before.constraints += [FixedPlane(len(before) - 1, [0, 0, 1])] * (change == "plane")
    result = xtalmatch.barriers(before, after, EMT(), candidates=1)
    assert result.process == "hop" and result.paths[0].barrier_per_cell == pytest.approx(
        plain.barrier_per_cell, abs=2e-3
    )
    told = {"held layer": "held atoms differ by up to 0.15 Å", "plane": "its FixedPlane is not applied"}.get(change)
    assert len(result.warnings) == bool(told) and all(told in warning for warning in result.warnings)


def test_an_adatom_tries_an_exchange_beside_its_hop_and_a_vacancy_does_not():
    def movers(path):
        return int((np.linalg.norm(path.images[-1].positions - path.images[0].positions, axis=1) > 1).sum())

    paths = xtalmatch.barriers(*adatom(), EMT(), budget=600, candidates=2).paths
    assert sorted(map(movers, paths)) == [1, 2] and all(path.converged for path in paths)
    assert len(xtalmatch.barriers(*vacancy(), EMT()).paths) == 1


def test_an_atom_that_is_held_along_one_axis_stays_so_and_letting_go_is_told():
    before, after = adatom()
    for end in (before, after):
        end.set_constraint([*end.constraints, FixCartesian([len(end) - 1], [False, False, True])])
    images = xtalmatch.barriers(before, after, EMT(), candidates=1).paths[0].images
    assert [image.positions[-1, 2] for image in images] == pytest.approx([before.positions[-1, 2]] * len(images))
    loose = xtalmatch.barriers(before, after, EMT(), same_cell=False, budget=200, candidates=1)
    assert not loose.same_cell and "holds atoms, which are let go" in loose.warnings[0]


@pytest.mark.parametrize("same_cell", [None, True])
def test_a_crystal_switches_into_another_setting_of_itself(same_cell):
    # Two twins of fcc in one cell: ABC, and ACB.
    before = fcc111("Cu", (1, 1, 3), a=3.59, periodic=True)
    before.cell[2] = [0, 0, 3.59 * 3**0.5]
    after = before.copy()
    after.positions[:, 2] *= -1
    result = xtalmatch.barriers(before, after, EMT(), same_cell=same_cell, budget=1000, candidates=2)
    best = result.paths[0]
    assert (result.process, result.same_cell, best.converged) == ("switch", bool(same_cell), True)
    assert 0.01 < best.barrier == pytest.approx(best.reverse_barrier, abs=1e-4)
    assert (np.ptp([image.get_volume() for image in best.images]) < 1e-9) == bool(same_cell)
    for image, given in [(best.images[0], before), (best.images[-1], after)]:
        assert xtalmatch.transform(image, given, same_cell=True).mechanisms[0].travel < 0.02


def test_atoms_held_in_a_slanted_cell_never_move_along_their_held_axis():
    atoms = Atoms("Cu2", [[0, 0, 0], [1.5, 1, 1]], cell=[[3, 0, 0], [1.5, 3, 0], [0, 0, 3]], pbc=True)
    atoms.set_constraint(FixCartesian([1], [True, False, False]))
    mechanism = xtalmatch.transform(atoms, atoms, same_cell=True).mechanisms[0]
    assert mechanism.selective_dynamics == [[True] * 3, [False, False, True]]
