"""Rolling stock in OSRD's RailJSON, version 3. Its values are in SI units."""

import logging
import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from coastwise.errors import InputError, suggest
from coastwise.model.line import HIGHEST_LIMIT_KMH
from coastwise.model.vehicle import HARDEST_ACCELERATION_MPS2, LEAST_SPEED_MPS, Effort, Vehicle
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile
from coastwise.units import KMH
from coastwise.wording import listed

RAILJSON_KEYS = {"railjson_version", "effort_curves"}
MOST_CURVE_POINTS = 1000

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Object:
    """A JSON object, and the keys that lead to it."""

    source: str
    values: dict[str, Any]
    keys: str = ""

    def label(self, key: str) -> str:
        return f'"{self.keys}{key}"'

    def fault(self, key: str, problem: str) -> InputError:
        return InputError(f"{self.source}: {self.label(key)} {problem}")

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def required(self, key: str) -> Any:
        if not self.has(key):
            raise self.fault(key, "is missing. Add it.")
        return self.values[key]

    def object(self, key: str) -> "_Object":
        if not isinstance(values := self.required(key), dict):
            raise self.fault(key, "must be an object, in curly brackets.")
        return _Object(self.source, values, f"{self.keys}{checks.shown(key)[1:-1]}.")

    def choice(self, key: str, *choices: str) -> str:
        if (written := str(self.required(key))) not in choices:
            raise self.fault(key, f"is {checks.shown(written)}. {suggest(written, choices)}")
        return written

    def number(self, key: str, low: float, high: float, unit: str) -> float:
        return checks.within(self.required(key), low, high, self.source, self.label(key), unit)

    def numbers(self, key: str, high: float, unit: str) -> list[float]:
        if not isinstance(values := self.required(key), list) or not 2 <= len(values) <= MOST_CURVE_POINTS:
            raise self.fault(key, f"must be a list of 2 to {MOST_CURVE_POINTS} numbers.")
        return [checks.within(value, 0, high, self.source, self.label(key), unit) for value in values]


def read_railjson(file: TextFile, document: dict[str, Any]) -> Vehicle:
    stock = _Object(str(file.path), document)
    if (version := str(stock.required("railjson_version"))).partition(".")[0] != "3":
        raise stock.fault("railjson_version", f"is {checks.shown(version)}. Export it as version 3.")
    if not stock.has("effort_curves"):
        raise stock.fault("effort_curves", "is missing, so this has no traction. Give a whole train.")
    mass, rotation = stock.number("mass", 1e3, 2e7, "kg"), stock.number("inertia_coefficient", 1, 1.5, "")
    top_speed = stock.number("max_speed", 5 * KMH, HIGHEST_LIMIT_KMH * KMH, "m/s")
    resistance, curves = stock.object("rolling_resistance"), stock.object("effort_curves")
    resistance.choice("type", "davis")
    modes = curves.object("modes")
    mode = curves.choice("default_mode", *modes.values)
    deceleration, is_net = _braking(stock)
    vehicle = Vehicle(
        name=checks.name(document.get("name") or file.path.stem, stock.source),
        source=stock.source,
        empty_mass=mass,
        rotating_share=rotation - 1,
        length=stock.number("length", 0, 5000, "m"),
        top_speed=top_speed,
        least_speed=min(LEAST_SPEED_MPS, top_speed),
        davis=(
            resistance.number("A", 0, 5e5, "N"),
            resistance.number("B", 0, 36_000, "N s/m"),
            resistance.number("C", 0, 1200, "N s²/m²"),
        ),
        traction=_effort(modes.object(mode).object("default_curve")),
        friction_brake=math.inf if is_net else deceleration * mass * rotation,
        acceleration_limit=stock.number("comfort_acceleration", 0.05, HARDEST_ACCELERATION_MPS2, "m/s²"),
        deceleration_limit=deceleration if is_net else HARDEST_ACCELERATION_MPS2,
    )
    unread = [f"the mode {checks.shown(other)}" for other in modes.values if other != mode]
    unread += ["the conditional curves"] * bool(modes.object(mode).values.get("curves"))
    unread += [
        key for key in ("startup_acceleration", "energy_sources", "etcs_brake_params") if document.get(key)
    ]
    log.warning(
        "%s: RailJSON has no efficiencies, so energy is work at the wheel, with nothing regenerated.%s",
        *(file.path, f" These are not read: {listed(unread)}." * bool(unread)),
    )
    return vehicle


def _braking(stock: _Object) -> tuple[float, bool]:
    """Return the deceleration, and whether it is net: the same whatever the gradient and the resistance."""
    if not stock.has("gamma"):
        return stock.number("const_gamma", 0.05, 5, "m/s²"), True
    gamma = stock.object("gamma")
    return gamma.number("value", 0.05, 5, "m/s²"), gamma.choice("type", "CONST", "MAX") == "CONST"


def _effort(curve: _Object) -> Effort:
    speeds, forces = curve.numbers("speeds", 200, "m/s"), curve.numbers("max_efforts", 5e6, "N")
    if len(speeds) != len(forces):
        raise curve.fault("speeds", f"has {len(speeds)} values for {len(forces)} efforts. Give one for each.")
    if any(after <= before for before, after in pairwise(speeds)):
        raise curve.fault("speeds", "must rise. Put them and their efforts in order.")
    if max(forces) < 1000:
        raise curve.fault("max_efforts", "are all under 1,000. Give them in N.")
    return Effort(table=tuple(zip(speeds, forces, strict=True)))
