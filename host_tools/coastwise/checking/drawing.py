"""A line drawn for a page: its profile, and its map."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from coastwise.checking.profile import heights, pieces, span
from coastwise.model.geometry import Points, offsets
from coastwise.model.line import Line
from coastwise.report.plots import INK, MAX_LABEL_LETTERS, PALE, STYLE, WIDTH_IN, label_stops, short, svg
from coastwise.units import KILO, KMH, PERMILLE

BRANCH_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
SHADE = "#b8c2cc"
MAX_MAP_LABELS = 55
MAP_POINTS = 2000
MAP_HEIGHT_IN = 6
# Where a name may stand beside its stop, in points, the nearest first.
LABEL_SHIFTS = [(7, 0), (-7, 0), *((x, y) for y, x in product((-8, 8, -22, 22, -36, 36), (5, -5)))]


def branch_colour(index: int) -> str:
    return BRANCH_COLOURS[index % len(BRANCH_COLOURS)]


@matplotlib.rc_context(STYLE)
def profile_plot(route: Line, marked: Sequence[tuple[float, float, str]]) -> Markup:
    """Limits, height, gradients and curves. `marked` stretches get a band of their colour."""
    start, end = span(route)
    to_km = route.sense / KILO
    is_curved = bool(route.curvatures.values.any())
    figure = Figure((WIDTH_IN, 5.2 + 0.7 * is_curved), layout="constrained")
    panels = figure.subplots(3 + is_curved, sharex=True, height_ratios=(3, 2, 1.4, 1.2)[: 3 + is_curved])
    edges, limits = pieces(route.limits, start, end)
    panels[0].stairs(limits / KMH, edges * to_km, baseline=None, color=INK, linewidth=1.4)
    panels[0].set(ylabel="Limit\nkm/h", ylim=(0, 1.1 * limits.max() / KMH))
    positions, levels = heights(route)
    panels[1].plot(positions * to_km, levels, color=INK, linewidth=1.4)
    panels[1].set(ylabel="Height\nm", ylim=(levels.min() - 1 - np.ptp(levels) / 10, levels.max() + 1))
    edges, gradients = pieces(route.gradients, start, end)
    panels[2].stairs(gradients / PERMILLE, edges * to_km, fill=True, color=SHADE)
    steepest = 1.1 * max(5, abs(gradients).max() / PERMILLE)
    panels[2].set(ylabel="Gradient\n‰", ylim=(-steepest, steepest))
    if is_curved:
        edges, curvatures = pieces(route.curvatures, start, end)
        panels[3].stairs(abs(curvatures) * KILO, edges * to_km, fill=True, color=SHADE)
        panels[3].set_ylabel("Curves\n1/km")
    for first, last, colour in marked:
        panels[0].axvspan(max(first, start) * to_km, min(last, end) * to_km, color=colour, alpha=0.15, lw=0)
    panels[-1].set(xlabel="km", xlim=(start * to_km, end * to_km))
    _mark_stops(panels, route, to_km)
    figure.align_ylabels()
    return svg(figure)


def _mark_stops(panels: Sequence[Axes], route: Line, to_km: float) -> None:
    posts = [stop.position * to_km for stop in route.stops]
    for panel in panels:
        panel.vlines(posts, 0, 1, transform=panel.get_xaxis_transform(), color=PALE, linewidth=0.7, zorder=0)
    label_stops(panels[0], posts, [stop.name for stop in route.stops])


@matplotlib.rc_context(STYLE)
def map_plot(line: Line) -> Markup:
    """Map the track with north up. Both axes are distances from the first stop."""
    assert line.geometry
    origin = line.geometry.at(line.stops[0].position)
    figure = Figure((WIDTH_IN, MAP_HEIGHT_IN), layout="constrained")
    axes = figure.subplots()
    parts = [(line, -math.inf, math.inf, INK)]
    parts += [(each.line, each.start, each.end, branch_colour(n)) for n, each in enumerate(line.branches)]
    named: dict[complex, str] = {}
    tracks = []
    for route, first, last, colour in parts:
        if not route.geometry:
            continue
        start, end = np.clip(span(route), first, last)
        track = offsets(origin, route.geometry.at(np.linspace(start, end, MAP_POINTS))) / KILO
        tracks.append(track)
        axes.plot(track.real, track.imag, color=colour, linewidth=1.8)
        stops = [stop for stop in route.stops if start <= stop.position <= end]
        points = offsets(origin, route.geometry.at([stop.position for stop in stops])) / KILO
        axes.scatter(points.real, points.imag, s=22, facecolor="white", edgecolor=colour, zorder=3)
        named |= {complex(point): stop.name for point, stop in zip(points.round(3), stops, strict=True)}
    axes.set(xlabel="km east", ylabel="km north")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.14)
    figure.draw_without_rendering()
    _name_points(axes, named, np.concatenate(tracks))
    return svg(figure)


def _name_points(axes: Axes, named: dict[complex, str], track: Points) -> None:
    """Put each name in the first place where it covers neither track nor name, or else leave it out."""
    drawn, frame = axes.transData.transform(np.c_[track.real, track.imag]), axes.get_window_extent()
    taken: list[Bbox] = []
    for point, name in list(named.items())[:: math.ceil(len(named) / MAX_MAP_LABELS)]:
        for shift in LABEL_SHIFTS:
            place = (short(name, MAX_LABEL_LETTERS), (point.real, point.imag), shift)
            style: dict[str, Any] = {
                "ha": "left" if shift[0] > 0 else "right",
                "va": "center",
                "fontsize": 8,
                "in_layout": False,
            }
            label = axes.annotate(*place, textcoords="offset points", **style)
            box = label.get_window_extent().padded(1)
            is_inside = frame.count_contains(box.corners()) == 4
            if is_inside and not box.count_overlaps(taken) and not box.count_contains(drawn):
                taken.append(box)
                if abs(shift[1]) > 8:
                    leader = {"arrowstyle": "-", "color": SHADE, "linewidth": 0.7}
                    axes.annotate("", *place[1:], textcoords="offset points", arrowprops=leader, zorder=1)
                break
            label.remove()
