"""The screen of a railway that works in mph. A mile is 1609.344 m, and a yard 0.9144 m."""

import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from coastwise.formats.trip_log.reader import read_logs
from coastwise.model.line import Way
from coastwise.model.steps import Steps
from coastwise.report.table_differences import differences
from coastwise.report.table_summary import contents_json
from coastwise.table.reader import read_contents
from coastwise.table.routes import as_advised
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit import table as layout
from coastwise_unit.screen.scene import shown_mph
from support import models
from support.logs import drive_logged, store_in
from support.screen import DISTANCE, EIGHT, INSTRUCTION, ScreenedCab, planned_from, short_trip

KMH_PER_MPH = Fraction("1.609344")
LINE = "position_m,stop,speed_limit_mph\n0,Ash,40\n1500,,25\n1800,,40\n3000,Birch,\n23000,Cedar,\n"


def mph_trip():
    return planned_from(LINE, supplement_percent=8)


def stored_kmh(limits_kmh):
    """Each limit as a table in mph holds it."""
    line = replace(models.line([0, 1000], [(0, 50)]), speed_unit="mph")
    limits = Steps(np.arange(1.0, len(limits_kmh)), np.array(limits_kmh, float) / 3.6)
    way = replace(Way.along(line, models.IDEAL, 1), limits=limits)
    return [round(limit * 3.6) for limit in as_advised(way).limits.values]


def test_every_limit_in_mph_shows_as_itself():
    limits_mph = list(range(2, 311))
    assert list(map(shown_mph, stored_kmh([limit * KMH_PER_MPH for limit in limits_mph]))) == limits_mph


def test_no_target_within_any_limit_shows_above_it():
    """A top speed or a restriction may be in km/h, and lie just under a whole mph: 80 km/h is 49.7."""
    limits_kmh = [Fraction(tenths, 10) for tenths in range(20, 5001)]
    for limit_kmh, stored in zip(limits_kmh, stored_kmh(limits_kmh), strict=True):
        assert shown_mph(stored) == limit_kmh // KMH_PER_MPH
    shown = [shown_mph(target) for target in range(501)]
    assert shown == sorted(shown) and shown[0] == 0
    assert all(abs(mph * KMH_PER_MPH - target) < 1 for target, mph in enumerate(shown))


def test_the_screen_has_mph_while_the_sentence_keeps_kmh():
    cab = ScreenedCab(mph_trip()[1])
    assert cab.settled(EIGHT + 600, 300, 10).target_kmh == 64  # so late that the target is the limit
    assert cab.says(INSTRUCTION, "40") and cab.says(INSTRUCTION, "mph")
    assert cab.settled(EIGHT + 700, 1550, 8).target_kmh == 40
    assert cab.says(INSTRUCTION, "25")


@pytest.mark.parametrize(
    ("to_go_m", "shown"),
    [
        (91.44, "100 yd"),
        (905.3, "990 yd"),
        (915, "0.6 mi"),
        (1609, "1.0 mi"),
        (4023, "2.5 mi"),
        (19_400, "12 mi"),
    ],
)
def test_distance_is_in_yards_when_near_and_else_in_miles(to_go_m, shown):
    cab = ScreenedCab(mph_trip()[1])
    cab.settled(EIGHT + 600, 23_000 - to_go_m, 5)
    assert cab.says(DISTANCE, shown)


class ReadInMph(DirectLink):
    """Its driver goes by the figure on the screen."""

    def exchange(self, sentences, time_field):
        answer = super().exchange(sentences, time_field)
        shown = answer.target_kmh and float(shown_mph(int(answer.target_kmh)) * KMH_PER_MPH)
        return replace(answer, target_kmh=shown)


def test_a_driver_who_keeps_to_the_mph_shown_is_on_time_and_within_the_limits():
    plan, table = planned_from(LINE, supplement_percent=8, to="Birch")
    record = Bench(plan, ReadInMph(table), Conditions(rate_hz=2)).drive()
    assert abs(record.late) < 2 and record.overspeed < 0.1


def test_firmware_that_knows_only_kmh_refuses_a_table_in_mph_and_no_other(monkeypatch):
    in_mph, in_kmh = mph_trip()[1], short_trip()[1]
    monkeypatch.setattr(layout, "VERSION", 1)
    assert not layout.Table(io.BytesIO(in_kmh)).is_mph
    with pytest.raises(layout.TableError, match="has format 2"):
        layout.Table(io.BytesIO(in_mph))


def test_inspect_shows_the_units():
    in_mph, in_kmh = (read_contents(table, "") for _, table in (mph_trip(), short_trip()))
    assert [contents_json(table)["speed_unit"] for table in (in_mph, in_kmh)] == ["mph", "kmh"]
    changed = "table", "screen units", "km/h, km and metres", "mph, miles and yards"
    assert changed in differences(in_kmh, in_mph)


def test_the_log_says_that_the_screen_was_in_mph(tmp_path):
    drive_logged(planned_from(LINE, supplement_percent=8, to="Birch"), store_in(tmp_path), rate_hz=1)
    (log,) = read_logs([tmp_path])
    assert [names.speed_unit for names in log.names.values()] == ["mph"]
