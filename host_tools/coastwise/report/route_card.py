"""Coasting boards as a list for those who put them up, and as a printed card for drivers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from coastwise.model.display_units import DisplayUnits, units_of
from coastwise.model.line import Stop
from coastwise.parsing.cells import as_text, csv_bytes, decimal
from coastwise.planning.boards import FLAT_OUT_FROM_S, Board, Boards, ends_of
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH, KWH


def figures(board: Board) -> dict[str, Any]:
    """Return a board as JSON. The coasting figures are None where there is no time to coast."""
    segment, coast = board.segment, board.coast
    origin, destination = ends_of(segment)
    return {
        "from": origin.name,
        "to": destination.name,
        "direction": "rising" if _sense(board) > 0 else "falling",
        "speed_kmh": board.speed / KMH,
        "coast_position_m": coast and coast.start * _sense(board),
        "coast_after_m": coast and coast.start - float(segment.positions[0]),
        "coast_speed_kmh": coast and coast.speed / KMH,
        "time_s": board.time,
        "energy_kwh": board.energy / KWH,
    }


def boards_csv(boards: Boards) -> bytes:
    def cell(name: str, value: str | float | None) -> str:
        if value is None or isinstance(value, str):
            return as_text(value) if value else ""
        return decimal(value, 3 if name.endswith("kwh") else 1)

    rows = [figures(board) for board in boards.values()]
    return csv_bytes([list(rows[0]), *([cell(*item) for item in row.items()] for row in rows)])


def card_page(boards: Boards, trips: Sequence[TripPlan]) -> str:
    """Make a page with a card for each stopping pattern, each on sheets of its own."""
    line, vehicle = trips[0].line, trips[0].vehicle
    units = units_of(line)
    cards = [[_row(boards[ends], units) for ends in pattern] for pattern in _stopping_patterns(trips)]
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    return environment.get_template("route_card.html").render(
        line=line.name,
        vehicle=vehicle.name,
        cards=cards,
        units=units,
        least_speed=_shown(vehicle.least_speed, units),
        late=f"{FLAT_OUT_FROM_S:g}",
        notes=line.notes,
    )


def _stopping_patterns(trips: Sequence[TripPlan]) -> list[tuple[tuple[Stop, Stop], ...]]:
    """List the trips' distinct sequences of segments, but for any that lies within another."""
    patterns = dict.fromkeys(tuple(map(ends_of, plan.segments)) for plan in trips)
    sets = [set(pattern) for pattern in patterns]
    return [
        pattern for pattern, own in zip(patterns, sets, strict=True) if not any(own < other for other in sets)
    ]


def _row(board: Board, units: DisplayUnits) -> dict[str, Any]:
    segment, coast = board.segment, board.coast
    origin, destination = ends_of(segment)
    speed, start = _shown(board.speed, units), segment.positions[0]
    limits = (_shown(limit, units) for limit in np.sqrt(2 * segment.limit_energy))
    row = {
        "origin": origin.name,
        "destination": destination.name,
        "speed": speed,
        "lower_limits": list(dict.fromkeys(limit for limit in limits if limit < speed)),
        "time": "{}:{:02}".format(*divmod(round(board.time), 60)),
        "post": "",
    }
    if not coast:
        return row
    return row | {
        "post": f"{coast.start * _sense(board) / units.distance:z.2f}",
        "after": f"{round((coast.start - start) / units.near, -1):,.0f} {units.near_name}",
        "coast_speed": min(round(coast.speed / units.speed), speed),
        "powered_percent": round(100 * (coast.start - start) / segment.length),
        "coasting_percent": round(100 * (coast.end - coast.start) / segment.length),
    }


def _sense(board: Board) -> int:
    """Return 1 if the line's posts rise along the board's segment, or else -1."""
    return board.segment.way.direction * board.segment.way.line.sense


def _shown(speed: float, units: DisplayUnits) -> int:
    """Round down, so that no speed is shown above a limit."""
    return int(speed / units.speed + 0.01)
