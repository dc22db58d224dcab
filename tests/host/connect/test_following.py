"""From a journey's versions to what a real unit holds. support/centre.py draws the line."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.centre import (
    ACCEPTED,
    EIGHT,
    SEGMENTS,
    Onboard,
    at,
    journey,
    limit,
    message,
    passing,
    point,
    profiles,
)
from support.pico import short_table
from support.positions import sentence


@pytest.fixture
def cab(tmp_path):
    return Onboard(tmp_path).follow(journey(1))


def orders_in(cab):
    return [body for body in cab.sent if not body.startswith("PCWC")]


def test_a_journey_that_agrees_with_the_table_needs_no_order(cab):
    assert cab.gateway.is_linked and not cab.unit.orders.is_alone
    assert orders_in(cab) == []


def test_limits_are_placed_on_segments_of_either_direction_and_withdrawn(cab):
    cab.follow(journey(2, S2=limit(1200, 1500, 40), S3=limit(200, 700, 30)))
    assert cab.limits == [(12_200, 12_500, 40), (15_300, 15_800, 30)]
    assert cab.advice_at(EIGHT + 190, 12_300, 10).target_kmh == 40
    assert cab.follow(journey(3, S3=limit(200, 700, 30))).limits == [(15_300, 15_800, 30)]


def test_a_trip_on_the_way_back_gets_the_same_metres(tmp_path):
    back = dict(reversed(SEGMENTS.items()))
    times = {"Deal": point("Deal"), "Cedar": point("Cedar", "08:22:50"), "Junction": ""}
    times |= {"Birch": point("Birch"), "Ash": point("Ash"), "S2": limit(1200, 1500, 40)}
    cab = Onboard(tmp_path, duty="20270301,4712", position=17_000, time=EIGHT + 1190)
    cab.follow(journey(1, route=back, train="4712", reverse=("S1", "S2", "S4"), **times))
    assert (cab.limits, cab.times, cab.ending) == ([(12_200, 12_500, 40)], ["15000,082250.00,"], None)


def test_a_limit_covers_both_readings_where_the_distances_differ_a_little(tmp_path):
    cab = Onboard(tmp_path)
    cab.route = SEGMENTS | {"S2": (2060, {"Birch": 1000})}  # so Birch to Cedar is 3060 m
    cab.follow(journey(1, S2=limit(1200, 1500, 40)))
    assert (cab.limits, cab.ending) == ([(12_200 - 60, 12_500, 40)], None)


def test_a_limit_across_two_segments_is_one_and_one_with_no_speed_stops_the_advice(cab):
    cab.follow(journey(2, S1=limit(900, 1100, 50), S2=limit(0, 300, 50) + limit(1400, 1600, None)))
    assert cab.limits == [(10_800, 11_300, 50), (12_400, 12_600, 0)]
    assert cab.advice_at(EIGHT + 200, 12_500, 15).mode == "NONE"


def test_a_limit_is_sent_ten_minutes_before_it_starts_and_ends_at_its_time(cab):
    cab.follow(journey(2, S4=limit(0, 500, 40, f'startTime="{at("08:12:00")}" endTime="{at("08:14:30")}"')))
    assert cab.limits == []
    cab.advice_at(EIGHT + 121, 11_900, 5)
    assert cab.limits == [(16_000, 16_500, 40)] and orders_in(cab)[-1].endswith(",202703010815,0")
    cab.advice_at(EIGHT + 871, 11_900, 0)
    assert cab.limits == []


def test_limits_that_the_unit_has_no_room_for_have_no_advice_until_they_are_near(cab):
    cab.follow(journey(2, S2="".join(limit(100 * each, 100 * each + 50, 40) for each in range(20))))
    near = [(11_000 + 100 * each, 11_050 + 100 * each, 40) for each in range(20)]
    assert cab.limits == [*near[:11], (12_100, 12_950, 0)]
    cab.advice_at(EIGHT + 175, 12_200, 5)
    assert set(near[11:]) <= set(cab.limits) <= set(near)


@settings(max_examples=25)
@given(
    st.lists(st.sets(st.tuples(st.integers(0, 17), st.sampled_from([20, 40]))), min_size=2, max_size=4),
    st.data(),
)
def test_track_that_stays_restricted_is_never_freed_between_two_versions(tmp_path_factory, versions, data):
    cab, before = Onboard(tmp_path_factory.mktemp("cab")), set()

    def check():
        for place in range(18):
            lowest = [
                min((kmh for each, kmh in version if each == place), default=80)
                for version in (before, after)
            ]
            held = [kmh for start, end, kmh in cab.limits if start <= 11_050 + 100 * place <= end]
            assert min(held, default=80) <= max(lowest)

    for number, after in enumerate(versions):
        if data.draw(st.booleans()):
            cab.restart_gateway()
        cab.watch = check
        cab.follow(
            journey(number, S2="".join(limit(100 * at, 100 * at + 90, kmh) for at, kmh in sorted(after)))
        )
        before = after
        check()
        assert "FULL" not in cab.unit.orders.limits.by_id and len(cab.limits) == min(len(after), 12)


def test_new_times_reach_stops_and_passing_points_and_are_withdrawn(cab):
    later = {
        "Junction": passing("Junction", "08:05:00"),
        "Signal": passing("Signal", "08:05:30", 'arrivalWindow="PT20S"'),
        "Cedar": point("Cedar", "08:07:00", "08:06:30"),
        "Birch": point("Birch", "08:02:20", "08:03:10"),
    }
    assert cab.follow(journey(2, **later)).times == [
        "12000,,080310.00",
        "13500,080500.00,080450.00",
        "14000,080530.00,080510.00",
        "15000,080700.00,",
    ]
    assert cab.follow(journey(3)).times == []


def test_an_update_replaces_only_its_own_segments(cab):
    cab.follow(journey(2, S1=limit(500, 600, 30), S2=limit(0, 100, 30), S4=limit(0, 100, 30)))
    cab.deliver(message("Event", journey(3, "Update", {"S2": SEGMENTS["S2"]}, S2=limit(300, 400, 50))))
    assert cab.limits == [(10_400, 10_500, 30), (11_300, 11_400, 50), (16_000, 16_100, 30)]


def test_after_a_missed_version_an_update_makes_it_ask_for_the_whole_journey(cab):
    cab.newest = journey(3, S1=limit(500, 600, 30), S2=limit(300, 400, 50))
    cab.deliver(message("Event", journey(3, "Update", {"S2": SEGMENTS["S2"]}, S2=limit(300, 400, 50)))).run()
    assert cab.limits == [(10_400, 10_500, 30), (11_300, 11_400, 50)]


def test_a_journey_for_part_of_the_trip_leaves_the_rest_to_the_table(tmp_path):
    part = {name: SEGMENTS[name] for name in ("S2", "S3")}
    cab = Onboard(tmp_path).follow(journey(1, route=part, S2=limit(300, 400, 50)))
    assert (cab.limits, cab.ending) == ([(11_300, 11_400, 50)], None)


BRAKING_M = (80 / 3.6) ** 2 / (2 * 0.5)
LOOP = {"S1": SEGMENTS["S1"], "S2": SEGMENTS["S2"], "Loop": SEGMENTS["S3"], "S4": SEGMENTS["S4"]}


@pytest.mark.parametrize(
    ("changed", "place", "reason", "words"),
    [
        ({"Signal": point("Signal", "08:05:00")}, 14_000 - BRAKING_M, "stops", "it stops at Signal"),
        ({"Cedar": passing("Cedar", "08:06:00")}, 15_000 - BRAKING_M, "stops", "it does not stop at Cedar"),
        ({"Cedar": ""}, 15_000 - BRAKING_M, "stops", "it does not stop at Cedar"),
        (
            {"Cedar": point("Cedar", more='TP_Information="End_of_Journey"'), "Deal": ""},
            15_000,
            "stops",
            "it ends at Cedar",
        ),
        (
            {"route": LOOP, "reverse": ("Loop",)},
            13_000 - BRAKING_M,
            "route",
            "it takes the segment Loop in place of S3",
        ),
    ],
)
def test_advice_ends_a_braking_distance_before_a_change_and_resumes_when_that_is_undone(
    cab, changed, place, reason, words
):
    cab.route = SEGMENTS | LOOP
    cab.follow(journey(2, **changed))
    assert cab.ending == (pytest.approx(place, abs=2), f"{reason} changed")
    assert f"The table cannot follow the journey: {words}." in cab.notes
    assert cab.advice_at(EIGHT + 180, 12_100, 10).mode != "NONE"
    assert cab.advice_at(EIGHT + 280, place + 100, 15).mode == "NONE"
    assert cab.follow(journey(3)).ending is None


def test_a_diversion_ends_the_advice_even_if_its_segments_never_come(cab):
    cab.follow(journey(2, route=LOOP)).run(40)
    assert cab.ending[1] == "route changed" and cab.unit.orders.is_alone


def test_no_limit_or_time_is_placed_beyond_a_distance_that_disagrees(tmp_path):
    cab = Onboard(tmp_path)
    cab.route = SEGMENTS | {"S2": (2200, {"Birch": 1000})}
    cab.follow(journey(1, S1=limit(500, 600, 30), S4=limit(0, 100, 30), Deal=point("Deal", "08:10:00")))
    assert (cab.limits, cab.times, cab.ending) == ([(10_400, 10_500, 30)], [], (12_000, "route changed"))
    assert "Birch to Cedar is 3200 m, but 3000 m in the table" in "".join(cab.notes)


def test_a_journey_that_cannot_be_matched_at_all_ends_the_advice_at_once(tmp_path):
    cab = Onboard(tmp_path)
    cab.route = {"X": (7000, {"Elm": 0, "Fir": 7000})}
    cab.follow(journey(1, route=cab.route, Elm=point("Elm"), Fir=point("Fir"), X=limit(0, 100, 30)))
    assert cab.limits == [] and cab.advice_at(EIGHT + 20, 10_100, 10).mode == "NONE"


def test_a_stop_by_another_name_is_known_by_its_place(tmp_path):
    cab = Onboard(tmp_path)
    cab.route = SEGMENTS | {"S2": (2000, {"BRC": 1000})}
    cab.follow(journey(1, route=cab.route, BRC=point("BRC", "08:02:30", "08:02:50")))
    assert (cab.times, cab.ending) == (["12000,080230.00,"], None)


def test_an_order_is_repeated_until_it_is_acknowledged(cab):
    cab.is_deaf = True
    cab.follow(journey(2, S2=limit(0, 100, 30))).run(4)
    assert len(orders_in(cab)) > 2 and len(set(orders_in(cab))) == 1
    assert cab.published("JP_InUse")[-1].get("JP_Version") == "1"
    cab.is_deaf = False
    assert cab.run().limits == [(11_000, 11_100, 30)]
    assert cab.published("JP_InUse")[-1].get("JP_Version") == "2"


def test_a_version_that_comes_while_the_unit_is_silent_is_not_reported_as_in_use(cab):
    cab.is_deaf = True
    cab.run(12).follow(journey(2, S2=limit(0, 100, 30)))
    assert cab.published("JP_InUse")[-1].get("JP_Version") == "1"
    cab.is_deaf = False
    assert cab.run().limits and cab.published("JP_InUse")[-1].get("JP_Version") == "2"


def test_a_segments_own_zone_with_no_advice_stops_the_advice(tmp_path):
    zone = '<NoAdvicePresentedToDriver startEndQualifier="StartsEnds" startLocation="50" endLocation="90"/>'
    first, rest = profiles().split("</SP_Points>", 1)
    cab = Onboard(tmp_path).run(1).deliver(message("Reply", ACCEPTED))
    cab.deliver(message("Reply", f"{journey(1)}{first}</SP_Points><SP_Areas>{zone}</SP_Areas>{rest}"))
    assert cab.limits == [(9950, 9990, 0)]


def test_limits_that_become_one_still_cover_every_reading(tmp_path):
    cab = Onboard(tmp_path)
    cab.route = SEGMENTS | {"S2": (2060, {"Birch": 1000})}  # so past Birch, a place may be 60 m sooner
    cab.follow(journey(1, S2=limit(990, 1010, 40) + limit(1010, 1100, 40)))
    assert cab.limits == [(12_010 - 60, 12_100, 40)]


def test_a_unit_that_restarts_gets_its_orders_again(cab):
    cab.follow(journey(2, S2=limit(0, 100, 30), Deal=point("Deal", "08:10:00"))).restart_unit()
    assert (cab.run().limits, cab.times) == ([(11_000, 11_100, 30)], ["17000,081000.00,"])


def test_a_gateway_that_restarts_withdraws_what_has_ended_meanwhile_but_not_the_depots(cab):
    cab.follow(journey(2, S2=limit(0, 100, 30), S4=limit(0, 100, 30), Deal=point("Deal", "08:10:00")))
    cab.unit.receive(sentence("PCWL,depot,14000,14100,25,"))
    cab.newest = journey(3, S4=limit(0, 100, 30))
    cab.restart_gateway()
    assert (cab.run(6).limits, cab.times) == ([(14_000, 14_100, 25), (16_000, 16_100, 30)], [])


def test_times_that_were_withdrawn_during_a_long_break_in_the_units_line_are_withdrawn_after_it(cab):
    cab.follow(journey(2, Deal=point("Deal", "08:10:00")))
    cab.is_deaf, cab.newest = True, journey(3)
    assert cab.run(70).times and not cab.gateway.session
    cab.is_deaf = False
    assert cab.run(8).times == []


def test_with_the_link_down_limits_stay_and_passed_times_lapse(cab):
    changed = {"Birch": point("Birch", "08:02:00", "08:02:50"), "Deal": point("Deal", "08:10:00")}
    cab.follow(journey(2, S4=limit(0, 100, 30), **changed)).advice_at(EIGHT + 125, 11_500, 15)
    assert len(cab.times) == 2
    cab.broker.subscription = None
    assert (cab.run(100).limits, cab.times) == ([(16_000, 16_100, 30)], ["17000,081000.00,"])
    assert cab.unit.orders.is_alone
    cab.broker.subscription = object()
    assert len(cab.run().times) == 2 and not cab.unit.orders.is_alone


def test_limits_stay_into_the_next_trip_until_its_journey_is_known(cab):
    cab.follow(journey(2, S4=limit(0, 100, 30))).newest = None
    cab.unit.receive(sentence("PCWT,20270301,4712,"))
    cab.advice_at(EIGHT + 1190, 17_000, 0)
    assert cab.published("SessionTermination") and "/4712_2027-03-01" in cab.broker.topics[0]
    assert cab.limits == [(16_000, 16_100, 30)]


def test_nothing_is_placed_by_another_table_than_the_units(tmp_path):
    cab = Onboard(tmp_path)
    cab.table_file.write_bytes(short_table())
    cab.restart_gateway()
    assert (
        not cab.run().broker.topics and 'not the table from which the unit has trip "4711"' in cab.notes[-1]
    )
    cab.table_file.write_bytes(cab.content)
    assert cab.run(31).broker.topics
