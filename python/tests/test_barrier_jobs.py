"""Barriers as a batch job: on workers, and from the command."""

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
import pytest
import xtalmatch
from ase.calculators.emt import EMT
from barrier_cases import FCC, HCP, TINY, Changed, vacancy

EMT_NAME = "ase.calculators.emt:EMT"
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
