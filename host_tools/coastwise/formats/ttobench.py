"""Tracks and trains in the JSON of TTOBench (Kouzoupis, Pendharkar and Corman, 2023)."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from coastwise.errors import InputError, suggest
from coastwise.model import line as bounds
from coastwise.model.line import Line, Stop
from coastwise.model.steps import Steps
from coastwise.model.vehicle import HARDEST_ACCELERATION_MPS2, Effort, Vehicle
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile
from coastwise.units import FARTHEST_M, KILO, KMH, MEGA, PERCENT, PERMILLE

CLOTHOID_PIECE_M = 50

LENGTH = {"m": 1.0, "km": KILO}
SPEED = {"km/h": KMH, "m/s": 1.0}
FORCE = {"kN": KILO, "N": 1.0}
POWER = {"kW": KILO, "W": 1.0, "MW": MEGA}
SHARE = {"%": PERCENT, "-": 1.0}
ACCELERATION = {"m/s^2": 1.0}


def _per_speed(exponent: int) -> dict[str, float]:
    suffix = "^2" if exponent == 2 else ""
    return {f"{f}/({v}){suffix}": FORCE[f] / SPEED[v] ** exponent for f in FORCE for v in SPEED}


# Each key's units, and its range in SI.
TRAIN_KEYS = {
    "mass": ({"kg": 1.0, "t": KILO}, 1e3, 5e7),
    "rho": (SHARE, 0, 1.5),
    "max speed": (SPEED, 5 * KMH, bounds.HIGHEST_LIMIT_KMH * KMH),
    "rolling resistance r0": (FORCE, 0, 1e6),
    "rolling resistance r1": (_per_speed(1), 0, 1e5),
    "rolling resistance r2": (_per_speed(2), 0, 1e4),
    "max traction force": (FORCE, 1e3, 1e7),
    "max traction power": (POWER, 1e3, 1e8),
    "max reg braking force": (FORCE, 0, 1e7),
    "max reg braking power": (POWER, 1e3, 1e8),
    "max pn braking force": (FORCE, 0, 1e8),
    "max acceleration": (ACCELERATION, 0.01, HARDEST_ACCELERATION_MPS2),
    "max deceleration": (ACCELERATION, 0.01, HARDEST_ACCELERATION_MPS2),
    "efficiency traction": (SHARE, 0, 1),
    "efficiency reg brake": (SHARE, 0, 1),
}
REQUIRED_TRAIN_KEYS = list(TRAIN_KEYS)[:6]
TRACK_KEYS = ["stops", "speed limits", "gradients", "curvatures", "altitude", "metadata"]


def read_train(file: TextFile, document: dict[str, Any]) -> Vehicle:
    given = {}
    with Problems() as problems:
        known = [*TRAIN_KEYS, "metadata", "num seats", "num coaches"]
        _check_keys(file, document, known, REQUIRED_TRAIN_KEYS, problems)
        for key in filter(document.__contains__, TRAIN_KEYS):
            with problems.caught():
                given[key] = _quantity(file, key, document[key])
    if ("efficiency traction" in given) != ("efficiency reg brake" in given):
        raise InputError(
            f'{file.path}: give both "efficiency traction" and "efficiency reg brake", or neither.'
        )

    def efficiency(key: str, may_be_zero: bool) -> float:
        return checks.efficiency(
            given.get(key, 1.0) * 100, str(file.path), f'"{key}"', may_be_zero=may_be_zero
        )

    def effort(kind: str) -> Effort:
        return Effort(given.get(f"max {kind} force", math.inf), given.get(f"max {kind} power", math.inf))

    return Vehicle(
        name=_name(file, document),
        source=str(file.path),
        empty_mass=given["mass"],
        rotating_share=given["rho"] % 1,  # 0.06 and 1.06 mean the same
        top_speed=given["max speed"],
        davis=(
            given["rolling resistance r0"],
            given["rolling resistance r1"],
            given["rolling resistance r2"],
        ),
        curve_formula="ttobench",
        traction=effort("traction"),
        electric_brake=effort("reg braking"),
        friction_brake=given.get("max pn braking force", math.inf),
        traction_efficiency=efficiency("efficiency traction", may_be_zero=False),
        regeneration_efficiency=efficiency("efficiency reg brake", may_be_zero=True),
        acceleration_limit=given.get("max acceleration", HARDEST_ACCELERATION_MPS2),
        deceleration_limit=given.get("max deceleration", HARDEST_ACCELERATION_MPS2),
    )


def read_track(file: TextFile, document: dict[str, Any]) -> Line:
    slowest, fastest = bounds.LOWEST_LIMIT_KMH * KMH, bounds.HIGHEST_LIMIT_KMH * KMH
    steepest = bounds.STEEPEST_PERMILLE * PERMILLE

    def limit(value: object, factor: float, where: str) -> float:
        return _scaled(value, factor, slowest, fastest, where, "the speed limit")

    def slope(value: object, factor: float, where: str) -> float:
        return _scaled(value, factor, -steepest, steepest, where, "the slope")

    tables: dict[str, list[Any]] = {}
    with Problems() as problems:
        _check_keys(file, document, TRACK_KEYS, TRACK_KEYS[:2], problems)
        stops = _stops(document["stops"], f'{file.path}, "stops"', problems) if "stops" in document else ()
        start, end = (stops[0].position, stops[-1].position) if stops else (math.inf, 0.0)
        for key, columns, units, read in (
            ("speed limits", ["velocity"], SPEED, limit),
            ("gradients", ["slope"], {"permil": PERMILLE}, slope),
            ("curvatures", ["radius at start", "radius at end"], LENGTH, _curvature),
        ):
            if key in document:
                with problems.caught():
                    tables[key] = _table(document[key], f'{file.path}, "{key}"', columns, units, read, start)
    return Line(
        _name(file, document),
        str(file.path),
        stops,
        Steps.of(tables["speed limits"]),
        Steps.of(tables.get("gradients", [])),
        Steps.of(_constant_pieces(tables.get("curvatures", []), end)),
        gradient_errors=Steps.of([], 0.0 if "gradients" in tables else math.inf),
    )


def _stops(entry: object, where: str, problems: Problems) -> tuple[Stop, ...]:
    stops = []
    with problems.caught():
        metres = _factor(_member(entry, "unit", where), LENGTH, where)
        for index, value in enumerate(_values(entry, where)):
            with problems.caught():
                stops.append(Stop(f"Stop {index}", _position(value, metres, f"{where}, entry {index + 1}")))
    return tuple(stops)


def _constant_pieces(bends: list[tuple[float, float, float]], end: float) -> Iterator[tuple[float, float]]:
    """Cut each clothoid, whose curvature is linear in position, into pieces of constant curvature."""
    for (start, first, last), finish in zip(bends, [bend[0] for bend in bends[1:]] + [end], strict=False):
        position, finish = start, min(finish, start + bounds.LONGEST_LINE_M)
        while position < finish:
            whole = first == last or finish - position < 2 * CLOTHOID_PIECE_M
            piece_end = finish if whole else position + CLOTHOID_PIECE_M
            yield position, first + (last - first) * ((position + piece_end) / 2 - start) / (finish - start)
            position = piece_end


def _table(
    entry: object,
    where: str,
    columns: list[str],
    units: dict[str, float],
    read: Callable[[object, float, str], float],
    start: float,
) -> list[tuple[float, ...]]:
    """Each row as its position and its cells, in SI. `read` takes a cell, its unit's factor and its place."""
    named = _member(entry, "units", where)
    metres = _factor(_member(named, "position", where), LENGTH, where)
    factors = {_factor(_member(named, column, where), units, where) for column in columns}
    if len(factors) > 1:
        raise InputError(f"{where}: the columns have different units. Use one.")
    rows, position = [], -math.inf
    with Problems() as problems:
        for index, row in enumerate(_values(entry, where)):
            place = f"{where}, entry {index + 1}"
            with problems.caught():
                if not isinstance(row, list) or len(row) != 1 + len(columns):
                    raise InputError(
                        f"{place}: {checks.shown(row)} should be [position, {', '.join(columns)}]."
                    )
                before, position = position, _position(row[0], metres, place)
                if position <= before or (index == 0 and position > start):
                    problems.add(
                        f"{place}: positions must begin at the first stop and rise. Check {position:g} m."
                    )
                rows.append((position, *(read(cell, min(factors), place) for cell in row[1:])))
    return rows


def _curvature(radius: object, factor: float, where: str) -> float:
    if radius == "infinity":
        return 0.0
    metres = _scaled(radius, factor, -1e12, 1e12, where, "the radius")
    checks.within(abs(metres), bounds.TIGHTEST_RADIUS_M, 1e12, where, "the radius", "m")
    return 1 / metres


def _position(value: object, factor: float, where: str) -> float:
    return _scaled(value, factor, -FARTHEST_M, FARTHEST_M, where, "the position")


def _quantity(file: TextFile, key: str, entry: object) -> float:
    units, low, high = TRAIN_KEYS[key]
    where = f'{file.path}, "{key}"'
    factor = _factor(_member(entry, "unit", where), units, where)
    return _scaled(_member(entry, "value", where), factor, low, high, where, "the value")


def _scaled(value: object, factor: float, low: float, high: float, where: str, what: str) -> float:
    """Convert a value to SI and check its range, which a message gives in the file's unit."""
    return checks.within(value, round(low / factor, 9), round(high / factor, 9), where, what) * factor


def _factor(unit: object, units: dict[str, float], where: str) -> float:
    written = str(unit).replace(" ", "")
    # "mW" is not "MW", but no other unit here depends on its letter case.
    matches = [name for name in units if name.lower() == written.lower() and written != "mW"]
    if not matches:
        raise InputError(f"{where}: the unit {checks.shown(unit)} is not known. Use {' or '.join(units)}.")
    return units[matches[0]]


def _member(entry: object, key: str, where: str) -> Any:
    if not isinstance(entry, dict) or key not in entry:
        raise InputError(f'{where}: "{key}" is missing. Add it, as docs/reference/imports.md shows.')
    return entry[key]


def _values(entry: object, where: str) -> list[Any]:
    values = _member(entry, "values", where)
    if not isinstance(values, list) or not values:
        raise InputError(f'{where}: "values" must be a list with at least one entry.')
    return values


def _check_keys(
    file: TextFile, document: dict[str, Any], known: list[str], required: list[str], problems: Problems
) -> None:
    for key in document:
        if key not in known:
            problems.add(f"{file.path}: the key {checks.shown(key)} is not known. {suggest(key, known)}")
    for key in required:
        with problems.caught():
            _member(document, key, str(file.path))


def _name(file: TextFile, document: dict[str, Any]) -> str:
    metadata = document.get("metadata")
    given = metadata.get("id") if isinstance(metadata, dict) else None
    return checks.name(given or file.path.stem, f'{file.path}, "metadata"')
