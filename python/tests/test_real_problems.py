"""Research problems from Python, with their results recomputed by the independent checker."""

import runpy
from pathlib import Path

import ase.io
import numpy as np
import pytest
import xtalmatch
from ase.build import add_adsorbate, bulk, fcc111, mx2
from ase.constraints import FixAtoms, FixScaled
from ase.spacegroup import crystal
from pymatgen.core import Structure
from xtalmatch import _structures
from xtalmatch._energy.candidates import _draw

FAULTS = runpy.run_path(str(Path(__file__).with_name("check_mechanism.py")))["faults"]
CRYSTALS = Path(__file__).parents[2] / "tests" / "crystals"


def files(*names):
    return [CRYSTALS / f"{name}.vasp" for name in names]


@pytest.mark.parametrize(
    ("names", "options", "travel"),
    [
        (("Ti_bcc_warm", "Ti_hcp"), {}, 0.6677),
        (("SiO2_cristobalite", "SiO2_stishovite"), {"max_cell": 24}, 1.6499),
        (("HfO2_up", "HfO2_down"), {}, 0),
        (("SiO2_quartz_beta", "SiO2_quartz_alpha"), {"mirror": True}, 0.3260),
        (("Al_vacancy_a", "Al_vacancy_b"), {"same_cell": True}, 0.0924),
        (("MoS2_1H_c20", "MoS2_1Tp_c30"), {"max_cell": 24}, 0.7994),
    ],
)
def test_the_checker_agrees(names, options, travel):
    result = xtalmatch.transform(*files(*names), starts=0, **options)
    assert result.mechanisms[0].travel == pytest.approx(travel, abs=1e-4)
    for mechanism in result.to_dict()["mechanisms"]:
        assert FAULTS(mechanism, *map(ase.io.read, files(*names)), result.grain) == []


def test_an_adsorbates_images_keep_its_order_and_constraints():
    initial, final = (fcc111("Pt", (2, 2, 3), vacuum=8) for _ in range(2))
    add_adsorbate(initial, "O", 1.2, "fcc")
    add_adsorbate(final, "O", 1.2, "hcp")
    initial.set_constraint([FixAtoms(range(4)), FixScaled(4, [True, True, False])])
    order = np.random.default_rng(0).permutation(len(final))
    best = xtalmatch.transform(initial, final[order], same_cell=True).mechanisms[0]
    images = best.images(3)
    assert list(order[best.source_atoms.final]) == list(range(13))
    assert np.allclose(images[0].positions, initial.positions) and np.allclose(images[2].cell, initial.cell)
    assert np.allclose(images[2].positions[:12], initial.positions[:12])
    assert np.linalg.norm(images[4].positions[12] - initial.positions[12]) == pytest.approx(3.92 / 6**0.5)
    assert [c.todict() for c in images[2].constraints] == [c.todict() for c in initial.constraints]


def test_a_sheet_needs_no_third_vector():
    bare, padded = (
        xtalmatch.distance(mx2(kind="2H", vacuum=vacuum), mx2(kind="1T", vacuum=vacuum), exhaustive=6)
        for vacuum in (None, 9)
    )
    assert bare.travel == pytest.approx(padded.travel) and bare.mechanism.rms_strain < 1e-9
    # One plane of sulphur glides to the next hollow.
    assert bare.travel == pytest.approx(3.18 / 3**0.5 / 3, abs=1e-4)


@pytest.mark.parametrize("merge", ["Fe,Ni", ["Fe,Ni"], ["Fe", "Ni"], [("Fe", "Ni")]])
def test_merge_takes_files_and_mixed_sites(merge):
    fcc, bcc = files("Fe3Ni_fcc", "Fe3Ni_bcc")
    mixed = [
        Structure(bulk("Fe", "bcc", a=2.87).cell[:], [{"Ni": 0.25, "Fe": 0.75}], [[0, 0, 0]]),
        crystal(["Fe", "Ni"], [(0, 0, 0)] * 2, [0.75, 0.25], 229, cellpar=2.87, onduplicates="keep"),
    ]
    for final in (bcc, *mixed):
        result = xtalmatch.transform(fcc, final, merge=merge, max_cell=1, starts=0)
        assert result.mechanisms[0].travel == pytest.approx(0.9301, abs=1e-4)
    for final in mixed:
        with pytest.raises(xtalmatch.InputError, match="--merge Fe,Ni"):
            xtalmatch.transform(fcc, final)
    with pytest.raises(xtalmatch.OptionsError, match="Ni, which no input has"):
        xtalmatch.distance_matrix([bulk("Fe"), bulk("Fe")], merge=merge)


def test_guests_and_disorder_are_settled_in_files_and_objects():
    full, empty = files("LiFePO4", "FePO4")
    for initial in (full, ase.io.read(full), Structure.from_file(full)):
        result = xtalmatch.transform(initial, empty, ignore="Li", starts=0)
        assert result.mechanisms[0].travel == pytest.approx(0.2862, abs=1e-4)
        assert [(unit.formula, unit.kind) for unit in result.kept_units] == [("FePO4", "framework")]
    assert xtalmatch.distance(full, empty, ignore=["Li"]).travel == pytest.approx(0.2862, abs=1e-4)
    with pytest.raises(xtalmatch.OptionsError, match="Na, which no input has"):
        xtalmatch.transform(full, empty, ignore=["Li", "Na"])

    iron = bulk("Fe", "bcc", a=2.87)
    mixed = [
        Structure(iron.cell[:], [{"Ni": 0.25, "Fe": 0.7}], [[0, 0, 0]]),
        crystal(["Ni", "Fe"], [(0, 0, 0)] * 2, [0.25, 0.7], 229, cellpar=2.87, onduplicates="keep"),
    ]
    for alloy in mixed:
        with pytest.raises(xtalmatch.InputError, match="--majority"):
            xtalmatch.distance(iron, alloy)
        result = xtalmatch.distance(iron, alloy, majority=True)
        assert result.travel == pytest.approx(0, abs=1e-6) and any("became Fe" in text for text in result.warnings)


def test_the_frames_of_a_reduced_oxide_hold_the_atoms_of_both_ends():
    best = xtalmatch.transform(*files("SrFeO3", "SrFeO2"), vacancies="O", max_cell=4).mechanisms[0]
    assert {image.get_chemical_formula() for image in best.images(2)} == {"FeO2Sr"}
    assert best.vacancies.frac.shape == (1, 3)


def test_the_candidates_for_a_barrier_keep_what_both_ends_share():
    ends = _structures.named(
        dict(zip("ab", files("C_graphite_2H", "C_graphite_3R"), strict=True)), _structures.Reading.of((), (), (), False)
    )
    kept, free = (_draw(ends, 12, 8, options)[0][:8] for options in ({}, {"keep": "none"}))
    assert len(kept) == 8 and not any(one["bonds"]["broken"] for one in kept)
    assert free[0]["bonds"]["broken"] > 0
