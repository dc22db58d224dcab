"""A plan's page opens with what matters most: lateness, then the saving, then what would save more."""

import re

import pytest

import coastwise as cw
from support.files import TABLES, write

LINE = "position_m,stop,speed_limit_kmh\n0,A,72\n1000,B,\n2000,C,\n"
HEAD = "trip,stop,arrival,departure,timing,position_m\n"


@pytest.fixture
def opening(tmp_path):
    def paragraphs(rows, restriction=None):
        files = {"timetable": write(tmp_path / "times.csv", HEAD + rows)}
        if restriction:
            rows = f"name,from_m,to_m,speed_limit_kmh\n{restriction}\n"
            files["restrictions"] = write(tmp_path / "slow.csv", rows)
        page = cw.plan(write(tmp_path / "line.csv", LINE), TABLES / "metro.toml", **files).to_html()
        lead = page.partition("</h1>")[2].partition("<section")[0]
        return [text for part in re.split(r"</p>|</div>", lead) if (text := _words(part))]

    return paragraphs


def _words(markup):
    return " ".join(re.sub("<[^>]*>", " ", markup).split())


def test_a_late_plan_opens_with_how_late_it_is_and_why(opening):
    answer, saving, headline, *_ = opening("1,B,,8:00:00\n1,C,8:01:40,\n", "Slip,1000,2000,18")
    # 1000 m at 5 m/s, and 5 s for starting and stopping, in place of 100 s.
    assert answer.startswith("Trip 1 will be 105 s late at C") and "“Slip”" in answer
    assert saving.startswith("The plan takes")
    assert headline.startswith("105 s late")


def test_a_punctual_trips_page_opens_with_the_other_trips_that_are_late(opening):
    rows = "X,A,,8:00:00\nX,B,8:01:40,\nY,B,,9:00:00\nY,C,9:01:40,\n"
    assert opening(rows, "Slip,1200,1900,18")[0].startswith("1 other trip will be late: Y")


def test_a_timetable_that_binds_every_stop_opens_with_the_better_split_and_no_empty_saving(opening):
    _, better, *rest = opening("1,A,,8:00:00\n1,B,8:02:00,8:02:20\n1,C,8:03:40,\n")
    assert "A to B -20 s" in better and "B to C +20 s" in better and "To allow it" in better
    assert not [each for each in rest if each.startswith("0.0 %")]


def test_a_plan_that_a_passing_time_makes_early_says_so_before_its_figures(opening):
    _, early, headline, *_ = opening("1,A,,8:00:00\n1,Junction,8:01:32,,pass,1500\n1,C,8:05:30,,yes\n")
    assert re.match(r"Trip 1 will reach C \d+ s early", early)
    assert re.match(r"\d+ s early", headline)
