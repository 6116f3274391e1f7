"""Results as a Python user meets them: declared attributes, `help`, and `write`."""

import inspect
import json
import pickle
import pydoc
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xtalmatch
from ase.build import bulk
from ase.calculators.emt import EMT
from xtalmatch._command import parser
from xtalmatch._record import declared

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def results(asset):
    sets = [ROOT / "assets" / f"{name}.extxyz" for name in ("generated", "known")]
    return {
        "transform": xtalmatch.transform(asset("Fe_fcc"), asset("Fe_bcc"), max_cell=6, starts=20, variants=True),
        "interface": xtalmatch.interface(asset("Ni_fcc"), asset("Ni_fcc"), "111", "111", top=2),
        "distance": xtalmatch.distance_matrix(sets[0], against=sets[1], unique=True),
        "barriers": xtalmatch.barriers(asset("Cu_vacancy_a"), asset("Cu_vacancy_b"), EMT()),
    }


def test_the_declarations_are_those_of_the_rust_types():
    script = runpy.run_path(str(ROOT / "python" / "declare.py"))
    assert script["Declarations"]().text() == script["TARGET"].read_text(), "run python/declare.py"


def records_in(value):
    if isinstance(value, xtalmatch.Record):
        yield value
        yield from (record for key in list(value.keys()) for record in records_in(value[key]))
    elif isinstance(value, list):
        yield from (record for item in value[:3] for record in records_in(item))


def test_every_key_is_declared_and_documented(results):
    for record in (record for result in results.values() for record in records_in(result)):
        kind = type(record)
        for key in list(record.keys()):
            assert key in declared(kind) or isinstance(getattr(kind, key, None), property), f"{kind.__name__}.{key}"
        assert all(f"{key}: {text}\n        " in kind.__doc__ for key, text in declared(kind).items()), kind


def test_a_type_checker_knows_each_attribute_and_rejects_a_misspelling(tmp_path):
    lines = ["import xtalmatch", "best = xtalmatch.transform('a', 'b', max_cel=2).mechanism(1)", "assert best.bonds"]
    (tmp_path / "use.py").write_text("\n".join([*lines, "reveal_type(best.bonds.broken)", "best.bonds.brokn"]))
    words = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--cache-dir", ROOT / ".mypy_cache", "use.py"]
    said = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True).stdout
    assert 'int"' in said and '"brokn"' in said and '"max_cel"' in said and "Found 2 errors" in said, said


def test_help_lists_each_keyword_with_its_meaning():
    assert "List no mechanism whose cell has more atoms" in pydoc.render_doc(xtalmatch.transform)
    assert inspect.signature(xtalmatch.transform).parameters["top"].default == 10
    assert "twist" in inspect.signature(xtalmatch.interface).parameters
    assert "The mean distance that the atoms" in pydoc.render_doc(xtalmatch.Mechanism)


def test_a_result_is_read_like_a_mapping_and_by_numbers(results):
    iron = results["transform"]
    assert "families" in iron and "elastic_energy" not in iron.mechanisms[0] and dict(iron)["grain"] == 180
    assert iron.mechanism(iron.families[0].underlying).path_space_group.symbol == "I4/mmm"
    assert "Bain strain" in repr(iron) and len(repr(iron.mechanisms[0].crystallography)) < 1000
    assert pickle.loads(pickle.dumps(iron.families[0])) == iron.families[0]
    assert len(results["distance"].undecided) == 0 and not hasattr(iron.mechanisms[0], "elastic_energy")
    with pytest.raises(IndexError, match="run from 1"):
        iron.mechanism(0)


def test_write_gives_the_commands_folder(results, asset, command, tmp_path):
    iron, nickel = [asset("Fe_fcc"), asset("Fe_bcc")], [asset("Ni_fcc")] * 2
    jobs = {
        "transform": [*iron, "--max-cell", 6, "--starts", 20, "--variants"],
        "interface": [*nickel, "--substrate-plane", 111, "--film-plane", 111, "--top", 2],
        "distance": [ROOT / "assets/generated.extxyz", "--against", ROOT / "assets/known.extxyz", "--unique"],
        "barriers": [asset("Cu_vacancy_a"), asset("Cu_vacancy_b"), "--calculator", "ase.calculators.emt:EMT"],
    }

    def files(folder):
        found = [path for path in folder.rglob("*") if path.is_file() and path.name != "checkpoint.json"]
        return {path.relative_to(folder): path.read_bytes() for path in found}

    for job, words in jobs.items():
        command(job, *words, "-o", tmp_path / job)
        results[job].write(tmp_path / "python" / job)
        ours, theirs = files(tmp_path / "python" / job), files(tmp_path / job)
        assert ours == theirs if job in ("transform", "interface") else ours.keys() == theirs.keys(), job
    with pytest.raises(xtalmatch.OptionsError, match="force=True"):
        results["interface"].write(tmp_path / "interface", layers=2)
    results["interface"].write(tmp_path / "interface", layers=2, force=True)
    assert len(xtalmatch.read(tmp_path / "interface" / "match-01.vasp")) == 4


def test_read_and_info_are_the_commands_readers(asset, command):
    assert xtalmatch.info(asset("Ti_hcp")).to_dict() == json.loads(command("info", asset("Ti_hcp"), "--json"))
    host = xtalmatch.read(ROOT / "tests" / "crystals" / "LiFePO4.vasp", ignore="Li")
    assert host.get_chemical_formula() == "Fe4O16P4" and np.all(host.pbc)


def test_one_pairs_figures_are_its_keys_too_and_a_folder_loads(tmp_path):
    pair = xtalmatch.distance(bulk("Cu"), bulk("Cu", "hcp", a=2.54))
    assert "travel" in pair and pair["travel"] == pair.travel > 0
    pair.write(tmp_path)
    assert xtalmatch.load(tmp_path) == pair


def test_help_describes_each_functions_own_keywords():
    assert "may curve" not in xtalmatch.read.__doc__ and "'elastic'" in xtalmatch.transform.__doc__
    assert "The most force calls" in xtalmatch.barriers.__doc__ and "as_given" not in xtalmatch.barriers.__doc__


def test_barriers_has_a_short_help_and_a_long_one(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, long = (parser(is_brief).format_help() for is_brief in (True, False))
    assert len(short.splitlines()) <= 40 and "--budget" in short and "--symprec" not in short
    assert "Tolerance for the inputs' symmetry" in long
