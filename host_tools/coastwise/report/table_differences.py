"""How one table differs from another, as a planner would put it."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

from coastwise.model.display_units import METRIC, DisplayUnits
from coastwise.report.table_summary import (
    case_text,
    days_text,
    length_text,
    screen_units_text,
    trip_text,
    validity_text,
)
from coastwise.table.reader import Contents, Rows, Track, TripVariant
from coastwise.units import KWH, clock
from coastwise_unit.table import FAR, NO_ADVICE

_MIN_SHIFT_S = 1.0
_MIN_ENERGY_SHARE = 0.005


class Difference(NamedTuple):
    """One thing that differs between two tables. It is None in a table that lacks it."""

    kind: str
    what: str
    before: str | None
    after: str | None


def differences(old: Contents, new: Contents, units: DisplayUnits = METRIC) -> list[Difference]:
    found = [
        *_changed("input", _inputs(old), _inputs(new)),
        *_changed("option", _options(old), _options(new)),
        *_changed("table", _facts(old), _facts(new)),
        *_changed("stop", _stops(old, units), _stops(new, units)),
        *_changed("stop", _back_marks(old, new, units), _back_marks(new, old, units)),
        *_changed("stop", _screen_names(old), _screen_names(new)),
        *_train(old, new),
    ]
    for track in old.limits:
        if track in new.limits and old.sense == new.sense:
            found += _limits(track, old, new, units)
            if old.slopes[track] != new.slopes[track]:
                found.append(Difference("gradient", _track_text(track, old.sense), "as it was", "changed"))
    if old.geometry and new.geometry and old.geometry != new.geometry:
        found.append(Difference("table", "geometry", "as it was", "changed"))
    for name in old.trips | new.trips:
        before, after = old.trips.get(name), new.trips.get(name)
        if before and after:
            found += dict.fromkeys(_trip(name, before, after, _common_days(old, new), units))
        else:
            texts = (trip_text(variants[0]) if variants else None for variants in (before, after))
            found.append(Difference("trip", name, *texts))
    kinds = list(dict.fromkeys(difference.kind for difference in found))
    return sorted(found, key=lambda difference: kinds.index(difference.kind))


def _changed(kind: str, old: Mapping[str, str], new: Mapping[str, str]) -> Iterator[Difference]:
    for key in {**old, **new}:
        if old.get(key) != new.get(key):
            yield Difference(kind, key, old.get(key), new.get(key))


def _inputs(table: Contents) -> dict[str, str]:
    inputs: dict[str, dict[str, Any]] = table.info.get("inputs", {})
    return {role: f"{file['name']} ({(file['sha256'] or 'no digest')[:12]})" for role, file in inputs.items()}


def _options(table: Contents) -> dict[str, str]:
    return {name: str(value) for name, value in table.info.get("options", {}).items()}


def _facts(table: Contents) -> dict[str, str]:
    facts = {key: str(table.info.get(key, "")) for key in ("line", "vehicle", "coastwise")}
    facts |= {
        key: "; ".join(table.info.get(key, []))
        for key in ("branches", "restrictions", "notes", "guessed_limits")
    }
    facts |= {"valid": validity_text(table), "geometry": "yes" if table.geometry else "no"}
    facts["screen units"] = screen_units_text(table)
    return {key: text for key, text in facts.items() if text}


def _stops(table: Contents, units: DisplayUnits) -> dict[str, str]:
    return {name: f"at {units.length_text(position, 1)}" for name, position in table.stops.items()}


def _screen_names(table: Contents) -> dict[str, str]:
    return {f"{name}, on the screen": shown for name, shown in table.screen_names.items()}


def _back_marks(table: Contents, other: Contents, units: DisplayUnits) -> dict[str, str]:
    """The marks for the way back that both tables have, where either differs from the outward one."""
    return {
        f"{name}, on the way back": f"at {units.length_text(mark, 1)}"
        for name, mark in table.back_marks.items()
        if name in other.back_marks
        and (mark, other.back_marks[name]) != (table.stops[name], other.stops[name])
    }


def _train(old: Contents, new: Contents) -> Iterator[Difference]:
    if length_text(old) != length_text(new):
        yield Difference("train", "length", length_text(old), length_text(new))
    before, after = ("; ".join(map(case_text, table.cases)) for table in (old, new))
    if before != after:
        yield Difference("train", "loads", before, after)
    elif old.cases != new.cases:
        yield Difference("train", "forces or efficiencies", "as they were", "changed")


def _limits(track: Track, old: Contents, new: Contents, units: DisplayUnits) -> Iterator[Difference]:
    profiles = old.limits[track], new.limits[track]
    edges = sorted({position for sets in profiles for rows in sets for position, _ in rows} | {FAR})
    texts = {edge: tuple(_limit_text(sets, edge, units) for sets in profiles) for edge in edges}
    for (before, after), group in groupby(pairwise(edges), lambda stretch: texts[stretch[0]]):
        if before != after:
            stretches = list(group)
            start, end = (
                word if abs(edge) == FAR else units.length_text(edge * track.direction * old.sense / 100)
                for edge, word in ((stretches[0][0], "the start"), (stretches[-1][1], "the end"))
            )
            yield Difference(
                "limit", f"{start} to {end}{track.branch and f', {track.branch}'}", before, after
            )


def _limit_text(sets: Sequence[Rows], position: int, units: DisplayUnits) -> str:
    limits = {rows[max(bisect_right(rows, (position, FAR)) - 1, 0)][1] for rows in sets}
    texts = [
        "no advice" if limit == NO_ADVICE else f"{units.advised_speed(limit)} {units.speed_name}"
        for limit in sorted(limits, reverse=True)
    ]
    return ", at times ".join(texts)


def _track_text(track: Track, sense: int) -> str:
    return f"{track.branch or 'main line'}, as metres {'rise' if track.direction * sense > 0 else 'fall'}"


def _common_days(old: Contents, new: Contents) -> tuple[date, date]:
    if not (old.validity and new.validity):
        return date.max, date.min
    return max(old.validity[0], new.validity[0]), min(old.validity[1], new.validity[1])


def _trip(
    name: str,
    old: Sequence[TripVariant],
    new: Sequence[TripVariant],
    common: tuple[date, date],
    units: DisplayUnits,
) -> Iterator[Difference]:
    """Compare a trip's days where both tables are valid, and its times on the days when both run it."""
    before, after = (frozenset().union(*(variant.days or () for variant in each)) for each in (old, new))
    dropped, added = (
        [day for day in days if common[0] <= day <= common[1]] for days in (before - after, after - before)
    )
    if dropped or added:
        yield Difference("days", name, days_text(dropped) or None, days_text(added) or None)
    elif common[0] > common[1] and before and after and _weekdays(before) != _weekdays(after):
        yield Difference("days", name, days_text(before), days_text(after))
    if old[0].block != new[0].block:
        yield Difference("block", name, old[0].block or None, new[0].block or None)
    pairs = [(a, b) for a, b in product(old, new) if a.days and b.days and a.days & b.days]
    for first, second in pairs or [(old[0], new[0])]:
        yield from _times(name, first, second, units)
        if abs(second.energy - first.energy) > _MIN_ENERGY_SHARE * abs(first.energy):
            energies = (f"{variant.energy / KWH:.1f} kWh" for variant in (first, second))
            yield Difference("energy", name, *energies)


def _weekdays(days: Iterable[date]) -> set[int]:
    return {day.weekday() for day in days}


def _times(name: str, old: TripVariant, new: TripVariant, units: DisplayUnits) -> Iterator[Difference]:
    before, after = ({visit.stop: visit for visit in variant.visits} for variant in (old, new))
    if list(before) != list(after):
        only = ", ".join(stop for stop in before if stop not in after)
        more = ", ".join(stop for stop in after if stop not in before)
        yield Difference("calls", name, only or None, more or None)
    if trip_text(old) != trip_text(new):
        yield Difference("trip", name, trip_text(old), trip_text(new))
    # A trip that only starts at another time would otherwise differ at every stop.
    shift = new.visits[0].arrival - old.visits[0].arrival
    for field, word in (("arrival", "arrives"), ("departure", "leaves"), ("latest", "is due by")):
        times = {
            stop: (getattr(before[stop], field), getattr(after[stop], field))
            for stop in before
            if stop in after
        }
        moved = {stop: size for stop, pair in times.items() if (size := _moved(*pair, shift)) >= _MIN_SHIFT_S}
        if moved:
            stop = max(moved, key=moved.__getitem__)
            others = f", and {len(moved) - 1} more" * (len(moved) > 1)
            texts = (None if time is None else f"{word} {clock(time)}" for time in times[stop])
            yield Difference("time", f"{name} at {stop}{others}", *texts)
            break
    passes = [
        ", ".join(f"{units.length_text(at)} at {clock(time)}" for at, time in each.passes)
        for each in (old, new)
    ]
    if passes[0] != passes[1] and not shift:
        yield Difference("passing", name, passes[0] or None, passes[1] or None)


def _moved(before: float | None, after: float | None, shift: float) -> float:
    if before is None or after is None:
        return 0 if before == after else _MIN_SHIFT_S
    return abs(after - before - shift)
