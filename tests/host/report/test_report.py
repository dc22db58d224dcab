from html.parser import HTMLParser
from pathlib import Path

import matplotlib
import pytest

from coastwise.report.plotting import WIDE_IN, canvas, label_stops
from support.commands import coastwise, coastwise_json
from support.files import TABLES, write


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.mark.parametrize("command", ["run", "curves", "plan", "hil"])
def test_a_report_stands_alone_and_keeps_names_as_text(tmp_path, command):
    rows = 'position_m,stop,speed_limit_kmh\n0,"<script>&""",50\n700,$\\x$ 北,\n1900,C,\n'
    timed = [] if command == "curves" else ["--supplement", 10]
    table = ["-o", tmp_path / "table"] if command == "plan" else []
    line = write(tmp_path / "line.csv", rows)
    coastwise(command, line, TABLES / "tram.toml", *timed, *table, "--report", tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert "svg" in page.tags and "script" not in page.tags
    assert all(link.startswith("#") for link in page.links)
    assert '<script>&" to $\\x$ 北' in page.texts


def test_the_demo_recovers_from_its_delay_and_reports_every_part(tmp_path):
    (tmp_path / "coastwise-demo").mkdir()
    edited = write(tmp_path / "coastwise-demo" / "metro.toml", "# mine")
    result = coastwise_json("demo", cwd=tmp_path)
    assert len(result["segments"]) == 20
    assert max(segment["late_s"] for segment in result["segments"]) > 30
    assert abs(result["late_s"]) < 2
    expected = ["A constructed urban line", "The trip as driven", "Energy against time", "Given s", "Best s"]
    expected += ["Moving seconds between segments", "flat out", "capped", "given times", "catch up at once"]
    assert set(expected) <= set(Page(result["report"]).texts)
    assert edited.read_text() == "# mine"


def test_a_diesels_plan_says_that_its_energy_is_fuel(tmp_path):
    files = TABLES / "starter" / "line.csv", TABLES / "diesel_railcar.toml"
    outputs = "-o", tmp_path / "table", "--report", tmp_path / "report.html"
    printed = coastwise("plan", *files, "--to", 1, "--supplement", 10, *outputs).stdout
    assert "heat of its fuel" in printed
    assert any("heat of its fuel" in text for text in Page(tmp_path / "report.html").texts)


@pytest.mark.parametrize(
    ("ticks", "rotation", "count"), [([0, 5, 10], 0, 3), ([10, 9.6, 0], 45, 3), ([0, 0.05, 10], 0, 2)]
)
@matplotlib.rc_context({"figure.figsize": (WIDE_IN, 1)})
def test_the_names_of_close_stops_are_slanted_or_thinned(ticks, rotation, count):
    axes = canvas(3).subplots()
    axes.set_xlim(ticks[0], ticks[-1])
    label_stops(axes, ticks, ["Mühle & Säge", "Weißenbach Schule", "Talheim"])
    labels = axes.child_axes[0].get_xticklabels()
    assert [label.get_rotation() for label in labels] == [rotation] * count
