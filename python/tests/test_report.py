"""The four kinds of report, in headless Chromium."""

import json
import os
import shutil
import xml.etree.ElementTree as ET
from pathlib import Path

import ase.io
import numpy as np
import pytest
import xtalmatch
from ase.build import bulk
from ase.calculators.emt import EMT
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait

HOSTILE = "</script><b>x"
BROKEN, FORMED = (0xD5, 0x5E, 0x00), (0x00, 0x9E, 0x73)
READ_CANVAS = """
const canvas = document.getElementById("view");
const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
copy.drawImage(canvas, 0, 0);
const data = copy.getImageData(0, 0, canvas.width, canvas.height).data;
let count = 0;
"""
# The canvas's picture, and how many of its pixels are mostly iron's orange.
CANVAS = f"""{READ_CANVAS}
for (let k = 0; k < data.length; k += 4) count += data[k] > 150 && data[k] > 1.6 * data[k + 1] && data[k + 2] < 90;
return [canvas.toDataURL(), count];
"""
# How many of its pixels have a colour, however faint.
PIXELS = f"""{READ_CANVAS}
for (let k = 0; k < data.length; k += 4) count += arguments[0].every((part, i) => Math.abs(data[k + i] - part) < 4);
return count;
"""


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")
    assert program and driver, "these tests need Chromium and its driver (on Debian: chromium, chromium-driver)"
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update"
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in [*flags.split(), "disable-sync", "disable-dev-shm-usage", *["no-sandbox"] * as_root]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder
        self.url = (folder / "report.html").as_uri()

    def open(self):
        self.browser.set_window_size(1300, 1200)
        self.browser.get_log("performance")
        self.browser.get(self.url)

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.browser.find_element("css selector", selector)

    def count(self, selector):
        return self.browser.execute_script("return document.querySelectorAll(arguments[0]).length", selector)

    def picture(self):
        return self.browser.execute_script(CANVAS)[0]


@pytest.fixture
def page(browser, tmp_path):
    """A page that must also fit a phone, log nothing, and ask for nothing but itself."""
    page = Page(browser, tmp_path)
    yield page
    narrow = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", narrow)
    width = browser.execute_script("return document.documentElement.scrollWidth")
    browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 360
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    urls = {event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent"}
    assert {url for url in urls if not url.startswith(("data:", "blob:", "chrome"))} == {page.url}


@pytest.fixture
def iron(page, asset, command):
    command("transform", asset("Fe_fcc"), asset("Fe_bcc"), "--max-cell", 8, "-o", page.folder)
    page.open()
    return xtalmatch.load(page.folder / "result.json")


def test_the_view_follows_every_control(page, iron):
    assert page.browser.execute_script(CANVAS)[1] > 10_000
    atoms, view = int(page.one("#view").get_attribute("data-atoms")), page.one("#view")
    actions = [
        lambda: page.one("#path").send_keys(Keys.END),
        lambda: page.one("#path").send_keys(Keys.PAGE_DOWN * 4),
        lambda: view.send_keys(Keys.ARROW_LEFT),
        lambda: view.send_keys("+"),
        lambda: ActionChains(page.browser).drag_and_drop_by_offset(view, 40, 25).perform(),
        *[lambda name=name: page.one(name).click() for name in ("#along-0", "#along-2", "#cell", "#arrows", "#bonds")],
        lambda: Select(page.one("#extent")).select_by_visible_text("a large block"),
    ]
    pictures = [page.picture()]
    for action in actions:
        action()
        pictures.append(page.picture())
    assert len(set(pictures)) == len(pictures)
    assert page.one("output").text == "60%" and int(view.get_attribute("data-atoms")) > 2 * atoms
    page.one("#play").click()
    WebDriverWait(page.browser, 20).until(lambda _: page.one("output").text != "60%")
    page.one("#play").click()
    assert page.one("#play").text == "Play"


def test_the_finite_map_is_written_and_drawn_by_class(page, iron):
    section = ase.io.read(page.folder / "section.extxyz")
    moves = np.linalg.norm(section.arrays["displacement"], axis=1)
    assert moves.mean() == pytest.approx(iron.search.best_cost, abs=1e-3) and not section.pbc.any()
    colours = [dot.get_attribute("fill") for dot in page.all("#section circle")]
    assert len(colours) == len(section) == 180
    assert colours.count("#0072b2") == (section.arrays["class"] == 0).sum() > 1
    pictures = {page.one("#section").get_attribute("innerHTML")}
    for control in ("#section-along-0", "#section-along-2", "#section-shuffles"):
        page.one(control).click()
        pictures.add(page.one("#section").get_attribute("innerHTML"))
    assert len(pictures) == 4


def test_a_path_has_its_curve_and_a_movie_of_its_own_images(page):
    result = xtalmatch.barriers(
        bulk("Cu"), bulk("Cu", "hcp", a=2.54), EMT(), budget=900, max_cell=6, folder=page.folder
    )
    page.open()
    assert page.count("#paths tbody tr") == len(result.paths) > 1
    assert f"{1000 * result.paths[0].barrier:.1f} meV" in page.one("#chosen").text
    assert page.count("#enthalpy .chosen circle") == len(result.paths[0].places)
    mark = page.one("#enthalpy > circle").get_attribute("cx")
    page.one("#path").send_keys(Keys.PAGE_UP * 5)
    assert page.one("#enthalpy > circle").get_attribute("cx") != mark
    halfway = page.picture()
    page.all("#paths tbody tr")[1].click()
    assert page.one("#chosen").text.startswith("Path 2")

    moved = result.to_dict()
    for frame in moved["paths"][0]["frames"][1:-1]:
        frame["frac"][0][0] += 0.1
    (page.folder / "report.html").write_text(xtalmatch.Barriers(moved).to_html(), encoding="utf-8")
    page.open()
    page.one("#path").send_keys(Keys.PAGE_UP * 5)
    assert page.picture() != halfway


def test_the_table_and_the_plot_select_a_mechanism(page, iron):
    mechanisms = iron.mechanisms + iron.alternatives
    bain = next(m for m in mechanisms if len(m.species) == 1)
    assert page.one("#chosen").text == "Mechanism 1: 6 atoms, P2₁/m, 0.8726 Å"
    assert "Kurdjumov–Sachs" in page.one("#details").text
    assert page.count("#mechanisms tbody tr") == page.count("#front [role=button]") == len(mechanisms)
    assert page.count("#starts .bar") == 40
    before = page.picture(), page.one("#grain .chosen polyline").get_attribute("points")

    point = page.one(f"#front [data-index='{bain.number - 1}']")
    point.click()
    assert "1 atom, I4/mmm" in page.one("#chosen").text and "Bain" in page.one("#details").text
    assert page.one("#front .chosen").get_attribute("cx") == point.get_attribute("cx")
    assert page.one("tr[aria-selected=true] td").text == str(bain.number)
    assert before[0] != page.picture() and before[1] != page.one("#grain .chosen polyline").get_attribute("points")

    page.all("#mechanisms th button")[1].send_keys(Keys.ENTER)
    sizes = [int(cell.get_attribute("textContent")) for cell in page.all("#mechanisms td:nth-child(2)")]
    assert sizes == sorted(sizes)
    page.one("#mechanisms tbody tr").send_keys(Keys.ARROW_DOWN)
    assert f": {sizes[1]} atom" in page.one("#chosen").text
    page.all("#mechanisms tbody tr")[3].click()
    assert f": {sizes[3]} atom" in page.one("#chosen").text


def test_bonds_that_break_and_form_have_colours_and_plots(page, asset, command):
    command("transform", asset("ZnO_wurtzite"), asset("ZnO_rocksalt"), "--max-cell", 16, "-o", page.folder)
    page.open()
    result = xtalmatch.load(page.folder / "result.json")
    assert page.count("#broken [role=button]") == len(result.mechanisms + result.alternatives)
    page.one("#path").send_keys(Keys.PAGE_UP * 5)
    assert min(page.browser.execute_script(PIXELS, colour) for colour in (BROKEN, FORMED)) > 500
    before = page.one("#coordination .chosen polyline").get_attribute("points")

    page.one(f"#broken [data-index='{result.fewest_broken[0] - 1}']").send_keys(Keys.ENTER)
    assert page.browser.execute_script(PIXELS, BROKEN) == 0 and page.browser.execute_script(PIXELS, FORMED) > 500
    assert page.one("#coordination .chosen polyline").get_attribute("points") != before


def test_the_pole_figure_has_every_variant_of_the_habit_plane(page, asset, command):
    command("transform", asset("FeNi_austenite"), asset("FeNi_martensite"), "--max-cell", 1, "-o", page.folder)
    page.open()
    assert page.count(".poles .habit") == 24


def test_the_pole_figure_shows_the_plate_that_is_nearest_to_an_observed_orientation(page, asset, command):
    crystals = Path(__file__).parents[2] / "tests" / "crystals"
    ends = [crystals / f"CuAlNi_{phase}.vasp" for phase in ("austenite", "martensite")]

    def plates_and_axes(*flags):
        command("transform", *ends, "--starts", 0, "--top", 1, "--effort", 0.1, *flags, "-o", page.folder, "--force")
        page.open()
        plates = json.loads((page.folder / "result.json").read_text())["mechanisms"][0]["crystallography"]["twinned"]
        return plates, {mark.get_attribute("x") for mark in page.all(".poles rect")}

    _, usual = plates_and_axes()
    plates, observed = plates_and_axes("--orientation", "(110)||(010) [1-11]||[-101]")
    nearest = min(plates, key=lambda plate: plate["orientation"]["observed_angle_deg"])
    assert nearest is not plates[0] and observed != usual
    assert f"shape strain {nearest['shape_strain']:.4f}" in page.one("body").text


def test_plots_save_as_svg_with_units_on_their_axes(page, iron):
    page.browser.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(page.folder)})
    for name, axis in [("front", "rms shuffle (Å)"), ("grain", "grain (atoms)"), ("starts", "(Å per atom)")]:
        page.one(f"[data-saves={name}]").click()
        saved = page.folder / f"{name}.svg"
        WebDriverWait(page.browser, 20).until(lambda _, saved=saved: saved.exists() and saved.stat().st_size)
        root = ET.parse(saved).getroot()
        assert root.tag == "{http://www.w3.org/2000/svg}svg" and axis in "".join(root.itertext())


def test_an_interface_shows_bonds_and_cell_from_above_and_from_the_side(page, asset, command):
    planes = ["--substrate-plane", 111, "--film-plane", 111, "--bond", "Ni:Zr"]
    command("interface", asset("Ni_fcc"), asset("ZrO2_cubic"), *planes, "-o", page.folder)
    page.open()
    assert page.one("#chosen").text == "Match 1: 25 : 12 sites"
    page.one("#sizes [aria-label*='9 : 4']").click()
    assert "3:2 along" in page.one("#details").text and "9 : 4" in page.one("tr[aria-selected=true]").text
    assert page.count("#top .substrate") / page.count("#top .film") == pytest.approx(9 / 4, rel=0.25)
    assert all(page.count(f"#{view} .bond") >= 4 and page.count(f"#{view} .cell") == 1 for view in ("top", "side"))
    film, substrate = ([float(c.get_attribute("cy")) for c in page.all(f"#side .{s}")] for s in ("film", "substrate"))
    assert max(film) < min(substrate)


def test_a_scan_names_its_planes_and_the_closest_contact(page, asset, command):
    planes = ["--substrate-plane", "111", "--film-plane", "all"]
    command("interface", asset("Ni_fcc"), asset("Fe_fcc"), *planes, "-o", page.folder)
    page.open()
    assert "(1 1 1) ∥ (1 1 1)" in page.one("tr[aria-selected=true]").text and page.count("#top .bond") >= 3
    assert "the crystal continues" in page.one("#details").text and "Ni–Fe 2.5" in page.one("#details").text


def test_distances_are_clustered_and_names_stay_text(page, asset):
    names = ["Fe_bcc", "Fe_fcc", "Ti_bcc", "Ni_fcc"]
    result = xtalmatch.distance_matrix([ase.io.read(asset(n)) for n in names], anonymous=True, ignore_volume=True)
    data = result.to_dict() | {"structures": [HOSTILE, *names[1:]], "warnings": ["<!--<script>", "/* scripts */"]}
    (page.folder / "report.html").write_text(xtalmatch.Distances(data).to_html())
    page.open()
    assert [text.text for text in page.all("#heat text")[:4]] == [HOSTILE, "Ti_bcc", "Fe_fcc", "Ni_fcc"]
    colours = [cell.get_attribute("fill") for cell in page.all("#heat .pair")]
    assert len(colours) == 16 and colours[0] == colours[1] != colours[2] and page.count("#heat .branch") == 3
    assert HOSTILE in page.one("#pairs").text and page.count("b") == 0 and page.count(".warning") == 2


def test_a_file_name_stays_text(page, asset, command):
    hostile = page.folder / f"{HOSTILE}.vasp"
    hostile.parent.mkdir()
    shutil.copy(asset("Fe_fcc"), hostile)
    command("transform", hostile, asset("Fe_bcc"), "--max-cell", 1, "-o", page.folder)
    page.open()
    assert HOSTILE in page.one("header").text and page.count("b") == 0
