"""Barriers of hops and switches, and with calculators that have the habits of real ones."""

import functools
import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import ase.io
import numpy as np
import pytest
import spglib
import xtalmatch
from ase import Atoms
from ase.build import add_adsorbate, bulk, fcc100, fcc111
from ase.calculators.emt import EMT
from ase.constraints import FixAtoms, FixCartesian, FixedPlane
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from ase.units import GPa
from xtalmatch._energy.band import Band
from xtalmatch._energy.ranking import best_in_small_cells, ranked
from xtalmatch._energy.surface import Image

FCC, HCP = bulk("Cu", a=3.6), bulk("Cu", "hcp", a=2.55)
TINY = {"budget": 400, "candidates": 2, "max_cell": 2}
EMT_NAME = "ase.calculators.emt:EMT"


class Changed(EMT):
    """Lets a test see each structure, and change the results."""

    def __init__(self, change=lambda calculator, atoms: None):
        super().__init__()
        self.change, self.seen = change, []

    def calculate(self, atoms=None, *rest):
        super().calculate(atoms, *rest)
        self.seen.append(atoms.copy())
        self.change(self, atoms)


class NoStress(Changed):
    implemented_properties = ["energy", "forces"]


def vacancy():
    whole = bulk("Ni", a=3.49, cubic=True).repeat(2)
    before, after = whole[1:], whole[1:]
    after.positions[0] = 0
    return before, after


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


def test_barriers_within_the_noise_tie_and_the_smaller_cell_leads():
    def band(atoms, *enthalpies):
        images = [Image(np.zeros(1), atoms * enthalpy, np.zeros(1)) for enthalpy in enthalpies]
        return Band({"species": ["Cu"] * atoms}, converged=images, end_enthalpies=[0, 0])

    bands = [band(24, 0, 0.1, 0), band(12, 0, 0.1005, 0), band(4, 0, 0.2, 0), band(8, 0, 0.103, 0)]
    assert [one.atoms for one in ranked(bands)] == [12, 24, 8, 4]
    assert [one.atoms for one in best_in_small_cells(bands)] == [4, 8, 12]
    bands[3] = band(8, 0, 0.103, 0.004)
    assert [one.atoms for one in ranked(bands)] == [8, 12, 24, 4]


def test_the_best_path_of_the_smallest_cell_is_relaxed_behind_larger_ones():
    def favour_large_cells(calculator, atoms):
        for key in ("energy", "free_energy", "forces", "stress"):
            calculator.results[key] = calculator.results[key] * (3 if len(atoms) == 2 else 1)

    result = xtalmatch.barriers(FCC, HCP, Changed(favour_large_cells), budget=3000, candidates=7, max_cell=6)
    smallest = result.paths[result.best_in_small_cells[0] - 1]
    assert len(smallest.mechanism.species) == 2 and smallest.converged and "the best of that size" in repr(smallest)
    for path in result.paths:
        climbs = [path.enthalpies[k] - path.enthalpies[: k + 1].min() for k in range(len(path.places))]
        assert path["largest_climb"] == pytest.approx(max(climbs))


def test_the_pressure_of_equilibrium_makes_both_enthalpies_equal():
    def squeezable_hcp(calculator, atoms):
        """Makes hcp, by its 2 atoms, denser and less stable."""
        if len(atoms) == 2:
            calculator.results["stress"][:3] += 8 * GPa
            for key in ("energy", "free_energy"):
                calculator.results[key] += 8 * GPa * atoms.get_volume() - 1.06

    result = xtalmatch.barriers(FCC, HCP, Changed(squeezable_hcp), "equilibrium", budget=1000, candidates=1, max_cell=2)
    again = xtalmatch.barriers(FCC, HCP, Changed(squeezable_hcp), result.pressure, budget=300, candidates=1, max_cell=2)
    assert result.pressure > 1 and abs(result.enthalpy_change) < 1e-4 and abs(again.enthalpy_change) < 1e-4
    with pytest.raises(xtalmatch.OptionsError, match="one enthalpy at every pressure"):
        xtalmatch.barriers(*vacancy(), EMT(), "equilibrium")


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


CALCULATORS = """
import os, pathlib, time
from ase.calculators.emt import EMT

class Mortal(EMT):
    '''Kills its process once, if that is a worker.'''
    def calculate(self, *arguments):
        mark = pathlib.Path(self.parameters["mark"])
        if "worker-" in self.directory and not mark.exists():
            mark.touch()
            os._exit(1)
        super().calculate(*arguments)

class Chatty(EMT):
    def calculate(self, *arguments):
        print("SCF")
        os.write(1, b"converged\\n")
        time.sleep(self.parameters.get("pause", 0))
        super().calculate(*arguments)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "own_calculators.py").write_text(CALCULATORS)
    for name, atoms in zip(["a", "b", "fcc", "hcp"], [*vacancy(), FCC, HCP], strict=True):
        ase.io.write(tmp_path / f"{name}.vasp", atoms)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_dead_worker_costs_one_turn(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    from own_calculators import Mortal

    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        result = xtalmatch.barriers(FCC, HCP, functools.partial(Mortal, mark="died"), executor=pool, **TINY)
    plain = xtalmatch.barriers(FCC, HCP, EMT(), **TINY)
    assert (folder / "died").exists() and not result.failures
    assert [path.barrier for path in result.paths] == pytest.approx([path.barrier for path in plain.paths], abs=1e-5)


def test_each_worker_writes_in_a_directory_of_its_own(tmp_path):
    def make():
        calculator = Changed(lambda own, atoms: Path(own.directory, str(id(own))).touch())
        calculator.directory = tmp_path
        return calculator

    with ThreadPoolExecutor(2) as pool:
        xtalmatch.barriers(FCC, HCP, make, executor=pool, **TINY)
    assert [len(os.listdir(own)) for own in tmp_path.glob("worker-*")] == [1, 1]


def start(line):
    words = [Path(sys.executable).with_name("xtalmatch"), *line.split()]
    return subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def run(line):
    process = start(line)
    return (*process.communicate(), process.returncode)


def test_the_command_prints_only_its_result_and_guards_its_folder(folder):
    line = "barriers a.vasp b.vasp --calculator own_calculators:Chatty -o run --images 3 --format aims"
    printed, said, status = run(f"{line} --json")
    assert status == 0 and json.loads(printed) == json.loads(Path("run/result.json").read_text()) and "SCF" in said
    assert len(list(folder.glob("run/path-01/*/geometry.in"))) == 5
    _, said, status = run(line)
    assert status == 2 and "use --resume to go on from it, --force to replace it" in said
    Path("run/path-01/04/INCAR").write_text("mine")
    printed, _, status = run(f"barriers a.vasp b.vasp --calculator {EMT_NAME} -o run --images 1 --force")
    barrier = xtalmatch.load("run/result.json").paths[0].barrier_per_cell
    assert status == 0 and f"Path 1: {barrier:.3f} eV" in printed
    assert sorted(file.name for file in folder.glob("run/path-01/*/*")) == ["INCAR", "POSCAR", "POSCAR", "POSCAR"]
    assert "own_calculators" not in Path("run/checkpoint.json").read_text()
    for wrong, message in [
        ("nothing:EMT", "No module named"),
        ("EMT", "MODULE:CALLABLE"),
        ("os:getcwd", "gives a str"),
    ]:
        _, said, status = run(f"barriers a.vasp b.vasp --calculator {wrong}")
        assert status == 2 and message in said and "Traceback" not in said


def test_the_command_resumes_after_a_signal_and_on_workers(folder):
    line = "barriers fcc.vasp hcp.vasp --max-cell 2 --candidates 2 -o run --calculator own_calculators:Chatty"
    process = start(f"{line} --calculator-option pause=0.1")
    while not Path("run/checkpoint.json").exists() and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGTERM)
    assert process.communicate()[1].splitlines()[-1].startswith("PARTIAL RESULT") and process.returncode == 0
    printed, _, status = run(f"{line} --resume --workers 2 --csv")
    assert status == 0 and printed.splitlines()[1].split(",")[3] == "true"
    assert not xtalmatch.load("run/result.json").partial


def test_atoms_held_in_a_slanted_cell_never_move_along_their_held_axis():
    atoms = Atoms("Cu2", [[0, 0, 0], [1.5, 1, 1]], cell=[[3, 0, 0], [1.5, 3, 0], [0, 0, 3]], pbc=True)
    atoms.set_constraint(FixCartesian([1], [True, False, False]))
    mechanism = xtalmatch.transform(atoms, atoms, same_cell=True).mechanisms[0]
    assert mechanism.selective_dynamics == [[True] * 3, [False, False, True]]
