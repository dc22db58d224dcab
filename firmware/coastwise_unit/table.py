"""The advice table, read piece by piece from flash. docs/reference/stored-formats.md specifies it."""

import struct
from array import array
from binascii import crc32

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Callable
    from io import BufferedIOBase

MAGIC = b"CWTB"
VERSION = 2  # the newest format. A table has the oldest that can hold it
HEADER = "<4sHHI"  # magic, version, sections, size
ENTRY = "<4sII"  # tag, offset, size
CHECK = "<I"
NEVER = 1 << 29  # ms: a time that binds nothing
FAR = (1 << 30) - 1  # cm: a position beyond any line
MARK_ERROR_CM = 4500  # of a stop's mark in the line file, and of the driver, together
FORCE_POINTS = 33
USUAL_LEAST_SPEED = 278  # cm/s, for a table that gives none
NO_STOP = 0xFFFF  # as the stop of a passing point
NO_ADVICE = 0  # as a limit
IN_MPH = 1  # as the screen's units
TRIAL_DAYS = 14  # after which a trial's pattern repeats
# The arm of a trial that a trip is in. SILENT is that of a table that never advises.
NO_TRIAL, ADVISED, UNADVISED, SILENT = 0, 1, 2, 3
# A trip is advised only this long before and after its times, so the planner knows which limits it may meet.
ADVISED_WITHIN_MS = 3 * 3_600_000
ROUTE_SECTIONS = (b"LIM+", b"LIM-", b"SLO+", b"SLO-", b"GEOP", b"GEOB")  # each route has its own
_CHECKSUM_PIECE_BYTES = const(2048)
_DAY_MS = const(86_400_000)

# The record of each section that is a list of records.
RECORDS = {
    b"RUNG": "<I",  # price
    b"STOP": "<iI",  # position, name
    b"CASE": "<%dH" % (6 + 4 * FORCE_POINTS),  # see train.py
    b"ENER": "<IHHI",  # of each case: inertia, efficiency of traction and of regeneration, auxiliaries
    b"SPAN": "<HHiih",  # first and last service day, when one begins, the longest trip, the sense
    b"ROUT": "<iiHH",  # from and to where it is not the main line, its branch, its first directory entry
    b"TRIP": "<IiiIHhHIh",  # see Trip
    b"NAME": "<I",  # the trips, in the order of their names
    b"CALL": "<iHHiiiiiiIBB",  # see Call
    b"LEGS": "<I",  # offset in CURV, for each case of each segment
    b"LIM+": "<ii",  # position, km/h
    b"LIM-": "<ii",
    b"SLO+": "<ii",  # position, 0.01 ‰
    b"SLO-": "<ii",
    b"TRAN": "<I",  # the train's length
    b"BLCK": "<H",  # the block of each trip, or 0
    b"SAME": "<iiihH",  # from and to where a branch has this route's track, the shift, the sign, the branch
    b"ARMS": "<H",  # in a trial, each trip's advised days: a bit for each service day, modulo TRIAL_DAYS
    b"TURN": "<B",  # 1 if a loop or a triangle can turn a train round
    b"AIMS": "<I",  # where each trip's rows begin in DEAD
    b"LEAS": "<H",  # the least speed
    b"UNIT": "<B",  # the screen's units
    b"STNM": "<I",  # each stop's name for the screen
    b"TRNM": "<I",  # and each trip's
}
_OPTIONAL = b"SAME TURN TRAN BLCK ARMS AIMS LEAS UNIT STNM TRNM"  # a tuple would take five times the heap
_ABSENT = 0, 0  # as a section's offset and size


class TableError(Exception):
    """The table cannot be used. The message completes "the table ..."."""


def check_version(version: int) -> None:
    if not 1 <= version <= VERSION:
        raise TableError("has format %d, and this firmware reads up to format %d" % (version, VERSION))


class Call:
    """A stop or a passing point. Times count from the trip's departure, and positions along its way."""

    def __init__(self, fields: tuple[int, ...]) -> None:
        self.position, self.stop, self.segment = fields[:3]
        self.published, self.latest, self.earliest, self.dwell = fields[3:7]
        self.planned_wh, self.baseline_wh, self.first_part, self.parts, self.is_timing = fields[7:]


class Trip:
    def __init__(self, table: "Table", index: int) -> None:
        self.index = index
        self._table = table
        fields = table.record(b"TRIP", index)
        self._name, self.departure, self.duration, self._first, self.calls, self.direction = fields[:6]
        self.route, self._days, self.offset_minutes = fields[6:]
        self.local_departure = (self.departure + self.offset_minutes * 60_000) % _DAY_MS

    def name(self) -> bytes:
        return self._table.text(self._name)

    def block(self) -> int:
        """A number that the trips of one vehicle's day share, or 0 if the timetable names none."""
        return self._table.optional(b"BLCK", self.index) or 0

    def call(self, index: int) -> Call:
        return Call(self._table.record(b"CALL", self._first + index))

    def point(self, call: Call, part: int) -> Call:
        """Return where a part of the segment from `call` begins. Passing points divide it into parts."""
        return Call(self._table.record(b"CALL", call.first_part + part)) if call.parts > 1 else call

    def runs_on(self, service_day: int) -> bool:
        table = self._table
        if table.first_day is None or not table.is_valid_on(service_day):
            return table.first_day is None
        bit = service_day - table.first_day
        return bool(table.unpack("<B", table.section(b"DAYS")[0] + self._days + bit // 8)[0] >> bit % 8 & 1)


class Table:
    def __init__(
        self,
        file: "BufferedIOBase",
        is_summed: bool = False,
        keep_alive: "Callable[[], object] | None" = None,
    ) -> None:
        """Verify `file`, which stays open, or raise TableError. With `is_summed`, skip its checksum.

        The checksum takes long on a Pico, so `keep_alive` is called for each piece, to feed a watchdog.
        """
        self._file = file
        self._sections = dict.fromkeys(RECORDS, _ABSENT)  # which shares the tags, and so saves heap
        sections, size = self._read_header()
        self.crc = self.unpack(CHECK, size - 4)[0] if is_summed else self._verify(size, keep_alive)
        for index in range(sections):
            if self._enter(index) > size:
                raise TableError("has a section beyond its end")
        for needed in list(RECORDS) + [b"CURV", b"TEXT"]:
            if self.section(needed) == _ABSENT and needed not in _OPTIONAL:
                raise TableError("lacks its %s section" % needed.decode())
        self.rungs = self.count(b"RUNG")
        self.cases = self.count(b"CASE")
        first_day, last_day, self.day_start, self.longest_trip, self.sense = self.record(b"SPAN", 0)
        self.first_day: int | None = first_day or None
        self.last_day: int | None = last_day or None
        self.train_length = self.optional(b"TRAN", 0) or 0
        self.least_speed = self.optional(b"LEAS", 0) or USUAL_LEAST_SPEED
        self.is_mph = self.optional(b"UNIT", 0) == IN_MPH
        self.platform_reach = self.train_length + MARK_ERROR_CM  # how far from its mark a train may stand
        self._route = -1
        self.use_route(0)

    def keep_only_dates(self) -> None:
        """Give back the 3 KB that a closed file and the directory take on a Pico."""
        del self._file, self._sections

    def use_route(self, route: int) -> None:
        """Make the limits, slopes and geometry those of one way through the line's branches."""
        if route == self._route:
            return
        self._route = route
        self.own_start, self.own_end, self.branch, first = self.record(b"ROUT", route)
        for index in range(len(ROUTE_SECTIONS) + (self.section(b"SAME") != _ABSENT)):
            self._enter(first + index)

    def same_track(self, position: int, branch: int) -> list[tuple[int, int]]:
        """List each shift and sign that turn a position on the present route into that place on a branch."""
        found = []
        for index in range(self.count(b"SAME")):
            start, end, shift, sign, other = self.record(b"SAME", index)
            if other == branch and start <= position <= end:
                found.append((shift, sign))
        return found

    def service_day(self, day: int, time: int) -> int:
        """Return the service day at a UTC moment: the local date, unless trips run past midnight."""
        return day + (time - self.day_start) // _DAY_MS

    def is_valid_on(self, service_day: int | None) -> bool:
        if self.first_day is None or self.last_day is None:
            return True
        return service_day is not None and self.first_day <= service_day <= self.last_day

    def stop_name(self, stop: int) -> bytes:
        return self.text(self.record(b"STOP", stop)[1])

    def section(self, tag: bytes) -> tuple[int, int]:
        """Return a section's offset and size. An optional section that is absent is empty."""
        return self._sections.get(tag, _ABSENT)

    def count(self, tag: bytes) -> int:
        return self.section(tag)[1] // struct.calcsize(RECORDS[tag])

    def record(self, tag: bytes, index: int) -> tuple[int, ...]:
        layout = RECORDS[tag]
        return self.unpack(layout, self._sections[tag][0] + index * struct.calcsize(layout))

    def optional(self, tag: bytes, index: int) -> int | None:
        """Return a record of one number, or None if the table lacks that section."""
        return self.record(tag, index)[0] if self.count(tag) else None

    def text(self, offset: int) -> bytes:
        length = self.unpack("<H", self._sections[b"TEXT"][0] + offset)[0]
        return self._file.read(length)

    def unpack(self, layout: str, offset: int) -> tuple[int, ...]:
        self._file.seek(offset)
        return struct.unpack(layout, self._file.read(struct.calcsize(layout)))

    def read_into(self, values: "array[int]", offset: int) -> None:
        self._file.seek(offset)
        self._file.readinto(values)

    def segment_offset(self, segment: int, case: int) -> int:
        """Return where a segment's block begins. Its first part is the running time at each rung."""
        return self._sections[b"CURV"][0] + self.record(b"LEGS", segment * self.cases + case)[0]

    def _enter(self, index: int) -> int:
        """Note a directory entry, and return where its section ends."""
        tag, offset, length = self.unpack(ENTRY, struct.calcsize(HEADER) + index * struct.calcsize(ENTRY))
        self._sections[tag] = offset, length  # type: ignore[index]
        return offset + length

    def _read_header(self) -> tuple[int, int]:
        length = self._file.seek(0, 2)
        self._file.seek(0)
        if length < struct.calcsize(HEADER) or self._file.read(4) != MAGIC:
            raise TableError("is not a Coastwise table")
        _, version, sections, size = self.unpack(HEADER, 0)
        check_version(version)
        if length != size:
            raise TableError("is damaged: it has %d bytes instead of %d" % (length, size))
        if size < struct.calcsize(HEADER) + sections * struct.calcsize(ENTRY) + 4:
            raise TableError("is damaged: its directory does not fit")
        return sections, size

    def _verify(self, size: int, keep_alive: "Callable[[], object] | None") -> int:
        self._file.seek(0)
        crc, piece = 0, memoryview(bytearray(_CHECKSUM_PIECE_BYTES))
        for offset in range(0, size - 4, _CHECKSUM_PIECE_BYTES):
            crc = crc32(piece[: self._file.readinto(piece[: size - 4 - offset])], crc)
            if keep_alive:
                keep_alive()
        if crc != self.unpack(CHECK, size - 4)[0]:
            raise TableError("is damaged: its checksum is wrong")
        return crc
