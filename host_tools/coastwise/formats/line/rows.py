"""What each row of a line's sheet says."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import coordinates
from coastwise.model import line as bounds
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.row import DASHES, Row
from coastwise.parsing.sheet import Columns
from coastwise.units import KMH, MPH, PERMILLE

COLUMNS = Columns(
    [("position_m", "position_km"), "stop", ("speed_limit_kmh", "speed_limit_mph")],
    ["gradient_permille", "radius_m", "lat", "lon", "advice", "branch"],
    {"km": "position_km", "latitude": "lat", "longitude": "lon"},
    recent=["back_position_m", "back_position_km", "short_name"],
)

_IS_QUIET = {"on": 0.0, "yes": 0.0, "true": 0.0, "1": 0.0, "off": 1.0, "no": 1.0, "false": 1.0, "0": 1.0}


@dataclass(frozen=True, slots=True)
class Entry:
    """A row of a line. `changes` has the values that begin here, in SI and by the Line's field names."""

    where: str
    branch: str
    position: float
    stop: str
    point: complex | None
    changes: dict[str, float]
    back_position: float | None = None
    short_name: str = ""
    is_in_mph: bool = False


def read_entries(rows: list[Row], problems: Problems) -> list[Entry]:
    """Read the rows. Faults go to `problems`, and a row with no position is left out."""
    entries = []
    for row in rows:
        stop, point, changes = "", None, {}
        with problems.caught():
            stop = "" if row.text("stop") in DASHES else checks.name(row.text("stop"), row.where)
        for field, (column, read) in _CHANGES.items():
            if any(name.startswith(column) for name in row.cells):
                changes[field] = 0.0
                with problems.caught():
                    changes[field] = read(row)
        if "lat" in row.cells or "lon" in row.cells:
            with problems.caught():
                point = _point(row)
        with problems.caught():
            position = row.position("position", "the position")
            if position is None:
                raise InputError(f"{row.where}: the position is missing. Fill it in, or delete the row.")
            branch = checks.name(row.text("branch"), row.where)
            back_position = None
            with problems.caught():
                back_position = _back_position(row, position)
            short_name, is_in_mph = (
                checks.name(row.text("short_name"), row.where),
                "speed_limit_mph" in row.cells,
            )
            entries.append(
                Entry(row.where, branch, position, stop, point, changes, back_position, short_name, is_in_mph)
            )
    return entries


def _back_position(row: Row, position: float) -> float | None:
    given = {column: cell for column, cell in row.cells.items() if cell not in DASHES}
    back = replace(row, cells=given).position("back_position", "the back position")
    if back is None:
        return None
    if "stop" not in given:
        raise InputError(f"{row.where}: this row has a back position but no stop. Move it to the stop's row.")
    if abs(back - position) > bounds.FARTHEST_BACK_MARK_M:
        raise InputError(
            f"{row.where}: the back position, {back:z.10g} m, is over {bounds.FARTHEST_BACK_MARK_M} m from "
            f"the stop's position, {position:z.10g} m. Give it in the same posts: metres go under "
            "back_position_m, and kilometres under back_position_km."
        )
    return None if back == position else back


def _limit(row: Row) -> float:
    low, high = bounds.LOWEST_LIMIT_KMH, bounds.HIGHEST_LIMIT_KMH
    if "speed_limit_mph" in row.cells:
        return row.required("speed_limit_mph", "the speed limit", 2, 310, "mph") * MPH
    return row.required("speed_limit_kmh", "the speed limit", low, high, "km/h") * KMH


def _gradient(row: Row) -> float:
    steepest = bounds.STEEPEST_PERMILLE
    return row.required("gradient_permille", "the gradient", -steepest, steepest, "‰") * PERMILLE


def _curvature(row: Row) -> float:
    radius = abs(row.required("radius_m", "the radius", -1e9, 1e9, "m"))
    if radius == 0:
        return 0.0
    return 1 / checks.within(radius, bounds.TIGHTEST_RADIUS_M, 1e9, row.where, "a curve's radius", "m")


def _quiet(row: Row) -> float:
    word = row.text("advice")
    if word.casefold() not in _IS_QUIET:
        raise InputError(f"{row.where}: advice is {checks.shown(word)}. Write on or off, or nothing.")
    return _IS_QUIET[word.casefold()]


def _point(row: Row) -> complex:
    lat = row.required("lat", "the latitude", -90, 90, "degrees")
    lon = row.required("lon", "the longitude", -180, 180, "degrees")
    return coordinates(lat, lon, row.where)


_CHANGES: dict[str, tuple[str, Callable[[Row], float]]] = {
    "limits": ("speed_limit_", _limit),
    "gradients": ("gradient_permille", _gradient),
    "curvatures": ("radius_m", _curvature),
    "quiet": ("advice", _quiet),
}
