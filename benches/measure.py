"""Runs commands for compare.py, and lays out what they gave."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PROGRAM = ROOT / "target" / "release" / "xtalmatch"


@dataclass(frozen=True)
class Case:
    name: str
    initial: str
    final: str
    atoms: int
    mapped_atoms: int
    starts: int

    @property
    def files(self) -> list[Path]:
        return [ROOT / "assets" / f"{name}.vasp" for name in (self.initial, self.final)]

    def search(self, scale: int = 1, starts: int | None = None) -> list[object]:
        """The command line of the search alone."""
        sizes = ["--atoms", self.atoms * scale, "--mapped-atoms", self.mapped_atoms * scale]
        return ["transform", *self.files, *sizes, "--starts", starts or self.starts, "--exhaustive", 0]


CASES = [
    Case("Fe", "Fe_fcc", "Fe_bcc", 180, 600, 1000),
    Case("Ti", "Ti_hcp", "Ti_bcc", 180, 600, 1000),
    Case("CsCl", "CsCl_rocksalt", "CsCl_cscl", 180, 600, 1000),
    Case("SiC", "SiC_rocksalt", "SiC_zincblende", 180, 600, 1000),
    Case("ZnO", "ZnO_rocksalt", "ZnO_wurtzite", 600, 2000, 2000),
    Case("graphite", "C_graphite", "C_diamond", 160, 1600, 3000),
]


@dataclass(frozen=True)
class Run:
    seconds: float
    processor_seconds: float
    megabytes: float
    output: str

    @property
    def json(self) -> Any:
        return json.loads(self.output)


def run(*words: object, env: dict[str, str] | None = None, folder: Path = ROOT) -> Run:
    """The times and the peak memory of a whole command."""
    with tempfile.NamedTemporaryFile("r") as memory:
        # GNU time starts the command from a small process; a fork of this one would count our memory too.
        line = ["/usr/bin/time", "-f", "%M %U %S", "-o", memory.name, *map(str, words)]
        began = time.perf_counter()
        done = subprocess.run(line, capture_output=True, text=True, env=os.environ | (env or {}), cwd=folder)
        seconds = time.perf_counter() - began
        if done.returncode:
            raise RuntimeError(f"{' '.join(line[5:])} failed:\n{done.stderr}")
        kilobytes, user, system = map(float, memory.read().split())
        return Run(seconds, user + system, kilobytes / 1000, done.stdout)


def xtalmatch(*words: object, repeats: int = 3) -> Run:
    """The median of some runs of the command, with JSON output."""
    runs = [run(PROGRAM, *words, "--json") for _ in range(repeats)]
    return sorted(runs, key=lambda one: one.seconds)[repeats // 2]


def with_files(*words: object, repeats: int = 3) -> Run:
    """The same for a command that also writes its folder."""
    with tempfile.TemporaryDirectory() as folder:
        return xtalmatch(*words, "-o", folder, "--force", repeats=repeats)


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    """Markdown, from a header whose cells are parted by `|`."""
    rule = ["---", *["--:"] * header.count("|")]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in [header.split("|"), rule, *rows])
