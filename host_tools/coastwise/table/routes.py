"""A route's sections: the limits, slopes and geometry of one way through the line's branches."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from coastwise.model.line import Way
from coastwise.model.steps import Floats, Steps
from coastwise.table.container import Section, packed
from coastwise.table.knots import fewest_knots
from coastwise.units import KMH, MPH
from coastwise_unit import table as layout
from coastwise_unit.table import NO_ADVICE

HEIGHT_TOLERANCE_M = 0.03
# A limit is stored this much longer at each end, since positions reach the unit rounded.
LIMIT_MARGIN_M = 0.1


def route_sections(ways: Mapping[int, Way], geometry: Mapping[bytes, bytes]) -> list[Section]:
    """Return a route's sections from its `ways`, by direction. Those of an unused direction are empty."""
    sections = dict(geometry)
    for direction, way in ways.items():
        sign = b"+" if direction > 0 else b"-"
        sections[b"LIM" + sign] = packed(b"LIM" + sign, _limits(way))
        sections[b"SLO" + sign] = packed(b"SLO" + sign, _slopes(way))
    return [(tag, sections.get(tag, b"")) for tag in layout.ROUTE_SECTIONS]


def as_advised(way: Way) -> Way:
    """Round the limits down to whole km/h, as targets are, so they are what an advised train keeps.

    A line in mph has them rounded down to whole mph first. The screen relies on that: see `shown_mph`.
    """
    limits = way.limits.values
    if way.line.speed_unit == "mph":
        limits = np.floor(limits / MPH + 1e-6) * MPH
    whole_kmh = np.floor(limits / KMH + 1e-6)
    return replace(way, limits=Steps(way.limits.changes, whole_kmh * KMH))


def _limits(way: Way) -> list[tuple[int, ...]]:
    places = np.r_[-np.inf, np.union1d(way.limits.changes, way.quiet.changes)]
    limits_kmh = np.where(way.quiet.at(places), NO_ADVICE, np.round(way.limits.at(places) / KMH))
    limits = Steps.of(zip(places, limits_kmh, strict=True)).lowest_within(2 * LIMIT_MARGIN_M)
    starts = np.r_[-layout.FAR, np.round((limits.changes - LIMIT_MARGIN_M) * 100)]
    return list({int(start): int(limit) for start, limit in zip(starts, limits.values, strict=True)}.items())


def _slopes(way: Way) -> list[tuple[int, ...]]:
    """Return gradient and curve resistance together, merged where that hardly changes the height."""
    slopes = way.gradients + way.curve_drag
    ends = sorted(way.position_of(stop) for stop in (0, -1))
    positions: Floats = np.unique(np.round(np.r_[ends, slopes.changes_within(*ends)], 2))
    heights = np.r_[0, np.cumsum(slopes.at(positions[:-1] + 0.005) * np.diff(positions))]
    kept = fewest_knots(positions, heights, heights - HEIGHT_TOLERANCE_M, heights + HEIGHT_TOLERANCE_M)
    merged = np.diff(heights[kept]) / np.diff(positions[kept])
    return [
        (round(start * 100), round(slope * 1e5))
        for start, slope in zip(positions[kept], merged, strict=False)
    ]
