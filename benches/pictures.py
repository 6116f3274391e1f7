"""Takes the pictures of the README and the tutorials from their reports. It needs the Python package and Chromium."""

from __future__ import annotations

import os
import shutil
import tempfile
from pathlib import Path
from typing import Any

import xtalmatch
from ase.calculators.emt import EMT
from selenium import webdriver

ROOT = Path(__file__).resolve().parents[1]
WINDOW = (1240, 3200)


def jobs() -> dict[str, tuple[Any, str]]:
    """Each picture's result, and the part of its report that is shown."""
    viewer, transform = ".grid:has(#view)", xtalmatch.transform
    olivines = ["tests/crystals/LiFePO4.vasp", "tests/crystals/FePO4.vasp"]
    nickel = transform("assets/FeNi_austenite.vasp", "assets/FeNi_martensite.vasp", max_cell=1)
    film = xtalmatch.interface("tests/crystals/Al2O3.vasp", "tests/crystals/GaN.vasp", "0001", "0001")
    hop = xtalmatch.barriers("assets/Cu_vacancy_a.vasp", "assets/Cu_vacancy_b.vasp", EMT())
    verdicts = xtalmatch.distance_matrix("assets/generated.extxyz", against="assets/known.extxyz", unique=True)
    return {
        "report": (transform("assets/Fe_fcc.vasp", "assets/Fe_bcc.vasp"), viewer),
        "martensite": (nickel, ".card:has(#poles)"),
        "cathode": (transform(olivines[0], olivines[1], ignore="Li"), ".card:has(#view)"),
        "molecular-crystal": (transform("assets/CO2_I.vasp", "assets/CO2_III.vasp"), ".card:has(#view)"),
        "barrier": (hop, ".card:has(#enthalpy)"),
        "epitaxy": (film, ".grid"),
        "new-structures": (verdicts, ".grid"),
        "large-section": (transform("assets/Ti_hcp.vasp", "assets/Ti_bcc.vasp", atoms=1800), ".card:has(#section)"),
    }


def browser() -> Any:
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("google-chrome") or ""
    flags = ["headless", "disable-gpu", "no-first-run", "disable-background-networking", "disable-component-update"]
    for flag in flags + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


if __name__ == "__main__":
    os.chdir(ROOT)
    with browser() as chromium, tempfile.TemporaryDirectory() as folder:
        chromium.set_window_size(*WINDOW)
        for name, (result, part) in jobs().items():
            page = Path(folder, f"{name}.html")
            page.write_text(result.to_html(), encoding="utf-8")
            chromium.get(page.as_uri())
            chromium.find_element("css selector", part).screenshot(f"docs/pictures/{name}.png")
