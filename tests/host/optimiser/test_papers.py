"""The papers' printed figures, computed from their inputs by the example studies. See docs/validation.md."""

from types import SimpleNamespace

import pytest

from coastwise.studies.battery.formulas import range_km
from coastwise.studies.modernisation.journeys import roll_up
from support.studies import example

pytestmark = pytest.mark.xdist_group("studies")


def within_1_percent(printed):
    return pytest.approx(printed, rel=0.01)


def battery(part):
    return example("battery_railcar_limits").json()[part]


def test_the_estimate_gives_four_printed_figures_and_not_the_fifth():
    ours = [case["estimate"]["wh_per_tkm"] for case in example("estimate").json()["cases"]]
    assert ours == pytest.approx([33.07, 29.53, 35.65, 17.71, 18.65], abs=0.005)  # worked by hand
    misprinted = ours.pop(2)
    assert ours == within_1_percent([33.0, 29.5, 17.8, 18.7])
    assert misprinted != within_1_percent(37.2)


def test_the_days_saving_rolls_up_to_the_printed_year_and_money():
    train = SimpleNamespace(a_day=1, price=0.387)
    total = roll_up(SimpleNamespace(days_a_year=365), [(train, 4887.6)])
    assert total["mwh_a_year"] == within_1_percent(1785)
    assert total["money_a_year"] == within_1_percent(691_000)


def test_range_and_top_speed_of_a_battery_share():
    slow, fast = battery("cruises")
    assert slow["wh_per_tkm"] == within_1_percent(8.5)
    assert slow["range_km"] == within_1_percent(368)
    assert fast["top_speed_kmh"] == within_1_percent(74)


@pytest.mark.parametrize(
    ("percent", "acceleration", "kmh"),
    [
        (15, 0.1, 47.4),
        (15, 0.3, 19.5),
        (15, 0.6, 10.2),
        (15, 0.9, 6.92),
        (25, 0.1, 73.2),  # printed 69.8
        (25, 0.6, 17.1),
        (25, 0.9, 11.5),
        (35, 0.1, 94.4),  # printed 97.8
        (35, 0.3, 45.2),
        (35, 0.6, 23.9),
        (35, 0.9, 16.1),
    ],
)
def test_the_speed_at_which_a_start_takes_all_the_batterys_power(percent, acceleration, kmh):
    (share,) = (share for share in battery("limits") if round(share["battery_percent"]) == percent)
    (start,) = (start for start in share["starts"] if start["acceleration_mps2"] == acceleration)
    assert start["end_speed_kmh"] == within_1_percent(kmh)


@pytest.mark.parametrize(("number", "kmh", "wh_per_tkm", "km"), [(2, 45.1, 25.6, 152), (5, 54.3, 37.1, 168)])
def test_4_km_with_no_coasting_is_simulated_as_printed(number, kmh, wh_per_tkm, km):
    run = battery("runs")[number - 1]
    assert run["mean_speed_kmh"] == within_1_percent(kmh)
    assert run["wh_per_tkm"] == within_1_percent(wh_per_tkm)
    assert run["range_km"] == within_1_percent(km)


@pytest.mark.parametrize(
    ("number", "kmh", "wh_per_tkm", "km"), [(1, 42.8, 22.7, 152), (3, 46.7, 24.7, 233), (4, 51.7, 29.4, 195)]
)
def test_optimal_driving_on_4_km_is_no_worse_than_the_printed_coasting(number, kmh, wh_per_tkm, km):
    run = battery("runs")[number - 1]
    assert run["mean_speed_kmh"] == pytest.approx(kmh, abs=0.01)
    assert run["wh_per_tkm"] <= wh_per_tkm
    assert run["range_km"] >= km


@pytest.mark.parametrize(
    ("share", "kwh_per_t", "wh_per_tkm", "km"),
    [
        (0.15, 23, 22.7, 152),
        (0.15, 26, 25.6, 152),
        (0.25, 23, 24.7, 233),
        (0.25, 23, 29.4, 195),
        (0.25, 25, 37.1, 168),
    ],
)
def test_the_five_ranges_follow_from_the_printed_capacity_and_consumption(share, kwh_per_t, wh_per_tkm, km):
    assert range_km(share, kwh_per_t, wh_per_tkm) == within_1_percent(km)


def test_evenly_spread_needs_leave_half_a_module_spare_and_a_delta_of_2():
    found = example("modular_uniform").json()
    assert found["module_kw"] == pytest.approx(found["greatest_need_kw"] / 3)
    assert found["mean_surplus_kw"] == pytest.approx(found["module_kw"] / 2)
    assert found["delta"] == pytest.approx(2)
