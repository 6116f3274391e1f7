"""The formats of other codes, against ASE's and pymatgen's readers and writers."""

import csv
import json

import ase.io
import numpy as np
import pytest
import xtalmatch
from ase import Atoms
from ase.build import bulk
from ase.constraints import FixAtoms
from pymatgen.io.ase import AseAtomsAdaptor
from xtalmatch._structures import Reading, read

# ASE's CASTEP module looks for the program, and says so.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CODES = {"espresso-in": "pw.in", "castep-cell": "cell", "aims": "geometry.in", "cif": "cif"}


def random_crystals():
    rng = np.random.default_rng(0)
    grid = np.indices((3, 3, 3)).reshape(3, -1).T
    for count in rng.integers(1, 13, 50):
        frac = (grid[rng.permutation(27)[:count]] + rng.uniform(0.2, 0.8, (count, 3))) / 3
        cell = np.diag(rng.uniform(6, 9, 3)) + rng.uniform(-1.5, 1.5, (3, 3))
        yield Atoms(np.sort(rng.integers(1, 84, count)), scaled_positions=frac, cell=cell, pbc=True)


def assert_same(found, wanted):
    assert list(found.symbols) == list(wanted.symbols)
    assert found.cell.cellpar() == pytest.approx(wanted.cell.cellpar(), abs=1e-4)
    assert np.abs((found.get_scaled_positions() - wanted.get_scaled_positions() + 0.5) % 1 - 0.5).max() < 1e-5


def ours(path):
    parts, _ = read(path, Reading.of((), (), (), False), many=True)
    assert [error for error in parts if isinstance(error, str)] == []
    return [Atoms(one["species"], scaled_positions=one["places"], cell=one["lattice"], pbc=True) for one in parts]


def write_espresso(path, atoms, scaled):
    potentials = {symbol: f"{symbol}.upf" for symbol in atoms.symbols}
    ase.io.write(path, atoms, "espresso-in", pseudopotentials=potentials, crystal_coordinates=scaled)


WRITERS = {
    "espresso": write_espresso,
    "castep": lambda path, atoms, scaled: ase.io.write(path, atoms, "castep-cell", positions_frac=scaled),
    "aims": lambda path, atoms, scaled: ase.io.write(path, atoms, "aims", scaled=scaled),
    "res": lambda path, atoms, _: ase.io.write(path, atoms, "res"),
    "json": lambda path, atoms, _: path.write_text(AseAtomsAdaptor.get_structure(atoms).to_json()),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_random_crystals_read_back_the_same(kind, tmp_path):
    for index, atoms in enumerate(random_crystals()):
        WRITERS[kind](tmp_path / "crystal", atoms, index % 2 == 0)
        assert_same(*ours(tmp_path / "crystal"), atoms)


def test_a_table_of_random_crystals_reads_back_the_same(tmp_path):
    crystals = list(random_crystals())
    with (tmp_path / "set").open("w", newline="") as table:
        rows = [[index, AseAtomsAdaptor.get_structure(atoms).to(fmt="cif")] for index, atoms in enumerate(crystals)]
        csv.writer(table).writerows([["material_id", "cif"], *rows])
    for found, wanted in zip(ours(tmp_path / "set"), crystals, strict=True):
        assert_same(found, wanted)


def test_ase_reads_the_frames_and_slabs_that_we_write(asset, command, tmp_path):
    formats = ["--top", 1, "--format", "qe,castep,aims,cif", "-o"]
    command("transform", asset("ZnO_wurtzite"), asset("ZnO_rocksalt"), "--starts", 0, *formats, tmp_path / "neb")
    planes = ["--substrate-plane", 111, "--film-plane", 111, "--fix-layers", 1]
    command("interface", asset("Ni_fcc"), asset("ZrO2_cubic"), *planes, *formats, tmp_path)
    frame, slab = tmp_path / "neb" / "mechanism-01" / "03", ase.io.read(tmp_path / "match-01.vasp")
    for kind, ending in CODES.items():
        (file,) = frame.glob(f"*{ending}")
        found, wanted = ase.io.read(file, format=kind), ase.io.read(frame / "POSCAR")
        if kind == "espresso-in":
            # It is on its standard origin.
            found.translate((wanted.get_scaled_positions()[0] - found.get_scaled_positions()[0]) @ found.cell)
        assert_same(found, wanted)
        found = ase.io.read(tmp_path / f"match-01.{ending}", format=kind)
        assert_same(found, slab)
        held = {int(atom) for constraint in found.constraints for atom in constraint.get_indices()}
        assert held == (set() if kind == "cif" else set(slab.constraints[0].get_indices()))
    assert isinstance(slab.constraints[0], FixAtoms)


def test_force_removes_only_our_own_files_of_other_codes(asset, command, tmp_path):
    job = ["transform", asset("Fe_fcc"), asset("Fe_bcc"), "--starts", 0, "--max-cell", 2, "-o", tmp_path, "--force"]
    command(*job, "--format", "aims")
    frame = tmp_path / "mechanism-01" / "01"
    (frame / "pw.in").write_text("&CONTROL\n/\n")
    command(*job)
    assert sorted(file.name for file in frame.iterdir()) == ["POSCAR", "pw.in"]


def test_a_file_of_another_format_goes_to_ase(tmp_path):
    salt = bulk("NaCl", "rocksalt", a=5.64)
    ase.io.write(tmp_path / "two.traj", [bulk("Cu"), salt])
    ase.io.write(tmp_path / "salt.data", salt, "lammps-data", specorder=["Na", "Cl"])
    assert xtalmatch.distance(f"{tmp_path}/two.traj@1", salt).travel < 1e-6
    assert xtalmatch.distance(tmp_path / "salt.data", salt, species=["Na", "Cl"]).travel < 1e-6
    assert len(xtalmatch.distance_matrix(tmp_path, species=["Na", "Cl"]).structures) == 3
    (tmp_path / "letter").write_text("Dear colleague,\nhere it is.\n")
    for name, cause in [("salt.data", "species="), ("two.traj", "holds 2"), ("letter", "no known format")]:
        with pytest.raises(xtalmatch.InputError, match=cause):
            xtalmatch.distance(tmp_path / name, salt)


def test_a_structure_keeps_its_name_from_a_list_of_entries(command, tmp_path):
    structure = json.loads(AseAtomsAdaptor.get_structure(bulk("Cu")).to_json())
    (tmp_path / "set.json").write_text(json.dumps([{"material_id": name, "structure": structure} for name in "abc"]))
    assert json.loads(command("distance", tmp_path / "set.json", "--json"))["structures"] == ["a", "b", "c"]
