"""A line as the CSV that `read_line_csv` reads, and that a spreadsheet opens with its names still text."""

import math
from collections import defaultdict
from collections.abc import Callable

import numpy as np

from coastwise.formats.line.own_routes import MAIN, OWN
from coastwise.model.line import Branch, Line, Span
from coastwise.model.steps import Steps
from coastwise.parsing.cells import as_text, csv_bytes, decimal
from coastwise.units import KMH, MPH, PERMILLE

POSITION_PLACES = 2
DEGREE_PLACES = 7
STRAIGHT_M = 1e6


def line_csv(line: Line) -> bytes:
    has_zones = any(route.quiet.values.any() for route in line.routes)
    headings = [
        "position_m",
        "stop",
        f"speed_limit_{line.speed_unit}",
        *[f"back_speed_limit_{line.speed_unit}"] * any(route.back_limits for route in line.routes),
        "gradient_permille",
        "radius_m",
        "lat",
        "lon",
    ]
    headings += ["limit_guessed"] * any(route.guessed.values.any() for route in line.routes)
    headings += ["gradient_error_permille"] * any(route.gradient_errors.values.any() for route in line.routes)
    headings += ["short_name"] * any(stop.short_name for route in line.routes for stop in route.stops)
    headings += ["back_position_m"] * line.has_back_marks + ["advice"] * has_zones
    headings += ["branch"] * bool(line.branches)
    headings += ["track_of"] * any(branch.has_own_metres for branch in line.branches)
    rows = _rows(line, -math.inf, math.inf)
    for branch in line.branches:
        own = (
            _route_rows(line, branch)
            if branch.has_own_metres
            else _rows(branch.line, branch.start, branch.end)
        )
        rows += [row | {"branch": as_text(branch.name)} for row in own]
    # A reader of version 1 would skip these columns, and so miss limits.
    version = 2 if {f"back_speed_limit_{line.speed_unit}", "track_of"}.intersection(headings) else 1
    comments = [f"# version {version}", f"# name: {line.name}", *(f"# note: {note}" for note in line.notes)]
    body = ([row.get(heading, "") for heading in headings] for row in rows)
    return csv_bytes([*([" ".join(comment.split())] for comment in comments), headings, *body])


def _route_rows(line: Line, branch: Branch) -> list[dict[str, str]]:
    """The rows of a route in metres of its own. Of a stretch that it shares, only the ends are written."""
    names, rows = [MAIN, *(each.name for each in line.branches)], list[dict[str, str]]()
    for before, span in zip([None, *branch.spans], branch.spans, strict=False):
        if span.route is None:
            own = _rows(branch.line, span.start, span.end)
            if rows:  # the stop where the shared track ends is that track's
                own[0] |= {"stop": rows[-1]["stop"], "back_position_m": "", "short_name": ""}
        else:
            own = _shared_ends(branch.line, span, line.routes[span.route])
        own[0]["track_of"] = OWN if span.route is None else as_text(names[span.route])
        is_renamed = before and before.is_shared and rows[-1]["stop"] != own[0]["stop"]
        rows[len(rows) - (not is_renamed) :] = own
    return rows


def _shared_ends(route: Line, span: Span, owner: Line) -> list[dict[str, str]]:
    """Name the stops as the track's owner does, since it may come by one of them twice."""

    def row(position: float) -> dict[str, str]:
        stop = min(owner.stops, key=lambda stop: abs(stop.mark(span.sign) - span.there(position)))
        return {"position_m": decimal(position * route.sense, POSITION_PLACES), "stop": as_text(stop.name)}

    return [row(max(span.start, route.stops[0].position)), row(min(span.end, route.stops[-1].position))]


def _rows(line: Line, start: float, end: float) -> list[dict[str, str]]:
    """The rows from `start` to `end`. Where those are infinite, the line's own ends serve."""
    quantities: dict[str, tuple[Steps, Callable[[float], str]]] = {
        "gradient_permille": (line.gradients, lambda gradient: decimal(gradient / PERMILLE, 4)),
        "radius_m": (line.curvatures, _radius),
        "advice": (line.quiet, lambda quiet: "off" if quiet else "on"),
        "limit_guessed": (line.guessed, _yes_or_no),
        "gradient_error_permille": (line.gradient_errors, _gradient_error),
    }
    cells: defaultdict[float, dict[str, str]] = defaultdict(dict)

    def put(position: float, **given: str) -> None:
        if round(start, POSITION_PLACES) <= round(position, POSITION_PLACES) <= round(end, POSITION_PLACES):
            cells[round(position, POSITION_PLACES)] |= given

    for stop in line.stops:
        put(stop.position, stop=as_text(stop.name), short_name=as_text(stop.short_name))
        if stop.back_position is not None:
            put(stop.position, back_position_m=decimal(stop.back_position * line.sense, POSITION_PLACES))
    if line.geometry:
        positions = np.union1d(line.geometry.positions, [at for at in (start, end) if math.isfinite(at)])
        for position, point in zip(positions.tolist(), line.geometry.at(positions).tolist(), strict=True):
            put(position, lat=decimal(point.imag, DEGREE_PLACES), lon=decimal(point.real, DEGREE_PLACES))
    if math.isinf(start):
        # A limit that ends behind the first stop still holds the rear of the train.
        stepped = [*line.limits_by_direction.values(), *(steps for steps, _ in quantities.values())]
        first_changes = [float(steps.changes[0]) for steps in stepped if len(steps.changes)]
        start = min([*cells, *(change - 1 for change in first_changes if change <= min(cells))])
    for heading, (steps, written) in quantities.items():
        for position in [start, *steps.changes_within(start, end).tolist()]:
            put(position, **{heading: written(float(steps.at(position)))})
    changes = np.union1d(*(line.limits_for(direction).changes_within(start, end) for direction in (1, -1)))
    for position in [start, *changes.tolist()]:
        put(position, **_limit_cells(line, position))
    return [{"position_m": decimal(at * line.sense, POSITION_PLACES), **cells[at]} for at in sorted(cells)]


def _limit_cells(line: Line, position: float) -> dict[str, str]:
    """Each change of limit says whether it is guessed, so that it is confirmed by itself."""
    unit = MPH if line.speed_unit == "mph" else KMH
    out, back = (decimal(float(line.limits_for(direction).at(position)) / unit, 4) for direction in (1, -1))
    return {
        f"speed_limit_{line.speed_unit}": out,
        f"back_speed_limit_{line.speed_unit}": "" if back == out else back,
        "limit_guessed": _yes_or_no(float(line.guessed.at(position))),
    }


def _yes_or_no(flag: float) -> str:
    return "yes" if flag else "no"


def _gradient_error(error: float) -> str:
    return "unknown" if math.isinf(error) else decimal(error / PERMILLE, 2)


def _radius(curvature: float) -> str:
    return decimal(1 / abs(curvature), 2) if abs(curvature) > 1 / STRAIGHT_M else "0"
