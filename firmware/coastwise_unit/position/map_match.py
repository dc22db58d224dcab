"""From latitude and longitude to places on the line. docs/reference/stored-formats.md has the sections.

Angles, and lengths on the ground, are in steps of 1/50,000 of a minute of arc, about 3.7 cm.
"""

from array import array

from coastwise_unit.compat import const
from coastwise_unit.table import Table

POINTS, BOXES = b"GEOP", b"GEOB"
PER_DEGREE = const(3_000_000)
ROW = const(16)  # bytes, of a point and of a box
FAN = const(16)  # chords to a box, and boxes to a box of the level above
CORRIDOR = const(810)  # 30 m: a fix any farther from the track is not on this line
LONGEST_CHORD = const(6750)  # 250 m, which keeps the products below under 2³⁰
_REACH = const(LONGEST_CHORD + CORRIDOR)
_MOST_BOXES = const(20)  # that one search opens
_SAME_PASS = const(10_000)  # cm
_WRONG_WAY_CM = const(1000)  # a chord that the train is not running along counts as so much farther off


def level_sizes(points: int) -> list[int]:
    """How many boxes each level has, from those that hold chords up to the top."""
    sizes = [(points + FAN - 2) // FAN]
    while sizes[-1] > FAN:
        sizes.append((sizes[-1] + FAN - 1) // FAN)
    return sizes


class Match:
    """The point of one chord that is nearest to a fix."""

    def __init__(self, position: int, miss: int, east: int, north: int) -> None:
        self.position = position
        self.miss = miss  # cm from the fix
        self._east, self._north = east, north  # the way of rising positions, 128 long

    def heading(self, east: int, north: int) -> int:
        """1 or -1 for a movement that is within about 45° of the track, else 0."""
        along = east * self._east + north * self._north
        if abs(along) <= abs(east * self._north - north * self._east):
            return 0
        return 1 if along > 0 else -1


class Geometry:
    """Holds one page of points and one of boxes, however long the line."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._points_at, size = table.section(POINTS)
        self._chords = size // ROW - 1
        self._boxes_at = table.section(BOXES)[0]
        self._levels = level_sizes(size // ROW)
        self._points = array("i", [0] * (4 * FAN + 4))
        self._boxes = array("i", [0] * (4 * FAN))
        self._first = -2 * FAN  # of the points in the page
        self._cursor = 0
        self.start, self.end = self._position(0), self._position(self._chords)

    def near(
        self, lat: int, lon: int, expected: int, within: int, rising: tuple[int, int] | None
    ) -> Match | None:
        """The best match about `expected`. Of two tracks side by side, that is the one the train was on.

        At a sharp corner, it is the one whose positions rise the way of `rising`, east and north.
        """
        chord = self._cursor = self._chord_at(expected - within)
        best, least = None, 0
        while chord < self._chords and self._position(chord) <= expected + within:
            match = self._match(chord, lat, lon)
            if match:
                cost = match.miss + abs(match.position - expected) // 2
                if rising and match.heading(*rising) <= 0:
                    cost += _WRONG_WAY_CM
                if not best or cost < least:
                    best, least = match, cost
            chord += 1
        return best

    def anywhere(self, lat: int, lon: int) -> list[Match]:
        """The best match of each pass that the line makes by a fix. A tangle too dense to search has none."""
        passes: list[Match] = []
        for page in self._pages_around(lat, lon):
            for chord in range(page * FAN, min(page * FAN + FAN, self._chords)):
                match = self._match(chord, lat, lon)
                if not match:
                    continue
                if not passes or match.position - passes[-1].position > _SAME_PASS:
                    passes.append(match)
                elif match.miss < passes[-1].miss:
                    passes[-1] = match
        return passes

    def _chord_at(self, position: int) -> int:
        """The train is seldom more than a chord from where it was. After a leap, bisect."""
        low = high = self._cursor
        if position < self._position(low):
            low = low - 1 if low and position >= self._position(low - 1) else 0
        elif position > self._position(low + 1) and low + 1 < self._chords:
            high = low + 1 if position <= self._position(low + 2) else self._chords - 1
        while low < high:
            middle = (low + high + 1) // 2
            if self._position(middle) <= position:
                low = middle
            else:
                high = middle - 1
        return low

    def _pages_around(self, lat: int, lon: int) -> list[int]:
        boxes, offset, holding, opened = self._boxes, self._boxes_at, [0], 0
        for size in self._levels[::-1]:
            parents, holding = holding, []
            for parent in parents:
                self._table.read_into(boxes, offset + parent * FAN * ROW)
                for at in range(0, 4 * min(FAN, size - parent * FAN), 4):
                    if boxes[at] <= lat <= boxes[at + 1] and boxes[at + 2] <= lon <= boxes[at + 3]:
                        holding.append(parent * FAN + at // 4)
            opened += len(holding)
            if opened > _MOST_BOXES:
                return []
            offset += size * ROW
        return holding

    def _load(self, point: int) -> int:
        """Where a point is in `_points`. The one after it is there too."""
        if not self._first <= point < self._first + FAN:
            self._first = point - point % FAN
            self._table.read_into(self._points, self._points_at + self._first * ROW)
        return 4 * (point - self._first)

    def _position(self, point: int) -> int:
        at = 4 * (point - self._first)
        position: int = self._points[(at if 0 <= at <= 4 * FAN else self._load(point)) + 2]
        return position

    def _match(self, chord: int, lat: int, lon: int) -> Match | None:
        points, at = self._points, self._load(chord)
        north, east = lat - points[at], lon - points[at + 1]
        length, cosine = points[at + 3] & 0xFFFF, points[at + 3] >> 16
        if abs(north) > _REACH or abs(east) > (_REACH << 14) // cosine:
            return None
        east = east * cosine >> 14
        chord_north, chord_east = (
            points[at + 4] - points[at],
            (points[at + 5] - points[at + 1]) * cosine >> 14,
        )
        ahead = (east * chord_east + north * chord_north) // length
        along = max(0, min(ahead, length))
        miss = abs(east * chord_north - north * chord_east) // length + abs(ahead - along)
        if miss > CORRIDOR:
            return None
        position = points[at + 2] + (points[at + 6] - points[at + 2]) * along // length
        return Match(position, miss * 37 // 10, (chord_east << 7) // length, (chord_north << 7) // length)
