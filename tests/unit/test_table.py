import io
import struct
import zlib
from array import array

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise_unit.advice.profile import Profile
from coastwise_unit.table import Table, TableError, Trip
from coastwise_unit.units import energy_of, speed_of
from support.commands import refusal
from support.files import TABLES
from support.trips import planned


@pytest.fixture(scope="module")
def data():
    return planned(TABLES / "urban_line.csv", TABLES / "tram.toml", to="1", supplement_percent=10)[1]


def test_the_bytes_are_as_the_manual_specifies(data):
    magic, version, count, size = struct.unpack_from("<4sHHI", data)
    assert (magic, version, size) == (b"CWTB", 1, len(data))
    assert int.from_bytes(data[-4:], "little") == zlib.crc32(data[:-4])
    entries = struct.iter_unpack("<4sII", data[12 : 12 + 12 * count])
    sections = {tag: data[offset : offset + length] for tag, offset, length in entries}
    position, name = struct.unpack_from("<iI", sections[b"STOP"], 8)
    assert position == 84_000
    assert sections[b"TEXT"][name:].startswith(b"\x0c\x00Orchard Lane")
    assert struct.unpack("<IiiIHhHIh", sections[b"TRIP"])[1] == 8 * 3_600_000


def test_the_unit_reads_back_what_was_planned(data):
    trip = Trip(Table(io.BytesIO(data)), 0)
    assert (trip.name(), trip.calls, trip.direction) == (b"1", 2, 1)
    assert (trip.call(1).position, trip.call(1).latest) == (84_000, trip.duration)


def test_a_table_with_any_byte_changed_lost_or_added_is_refused(data):
    changed = (data[:index] + bytes([data[index] ^ 0x10]) + data[index + 1 :] for index in range(len(data)))
    for damaged in (*changed, *(data[:length] for length in range(len(data))), data + b"\0"):
        with pytest.raises(TableError):
            Table(io.BytesIO(damaged))


def test_the_unit_command_names_a_newer_format(data, tmp_path):
    (tmp_path / "table").write_bytes(data[:4] + b"\x03" + data[5:])
    assert "has format 3" in refusal("unit", tmp_path / "table", "--port", "loop://")


class Rows:
    def __init__(self, rows):
        self._file = io.BytesIO(array("i", [value for row in rows for value in row]).tobytes())

    def read_into(self, values, offset):
        self._file.seek(offset)
        self._file.readinto(values)


@given(st.integers(1, 400), st.lists(st.integers(-50, 4100), min_size=1, max_size=30))
def test_a_profile_finds_any_row_through_its_window(count, positions):
    profile = Profile(Rows([(10 * row, row) for row in range(count)]))
    profile.open(0, count)
    for position in positions:
        profile.seek(position)
        assert profile.value == min(max(position // 10, 0), count - 1)
        assert profile.start <= position < profile.end


@given(st.integers(20, 14_000), st.integers(0, 14_000))
def test_speed_survives_the_trip_through_energy(speed, guess):
    assert speed_of(energy_of(speed), guess) == speed
