"""A line drawn for a page: its profile, and its map."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from coastwise.model.display_units import units_of
from coastwise.model.geometry import Points, offsets
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction
from coastwise.report.line_profile import heights, highest_limit, pieces, span
from coastwise.report.plotting import (
    INK,
    MAX_LABEL_LETTERS,
    PALE,
    SHADE,
    canvas,
    label_stops,
    plot,
    short,
    width_in,
)
from coastwise.units import KILO, PERMILLE

BRANCH_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
RESTRICTED, WAY_BACK = "#c62828", "#7b3fb5"
LABEL_GROUND = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1}
MAX_MAP_LABELS = 55
MAP_POINTS = 2000
MAP_HEIGHT_IN = 5
# Where a name may stand beside its stop, in points, the nearest first.
LABEL_SHIFTS = [(7, 0), (-7, 0), *((x, y) for y, x in product((-8, 8, -22, 22, -36, 36), (5, -5, 0)))]

Band = tuple[float, float, str]  # from, to, and its colour


def branch_colour(index: int) -> str:
    return BRANCH_COLOURS[index % len(BRANCH_COLOURS)]


@plot
def profile_plot(route: Line, restrictions: Sequence[Restriction], bands: Sequence[Band]) -> None:
    """Limits and restrictions, height, gradients and curves. `bands` mark a branch's own track."""
    start, end = span(route)
    units = units_of(route)
    to_posts = route.sense / units.distance
    is_curved = bool(route.curvatures.values.any())
    figure = canvas(4.4 + 0.6 * is_curved)
    panels = figure.subplots(3 + is_curved, sharex=True, height_ratios=(3, 1.6, 1.2, 1.1)[: 3 + is_curved])
    draw_limits(panels[0], route)
    panels[0].set(ylabel=f"Limit\n{units.speed_name}", ylim=(0, 1.1 * highest_limit(route) / units.speed))
    positions, levels = heights(route)
    panels[1].plot(positions * to_posts, levels, color=INK, linewidth=1.4)
    panels[1].set(ylabel="Height\nm", ylim=(levels.min() - 1 - np.ptp(levels) / 10, levels.max() + 1))
    edges, gradients = pieces(route.gradients, start, end)
    panels[2].stairs(gradients / PERMILLE, edges * to_posts, fill=True, color=SHADE)
    steepest = 1.1 * max(5, abs(gradients).max() / PERMILLE)
    panels[2].set(ylabel="Gradient\n‰", ylim=(-steepest, steepest))
    if is_curved:
        edges, curvatures = pieces(route.curvatures, start, end)
        panels[3].stairs(abs(curvatures) * KILO, edges * to_posts, fill=True, color=SHADE)
        panels[3].set_ylabel("Curves\n1/km")
    for first, last, colour in bands:
        panels[0].axvspan(
            max(first, start) * to_posts, min(last, end) * to_posts, color=colour, alpha=0.15, lw=0
        )
    panels[-1].set(xlabel=units.distance_name, xlim=(start * to_posts, end * to_posts))
    _mark_stops(panels, route, to_posts)
    figure.align_ylabels()
    _mark_restrictions(figure, panels[0], route, restrictions)


def draw_limits(axes: Axes, route: Line, label: str = "limit") -> None:
    """Draw the limits against the line's posts. Those of the way back show only where they differ."""
    units = units_of(route)
    looks: dict[int, dict[str, Any]] = {
        1: {"color": INK, "label": label, "zorder": 3},
        -1: {"color": WAY_BACK, "label": "limit on the way back", "linestyle": (0, (3, 1)), "zorder": 2.5},
    }
    for direction, steps in route.limits_by_direction.items():
        edges, limits = pieces(steps, *span(route))
        posts = edges * route.sense / units.distance
        axes.stairs(limits / units.speed, posts, baseline=None, linewidth=1.4, **looks[direction])


def _mark_restrictions(figure: Figure, axes: Axes, route: Line, restrictions: Sequence[Restriction]) -> None:
    """Shade each, draw it at its speed, and name it where there is room."""
    units, labels = units_of(route), {}
    for each in restrictions:
        ends = np.clip([each.start, each.end], *span(route)) * route.sense / units.distance
        limit = min(each.limit / units.speed, axes.get_ylim()[1])
        axes.axvspan(*ends, color=RESTRICTED, alpha=0.15, linewidth=0)
        axes.plot(ends, [limit, limit], color=RESTRICTED, linewidth=2)
        labels[complex(ends.mean(), limit)] = f"{short(each.name, 20)}, {units.speed_text(each.limit, '.4g')}"
    if labels:
        figure.draw_without_rendering()
        _name_points(axes, labels, np.empty(0, complex), color=RESTRICTED, bbox=LABEL_GROUND)


def _mark_stops(panels: Sequence[Axes], route: Line, to_posts: float) -> None:
    posts = [stop.position * to_posts for stop in route.stops]
    for panel in panels:
        panel.vlines(posts, 0, 1, transform=panel.get_xaxis_transform(), color=PALE, linewidth=0.7, zorder=0)
    label_stops(panels[0], posts, [stop.name for stop in route.stops])


@plot
def map_plot(line: Line) -> None:
    """Map the track with north up. Both axes are distances from the first stop."""
    assert line.geometry
    origin, units = line.geometry.at(line.stops[0].position), units_of(line)
    figure = canvas(min(MAP_HEIGHT_IN, width_in()))
    axes = figure.subplots()
    parts = [(line, -math.inf, math.inf, INK)]
    for index, branch in enumerate(line.branches):
        parts += [(branch.line, own.start, own.end, branch_colour(index)) for own in branch.own_track]
    named: dict[complex, str] = {}
    tracks = []
    for route, first, last, colour in parts:
        if not route.geometry:
            continue
        start, end = np.clip(span(route), first, last)
        track = offsets(origin, route.geometry.at(np.linspace(start, end, MAP_POINTS))) / units.distance
        tracks.append(track)
        axes.plot(track.real, track.imag, color=colour, linewidth=1.8)
        stops = [stop for stop in route.stops if start <= stop.position <= end]
        points = offsets(origin, route.geometry.at([stop.position for stop in stops])) / units.distance
        axes.scatter(points.real, points.imag, s=22, facecolor="white", edgecolor=colour, zorder=3)
        named |= {
            complex(point): short(stop.name, MAX_LABEL_LETTERS)
            for point, stop in zip(points.round(3), stops, strict=True)
        }
    axes.set(xlabel=f"{units.distance_name} east", ylabel=f"{units.distance_name} north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.14)
    figure.draw_without_rendering()
    _name_points(axes, named, np.concatenate(tracks))


def _name_points(axes: Axes, named: dict[complex, str], track: Points, **look: Any) -> None:
    """Put each name in the first place where it covers neither track nor name, or else leave it out."""
    drawn, frame = axes.transData.transform(np.c_[track.real, track.imag]), axes.get_window_extent()
    taken: list[Bbox] = []
    for point, name in list(named.items())[:: math.ceil(len(named) / MAX_MAP_LABELS)]:
        for shift in LABEL_SHIFTS:
            place = (point.real, point.imag), shift
            style: dict[str, Any] = {
                "ha": "left" if shift[0] > 0 else "right" if shift[0] else "center",
                "va": "center",
                "in_layout": False,
            }
            label = axes.annotate(name, *place, textcoords="offset points", **style | look)
            box = label.get_window_extent().padded(1)
            is_inside = frame.count_contains(box.corners()) == 4
            if is_inside and not box.count_overlaps(taken) and not box.count_contains(drawn):
                taken.append(box)
                if abs(shift[1]) > 8:
                    leader = {"arrowstyle": "-", "color": SHADE, "linewidth": 0.7}
                    axes.annotate("", *place, textcoords="offset points", arrowprops=leader, zorder=1)
                break
            label.remove()
