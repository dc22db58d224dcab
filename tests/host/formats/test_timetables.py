import pytest

from coastwise.errors import InputError
from coastwise.formats.timetable.reader import read_timetable
from coastwise.parsing.text import read_text
from coastwise.planning.service import plan_timetable
from support.files import write
from support.models import IDEAL, line

# Each segment takes 70 s flat out.
LINE = line([0, 1000, 2000, 3000], [(0, 72)])


@pytest.fixture
def planned(tmp_path):
    def plan(rows, dwell_s=None, tolerance_s=None):
        file = read_text(write(tmp_path / "times.csv", "stop,arrival,departure,dwell_s\n" + rows))
        return plan_timetable(LINE, IDEAL, read_timetable(file, LINE, dwell_s, tolerance_s)).trips[0]

    return plan


@pytest.mark.parametrize(
    ("rows", "times"),
    [
        ("A,,8:00\nB,,,20\nC,,,20\nD,8:05:10,", [90, 90, 90]),
        ("A,,8:00\nB,8:01:20,,20\nC,,,20\nD,8:05:10,", [80, 95, 95]),
        ("A,,8:00\nB,,8:02:10,20\nC,,,20\nD,8:05:10,", [110, 80, 80]),
        ("A,,8:00\nB,8:02,8:02\nC,8:04,", [105, 120]),
        ("d,,11:59 PM\nc,0:00:30,00:01\nA,24:04,", [90, 180]),
    ],
)
def test_like_segments_share_time_equally_until_a_bound_holds_one(planned, rows, times):
    assert planned(rows).times == pytest.approx(times, abs=0.02)


def test_the_dwell_option_comes_out_of_equal_times(planned):
    assert planned("A,,8:00\nB,8:02,8:02\nC,8:04,", dwell_s=40).times == pytest.approx([80, 120], abs=0.02)


def test_tolerance_lets_time_move_but_leaves_the_given_times_as_written(planned):
    plan = planned("A,,8:00\nB,8:01:15,8:01:35\nC,8:03:20,", tolerance_s=10)
    assert plan.times == pytest.approx([85, 95], abs=0.02)
    assert plan.given_times == pytest.approx([75, 105])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "A,,8:00\nB,8:02,8:03\nC,8:04,8:05\nD,8:09:30,",
            "times.csv, row 4: B to C needs 70.0 s flat out, but the timetable gives 60 s. Add 10 s",
        ),
        ("A,,8:00\nB,,,30\nC,8:02:30,", "row 4: A to C needs 170.0 s"),
        ("A,,8:00\nX,8:02,", 'row 3: test.csv has no stop "X"'),
        ("A,,8:00\nB,7:59,", "row 3: the arrival 07:59:00 is earlier"),
        ("A,,8:00\nB,8.02,", '"8.02" is not a time'),
        ("A,,8:00\nC,8:04,\nB,8:09,", 'row 4: "B" is out of order'),
        ("A,8:00,\nB,8:02,", "row 2: the first stop has no departure"),
        ("A,,8:00\nB,,", "row 3: the last stop has no arrival"),
    ],
)
def test_an_impossible_or_malformed_timetable_is_refused_with_its_place(planned, rows, message):
    with pytest.raises(InputError, match=message):
        planned(rows)
