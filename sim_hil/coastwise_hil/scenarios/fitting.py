"""The keys of a scenario that say what train runs, and what its unit hears."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from coastwise.errors import spelling
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH, KNOT, PERCENT
from coastwise_hil.api.fitting import OF_A_REAL_TRAIN, Fitting
from coastwise_hil.parameters import RANGES, SENSORS
from coastwise_hil.scenarios.disturbances import MOST_OF_A_KIND, WITH_GNSS, require_sensors
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.conditions import Conditions

_TWO_SOURCES = ("gnss+odometer", "gnss+computer")
# The sensors' errors: the sensors that each can act on, its field of `Sensing`, its range and its unit.
_ERRORS: dict[str, tuple[Sequence[str], str, tuple[float, float], float]] = {
    "noise_m": (WITH_GNSS, "noise_m", (0, 100), 1),
    "rest_noise_kn": (WITH_GNSS, "rest_noise", (0, 5), KNOT),
    "speed_noise_kmh": (WITH_GNSS, "speed_noise", (0.01, 10), KMH),
    "wheel_wear_percent": (["gnss+odometer"], "wheel_error", (-20, 20), PERCENT),
    "lag_s": (_TWO_SOURCES, "lag", RANGES["lag_s"], 1),
    "clock_offset_s": (_TWO_SOURCES, "clock_offset", (-60, 60), 1),
}
KEYS = ["seed", "sensors", "rate_hz", "no_trip_sentence", "real_train", "roofs", *_ERRORS]


def read_fitting(top: Entry) -> Fitting:
    real = top.section("real_train", OF_A_REAL_TRAIN)
    given: dict[str, Any] = {}
    if real:
        given = {
            key: real.number(key, *RANGES[key]) if key in RANGES else real.flag(key) for key in real.values
        }
    sensors = top.choice("sensors", SENSORS) if "sensors" in top else None
    rate_hz = top.optional("rate_hz", *RANGES["rate_hz"])
    fitting = Fitting(real_train=bool(real), sensors=sensors, rate_hz=rate_hz, **given)
    if "roofs" not in top:
        return fitting
    require_sensors(top, "roofs", fitting._kind, WITH_GNSS)
    return replace(fitting, roofs=top.names("roofs", MOST_OF_A_KIND))


def read_conditions(top: Entry, fitting: Fitting, trips: Sequence[TripPlan], block: Block) -> Conditions:
    """Check the fitting against the line and the vehicle, and add the sensors' errors."""
    if fitting._kind != "computer" and (line := trips[0].line).geometry is None:
        raise top.fault(
            "sensors", f"GNSS needs geometry. Add lat and lon to {line.source}, or give geometry."
        )
    if real := top.section("real_train", OF_A_REAL_TRAIN):
        real.optional("antenna_m", 0, trips[0].vehicle.length)
    with spelling(lambda _: top.where("roofs")):
        met = fitting._conditions(trips, block, top.count("seed", *RANGES["seed"], 0))
    errors: dict[str, Any] = {}
    for key, (sensors, field, bounds, unit) in _ERRORS.items():
        if key in top:
            require_sensors(top, key, fitting._kind, sensors)
            errors[field] = top.number(key, *bounds) * unit
    return replace(met, sensing=replace(met.sensing, **errors), names_trip=not top.flag("no_trip_sentence"))
