"""Every kind of report, on paper and on a phone, for a railway that works in mph."""

import re

import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise
from support.browser import chromium, visit
from support.files import TABLES, write
from support.studies import STUDIES

pytestmark = pytest.mark.xdist_group("browser")

PHONE_PX, TABLET_PX = 390, 720
A4_PX = 703, 1016  # within the page's margins
# Stops are half a mile apart.
LINE = """position_m,stop,speed_limit_mph,lat,lon
0,Llanfairpwllgwyngyllgogerychwyrndrobwll,40,52.00000,-1
804.672,St Mary's Hospital (Main Entrance),,52.00723,-1
1609.344,Mill,,52.01446,-1
2414.016,University of the West and Science Park,,52.02170,-1
"""
RESTRICTIONS = "name,from_m,to_m,speed_limit_kmh\nBridge works,1000,1100,32.18688\n"
SCENARIO = """title = "An ordinary trip from one end of the line to the other"
line = "line.csv"
vehicle = "{}"
supplement_percent = 20
"""
MODERNISATION = """kind = "modernisation"
line = "line.csv"
restrictions = "restrictions.csv"
price_per_mwh = 200
[[train]]
name = "All stations"
vehicle = "{}"
trains_a_day = 100
[[scenario]]
name = "As it is"
[[scenario]]
name = "With every restriction lifted"
lift = "all"
"""
ON_THE_LINE = {
    "check": "check line.csv VEHICLE restrictions.csv",
    "run": "run line.csv VEHICLE --supplement 10",
    "curves": "curves line.csv VEHICLE -o curves.csv",
    "allocate": "allocate curves.csv --running-time 220",
    "plan": "plan line.csv VEHICLE --supplement 20 --restrictions restrictions.csv -o table.cwt",
    "trip": "hil line.csv VEHICLE --supplement 20 --delay 1:10 --runtime cpython --logs logs",
    "day": "hil line.csv VEHICLE --supplement 20 --to 1 --follow-on 1 --runtime cpython --record day.csv",
    "survey": "survey day.csv --line line.csv -o surveyed",
    "calibrate": "calibrate line.csv VEHICLE day.csv -o fitted.toml",
    "assess": "assess level.csv VEHICLE day.csv",
    "scenarios": "hil --scenario one.toml --scenario two.toml --runtime cpython",
    "campaign": "campaign line.csv VEHICLE --supplement 20 --to 2 --trips 3 --jobs 1",
    "review": "review logs -o .",
    "replay": "replay table.cwt logs",
    "modernisation": "study modernisation.toml",
}
REPORTS = [*ON_THE_LINE, "estimate", "modular", "battery", "battery_railcar_limits"]


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Each report as NAME.html, and what its command printed as NAME.txt."""
    folder, vehicle = tmp_path_factory.mktemp("reports"), (TABLES / "metro.toml").as_posix()
    files = {"line.csv": LINE, "restrictions.csv": RESTRICTIONS, "modernisation.toml": MODERNISATION}
    files["level.csv"] = LINE.replace("lon\n", "lon,gradient_permille\n").replace("-1\n", "-1,0\n")
    for name, text in (files | {"one.toml": SCENARIO, "two.toml": SCENARIO}).items():
        write(folder / name, text.format(vehicle))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for name in REPORTS:
            words = ON_THE_LINE[name].split() if name in ON_THE_LINE else ["study", f"{STUDIES / name}.toml"]
            words += [] if name in ("review", "survey") else ["--report", f"{name}.html"]
            words = [vehicle if word == "VEHICLE" else word for word in words]
            done = CliRunner().invoke(coastwise, words, catch_exceptions=False)
            assert done.exit_code == 0, done.output
            write(folder / f"{name}.txt", done.stdout)
    (folder / "surveyed" / "survey.html").rename(folder / "survey.html")
    return folder


def words_of(path):
    text = re.sub(r"<style.*?</style>|<[^>]*>", " ", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(text.split())


@pytest.mark.parametrize("name", REPORTS)
def test_a_report_leads_with_its_answer_and_is_whole_on_a_phone_and_on_paper(browser, folder, name):
    with visit(browser, (folder / f"{name}.html").as_uri(), PHONE_PX) as page:
        assert page.evaluate("document.querySelector('h1 + .answer').offsetTop") < 200
        for width, least_px in (PHONE_PX, 10.5), (TABLET_PX, 9), (1280, 11):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("layout.cutOff") == []
            assert page.evaluate("layout.smallestTypePx") >= least_px
        page.set_viewport_size({"width": A4_PX[0], "height": A4_PX[1]})
        page.emulate_media(media="print")
        assert page.evaluate("layout.cutOff") == []
        assert page.evaluate("layout.smallestTypePx") >= 6.5 * 96 / 72
        # Browsers leave backgrounds off paper, and print borders.
        borders = page.locator(".key i").evaluate_all(
            "keys => keys.map(key => getComputedStyle(key).borderTop)"
        )
        assert all(border.startswith("5px solid rgb(") for border in borders)
        for height in A4_PX[1], A4_PX[1] - 150:  # so that breaks fall in different places
            assert page.evaluate("layout.partedHeadings", [A4_PX[0], height]) == []


def test_on_a_phone_each_figure_of_a_wide_table_is_labelled(browser, folder):
    with visit(browser, (folder / "review.html").as_uri(), PHONE_PX) as page:
        saved = page.locator("section", has_text="Late is at the last stop").locator("td").last
        assert saved.evaluate("cell => getComputedStyle(cell, '::before').content") == '"Saved %"'


@pytest.mark.parametrize("name", ON_THE_LINE)
def test_a_railway_that_works_in_mph_is_shown_no_kilometres(folder, name):
    for shown in words_of(folder / f"{name}.html"), words_of(folder / f"{name}.txt"):
        shown = shown.replace("holds speed within 2 km/h", "")  # the driver model's own definition
        # `check` says how it read each column, which it converts and which here is in km/h for a restriction.
        shown = re.sub(r"is 64\.37376 km/h|the speed limit \(km/h\)", "", shown)
        assert re.findall(r".{,30}(?<![-\w])km\b.{,10}", shown) == []


def test_speeds_and_distances_are_converted_and_not_only_renamed(folder):
    printed = words_of(folder / "run.txt")
    assert "1.5 miles" in printed and "All 1.500" in printed
    assert "Top speed, mph 40.0" in printed and "to 40 mph" in printed and "to 45 mph" not in printed
    assert "Bridge works 20 " in words_of(folder / "plan.txt")
    assert "Bridge works 0.6 0.062 20 " in words_of(folder / "modernisation.txt")


def test_the_check_names_a_restriction_and_its_speed_on_the_plot_and_in_a_table(folder):
    page = words_of(folder / "check.html")
    assert page.count("Bridge works, 20 mph") == 2  # in the wide drawing, and in the narrow one
    assert "Bridge works 20 0.621 0.684 both ways" in page


def test_each_of_a_campaigns_headlines_has_its_basis(folder):
    page = words_of(folder / "campaign.html")
    assert re.search(r"\d % less energy than a driver who never coasts \(95 % interval", page)
    assert re.search(r"\d % (less|more) energy than a driver who coasts at boards", page)
    assert "kWh a year less than a driver who never coasts, if 100 trips run on each of 365 days" in page
    assert "in money, if a kWh costs 0.15 in your currency" in page
