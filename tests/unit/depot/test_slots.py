"""Which table a unit advises by, and when that changes."""

from datetime import date, timedelta

import pytest

from coastwise.depot import tables
from coastwise.depot.session import Session
from coastwise.errors import OperationError
from coastwise_unit.nmea import frame
from support.depot import (
    KEY,
    NOW,
    Cable,
    installed_unit,
    restarted,
    sha256,
    stand,
    status,
    stop_at,
    table,
    upload,
)
from support.pico import fix


@pytest.fixture
def unit():
    return installed_unit()


def roll_back(unit, now=NOW):
    return tables.roll_back(Session(Cable(unit), KEY), now)


def damage(unit, name):
    unit.store.save(name, unit.store.load(name)[:-1] + b"?")


def test_a_table_waits_for_its_first_day_and_then_becomes_active_by_itself(unit):
    new = table(2, days=(20, 30))
    assert upload(Cable(unit), new)["message"] == "The table is pending until 2026-05-20."
    assert upload(Cable(unit), new)["result"] == "skipped"
    assert status(Cable(unit)).pending == tables.Slot(sha256(new), date(2026, 5, 20), date(2026, 5, 30))
    unit = restarted(unit)
    stand(unit, 19)
    assert unit.active() == table(1)
    stand(unit, 20)
    assert unit.active() == new
    assert status(Cable(unit)).previous.sha256 == sha256(table(1))


def test_the_depot_tells_the_date_to_a_unit_that_has_none(unit):
    new = table(2, days=(20, 30))
    upload(Cable(unit), new)
    result = upload(Cable(unit), new, NOW + timedelta(10))
    assert (result["result"], result["sent_bytes"]) == ("active", 0)


def test_a_units_own_date_outranks_the_laptops(unit):
    stand(unit, 19)
    assert upload(Cable(unit), table(2, days=(20, 30)), NOW + timedelta(15))["result"] == "pending"


def test_a_table_waits_for_the_end_of_the_trip_across_a_restart_in_a_tunnel(unit):
    stand(unit, 10, stop_at(unit, 1))
    assert "trip" in upload(Cable(unit), table(2))["message"]
    unit = restarted(unit)
    unit.hear(*(frame(f"PCWO,0759{second}.00,,") for second in range(40, 60)))
    stand(unit, 10, stop_at(unit, 1))
    assert unit.active() == table(1)
    stand(unit, 10, stop_at(unit, 2))
    assert unit.active() == table(2)


def test_a_trip_that_was_given_up_holds_no_upload_back(unit):
    stand(unit, 10, stop_at(unit, 1))
    unit.turn(3000)
    assert upload(Cable(unit), table(2))["result"] == "active"


def test_a_damaged_table_falls_back_on_the_previous_which_the_next_upload_keeps(unit):
    upload(Cable(unit), table(2))
    damage(unit, "table.cwt")
    unit = restarted(restarted(unit))
    assert unit.hear(fix(0)) == "POWER"
    found = status(Cable(unit))
    assert (found.active.sha256, found.has_fallen_back) == (sha256(table(1)), True)
    assert found.faults == [(1, "the active table is damaged: its checksum is wrong")]
    upload(Cable(unit), table(3))
    assert (unit.active(), unit.store.load("previous.cwt")) == (table(3), table(1))


def test_an_expired_previous_table_is_no_fallback_and_no_rollback(unit):
    upload(Cable(unit), table(2, days=(1, 10)))
    upload(Cable(unit), table(3))
    with pytest.raises(OperationError, match="expired on 2026-05-10"):
        roll_back(unit, NOW + timedelta(1))
    damage(unit, "table.cwt")
    unit = restarted(unit)
    assert stand(unit, 10) == "POWER"
    unit = restarted(unit)
    assert stand(unit, 12) == "NONE"
    assert unit.unit.advice.reason == "table expired"


def test_a_pending_table_that_decays_is_not_activated(unit):
    upload(Cable(unit), table(2, days=(20, 30)))
    damage(unit, "pending.cwt")
    assert stand(unit, 20) == "POWER"
    assert unit.active() == table(1)
    assert "checksum" in status(Cable(unit)).pending.problem


def test_a_boot_does_not_sum_the_pending_table_yet_no_damage_to_it_does_harm(unit):
    pending = table(2, days=(20, 30))
    for at in range(0, 400, 7):
        unit.store.save("pending.cwt", pending[:at] + bytes([pending[at] ^ 0x81]) + pending[at + 1 :])
        unit = restarted(unit)
        assert stand(unit, 20) == "POWER"
        assert unit.active() == table(1)


def test_a_rollback_outlasts_a_restart_and_cannot_be_repeated(unit):
    upload(Cable(unit), table(2))
    upload(Cable(unit), table(3, days=(11, 30)))
    assert "withdrawn" in roll_back(unit, NOW + timedelta(1))["message"]
    unit = restarted(unit)
    stand(unit, 11)
    assert unit.active() == table(1)
    with pytest.raises(OperationError, match="no previous table"):
        roll_back(unit)


def test_a_rollback_keeps_a_table_for_a_later_day_unless_that_is_withdrawn(unit):
    upload(Cable(unit), table(2))
    upload(Cable(unit), table(3, days=(20, 30)))
    assert "still pending" in roll_back(unit)["message"]
    assert tables.withdraw(Session(Cable(unit), KEY), NOW)["result"] == "withdrawn"
    stand(unit, 20)
    assert unit.active() == table(1)


def test_there_is_no_rollback_during_a_trip(unit):
    upload(Cable(unit), table(2))
    stand(unit, 10, stop_at(unit, 1))
    with pytest.raises(OperationError, match="on a trip"):
        roll_back(unit)
    assert unit.active() == table(2)


def test_the_tables_never_take_more_than_three_full_slots(unit):
    def check(done, total):
        assert sum(size for _, size in unit.store.sizes("")) < 3 * 256 * 1024 + 1000

    for seed, days in enumerate([None, None, (20, 30), (21, 30)]):
        upload(Cable(unit), table(seed, 240_000, days), progress=check)
    assert status(Cable(unit)).pending.valid_from == date(2026, 5, 21)
