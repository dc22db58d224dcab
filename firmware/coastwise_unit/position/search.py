"""Finding the train on the line with no position to go on."""

from coastwise_unit.compat import const
from coastwise_unit.position.map_match import Geometry, Match
from coastwise_unit.table import Table

_CLEARLY_NEARER = const(1200)  # a fix cannot tell apart two tracks that are closer than this
_TERMINUS = const(12_000)
_CLEAR_MOVE = const(1000)


def course_vector(degrees: int) -> tuple[int, int]:
    """East and north. A parabola stands in for the sine, and is true to 3°."""
    return _sine(degrees), _sine(degrees + 90)


def _sine(degrees: int) -> int:
    half = degrees % 180
    return half * (180 - half) * (1 if degrees % 360 < 180 else -1)


class Search:
    def __init__(self, geometry: Geometry, table: Table) -> None:
        self._geometry, self._table = geometry, table
        # The geometry runs on a train's length past the last stop, and an antenna may stand as far short.
        self._terminus = _TERMINUS + 2 * table.train_length
        self._before: list[Match] = []
        self.is_on_line = True

    def find(self, fix: tuple[int, int], course: int | None, direction: int) -> Match | None:
        """The one place that fits. Where the line passes twice, the trip's direction decides, or nothing."""
        geometry = self._geometry
        passes = geometry.anywhere(fix[0], fix[1])
        self.is_on_line = bool(passes)
        if len(passes) > 1:
            nearest = min(match.miss for match in passes)
            passes = [match for match in passes if match.miss <= nearest + _CLEARLY_NEARER]
        if len(passes) > 1 and direction:
            # A ring starts where it ends, and there is nothing to advise at the end.
            end = geometry.end if direction > 0 else geometry.start
            headings = self._headings(passes, course)
            passes = [
                match
                for match, heading in zip(passes, headings)
                if (heading == direction or not any(headings)) and abs(match.position - end) > self._terminus
            ]
        elif len(passes) > 1 and self._table.same_track(passes[0].position, self._table.branch):
            passes = passes[:1]  # the trip that is found will say which
        if len(passes) != 1:
            return None
        self._before = []
        return passes[0]

    def _headings(self, passes: list[Match], course: int | None) -> list[int]:
        """Which way the train would be going on each pass, by its course or else by how it has moved."""
        if course is not None:
            east, north = course_vector(course)
            return [match.heading(east, north) for match in passes]
        if len(self._before) != len(passes):
            self._before = passes
        moves = [now.position - then.position for now, then in zip(passes, self._before)]
        if max(abs(move) for move in moves) > _TERMINUS:
            self._before = passes
        return [(move > 0) - (move < 0) if _CLEAR_MOVE < abs(move) <= _TERMINUS else 0 for move in moves]
