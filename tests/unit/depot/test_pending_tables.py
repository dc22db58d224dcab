"""What an upload does to the tables that a unit already holds. Today is 10 May."""

from datetime import date

import pytest

from coastwise.depot import tables
from coastwise.depot.session import Session
from coastwise.errors import OperationError
from coastwise_unit.depot.requests import Requests
from support.depot import (
    KEY,
    NOW,
    Cable,
    installed_unit,
    no_progress,
    restarted,
    sha256,
    stand,
    status,
    stop_at,
    table,
    upload,
)
from support.screen import planned_from


@pytest.fixture
def unit():
    return installed_unit()


@pytest.fixture
def older_firmware(monkeypatch):
    """It has one pending slot, and takes no argument that names one."""
    on_status, on_begin, on_activate = Requests.on_status, Requests.on_begin, Requests.on_activate

    def older_status(self, now):
        told = yield from on_status(self, now)
        return {key: value for key, value in told.items() if key not in ("pending_2", "table_format")}

    monkeypatch.setattr(Requests, "on_status", older_status)
    monkeypatch.setattr(Requests, "on_begin", lambda self, a, b, header: on_begin(self, a, b, header))
    monkeypatch.setattr(Requests, "on_activate", lambda self, now: on_activate(self, now))


def next_season():
    return table(2, days=(20, 30))


def described(content, first, last):
    return {"sha256": sha256(content), "valid_from": f"2026-05-{first}", "valid_until": f"2026-05-{last}"}


def pending(unit):
    return [slot.sha256 for slot in status(Cable(unit)).all_pending]


@pytest.mark.parametrize("days", [(9, 19), (9, 22), None])
def test_a_table_for_today_keeps_next_seasons_which_takes_over_on_its_day(unit, days):
    upload(Cable(unit), next_season())
    result = upload(Cable(unit), table(3, days=days))
    assert (result["result"], result["dropped"]) == ("active", [])
    assert result["kept"] == [described(next_season(), 20, 30)] and "will take over" in result["message"]
    unit = restarted(unit)
    stand(unit, 19)
    assert unit.active() == table(3, days=days)
    stand(unit, 20)
    assert unit.active() == next_season()


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_that_waits_for_a_trip_and_next_seasons_both_have_their_turn(unit, order):
    urgent = table(3, days=(9, 25))
    stand(unit, 10, stop_at(unit, 1))
    for content in (next_season(), urgent)[::order]:
        assert upload(Cable(unit), content)["result"] == "pending"
    assert pending(unit) == [sha256(urgent), sha256(next_season())]
    stand(unit, 10, stop_at(unit, 2))
    assert unit.active() == urgent
    stand(unit, 20)
    assert unit.active() == next_season()


@pytest.mark.parametrize("order", [1, -1])
def test_a_unit_that_was_off_on_both_first_days_ends_with_the_later_table(unit, order):
    sooner = table(3, days=(15, 25))
    stand(unit, 15, stop_at(unit, 1))
    for content in (next_season(), sooner)[::order]:
        upload(Cable(unit), content)
    unit = restarted(unit)
    for _ in range(2):
        stand(unit, 21, stop_at(unit, 2))
    assert (unit.active(), unit.store.load("previous.cwt")) == (next_season(), sooner)


@pytest.mark.parametrize("days", [(20, 30), (20, 25), (22, 30), (18, 30), (9, 31)])
def test_a_correction_replaces_the_pending_table_and_names_it(unit, days):
    """Or on its first day the table that was corrected would take over."""
    upload(Cable(unit), next_season())
    result = upload(Cable(unit), table(3, days=days))
    assert (result["kept"], result["dropped"]) == ([], [described(next_season(), 20, 30)])
    assert f"({sha256(next_season())[:8]}, 2026-05-20 to 2026-05-30) is DROPPED." in result["message"]
    stand(unit, 22)
    assert unit.active() == table(3, days=days)


def test_one_table_may_replace_both_pending_ones(unit):
    for content in (next_season(), table(3, days=(15, 19))):
        upload(Cable(unit), content)
    assert len(upload(Cable(unit), table(4, days=(15, 30)))["dropped"]) == 2
    assert pending(unit) == [sha256(table(4, days=(15, 30)))]


def test_with_both_slots_taken_the_table_needed_last_gives_way(unit):
    soon = table(3, days=(15, 19))
    for content in (next_season(), soon):
        upload(Cable(unit), content)
    result = upload(Cable(unit), table(4, days=(9, 14)))
    assert result["result"] == "active" and "upload it again" in result["message"]
    assert (result["dropped"], pending(unit)) == ([described(next_season(), 20, 30)], [sha256(soon)])


def test_withdrawing_drops_both(unit):
    for content in (next_season(), table(3, days=(15, 19))):
        upload(Cable(unit), content)
    assert status(Cable(unit)).later.valid_from == date(2026, 5, 20)
    assert tables.withdraw(Session(Cable(unit), KEY), NOW)["message"].count("withdrawn") == 2
    assert pending(unit) == []


def test_where_room_is_short_the_previous_table_goes_and_not_next_seasons(unit):
    def check(done, total):
        assert sum(size for _, size in unit.store.sizes("")) < 3 * 256 * 1024 + 1000

    for seed, days in enumerate([None, None, (20, 30), (15, 19)]):
        result = upload(Cable(unit), table(seed, 240_000, days), progress=check)
    assert len(pending(unit)) == 2 and "to make room" in result["message"]
    assert unit.active() == table(1, 240_000)


def test_an_older_table_is_taken_with_a_warning(unit):
    assert not upload(Cable(unit), table(2, days=(9, 19)))["older"]
    result = upload(Cable(unit), table(1))
    assert result["older"] and "previous table" in result["message"]
    assert not upload(Cable(unit), table(2, days=(9, 19)))["older"]
    result = upload(Cable(unit), table(3, days=(2, 19)))
    assert (result["result"], result["older"]) == ("active", True) and "7 days earlier" in result["message"]


def test_older_firmware_is_sent_next_seasons_again_if_its_file_is_at_hand(unit, older_firmware, tmp_path):
    (tmp_path / "junk.cwt").write_bytes(b"junk")
    (tmp_path / "next.cwt").write_bytes(next_season())
    upload(Cable(unit), next_season())
    result = tables.upload(
        Session(Cable(unit), KEY), table(3), NOW, no_progress, lambda sha: tables.copy_in(tmp_path, sha)
    )
    assert (unit.active(), pending(unit), result["dropped"]) == (table(3), [sha256(next_season())], [])


def test_a_table_that_older_firmware_cannot_keep_is_named(unit, older_firmware):
    upload(Cable(unit), next_season())
    result = upload(Cable(unit), table(3))
    assert result["dropped"] == [described(next_season(), 20, 30)] and "upload it again" in result["message"]


def test_an_upload_that_breaks_off_names_the_pending_table_that_may_be_gone(unit):
    upload(Cable(unit), next_season())
    cable = Cable(unit, lambda data: data if len(cable.said) < 5 else b"")
    with pytest.raises(OperationError, match=f"No answer.*{sha256(next_season())[:8]}"):
        upload(cable, table(3, 20_000))


def test_a_table_in_mph_goes_to_todays_firmware_and_not_to_older(unit, request):
    in_mph = planned_from("position_m,stop,speed_limit_mph\n0,A,40\n900,B,\n", supplement_percent=10)[1]
    assert upload(Cable(unit), in_mph)["result"] == "active"
    request.getfixturevalue("older_firmware")
    with pytest.raises(OperationError, match="would show km/h"):
        upload(Cable(installed_unit()), in_mph)
