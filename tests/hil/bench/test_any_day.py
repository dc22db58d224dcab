"""What the unit promises on any line, with any fitting, through a day of several trips.

Each example is a line file and a scenario, so one that fails can be run again with `hil --scenario`.
Once it is mended, keep it in `days`.
"""

import tempfile
from itertools import accumulate
from pathlib import Path

import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st

from support.days import broken_promises
from support.files import TABLES, write

LENGTHS_M = {"metro.toml": 72, "tram.toml": 30, "railcar.toml": 42}
# No target above the limit at the true front is expected of every scenario.
PROMISES = """[expect]
max_due_early_s = 0
max_power_at_a_stand_s = 0
max_power_while_braking = 0
max_wrong_trips = 0
min_advised_running_percent = 98
"""
flags = st.sampled_from(["false", "true"])


@st.composite
def lines(draw, train_length):
    """Its text, and how many stops it has."""
    marks = list(accumulate(draw(st.lists(st.integers(400, 1500), min_size=2, max_size=3)), initial=0))
    back_marks = draw(st.booleans())
    limits, gradients = st.sampled_from([80, 60, 40, 25]), st.integers(-20, 20)
    changes = st.dictionaries(st.integers(1, marks[-1] - 1), st.tuples(limits, gradients), max_size=5)
    sections = {0: (draw(limits), 0)} | draw(changes)
    rows = ["position_m,stop,back_position_m,speed_limit_kmh,gradient_permille"]
    for place in sorted({*marks, *sections}):
        stop = f"S{marks.index(place)}" if place in marks else ""
        back = place - train_length if stop and place and back_marks else ""
        rows.append(",".join(map(str, [place, stop, back, *sections.get(place, ("", ""))])))
    return "\n".join(rows), len(marks)


@st.composite
def days(draw):
    """The text of a line file, and of a scenario on it."""
    vehicle = draw(st.sampled_from(list(LENGTHS_M)))
    line, stops = draw(lines(LENGTHS_M[vehicle]))
    sensors = draw(st.sampled_from(["gnss", "gnss+odometer", "gnss+computer", "computer"]))
    scenario = f"""line = "line.csv"
vehicle = '{TABLES / vehicle}'
supplement_percent = {draw(st.integers(8, 30))}
depart = {draw(st.sampled_from(["08:00:00", "23:55:00"]))}
driver = "{draw(st.sampled_from(["ideal", "typical"]))}"
seed = {draw(st.integers(0, 9999))}
no_trip_sentence = {draw(flags)}
sensors = "{sensors}"
rate_hz = {draw(st.sampled_from([1, 2, 5]))}
{f"lag_s = {draw(st.sampled_from([0, 0.1, 0.4]))}" if "+" in sensors else ""}
[real_train]
antenna_m = {draw(st.integers(0, LENGTHS_M[vehicle]))}
antenna_told = {draw(flags)}
single_ended = {draw(flags)}
mark_error_m = {draw(st.sampled_from([30, 10, 0]))}
[train]
mass_percent = {draw(st.integers(90, 110))}
[day]
follow_on = {draw(st.integers(1, 2))}
[[dwell]]
stop = "S{draw(st.integers(1, stops - 2))}"
extra_s = {draw(st.integers(0, 120))}
"""
    return line, scenario + PROMISES


@pytest.mark.parametrize("day", sorted(Path(__file__).parent.glob("days/*.toml")), ids=lambda day: day.stem)
def test_the_unit_keeps_its_promises_on_a_day_that_once_failed(day):
    assert broken_promises(day) == []


@settings(max_examples=10, phases=[Phase.generate])  # shrinking a day would take many minutes
@given(days())
def test_the_unit_keeps_its_promises_on_any_day(day):
    note("\n\n".join(day))
    line, scenario = day
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder, "line.csv"), line)
        assert broken_promises(write(Path(folder, "day.toml"), scenario)) == []
