"""Sets from Python: faulty members, any iterable, paired rows, magnetic orders and the library."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xtalmatch
from ase import Atoms
from ase.build import bulk
from pymatgen.io.ase import AseAtomsAdaptor


def orderings(count, seed=0):
    """Of Cu6Au2 on fcc, of which there are few."""
    rng, found = np.random.default_rng(seed), []
    for _ in range(count):
        atoms = bulk("Cu", a=3.8, cubic=True).repeat((2, 1, 1))
        atoms.numbers[rng.permutation(8)[:2]] = 79
        atoms.rattle(0.01, rng=rng)
        found.append(atoms)
    return found


def test_a_bad_structure_is_named_and_the_rest_are_compared():
    copper = bulk("Cu")
    structure = AseAtomsAdaptor.get_structure(copper)
    overlapping = Atoms("Cu2", cell=[3, 3, 3], pbc=True)
    cells = [copper, None, structure.to(fmt="cif"), overlapping, structure.as_dict(), Atoms("Cu"), structure, "a\nb"]
    column = pd.Series(cells, index=list("abcdefgh"), dtype=object)
    for given in (column, iter(cells), dict(column)):
        with pytest.warns(UserWarning, match="skipped structure"):
            result = xtalmatch.distance_matrix(given, unique=True)
        assert [result.structures[index] for index in result.groups[0]] == [f"structure {k}" for k in (0, 2, 4, 6)]
        assert [error[:11] for error in result.skipped] == [f"structure {k}" for k in (1, 3, 5, 7)]
        assert list(result.positions) == [0, 2, 4, 6]
    with pytest.warns(UserWarning, match="structure 0"):
        lone = xtalmatch.distance_matrix(["", str(structure.as_dict())], unique=True)
    assert list(lone.positions[lone.unique]) == [1]


def test_paired_rows_stay_in_step_past_a_bad_one():
    before = [bulk(name) for name in ("Cu", "Fe", "Si", "Al")]
    after = [bulk("Cu", a=3.62), None, bulk("Si"), bulk("Al", "bcc", a=3.2)]
    with pytest.warns(UserWarning, match="reference 1"), ThreadPoolExecutor(2) as pool:
        here, spread = (xtalmatch.distance_matrix(before, against=after, paired=True, executor=e) for e in (None, pool))
    assert (here.paired.rows, here.paired.match_rate, list(here.novel)) == (4, 0.5, [2])
    assert list(here.positions[here.novel]) == [3] and here.pairs[2].travel > 0.5 and here.to_dict() == spread.to_dict()


def test_moments_come_from_ase_and_pymatgen():
    orders = [bulk("Fe", cubic=True) for _ in range(3)]
    for atoms, moments in zip(orders, [(2, 2), (2, -2), (-2, 2)], strict=True):
        atoms.set_initial_magnetic_moments(moments)
    given = [*orders[:2], AseAtomsAdaptor.get_structure(orders[2])]
    assert "--magnetic" in xtalmatch.distance_matrix(given, unique=True).warnings[0]
    assert list(xtalmatch.distance_matrix(given, unique=True, magnetic=True).unique) == [0, 1]
    assert xtalmatch.Library(given[:2], magnetic=True).find(given[2]) == 1


@pytest.mark.parametrize("order", ["spiral", "scattered"])
def test_a_magnetic_order_is_itself_in_any_order_of_atoms(order):
    rng, chain = np.random.default_rng(0), bulk("Mn", "sc", a=2.6).repeat((1, 1, 30))
    turns = np.arange(30) * (np.pi / 15 if order == "spiral" else np.pi)
    moments = np.stack([np.cos(turns), np.sin(turns), 0 * turns], axis=1)
    chain.set_initial_magnetic_moments(3 * moments + rng.normal(0, 0.26, (30, 3)) * (order == "scattered"))
    copies = [chain[rng.permutation(30)] for _ in range(4)]
    assert list(xtalmatch.distance_matrix(copies, unique=True, magnetic=True).unique) == [0]


def test_tasks_give_the_local_verdict():
    inputs, references = orderings(12), orderings(3, seed=1)
    for options in ({"unique": True}, {"against": references, "nearest": True}, {"unique": True, "max_move": np.inf}):
        with ThreadPoolExecutor(2) as pool:
            here, spread = (xtalmatch.distance_matrix(inputs, executor=e, tasks=5, **options) for e in (None, pool))
        assert here.to_dict() == spread.to_dict()


def test_a_library_that_grows_finds_the_groups_of_the_whole_set_and_can_be_pickled():
    structures = [*orderings(30), bulk("Si"), bulk("Si", cubic=True)]
    library, firsts = xtalmatch.Library(), []
    for index, atoms in enumerate(structures):
        firsts.append(library.find(atoms))
        assert library.add(atoms) == index
    whole = xtalmatch.distance_matrix(structures, unique=True)
    assert [index for index, first in enumerate(firsts) if first is None] == list(whole.unique)
    assert all(firsts[index] == group[0] for group in whole.groups for index in group[1:]) and len(whole.groups) > 3
    copy = pickle.loads(pickle.dumps(library))
    assert len(copy) == 32 and copy.find(bulk("Si").repeat(2)) == 30 and bulk("Ge") not in copy
    assert copy.name(30) == "structure 30"
    assert xtalmatch.Library([bulk("Si")], anonymous=True, ignore_volume=True).find(bulk("Ge")) == 0
    with pytest.raises(xtalmatch.InputError, match="structure 1"):
        xtalmatch.Library([bulk("Si"), None])
