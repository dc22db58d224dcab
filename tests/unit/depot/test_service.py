"""The service protocol: who may ask, and what a bad line or a bad table does."""

import hashlib
import hmac
import os
import random
import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.depot import tables
from coastwise.depot.limits import send_limit
from coastwise.depot.logs import download_logs, file_name
from coastwise.depot.session import Session, WrongKeyError
from coastwise.errors import OperationError
from coastwise_unit import faults
from coastwise_unit.depot import wire
from coastwise_unit.depot.requests import Requests
from coastwise_unit.store import Store
from coastwise_unit.table import Table
from support.depot import (
    KEY,
    NOW,
    OTHER_KEY,
    BenchUnit,
    Cable,
    identity,
    installed_unit,
    no_progress,
    sha256,
    status,
    table,
    upload,
)
from support.flash import Flash, FlashStore
from support.pico import fix


@pytest.fixture
def unit():
    return installed_unit()


def held(unit):
    return {name: unit.store.load(name) for name in unit.store.names("") if name != "sessions"}


def frames(data):
    return [wire.Frame(line) for line in data.split(b"\n") if line]


def add_logs(unit, *contents):
    for number, content in enumerate(contents):
        unit.store.save("log", content)
        unit.store.move("log", f"logs/{number:08}.cwl")


@given(st.binary(max_size=64), st.binary(max_size=300))
def test_the_signature_is_hmac_sha256(key, message):
    assert wire.Signer(key).sign(message) == hmac.digest(key, message, hashlib.sha256)


@given(st.lists(st.sampled_from([b"\n", b"\xdb", b"\xdc", b"\xdd", b"\xde", b"\x03", b"\0"])).map(b"".join))
def test_a_frame_is_one_line_with_no_ctrl_c_whatever_it_carries(payload):
    sent = wire.encode(wire.REQUEST, 10, payload, wire.Signer(KEY))
    assert b"\x03" not in sent
    [frame] = frames(sent)
    assert (frame.kind, frame.counter, frame.payload) == (wire.REQUEST, 10, payload)
    assert frame.is_signed_by(wire.Signer(KEY))
    assert not frame.is_signed_by(wire.Signer(OTHER_KEY))


def test_a_table_arrives_whole_and_the_second_time_is_skipped(unit):
    new = table(2, 20_000)
    assert len(set(new)) == 256
    assert upload(Cable(unit), new)["result"] == "active"
    assert unit.active() == new
    writes = len(unit.store.flash.writes)
    assert upload(Cable(unit), new)["result"] == "skipped"
    assert len(unit.store.flash.writes) == writes


@pytest.mark.parametrize("harm", ["changed", "lost"])
@pytest.mark.parametrize("seed", range(3))
def test_an_upload_completes_with_one_byte_in_2000_damaged(unit, seed, harm):
    chance, new = random.Random(seed), table(2, 200_000)

    def noise(data):
        data, place = bytearray(data), -1
        while (place := place + 1 + int(chance.expovariate(1 / 2000))) < len(data):
            data[place : place + 1] = b"" if harm == "lost" else [data[place] ^ chance.randrange(1, 256)]
        return bytes(data)

    cable = Cable(unit, noise)
    assert upload(cable, new)["retries"] > 50
    assert unit.active() == new
    assert len(new) / cable.now() > 0.4 * 11_520  # of simulated time, which only the line takes


def test_an_upload_resumes_after_the_cable_is_pulled(unit):
    new = table(2, 60_000)
    cable = Cable(unit, lambda data: data if len(cable.said) < 20 else b"")
    with pytest.raises(OperationError, match="No answer"):
        upload(cable, new)
    assert unit.active() == table(1)
    assert upload(Cable(unit), new)["sent_bytes"] <= len(new) - 16 * 2048
    assert unit.active() == new


def test_an_upload_rides_out_a_restart_of_the_unit(unit):
    new, cable, offsets = table(2, 60_000), Cable(unit), []

    def restart_once(done, total):
        if done > 40_000 and cable.unit is unit:
            cable.unit = BenchUnit(FlashStore(Flash(unit.store.flash.buffer)))
        offsets.append(done)

    upload(cable, new, progress=restart_once)
    assert cable.unit.active() == new
    assert offsets.count(0) == 1


def test_any_one_frame_may_be_lost(unit):
    image = bytes(unit.store.flash.buffer)
    for lost in range(1, 60):
        again, crossed = BenchUnit(FlashStore(Flash(image))), []

        def lose_one(data, lost=lost, crossed=crossed):
            crossed.extend([data] * bool(data))
            return b"" if len(crossed) == lost else data

        cable = Cable(again, lose_one)
        upload(cable, table(2))
        assert again.store.load("previous.cwt") == table(1)
        tables.roll_back(Session(cable, KEY), NOW)
        assert again.active() == table(1)
    assert len(crossed) < lost


def test_the_upload_stops_if_the_cable_moves_to_another_unit(unit):
    other = FlashStore(Flash())
    other.save("identity", identity("Tram 8"))
    cable = Cable(unit)
    with pytest.raises(OperationError, match="another unit, Tram 8"):
        upload(cable, table(2), progress=lambda *_: setattr(cable, "unit", BenchUnit(other)))
    assert other.names("") == ["identity"]


def test_a_wrong_key_is_refused_and_nothing_is_written(unit):
    writes, cable = len(unit.store.flash.writes), Cable(unit)
    with pytest.raises(WrongKeyError):
        Session(cable, OTHER_KEY)
    cable.write(wire.encode(wire.REQUEST, 5, b'["withdraw"]\0', wire.Signer(OTHER_KEY)))
    assert [frame.payload for frame in frames(cable.read(1))] == [wire.STRANGER]
    assert len(unit.store.flash.writes) == writes


def test_a_unit_with_no_key_obeys_nobody():
    with pytest.raises(OperationError, match="has no key"):
        Session(Cable(BenchUnit(FlashStore(Flash()))), b"")


def test_another_version_of_the_protocol_is_named(unit):
    newer = wire.encode(wire.HELLO, 1, bytes([2]) + bytes(16))
    cable = Cable(unit, lambda data: newer if data in cable.said else data)
    with pytest.raises(OperationError, match="speaks version 1"):
        Session(cable, KEY)


def test_a_recorded_exchange_is_refused_even_after_a_restart_with_stuck_random_bits(unit, monkeypatch):
    monkeypatch.setattr(os, "urandom", bytes)
    cable = Cable(unit)
    upload(cable, table(2))
    unit.store.save("table.cwt", table(3))
    unit = BenchUnit(FlashStore(Flash(unit.store.flash.buffer)))
    again, replies = Cable(unit), []
    for request in cable.said:
        again.write(request)
        replies += frames(again.read(1))
    assert [reply.payload for reply in replies[1:]] == [wire.STRANGER] * (len(cable.said) - 1)
    assert unit.active() == table(3)
    assert unit.store.flash.writes == []


def test_a_request_is_obeyed_once_and_only_as_signed(unit):
    cable = Cable(unit)
    session = Session(cable, KEY)
    session.ask("begin", sha256(table(2)), len(table(2)), data=table(2)[:12])
    session.write_table(table(2), 0)
    [genuine] = frames(cable.said[-1])
    altered = wire.encode(wire.REQUEST, genuine.counter + 1, b'["write",2048]\0other content')
    for request in (cable.said[-1], altered):
        cable.write(request)
        assert [frame.payload for frame in frames(cable.read(1))] == [wire.STRANGER]
    assert session.write_table(table(2), 0) == 2048


def test_an_answer_that_is_not_signed_is_not_believed(unit):
    def unsigned(data):
        if data in cable.said or not data or (frame := frames(data)[0]).kind != wire.ANSWER:
            return data
        return wire.encode(frame.kind, frame.counter, frame.payload)

    cable = Cable(unit, unsigned)
    with pytest.raises(OperationError, match="No answer"):
        upload(cable, table(1))


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda content: content[:-100], "truncated"),
        (lambda content: table(2, 256 * 1024), "too large"),
        (lambda content: content[:4] + struct.pack("<H", 99) + content[6:], "format 99"),
        (lambda content: content[:900] + bytes([content[900] ^ 1]) + content[901:], "checksum is wrong"),
        (lambda content: b"position_m,stop\n", "not a Coastwise table"),
        (lambda content: table(2, days=(1, 9)), "has expired"),
    ],
)
def test_the_unit_itself_refuses_a_bad_table_with_the_reason_and_changes_nothing(unit, spoil, reason):
    upload(Cable(unit), table(3))
    upload(Cable(unit), table(4, days=(20, 30)))
    before = held(unit)
    with pytest.raises(OperationError, match=reason):
        tables.send_table(Session(Cable(unit), KEY), spoil(table(2)), NOW, no_progress)
    assert held(unit) == before


def test_a_part_that_was_damaged_in_storage_is_sent_again(unit):
    new = table(2, 20_000)
    cable = Cable(unit, lambda data: data if len(cable.said) < 8 else b"")
    with pytest.raises(OperationError):
        upload(cable, new)
    unit.turn(0)
    [part] = [name for name in unit.store.names("") if name.startswith("incoming")]
    unit.store.save(part, bytes(4096))
    upload(Cable(unit), new)
    assert unit.active() == new


def test_a_moving_train_refuses_and_an_upload_stops_when_it_starts(unit):
    new, seconds = table(2, 20_000), iter(range(60))

    def leave(done, total):
        speed = 2 * (done > 8000)
        assert unit.hear(fix(next(seconds), speed, speed)) != "NONE"

    with pytest.raises(OperationError, match="moving"):
        upload(Cable(unit), new, progress=leave)
    writes = len(unit.store.flash.writes)
    for refused in (lambda line: upload(line, new), lambda line: Session(line, KEY).ask("logs", "")):
        with pytest.raises(OperationError, match="moving"):
            refused(Cable(unit))
    assert status(Cable(unit)).active.sha256 == sha256(table(1))
    assert len(unit.store.flash.writes) == writes


def test_a_full_flash_is_reported_and_emptied_by_a_download(tmp_path):
    store = FlashStore(Flash(blocks=32))
    store.save("identity", identity())
    store.save("table.cwt", table(1))
    unit, new = BenchUnit(store), table(2, 50_000)
    add_logs(unit, *[bytes([number]) * 16_000 for number in range(5)])
    with pytest.raises(OperationError, match="storage is full"):
        upload(Cable(unit), new)
    assert unit.hear(fix(0)) == "POWER"
    download_logs(Session(Cable(unit), KEY), tmp_path, no_progress)
    upload(Cable(unit), new)
    assert unit.active() == new


def test_a_host_that_never_reads_holds_no_advice_up(unit):
    unit.port.has_room, unit.port.to_unit = False, wire.encode(wire.HELLO, 1, bytes([1]) + bytes(16)) * 500
    assert {unit.hear(fix(second)) for second in range(30)} == {"POWER"}
    assert len(unit.sent) == 30


def test_the_depot_waits_while_the_unit_is_behind_with_its_fixes(unit):
    unit.is_behind, unit.port.to_unit = lambda: True, b"status\n"
    unit.hear(fix(0), fix(1))
    assert unit.port.from_unit == b""
    del unit.is_behind
    unit.hear(fix(2))
    assert b'"mode": "POWER"' in unit.port.from_unit


def test_status_reads_a_large_table_a_little_at_each_turn(unit, monkeypatch):
    unit.store.save("previous.cwt", table(2, 200_000))
    monkeypatch.setattr(Table, "_verify", lambda *_: pytest.fail("a whole table was read in one turn"))
    assert status(Cable(unit)).previous.sha256 == sha256(table(2, 200_000))


def test_a_slow_request_is_neither_sent_again_nor_dropped_by_the_unit(unit):
    class SlowUnit(Cable):
        def read(self, timeout):
            self.unit.turn(0)
            self._pass(0.03)
            self.unit.ms += 60  # so that the unit counts over 10 s, and the depot about 6
            data, self.unit.port.from_unit = self.unit.port.from_unit, b""
            return data

    unit.store.save("previous.cwt", table(2, 200_000))
    cable = SlowUnit(unit)
    assert status(cable).previous.sha256 == sha256(table(2, 200_000))
    assert unit.ms > 10_000
    assert len(cable.said) == 2  # the hello, and the request


@given(st.lists(st.sampled_from([b"~CW", b"\n", b"status", b"\r", b"\xdb" * 3000]) | st.binary()))
def test_noise_on_the_service_port_leaves_it_usable(tmp_path_factory, pieces):
    store = Store(str(tmp_path_factory.mktemp("store")))
    store.save("identity", identity())
    unit = BenchUnit(store)
    for unit.port.to_unit in pieces:
        unit.turn(0)
    assert status(Cable(unit)).faults == []


def test_a_fault_in_the_service_is_recorded_once_and_advice_goes_on(unit, monkeypatch):
    monkeypatch.setattr(Requests, "on_status", lambda *_: 1 // 0)
    with pytest.raises(OperationError):
        status(Cable(unit))
    [(count, fault)] = faults.recall(unit.store)
    assert count == 1
    assert "ZeroDivisionError" in fault
    assert unit.hear(fix(0)) == "POWER"


def test_logs_are_freed_only_once_they_are_on_disk(unit, tmp_path):
    contents = [random.Random(number).randbytes(100 * number + 1) for number in range(40)]
    add_logs(unit, *contents)
    (tmp_path / "Tram_7").write_text("a file in the folder's place")
    with pytest.raises(OperationError):
        download_logs(Session(Cable(unit), KEY), tmp_path, no_progress)
    assert len(unit.store.names("logs")) == 40

    (tmp_path / "Tram_7").unlink()
    download_logs(Session(Cable(unit), KEY), tmp_path, no_progress)
    assert [path.read_bytes() for path in sorted(tmp_path.glob("Tram_7/*"))] == contents
    assert unit.store.names("logs") == []


def test_a_download_replaces_no_earlier_log(unit, tmp_path):
    for content in (b"first", b"first", b"second"):
        add_logs(unit, content)
        download_logs(Session(Cable(unit), KEY), tmp_path, no_progress)
    assert sorted(path.read_bytes() for path in tmp_path.glob("*/*")) == [b"first", b"second"]


@pytest.mark.parametrize("name", ["../identity", "..\\identity", "..", ""])
def test_only_logs_can_be_read_or_freed(unit, name):
    session = Session(Cable(unit), KEY)
    for request in (("read", name, 0, 100), ("free", name)):
        with pytest.raises(OperationError, match="no such log"):
            session.ask(*request)


@pytest.mark.parametrize(
    ("name", "folder"),
    [("ET 423/001", "ET_423_001"), ("..", "__"), ("C:\\x", "C__x"), ("nul", "_nul"), ("Łódź-5", "Łódź-5")],
)
def test_a_units_name_is_one_harmless_folder(name, folder):
    assert file_name(name) == folder


def test_a_units_name_cannot_steer_a_terminal(unit):
    unit.store.save("identity", identity("\x1b[2J7"))
    assert Session(Cable(unit), KEY).name == "?[2J7"


def test_a_key_holders_limit_binds_a_moving_train_at_once_and_outlasts_a_new_table(unit):
    unit.hear(*(fix(20 + second, 100 + 10 * second, 10) for second in range(3)))
    with pytest.raises(WrongKeyError):
        Session(Cable(unit), OTHER_KEY)
    assert send_limit(Session(Cable(unit), KEY), "PCWL,works,0,400,15,")["result"] == "taken"
    unit.hear(fix(23, 130, 10))
    assert unit.unit.advice.target_kmh == 15
    unit.store.save("pending.cwt", table(2))
    unit.activate_table("pending.cwt")
    assert status(Cable(unit)).limits == [
        {"id": "works", "from_m": 0, "to_m": 400, "limit_kmh": 15, "until": None}
    ]
