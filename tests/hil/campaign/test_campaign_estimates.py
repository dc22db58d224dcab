import random

import pytest
from scipy import stats

from coastwise_hil.campaign import estimates


@pytest.mark.parametrize(("degrees", "printed"), [(1, 12.706), (4, 2.776), (30, 2.042), (5000, 1.960)])
def test_students_t_is_that_of_the_printed_tables(degrees, printed):
    assert estimates.student_t(degrees) == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize("good", [0, 7, 10])
def test_a_shares_interval_is_wilsons(good):
    expected = stats.binomtest(good, 10).proportion_ci(method="wilson")
    assert estimates.share([True] * good + [False] * (10 - good)).interval == pytest.approx(tuple(expected))


@pytest.mark.parametrize("count", [2, 4, 25])
def test_the_savings_interval_holds_the_truth_19_times_in_20(count):
    luck, held = random.Random(count), []
    for _ in range(1000):
        used = [luck.gauss(270, 15) for _ in range(count)]
        interval = estimates.ratio([0.1 * each + luck.gauss(0, 5) for each in used], used).interval
        held.append(interval is None or interval[0] <= 0.1 <= interval[1])
    assert 930 <= sum(held) <= 970


def test_pairing_takes_out_what_both_trips_share():
    assert estimates.ratio([25, 27, 29], [250, 270, 290]).interval == pytest.approx((0.1, 0.1), abs=1e-6)


def test_one_trip_gives_no_interval_and_a_downhill_line_no_share():
    assert estimates.ratio([1], [10]) == (0.1, None)
    assert estimates.mean([3]) == (3, None)
    assert estimates.ratio([1, 2], [-10, -12]) is None


def test_a_means_interval_is_students():
    values = [3.0, -1.5, 8.0, 2.5, 4.0]
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert estimates.mean(values).interval == pytest.approx(tuple(expected))
