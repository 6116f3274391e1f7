"""Halves and doubles each estimated constant of the searches, and counts the first results that change.

It builds a copy of the source under target/ in which one constant at a time is scaled, and prints a Markdown table.
Nothing is timed: budgets are counted in work, so the counts are the same on every machine.
"""

from __future__ import annotations

import re
import shutil
import subprocess
from collections.abc import Callable
from typing import Any

import ase.io
import numpy as np
from measure import CASES, ROOT, run, table
from structures import disguised, random_structure

COPY = ROOT / "target" / "constants"
#: The constants of each file, and the kind of job that uses them.
CONSTANTS = {
    "correspondence/enumerate": ("free", "FIRST_ROUND LISTING_SHARE ESTIMATE_SHARE BOUND_SHARE SHELL_FACTOR"),
    "correspondence/enumerate/cell_size": ("free", "VECTOR_PAIRS PLANES PRIOR_COUNT"),
    "correspondence/cross_correlation": ("free", "GRID_STEP"),
    "shuffle/approximate_travel": ("free", "TYPICAL_SHUFFLE OVERSTATEMENT"),
    "shuffle/shift_search": ("free", "RIVAL_PEAKS RIVAL_MARGIN FARTHEST_FROM_MINIMUM APPROXIMATION_ERROR"),
    "shuffle/shift_search/refine": ("free", "GAIN_FROM_REFINING"),
    "shuffle/kept": ("kept", "NARROW_BEAM WIDE_BEAM NEAR_MISS COMPLETED LEAST_SHARE"),
    "shuffle/kept/beam_search": ("kept", "PRICE_OF_LOST_BOND FARTHER_IMAGE FULL_BEAMS"),
    "near/anchored": ("near", "ANCHORS GAIN_FROM_ROUNDS CAPTURE"),
    "interface/seating": ("interface", "GRID_STEP RELAXED JOININGS FIRST_STEP"),
    "interface/cut_bonds": ("interface", "LEADING_CELLS FOLLOWING_PAIRS LEADING_WORK"),
}
#: These are factors near 1, so it is their distance from 1 that is scaled.
MARGINS = {"SHELL_FACTOR", "OVERSTATEMENT", "NEAR_MISS", "LEAST_SHARE", "GAIN_FROM_ROUNDS"}
#: Two travels in Å, or two scores, that agree to this are one.
SAME = 1e-4
#: What the copy gets, to read the factor on one constant from the environment.
SCALING = """
pub(crate) fn factor(name: &str) -> f64 {
    static SET: std::sync::LazyLock<(String, f64)> = std::sync::LazyLock::new(|| {
        (std::env::var("CONSTANT").unwrap(), std::env::var("FACTOR").unwrap().parse().unwrap())
    });
    if SET.0 == name { SET.1 } else { 1.0 }
}
"""


def build() -> None:
    for name in ("src", "shaders", "assets", "benches", "python"):
        shutil.copytree(ROOT / name, COPY / name, dirs_exist_ok=True)
    for name in ("Cargo.toml", "Cargo.lock", "README.md"):
        shutil.copy(ROOT / name, COPY)
    for module, (_, names) in CONSTANTS.items():
        for name in names.split():
            scale_uses(module, name)
    with (COPY / "src" / "lib.rs").open("a") as library:
        library.write(SCALING)
    subprocess.run(["cargo", "build", "--release", "--no-default-features", "--features", "cli"], cwd=COPY, check=True)


def scale_uses(module: str, name: str) -> None:
    """In every file of the module's folder that has the name and no constant of its own by that name."""
    home = COPY / "src" / f"{module}.rs"
    factor, is_count = f'crate::factor("{module}::{name}")', f"const {name}: usize" in home.read_text()
    scaled = f"(({name} as f64 * {factor}) as usize)" if is_count else f"({name} * {factor})"
    scaled = f"(1.0 + ({name} - 1.0) * {factor})" if name in MARGINS else scaled
    for file in (COPY / "src" / module.split("/")[0]).rglob("*.rs"):
        text = file.read_text()
        if file == home or f"const {name}:" not in text:
            head = re.compile(r"^(?:pub )?(?:use|const) [^;]*;|//.*", re.MULTILINE)
            uses = re.compile(rf"{head.pattern}|\b({name})\b", re.MULTILINE)
            file.write_text(uses.sub(lambda found: scaled if found[1] else found[0], text))


def jobs() -> dict[str, list[list[object]]]:
    def pair(command: str, first: str, second: str, flags: str = "") -> list[object]:
        return [command, *(ROOT / "tests" / "crystals" / f"{name}.vasp" for name in (first, second)), *flags.split()]

    rng = np.random.default_rng(0)
    originals = [random_structure(rng, 1 + count % 12) for count in range(240)]
    copies = [disguised(rng, atoms) for atoms in originals]
    for atoms in copies:
        atoms.rattle(rng.uniform(0, 0.15), seed=0)
    ase.io.write(COPY / "set.extxyz", originals + copies)
    carbonate, olivine = ("CaCO3_calcite", "CaCO3_aragonite"), ("Mg2SiO4_forsterite", "Mg2SiO4_ringwoodite")
    silica, nitride = ("SiO2_quartz_alpha", "SiO2_cristobalite"), ("BN_hexagonal", "BN_wurtzite")
    planes = {("Al2O3", "GaN"): "0001", ("MgO", "TiN"): "111", ("SrTiO3", "LaAlO3"): "001", ("Cu", "MgO"): "110"}
    planes |= {("Ge", "SrTiO3"): "001", ("Si_diamond", "CoSi2"): "111", ("Al2O3", "Cr2O3"): "11-20"}
    return {
        "free": [["transform", *case.files, "--starts", 0] for case in CASES]
        + [pair("transform", *names, "--starts 0 --keep none") for names in (carbonate, olivine, silica, nitride)],
        "kept": [
            pair("transform", *names, f"--starts 0 {flag}")
            for names, flag in [(carbonate, "--keep C:O"), (olivine, "--keep Si:O"), (silica, "--rank bonds")]
        ],
        "near": [["distance", COPY / "set.extxyz", "--within", within] for within in (0.1, 0.2, 0.3)],
        "interface": [
            pair("interface", *names, f"--substrate-plane {plane} --film-plane {plane}")
            for names, plane in planes.items()
        ],
    }


#: The figure of a result, of which less is better. A set is better for more pairs, and then for shorter ones.
FIGURES: dict[str, Callable[[Any], float]] = {
    "transform": lambda result: result["mechanisms"][0]["travel"],
    "interface": lambda result: result["matches"][0]["score"],
    "distance": lambda result: sum(pair["travel"] - 1 for pair in result["pairs"]),
}


def figures(commands: list[list[object]], constant: str = "", factor: float = 1) -> Any:
    program, env = COPY / "target" / "release" / "xtalmatch", {"CONSTANT": constant, "FACTOR": str(factor)}
    return np.array([FIGURES[str(words[0])](run(program, *words, "--json", env=env).json) for words in commands])


def changes(differences: Any) -> str:
    counts = {"worse": (differences > SAME).sum(), "better": (differences < -SAME).sum()}
    return ", ".join(f"{count} {word}" for word, count in counts.items() if count)


def main() -> None:
    build()
    commands, rows, unchanged = jobs(), [], 0
    usual = {kind: figures(commands[kind]) for kind in commands}
    for module, (kind, names) in CONSTANTS.items():
        for name in names.split():
            cells = [changes(figures(commands[kind], f"{module}::{name}", factor) - usual[kind]) for factor in (0.5, 2)]
            rows += [[f"`{module}`: `{name}`", len(usual[kind]), *cells]] * any(cells)
            unchanged += not any(cells)
    print(table("constant|jobs|halved|doubled", rows))
    print(f"The other {unchanged} change no first result.")


if __name__ == "__main__":
    main()
