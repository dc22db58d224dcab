"""A plan as the bytes of a table. docs/reference/stored-formats.md specifies them."""

import json
import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coastwise.errors import InputError, spelt
from coastwise.model.guesses import guessed_limits
from coastwise.model.line import Way
from coastwise.model.restriction import Restriction
from coastwise.planning.plan import Plan, TripPlan
from coastwise.table.cases import case_record, energy_record
from coastwise.table.container import Section, container, packed
from coastwise.table.deadlines import deadline_sections
from coastwise.table.geometry import geometry_sections
from coastwise.table.routes import as_advised, route_sections
from coastwise.table.same_track import same_track_record, same_tracks
from coastwise.table.screen_names import warn_of_undrawable_stops, warn_of_undrawable_trips
from coastwise.table.segments import Segments
from coastwise.table.trial import Trial
from coastwise.table.trips import TripWriter, in_table_order
from coastwise_unit import table as layout

PICO_TABLE_BYTES = 256 * 1024
# The ladder is thinned only as far as makes a table fit a Pico.
PRICED_RUNGS = (19, 15, 11)
MOST_SEGMENTS, MOST_ROUTES = 0xFFFF, 5000

log = logging.getLogger(__name__)


def build_table(
    plan: Plan,
    load_shares: Sequence[float] = (),
    *,
    recovers_at_once: bool = False,
    trial: Trial | None = None,
    origin: Mapping[str, Any] | None = None,
) -> bytes:
    """Return a plan's table, with curves for `load_shares` too. `origin` says what made it."""
    cases, segments = plan.vehicle.cases(load_shares), Segments(plan.trips)
    advised = {way: as_advised(way) for way in {trip.segments[0].way for trip in plan.trips}}
    routes = _Routes(plan, advised)
    if segments.count > MOST_SEGMENTS or len(routes.ways) > MOST_ROUTES:
        raise InputError("The service is too varied for one table. Split it, or shorten its validity.")
    common = [
        (b"INFO", _info(plan, origin or {})),
        (b"TRAN", packed(b"TRAN", [(round(plan.vehicle.length * 100),)])),
        (b"CASE", packed(b"CASE", map(case_record, cases))),
        (b"ENER", packed(b"ENER", map(energy_record, cases))),
        *TripWriter(plan, segments, recovers_at_once).sections(routes.numbers, trial),
    ]
    if (least_speed := round(plan.vehicle.least_speed * 100)) != layout.USUAL_LEAST_SPEED:
        common.append((b"LEAS", packed(b"LEAS", [(least_speed,)])))
    if plan.line.speed_unit == "mph":
        common.append((b"UNIT", packed(b"UNIT", [(layout.IN_MPH,)])))
    if routes.may_turn_trains:
        common.append((b"TURN", packed(b"TURN", [(1,)])))
    warn_of_undrawable_stops(plan.line)
    warn_of_undrawable_trips(trip.trip for trip in plan.trips)

    def with_rungs(count: int) -> bytes:
        prices = segments.prices(count)
        sections = [
            *common,
            *segments.sections(advised, cases, prices, not (recovers_at_once or plan.trips[0].recovery)),
            *deadline_sections(in_table_order(plan), prices),
        ]
        return container([*sections, *routes.sections(len(sections))], routes.has_own_metres)

    finest = with_rungs(PRICED_RUNGS[0])
    for count in PRICED_RUNGS[1:]:
        may_fit = len(finest) * count / PRICED_RUNGS[0] <= PICO_TABLE_BYTES < len(finest)
        if may_fit and len(thinned := with_rungs(count)) <= PICO_TABLE_BYTES:
            return thinned
    return finest


def warn_if_too_large(table: bytes) -> None:
    if len(table) > PICO_TABLE_BYTES:
        log.warning(
            f"The table is %d KB, and a Pico has room for %d KB. Plan fewer {spelt('loads_percent')}, "
            "days, stopping patterns or stops in one table, or use a Pi.",
            len(table) // 1024,
            PICO_TABLE_BYTES // 1024,
        )


class _Routes:
    """The main line and each branch, and then each again for every set of restrictions that it has."""

    def __init__(self, plan: Plan, advised: Mapping[Way, Way]) -> None:
        self._line = plan.line
        self.ways: dict[tuple[int, tuple[Restriction, ...]], dict[int, Way]] = {
            (branch, ()): {} for branch in range(len(plan.line.routes))
        }
        for trip in plan.trips:
            way = advised[trip.segments[0].way]
            self.ways.setdefault((trip.trip.route, trip.restrictions), {})[way.direction] = way
        numbers = {key: number for number, key in enumerate(self.ways)}
        self.numbers: dict[TripPlan, int] = {
            trip: numbers[trip.trip.route, trip.restrictions] for trip in plan.trips
        }
        self._geometries = [geometry_sections(route, plan.vehicle.length) for route in plan.line.routes]
        self._same_tracks = same_tracks(plan.line, plan.vehicle.length)
        self.may_turn_trains = any(span.sign < 0 for spans in self._same_tracks for span in spans)
        self.has_own_metres = any(branch.has_own_metres for branch in plan.line.branches)

    def sections(self, entries_before: int) -> list[Section]:
        spans = np.array([(0, 0), *((branch.start, branch.end) for branch in self._line.branches)])
        spans_cm = (spans * 100).round().clip(-layout.FAR, layout.FAR).astype(int)
        records, sections = [], list[Section]()
        for (branch, _), ways in self.ways.items():
            records.append((*spans_cm[branch], branch, entries_before + 1 + len(sections)))
            sections += route_sections(ways, self._geometries[branch])
            if any(self._same_tracks):
                sections.append((b"SAME", packed(b"SAME", map(same_track_record, self._same_tracks[branch]))))
        return [(b"ROUT", packed(b"ROUT", records)), *sections]


def _info(plan: Plan, origin: Mapping[str, Any]) -> bytes:
    """Return what `inspect` shows. It has no clock time or folder, so equal inputs give equal bytes."""
    restrictions = [cost.restriction.name for cost in plan.costs if cost.runs]
    info = {
        "line": plan.line.name,
        "vehicle": plan.vehicle.name,
        "branches": [branch.name for branch in plan.line.branches],
        "restrictions": restrictions,
        "notes": plan.line.notes,
    }
    if guessed := guessed_limits(plan.line):
        info["guessed_limits"] = guessed
    if plan.block_names:
        info["blocks"] = plan.block_names
    return json.dumps(info | dict(origin), separators=(",", ":"), sort_keys=True).encode()
