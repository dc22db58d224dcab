"""Which way a route runs along its track, and where its trains stop."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import FARTHEST_TIE_M, nearest_on_pieces
from coastwise.formats.importing.names import match_names
from coastwise.formats.osm.routes import Call, Route
from coastwise.formats.osm.track import Track, joined
from coastwise.model.line import SHORTEST_SEGMENT_M, Stop
from coastwise.wording import counted, listed, unique

SAME_STATION_M = 300  # between two members of one name
OWN_PLATFORM_M = 60  # from a stop position to the end of its platform, if their names do not tell
_ONE_WAY = {
    **dict.fromkeys([("oneway", "yes"), ("railway:preferred_direction", "forward")], 1),
    **dict.fromkeys([("oneway", "-1"), ("railway:preferred_direction", "backward")], -1),
}


class Placed(NamedTuple):
    call: Call
    start: float
    end: float  # where the train's front stands
    miss: float


def oriented(track: Track, route: Route, remarks: list[str]) -> Track:
    """Turn a track to suit the tags from and to, or else its one-way ways, or else the order of its stops.

    A ring is made to start at its first stop.
    """
    placed = _placed(track, route.calls)
    firsts = list({each.call.name: each for each in placed[::-1]}.values())
    origin, destination = (
        next((firsts[at] for at in match_names([name], [each.call.name for each in firsts]).values()), None)
        for name in (route.tags.get("from", ""), route.tags.get("to", ""))
    )
    middle = np.median([each.end for each in placed] or [0])
    start, end = (each.end if each else middle for each in (origin, destination))
    if ((0 if track.is_ring else end - start) or _one_way(track, route) or _order(placed)) < 0:
        track = track.reversed()
    if not (track.is_ring and placed):
        return _with_loops_turned(track, route, remarks)
    first = track.nearest((origin or placed[0]).call.points.mean())
    return joined([track.part(first, len(track.edges)), track.part(0, first)])


def _with_loops_turned(track: Track, route: Route, remarks: list[str]) -> Track:
    """Run each loop the right way round, which its ends cannot tell."""
    is_in_order = (np.diff(track.edges[track.edges >= 0] // 2) >= 0).all()
    for first, last in list(track.loops()):
        loop, (start, end) = track.part(first, last), track.along[[first, last]]
        placed = [each for each in _placed(track, route.calls) if start < each.end < end]
        is_listed_round = is_in_order and len(set(loop.edges.tolist())) > 1
        as_drawn = np.diff(loop.along) @ (-1) ** (loop.edges % 2)
        if (_one_way(loop, route) or _order(placed) or is_listed_round or as_drawn) < 0:
            track = track.with_part_reversed(first, last)
        if not (_one_way(loop, route) or is_listed_round):
            remarks.append(
                f"No oneway tag shows the way round the loop at latitude {loop.points[0].imag:.5f}, "
                f"longitude {loop.points[0].real:.5f}. Check the line there."
            )
    return track


def _one_way(track: Track, route: Route) -> int:
    """Count the one-way ways that the track follows, less those that it runs against."""
    return sum(
        _ONE_WAY.get(tag, 0) * (-1 if edge % 2 else 1)
        for edge in set(track.edges[track.edges >= 0].tolist())
        for tag in route.pieces[edge // 2][0].items()
    )


def _order(placed: Sequence[Placed]) -> float:
    """Return under 0 if the stops are listed against the track."""
    # A platform's far end lies ahead of its stop position either way, so each kind is ordered by itself.
    kinds = ([each.end for each in placed if each.call.is_platform == kind] for kind in (False, True))
    return float(sum(np.sign(np.diff(positions)).sum() for positions in kinds))


def find_stops(track: Track, route: Route, remarks: list[str]) -> list[Stop]:
    """Return the stops in the track's metres: each stop position, and each platform that has none."""
    placed, length = _placed(track, route.calls), float(track.along[-1])
    if placed and track.is_ring:
        origin = min(placed, key=lambda each: min(each.start, length - each.end))
        placed += [origin._replace(start=at, end=at) for at in (0.0, length)]
    kept: list[Placed] = []
    for each in sorted(placed, key=lambda each: (each.call.is_platform, round(each.miss), -each.end)):
        same = next((index for index, other in enumerate(kept) if _is_same_stop(each, other)), None)
        if same is None:
            kept.append(each)
        elif not kept[same].call.name:
            kept[same] = kept[same]._replace(call=kept[same].call._replace(name=each.call.name))
    if sum(not each.call.is_platform for each in kept) > 1:  # then a platform with no name is likely a stray
        kept = [each for each in kept if each.call.name or not each.call.is_platform]
    for turn in track.turns.tolist():  # a train must stand there, whether or not the route lists a stop
        gaps = [each.end - turn for each in kept]
        if gaps and min(gaps) < 0 < max(gaps) and min(map(abs, gaps)) > OWN_PLATFORM_M:
            kept.append(Placed(Call("Turning point", track.points[:0], False), turn, turn, 0))
    kept.sort(key=lambda each: each.end)
    names, positions = [each.call.name for each in kept], [each.end for each in kept]
    if len(kept) < 2 and route.lists_stops:
        raise InputError(
            f"{route.where}: under two of its stops lie on track that is in the file. Use an extract that "
            "holds the whole route."
        )
    if len(kept) < 2:
        remarks.append("The route has no stops, so its ends serve as Start and End. Add the real ones.")
        return [Stop("Start", 0.0), Stop("End", length)]
    if not route.lists_stops:
        remarks.append("The route lists no stops, so every stop on its track is taken.")
    found = {"", *(each.call.name for each in placed)}
    if lost := [call.name for call in route.calls if call.name not in found]:
        remarks.append(f"Left out for lying over {FARTHEST_TIE_M} m from the track: {listed(lost)}.")
    if nameless := names.count(""):
        remarks.append(f"The map has no name for {counted(nameless, 'stop')}. Each is called by its index.")
    names = unique(name or f"Stop {index}" for index, name in enumerate(names))
    return [Stop(name, position) for name, position in zip(names, positions, strict=True)]


def _placed(track: Track, calls: Sequence[Call]) -> list[Placed]:
    """Place the calls that lie near the track. One that is listed again goes to the track's next pass."""
    placed: list[Placed] = []
    taken: set[tuple[complex, float]] = set()
    for call in calls:
        centre = complex(call.points.mean())
        passes, miss = track.passes(centre)
        if free := [foot for foot in passes if (centre, foot) not in taken]:
            foot = min(free, key=lambda foot: abs(foot - (placed[-1].end if placed else 0)))
            taken.add((centre, foot))
            placed.append(Placed(call, *_extent(track, call, foot), miss))
    return placed


def _extent(track: Track, call: Call, foot: float) -> tuple[float, float]:
    """Return where a platform begins and ends, on the pass of the track that has its middle at `foot`."""
    if len(call.points) == 1:
        return foot, foot
    extremes = {
        pick(part) for part in (call.points.real, call.points.imag) for pick in (np.argmin, np.argmax)
    }
    ends = []
    for point in call.points[list(extremes)]:
        feet, misses = nearest_on_pieces(track.points, track.along, point)
        ends.append(float(feet[(misses + np.abs(feet - foot) / 100).argmin()]))
    return min(ends), max(ends)


def _is_same_stop(one: Placed, other: Placed) -> bool:
    apart = max(one.start, other.start) - min(one.end, other.end)
    names = one.call.name.casefold(), other.call.name.casefold()
    if all(names) and names[0] == names[1]:
        return apart < SAME_STATION_M
    may_belong = one.call.is_platform != other.call.is_platform or not all(names)
    return apart <= (OWN_PLATFORM_M if may_belong else SHORTEST_SEGMENT_M + 1)
