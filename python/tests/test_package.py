"""The Python package."""

import json
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import ase.io
import numpy as np
import pytest
import xtalmatch
from ase.build import bulk
from ase.calculators.emt import EMT
from dask.distributed import Client, LocalCluster
from pymatgen.core import Structure
from xtalmatch.neb import solid_state


@pytest.fixture
def iron(asset):
    return asset("Fe_fcc"), asset("Fe_bcc")


def rattled(count):
    structures = [bulk("Cu", cubic=True) for _ in range(count)]
    for seed, atoms in enumerate(structures):
        atoms.rattle(0.02 + 0.3 * (seed % 2), seed=seed)
    return structures


def test_results_are_those_of_the_command(iron, asset, command):
    assert xtalmatch.transform(*iron, max_cell=8, seed=np.int64(3)).to_dict() == json.loads(
        command("transform", *iron, "--max-cell", 8, "--seed", 3, "--json")
    )
    files = asset("Ni_fcc"), asset("ZrO2_cubic")
    assert xtalmatch.interface(*files, (1, 1, 1), "111", bond="Ni:Zr").to_dict() == json.loads(
        command("interface", *files, "--substrate-plane", 111, "--film-plane", 111, "--bond", "Ni:Zr", "--json")
    )
    assert xtalmatch.distance(*iron).to_dict() == json.loads(command("distance", *iron, "--json"))


def test_every_flag_of_a_job_is_a_keyword(command):
    not_options = {"json", "csv", "output", "force", "resume", "details", "images", "help", "species", "merge"}
    not_options |= {"substrate_plane", "film_plane", "layers", "vacuum", "strained", "fix_layers", "against", "id"}
    not_options |= {"format", "verbose", "ignore", "majority", "no_subfolders", "members"}
    not_options |= set(xtalmatch._options.SlabOptions.__annotations__)
    for job in ("transform", "interface", "distance"):
        flags = {
            flag.replace("-", "_") for flag in re.findall(r"^ {2,6}(?:-\w, )?--([\w-]+)", command(job, "--help"), re.M)
        }
        assert flags - not_options == set(getattr(xtalmatch._options, f"{job.title()}Options").__annotations__)


def test_elastic_constants_may_be_text_a_dictionary_or_a_matrix(iron):
    matrix = np.diag([105.0] * 3 + [122] * 3) + np.pad(np.full((3, 3), 138), (0, 3))
    forms = ["C11=243,C12=138,C44=122", {"C11": 243, "C12": 138, "C44": 122}, matrix, matrix.tolist()]
    found = [xtalmatch.transform(*iron, starts=0, max_cell=6, rank="elastic", elastic_final=form) for form in forms]
    assert [one.mechanisms[0].elastic_energy for one in found] == pytest.approx([0.1279] * 4, abs=1e-4)


def test_paths_atoms_and_structures_are_alike(iron):
    for convert in (Path, ase.io.read, Structure.from_file):
        best = xtalmatch.transform(*map(convert, iron), starts=0, max_cell=6).mechanisms[0]
        assert (best.travel, best.path_space_group.number) == (pytest.approx(0.8726, abs=1e-4), 11)
        assert isinstance(best.final.frac, np.ndarray) and best.final.frac.shape == (6, 3)


def test_neither_ase_nor_pymatgen_is_needed(iron):
    script = (
        f"import sys; sys.modules.update(ase=None, pymatgen=None); import xtalmatch; print(xtalmatch.distance(*{iron}))"
    )
    assert "travel 0.87255" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout


def test_results_pickle_load_and_show_themselves(iron, asset, tmp_path):
    interface = xtalmatch.interface(asset("Ni_fcc"), asset("Fe_bcc"), "111", "110", starts=0)
    for result in (xtalmatch.transform(*iron, max_cell=2), interface, xtalmatch.distance_matrix(rattled(3), within=2)):
        (tmp_path / "result.json").write_text(result.to_json())
        assert pickle.loads(pickle.dumps(result)) == result == xtalmatch.load(tmp_path / "result.json")
        assert result._repr_html_().startswith("<iframe") and "<script" not in result._repr_html_()
    match = pickle.loads(pickle.dumps(interface.matches[0]))
    assert len(match.slab(layers=(2, 3))) == 2 * match.substrate_sites + 3 * match.film_sites


def test_a_slab_has_its_sides_as_tags_and_a_radius_means_the_papers_model(asset):
    metals = asset("Ni_fcc"), asset("Fe_bcc"), "001", "001"
    match = xtalmatch.interface(*metals, parallel=((1, 1, 0), (1, 0, 0))).matches[0]
    slab = match.slab(layers=3, fix_layers=1)
    assert match.orientation.endswith("[1 1 0] ∥ [1 0 0]") and (slab.get_tags() == (slab.symbols == "Fe")).all()
    held = slab.positions[slab.constraints[0].get_indices(), 2]
    assert len(held) == match.substrate_sites and held == pytest.approx(slab.positions[:, 2].min())
    assert xtalmatch.interface(*metals, radius=2.5, starts=0).model == "paper"


def test_a_matrix_marks_what_is_not_comparable_and_warns_of_what_is_unreadable(iron, asset):
    with pytest.warns(UserWarning, match="skipped missing.cif: there is no such file"):
        matrix = xtalmatch.distance_matrix([*iron, "missing.cif", asset("Ti_bcc")]).matrix()
    assert np.allclose(
        matrix, [[0, 0.8726, np.nan], [0.8726, 0, np.nan], [np.nan, np.nan, 0]], atol=1e-4, equal_nan=True
    )


def test_a_set_has_its_own_names_and_says_what_is_novel():
    structures = rattled(6)
    for number, atoms in enumerate(structures):
        atoms.info = {"material_id": f"m{number}", "run": number}
    result = xtalmatch.distance_matrix(structures, against=bulk("Cu"), unique=True)
    assert result.structures == [*(f"m{number}" for number in range(6)), "reference 0"]
    assert (list(result.unique), list(result.novel), result.nearest) == ([0, 1, 3, 5], [1, 3, 5], [6, None] * 3)
    assert xtalmatch.distance_matrix(structures, unique=True, id="run").structures[2] == "2"
    with pytest.raises(xtalmatch.OptionsError, match="no structure has"):
        xtalmatch.distance_matrix(structures, id="ran")


class Recorder(ThreadPoolExecutor):
    def __init__(self):
        super().__init__(1)
        self.sizes = []

    def submit(self, function, job):
        self.sizes.append(len(json.loads(json.loads(job)[1])))
        return super().submit(function, job)


def test_a_task_gets_only_its_structures_and_a_checkpoint_keeps_its_work(tmp_path):
    structures = [bulk("Cu", a=3.4 + 0.02 * k) for k in range(60)]
    local = xtalmatch.distance_matrix(structures, within=0.1)

    def interrupt(stage, done, total, best):
        if (stage, done) == ("tasks", 4):
            raise KeyboardInterrupt

    options = {"within": 0.1, "tasks": 10, "checkpoint": tmp_path / "set.json"}
    with Recorder() as first, Recorder() as second:
        with pytest.raises(KeyboardInterrupt):
            xtalmatch.distance_matrix(structures, executor=first, progress=interrupt, **options)
        with pytest.raises(xtalmatch.OptionsError, match="set of inputs is not the one"):
            xtalmatch.distance_matrix(structures[1:], executor=second, **options)
        assert xtalmatch.distance_matrix(structures, executor=second, **options) == local
    assert (len(first.sizes), len(second.sizes)) == (10, 6) and max(first.sizes) <= 20

    options["checkpoint"] = tmp_path / "local.json"
    with Recorder() as idle:
        assert xtalmatch.distance_matrix(structures, **options) == local
        assert xtalmatch.distance_matrix(structures, executor=idle, **options) == local and not idle.sizes


def test_errors_are_exceptions_with_the_commands_messages(iron, asset):
    alloy = Structure(np.eye(3) * 3, [{"Fe": 0.5, "Ni": 0.5}], [[0, 0, 0]])
    cases = [
        (xtalmatch.InputError, "missing: there is no such file", ("missing", iron[1]), {}),
        (xtalmatch.InputError, "stoichiometries differ", (iron[0], asset("Ti_bcc")), {}),
        (xtalmatch.InputError, "partly occupied", (alloy, iron[1]), {}),
        (xtalmatch.InputError, "not periodic", (ase.Atoms("Fe"), iron[1]), {}),
        (xtalmatch.OptionsError, "--atoms is 0", iron, {"atoms": 0}),
        (xtalmatch.OptionsError, "starts: invalid", iron, {"starts": "many"}),
        (xtalmatch.DeviceError, "no GPU adapter", iron, {"adapter": 99}),
        (xtalmatch.NotFoundError, "no periodic mechanism", iron, {"max_rms_strain": 0.001}),
        (TypeError, "no option `strats`", iron, {"strats": 1}),
        (TypeError, "not a path", (3, iron[1]), {}),
    ]
    for kind, message, structures, options in cases:
        with pytest.raises(kind, match=message):
            xtalmatch.transform(*structures, **options)


def test_a_job_releases_the_gil_shows_progress_and_stops_on_ctrl_c(iron, capsys):
    # The thread that interrupts can run only if the job has let go of the GIL.
    seen, running = [], threading.Event()
    # A shell starts background jobs with SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=lambda: running.wait() and os.kill(os.getpid(), signal.SIGINT), daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        xtalmatch.transform(*iron, starts=1_000_000, progress=lambda *news: (seen.append(news), running.set()))
    assert seen[0][0] == "starts" and 0 < seen[-1][1] < seen[-1][2] == 1_000_000
    xtalmatch.transform(*iron, progress=True)
    assert "%, best " in capsys.readouterr().err


@pytest.mark.parametrize("make", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))])
def test_an_executor_gives_the_local_result(make, iron):
    with make(2) as executor:
        assert xtalmatch.transform(*iron, starts=70, executor=executor) == xtalmatch.transform(*iron, starts=70)
        enumerated = {"starts": 0, "effort": 2, "grain": 1800}
        stages = set()
        spread = xtalmatch.transform(*iron, executor=executor, progress=lambda *news: stages.add(news[0]), **enumerated)
        assert spread == xtalmatch.transform(*iron, **enumerated) and "tasks" in stages
        for options in ({"exhaustive": 4}, {"within": 0.5, "against_first": True}, {"against": rattled(3)}):
            spread = xtalmatch.distance_matrix(rattled(9), executor=executor, **options)
            assert spread == xtalmatch.distance_matrix(rattled(9), **options) and spread.pairs


def test_dask_gives_the_local_result_also_when_a_worker_is_killed(iron):
    jobs = [
        lambda **more: xtalmatch.transform(*iron, atoms=800, starts=1500, max_cell=40, backend="cpu", **more),
        lambda **more: xtalmatch.distance_matrix(rattled(40), exhaustive=8, **more),
    ]
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings) as cluster, Client(cluster) as client:
        for job in jobs:
            client.wait_for_workers(2)
            victim, local = min(client.run(os.getpid).values()), job()

            living = [victim]

            def kill_midway(stage, done, total, best, living=living):
                if stage == "tasks" and living:
                    os.kill(living.pop(), signal.SIGKILL)

            assert job(executor=client, threads=1, progress=kill_midway) == local
            client.wait_for_workers(2)
            assert victim not in client.run(os.getpid).values()
            assert job(executor=client, tasks=5) == local


def test_the_solid_state_bands_forces_are_the_slopes_of_its_energy():
    images = xtalmatch.transform(bulk("Cu"), bulk("Cu", "hcp", a=2.6), starts=0, max_cell=4).mechanisms[0].images(2)
    for image in images:
        image.calc = EMT()
    energy, entry = images[1].get_potential_energy(), solid_state(images)[1]
    assert entry.get_potential_energy() == pytest.approx(energy)
    forces = entry.get_forces()
    for atom, axis in [(0, 0), (1, 2), (-3, 0), (-2, 0), (-1, 1), (-1, 2)]:
        energies = []
        for step in (1e-4, -2e-4, 1e-4):
            entry.positions[atom, axis] += step
            energies.append(entry.get_potential_energy())
        assert forces[atom, axis] == pytest.approx((energies[1] - energies[0]) / 2e-4, abs=1e-4)


def test_a_stored_checkpoint_of_a_set_is_resumed(asset, tmp_path):
    stored = Path(__file__).parents[2] / "tests" / "stored" / "format-1" / "61dd382" / "distance_matrix.json"
    # No run would give this travel.
    (tmp_path / "set.json").write_text(stored.read_text().replace("0.10756787474146395", "0.25"))
    files = [asset(name) for name in ("Fe_fcc", "Fe_bcc", "Ni_fcc")]
    result = xtalmatch.distance_matrix(files, anonymous=True, within=0.5, checkpoint=tmp_path / "set.json")
    assert [pair.travel for pair in result.pairs] == [0.25]


def test_logging_tells_each_stage_only_while_it_is_enabled(iron, caplog):
    def stages():
        caplog.clear()
        xtalmatch.transform(*iron, max_cell=2, starts=10)
        return {record.getMessage().partition(":")[0] for record in caplog.records if record.name == "xtalmatch"}

    assert stages() == set()
    with caplog.at_level("INFO", logger="xtalmatch"):
        assert stages() >= {"reading", "symmetry", "starts", "recovery", "exploring", "finishing", "shuffles"}
        xtalmatch.barriers(bulk("Cu", a=3.7), bulk("Cu", "hcp", a=2.6), EMT(), budget=200, candidates=1, max_cell=2)
        assert {"ends", "candidates", "bands"} <= {message.partition(":")[0] for message in caplog.messages}
    assert stages() == set()
