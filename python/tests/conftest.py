"""What the Python tests share. They run against the installed wheel, and its `xtalmatch` command."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="session")
def asset():
    return lambda name: str(ROOT / "assets" / f"{name}.vasp")


@pytest.fixture(scope="session")
def command():
    def run(*words):
        program = Path(sys.executable).with_name("xtalmatch")
        return subprocess.run([program, *map(str, words)], check=True, capture_output=True, text=True).stdout

    return run
