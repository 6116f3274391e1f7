"""Barriers and the work of adhesion, with ASE's own calculators."""

import itertools
import json
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ase.io
import numpy as np
import pytest
import xtalmatch
from ase.build import bulk, fcc100, fcc111
from ase.calculators.emt import EMT
from ase.calculators.lj import LennardJones
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from ase.units import GPa, J, m
from dask.distributed import Client
from xtalmatch._energy.band import Band
from xtalmatch._energy.halving import Conditions, advance
from xtalmatch.neb import solid_state

FCC, HCP = bulk("Cu", a=3.7), bulk("Cu", "hcp", a=2.6)
SMALL = {"budget": 1000, "candidates": 4, "max_cell": 6}
STORED = Path(__file__).parents[2] / "tests" / "stored" / "format-1" / "barriers"


class Watched(EMT):
    """Counts its calls, and lets a test step in before each."""

    def __init__(self, before=lambda calls, atoms: None):
        super().__init__()
        self.calls, self.before = 0, before

    def calculate(self, atoms=None, *rest):
        self.calls += 1
        self.before(self.calls, atoms)
        super().calculate(atoms, *rest)


def enthalpy(atoms, pressure=0):
    return (EMT().get_potential_energy(atoms) + pressure * GPa * atoms.get_volume()) / len(atoms)


@pytest.fixture(scope="module")
def copper():
    return xtalmatch.barriers(FCC, HCP, EMT(), **SMALL)


@pytest.mark.parametrize("pressure", [0, 20])
def test_the_best_path_has_relaxed_ends_a_saddle_and_nothing_higher_between(pressure):
    calculator = Watched()
    result = xtalmatch.barriers(FCC, HCP, calculator, pressure, fmax=0.01, **SMALL)
    best, images = result.paths[0], result.paths[0].images
    assert best.converged and result.warnings == [] and calculator.calls <= result.force_calls <= 1000
    for image, group in [(images[0], 225), (images[-1], 194), (images[best.top], None)]:
        assert EMT().get_stress(image) / GPa == pytest.approx([-pressure] * 3 + [0] * 3, abs=0.25)
        assert np.linalg.norm(EMT().get_forces(image), axis=1).max() < 0.011
        assert group is None or xtalmatch.distance(image, FCC).details[0].space_group.number == group
    heights = np.array([enthalpy(image, pressure) for image in images]) - enthalpy(images[0], pressure)
    assert heights == pytest.approx(best.enthalpies, abs=1e-7) and best.barrier == max(best.enthalpies) > 0.005
    assert heights[-1] == pytest.approx(result.enthalpy_change, abs=1e-6)
    between = [enthalpy(image, pressure) for image in best.resampled(60)]
    assert max(between) - between[0] == pytest.approx(best.barrier, rel=0.03)


def test_ases_neb_and_the_way_back_find_the_same_saddle(copper):
    def smallest(result):
        return min(result.paths, key=lambda path: (len(path.mechanism.species), path.mechanism.travel))

    there, back = smallest(copper), smallest(xtalmatch.barriers(HCP, FCC, EMT(), **SMALL))
    assert there.converged and back.converged and back.reverse_barrier == pytest.approx(there.barrier, abs=3e-4)
    images = there.mechanism.images(3)
    for image in images:
        image.calc = EMT()
    assert FIRE(NEB(solid_state(images), method="improvedtangent", climb=True), logfile=None).run(0.01, 300)
    assert max(map(enthalpy, images)) - enthalpy(images[0]) == pytest.approx(there.barrier, abs=5e-4)


def test_a_band_leaves_a_ridge_that_its_symmetry_holds_it_on():
    ends = [bulk("Cu", a=3.59), bulk("Cu", a=3.59)]
    listed = xtalmatch.transform(*ends, starts=0, max_cell=2, top=12).mechanisms
    gains = []
    for mechanism in listed[1:]:
        bands = [Band(mechanism.to_dict(), pushes=pushes) for pushes in (99, 0)]
        for band in bands:
            advance(band, 600, EMT(), Conditions(0, 0.03), lambda: None)
        if bands[0].is_finished and bands[1].converged:
            gains.append(bands[0].barrier() - bands[1].barrier())
            assert not (bands[0].converged and bands[1].pushes), "a band that stays on its ridge has not converged"
        if gains and gains[-1] > 0.01:
            break
    assert min(gains) >= 0 and max(gains) > 0.01


def test_an_unconverged_path_is_marked_and_never_ranks_above_a_converged_one():
    result = xtalmatch.barriers(FCC, HCP, EMT(), budget=800, candidates=7, max_cell=6, fmax=0.005)
    late = [not path.converged for path in result.paths]
    assert late == sorted(late) and set(late) == {False, True} and result.force_calls <= 800
    for one, other in itertools.pairwise(result.paths):
        assert one.converged != other.converged or one.barrier <= other.barrier + 0.001
    assert "NOT CONVERGED" in repr(result.paths[-1]) and "NOT" not in repr(result.paths[0])


def test_an_end_that_becomes_another_phase_is_told():
    squeezed = bulk("Cu", "bct", a=2.6, c=3.5, basis=[[0, 0, 0]])
    result = xtalmatch.barriers(squeezed, HCP, EMT(), budget=200, candidates=1)
    assert "initial relaxed into another phase: I4/mmm became Fm-3m" in result.warnings[0]
    with pytest.raises(xtalmatch.NotFoundError, match="relax to the same crystal"):
        xtalmatch.barriers(squeezed, FCC, EMT())


def test_an_unstable_end_is_told_and_one_that_is_only_compressed_is_not():
    # EMT's bcc copper lies on the top of the Bain path.
    result = xtalmatch.barriers(bulk("Cu", "bcc", a=3.2), FCC, EMT(), 30, budget=300, candidates=1, max_cell=1)
    assert len(result.warnings) == 1 and "runs downhill from the initial phase" in result.warnings[0]


def test_a_sheet_keeps_its_vacuum_and_takes_no_pressure():
    square, triangular = (build("Cu", (1, 1, 1), a=3.4, vacuum=6, periodic=True) for build in (fcc100, fcc111))
    best = xtalmatch.barriers(triangular, square, EMT(), budget=300, candidates=1, max_cell=1).paths[0]
    assert best.converged and best.barrier > 0.1
    assert np.array([image.cell[2] for image in best.images]) == pytest.approx(
        np.tile([0, 0, 15], (len(best.places), 1))
    )
    with pytest.raises(xtalmatch.OptionsError, match="is a sheet"):
        xtalmatch.barriers(triangular, square, EMT(), 2)


def test_a_larger_budget_adds_candidates_to_a_folder(tmp_path):
    first, second = (
        xtalmatch.barriers(FCC, HCP, EMT(), budget=budget, max_cell=4, folder=tmp_path) for budget in (400, 2500)
    )
    assert len(first.paths) == 4 and sorted(path.mechanism.number for path in second.paths) == [1, 2, 3, 4, 5]


def test_a_calculator_that_fails_on_one_candidate_loses_only_that_one():
    def fail(calls, atoms):
        if len(atoms) == 4:
            raise RuntimeError("no memory")

    result = xtalmatch.barriers(FCC, HCP, Watched(fail), **SMALL)
    assert result.failures and all(len(one.mechanism.species) == 4 for one in result.failures)
    assert result.paths[0].converged and len(result.paths) + len(result.failures) == 4
    assert "RuntimeError: no memory" in result.warnings[0]


def test_ctrl_c_gives_the_best_so_far_and_the_folder_goes_on_from_it(copper, tmp_path):
    def interrupt(calls, atoms):
        if calls == 150:
            raise KeyboardInterrupt

    stages = []
    partial = xtalmatch.barriers(
        FCC, HCP, Watched(interrupt), folder=tmp_path, progress=lambda *news: stages.append(news[0]), **SMALL
    )
    assert partial.partial and partial.paths and set(stages) == {"ends", "barriers"}
    assert xtalmatch.load(tmp_path / "result.json") == partial
    calculator = Watched()
    resumed = xtalmatch.barriers(FCC, HCP, calculator, folder=tmp_path, **SMALL)
    assert not resumed.partial and calculator.calls <= resumed.force_calls - partial.force_calls + 2
    assert resumed.paths[0].barrier == pytest.approx(copper.paths[0].barrier, abs=5e-4)
    for other, arguments in [
        ("pressure", (FCC, HCP, EMT(), 1)),
        ("calculator", (FCC, HCP, LennardJones())),
        ("pair", (HCP, FCC, EMT())),
    ]:
        with pytest.raises(xtalmatch.OptionsError, match=f"made with another {other}"):
            xtalmatch.barriers(*arguments, folder=tmp_path, **SMALL)
    (tmp_path / "checkpoint.json").unlink()
    with pytest.raises(xtalmatch.OptionsError, match="result.json already exists"):
        xtalmatch.barriers(FCC, HCP, EMT(), folder=tmp_path, **SMALL)


def test_threads_and_dask_give_the_local_result(copper):
    def figures(result):
        return [figure for path in result.paths for figure in (path.mechanism.number, path.barrier, path.converged)]

    with ThreadPoolExecutor(2) as pool:
        assert figures(xtalmatch.barriers(FCC, HCP, EMT(), executor=pool, **SMALL)) == pytest.approx(
            figures(copper), abs=1e-5
        )
        with pytest.raises(xtalmatch.OptionsError, match="give a function that makes it"):
            xtalmatch.barriers(FCC, HCP, Watched(), executor=pool)
    with Client(n_workers=1, threads_per_worker=2, processes=False, dashboard_address=None) as client:
        assert figures(xtalmatch.barriers(FCC, HCP, EMT, executor=client, **SMALL)) == pytest.approx(
            figures(copper), abs=1e-5
        )


def test_neb_folders_hold_the_saddle_and_nothing_is_written_over(copper, tmp_path):
    assert pickle.loads(pickle.dumps(copper)).paths[0] == copper.paths[0]
    copper.write_neb(tmp_path, paths=2, images=5, format="aims")
    images = [ase.io.read(file) for file in sorted(tmp_path.glob("path-01/*/POSCAR"))]
    assert len(images) == 7 and len(list(tmp_path.glob("path-*/*/geometry.in"))) == 14
    heights, barrier = [enthalpy(image) - enthalpy(images[0]) for image in images], copper.paths[0].barrier
    # The path has three like hills. An image that is interpolated on another lies off the valley's floor.
    assert pytest.approx(barrier, abs=1e-6) in heights and max(heights) < 1.05 * barrier
    for one, other in itertools.pairwise(images):
        assert abs(other.positions - one.positions).max() < 1 and not np.triu(one.cell[:], 1).any()
    (tmp_path / "path-02" / "01" / "POSCAR").write_text("mine")
    with pytest.raises(xtalmatch.OptionsError, match="already exists"):
        copper.write_neb(tmp_path, paths=2, images=5)
    assert (tmp_path / "path-02" / "01" / "POSCAR").read_text() == "mine"


def test_mistakes_are_refused_before_any_work():
    class NoStress(EMT):
        implemented_properties = ["energy", "forces"]

    calculator = Watched()
    for error, message, call in [
        (xtalmatch.InputError, "stoichiometries differ", lambda: xtalmatch.barriers(FCC, bulk("Ni"), calculator)),
        (xtalmatch.OptionsError, "pressure is nan", lambda: xtalmatch.barriers(FCC, HCP, calculator, np.nan)),
        (xtalmatch.OptionsError, "--max-cell", lambda: xtalmatch.barriers(FCC, HCP, calculator, max_cell=0)),
        (TypeError, "no option `as_given`", lambda: xtalmatch.barriers(FCC, HCP, calculator, as_given=True)),
        (xtalmatch.InputError, "the same atoms", lambda: xtalmatch.barriers(FCC, HCP, calculator, same_cell=True)),
        (xtalmatch.OptionsError, "or `equilibrium`", lambda: xtalmatch.barriers(FCC, HCP, calculator, "equal")),
        (TypeError, "the calculator is a str", lambda: xtalmatch.barriers(FCC, HCP, "emt")),
        (xtalmatch.InputError, "energy, forces and stress", lambda: xtalmatch.barriers(FCC, HCP, NoStress())),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert calculator.calls == 0


def test_a_stored_result_and_checkpoint_of_format_1_open(tmp_path):
    stored = xtalmatch.load(STORED / "result.json")
    assert stored.to_dict() == json.loads((STORED / "result.json").read_bytes()) and "barriers" in stored.to_html()
    assert enthalpy(stored.paths[0].images[stored.paths[0].top]) > enthalpy(stored.paths[0].images[0])
    shutil.copy(STORED / "checkpoint.json", tmp_path)
    calculator = Watched()
    again = xtalmatch.barriers(FCC, HCP, calculator, budget=200, candidates=1, max_cell=2, folder=tmp_path)
    assert again.paths[0].barrier == pytest.approx(stored.paths[0].barrier) and calculator.calls == 2


def test_a_stored_checkpoint_of_a_band_under_way_goes_on(tmp_path):
    stored, calculator = STORED.parent / "61dd382" / "barriers", Watched()
    assert xtalmatch.load(stored / "result.json").to_dict() == json.loads((stored / "result.json").read_bytes())
    shutil.copy(stored / "checkpoint.json", tmp_path)
    result = xtalmatch.barriers(FCC, HCP, calculator, budget=200, candidates=1, max_cell=2, folder=tmp_path)
    # It had made 40 force calls, and two more check the calculator.
    assert result.paths[0].converged and calculator.calls == result.force_calls - 40 + 2


def test_a_metal_on_itself_adheres_with_twice_its_surface_energy():
    slabs = [fcc111("Cu", (1, 1, layers), a=3.59, vacuum=8) for layers in (4, 8)]
    for slab in slabs:
        slab.calc = EMT()
        BFGS(slab, logfile=None).run(0.002)
    area = np.linalg.norm(np.cross(*slabs[0].cell[:2]))
    wanted = (2 * slabs[0].get_potential_energy() - slabs[1].get_potential_energy()) / area / (J / m**2)
    crystal = bulk("Cu", a=3.59, cubic=True)
    # It starts atom on atom, from which the other seatings must find the hollows.
    match = xtalmatch.interface(crystal, crystal, "111", "111", shift=[0, 0], max_area=6).matches[0]
    found = match.relax(EMT(), layers=4, fmax=0.002)
    assert len(found) == 1 and found[0].converged and found[0].work_of_adhesion == pytest.approx(wanted, abs=0.01)
    assert found[0].gap == pytest.approx(3.59 / 3**0.5, abs=0.03) and np.hypot(*found[0].shift) == pytest.approx(
        1.466, abs=0.02
    )
    assert found[0].work_of_separation > found[0].work_of_adhesion and found[0].atoms.get_tags().sum() == 4
    assert not match.relax(EMT, seatings=1, steps=1)[0].converged


@pytest.mark.parametrize(("metal", "a"), [("Cu", 3.59), ("Ni", 3.49), ("Al", 3.99), ("Au", 4.06)])
def test_a_film_that_starts_on_top_finds_a_hollow_and_leaves_no_stacking_fault(metal, a):
    crystal = bulk(metal, a=a, cubic=True)
    match = xtalmatch.interface(crystal, crystal, "111", "111", shift=[0, 0], max_area=0.45 * a**2).matches[0]
    (found,) = match.relax(EMT(), layers=4, seatings=1)
    assert found.converged and np.hypot(*found.shift) == pytest.approx(a / 6**0.5, abs=0.05)
    for side in (0, 1):
        layers = found.atoms[found.atoms.get_tags() == side]
        steps = np.diff(layers.get_scaled_positions()[layers.positions[:, 2].argsort(), :2], axis=0)
        assert np.abs((steps - steps[0] + 0.5) % 1 - 0.5).max() < 0.02
