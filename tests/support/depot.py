"""A unit and its service line in this process, with a clock that moves only as bytes and waits do."""

import hashlib
import io
import json
import random
import struct
from datetime import UTC, date, datetime
from functools import cache

from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from coastwise.depot import tables
from coastwise.depot.install import new_identity
from coastwise.depot.session import Session
from coastwise.depot.status import read_status
from coastwise_hil.bench.trip import Bench
from coastwise_hil.benchmark.aged_unit import padded
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.nmea import frame
from coastwise_unit.ports.loop import Loop
from coastwise_unit.table import ENTRY, RECORDS, Table
from support.flash import Flash, FlashStore
from support.pico import LINE, VEHICLE, fix, short_table
from support.trips import planned

KEY, OTHER_KEY = bytes(range(32)), bytes(range(1, 33))
NOW = datetime(2026, 5, 10, 12, tzinfo=UTC)
PATIENT = ("--timeout", 120)


def depot(*arguments, error=None):
    """Run in this process. Returns the JSON, or with an `error` expected and no JSON, its message."""
    done = CliRunner().invoke(cli, ["depot", *map(str, arguments), "--json"])
    assert type(done.exception) is (error or type(None)), done.exception
    return json.loads(done.stdout) if done.stdout else str(done.exception)


@cache
def recorded_trip():
    """Its table, and all that the unit heard."""
    trip, content = planned(LINE, VEHICLE, to="2", supplement_percent=10)
    link, heard = DirectLink(content), []
    write = link.write
    link.write = lambda data: (heard.append(data), write(data))
    Bench(trip, link, Conditions(rate_hz=1)).drive()
    return content, heard


def table(seed, padding=16, days=None):
    """The short table, made distinct by `padding` random bytes, and valid on the two `days` of May 2026."""
    content = bytearray(short_table())
    if days:
        first, last = ((date(2026, 5, day) - date(2000, 1, 1)).days for day in days)
        sound = Table(io.BytesIO(content))
        struct.pack_into(
            RECORDS[b"SPAN"], content, sound.section(b"SPAN")[0], first, last, *sound.record(b"SPAN", 0)[2:]
        )
        # The trip runs on each of those days: its bits are the padding's first.
        struct.pack_into(ENTRY, content, content.index(b"DAYS"), b"DAYS", len(content) - 4, 4)
    return padded(bytes(content), b"\xff" * 4 + random.Random(seed).randbytes(padding))


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def identity(name="Tram 7", key=KEY):
    return new_identity(name, key, None, "")[0]


def no_progress(done, total):
    pass


def upload(line, content, now=NOW, progress=no_progress):
    return tables.upload(Session(line, KEY), content, now, progress)


def status(line):
    return read_status(Session(line, KEY), NOW)


class _Port:
    def __init__(self):
        self.to_unit = self.from_unit = b""
        self.has_room = True

    def read(self):
        data, self.to_unit = self.to_unit, b""
        return data

    def write(self, data):
        self.from_unit += data * self.has_room
        return len(data) * self.has_room


class BenchUnit(Loop):
    """The firmware's own loop, with a Pico's limits."""

    first_steps = 20_000
    largest_table = 256 * 1024

    def __init__(self, store):
        self.ms, self.input, self.sent, self.port = 0.0, b"", [], _Port()
        super().__init__(store, self.sent.append, [self.port])
        self.start()

    def ticks(self):
        return int(self.ms)

    def read(self, nap_ms):
        self.listener.is_busy = True
        data, self.input = self.input, b""
        self.ms += 0 if data else nap_ms
        return data

    def firmware(self):
        return "test"

    def hear(self, *sentences):
        """The mode of the last answer."""
        for self.input in sentences:
            self.turn(0)
        return self.sent[-1].split(b",")[2].decode()

    def active(self):
        slots = self.slots()
        return slots.table and self.store.load(slots.in_use)


class Cable:
    """`noise` changes what crosses, either way. `said` is all that the depot sent."""

    baud = 115_200

    def __init__(self, unit, noise=lambda data: data):
        self.unit, self._noise, self.said = unit, noise, []
        self._seconds = 0.0

    def now(self):
        return self._seconds

    def write(self, data):
        self.said.append(data)
        self._pass(len(data) * 10 / self.baud)
        self.unit.port.to_unit += self._noise(data)

    def read(self, timeout):
        while not self.unit.turn(0):
            pass
        data, self.unit.port.from_unit = self.unit.port.from_unit, b""
        self._pass(len(data) * 10 / self.baud if data else timeout + 1e-6)
        return self._noise(data)

    def _pass(self, seconds):
        self._seconds += seconds
        self.unit.ms += 1000 * seconds


def installed_unit():
    """On real littlefs, with the key and table 1."""
    store = FlashStore(Flash())
    store.save("identity", identity())
    store.save("table.cwt", table(1))
    return BenchUnit(store)


def restarted(unit):
    return BenchUnit(FlashStore(Flash(unit.store.flash.buffer)))


def stand(unit, day, position=0):
    """Ten seconds at a stand, on that day of May."""
    date_sentence = frame(f"PCWT,202605{day:02},,")
    return unit.hear(*(date_sentence + fix(second, position) for second in range(10)))


def stop_at(unit, index):
    return unit.slots().table.record(b"STOP", index)[0] / 100
