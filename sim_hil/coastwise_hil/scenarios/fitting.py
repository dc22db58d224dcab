"""The keys of a scenario that say what train runs, and what its unit hears."""

from collections.abc import Sequence
from dataclasses import replace

from coastwise.errors import spelling
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH, KNOT, PERCENT
from coastwise_hil.parameters import RANGES, SENSORS
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.scenarios.troubles import MOST_OF_A_KIND, WITH_GNSS, require_sensors
from coastwise_hil.trip.blocks import stop_called
from coastwise_hil.trip.conditions import Conditions, usual_conditions

_TWO_SOURCES = ("gnss+odometer", "gnss+computer")
# Each with the sensors that it can act on.
_OF_SENSORS: dict[str, Sequence[str]] = {
    "noise_m": WITH_GNSS,
    "rest_noise_kn": WITH_GNSS,
    "speed_noise_kmh": WITH_GNSS,
    "roofs": WITH_GNSS,
    "wheel_wear_percent": ["gnss+odometer"],
    "lag_s": _TWO_SOURCES,
    "clock_offset_s": _TWO_SOURCES,
}
_OF_A_REAL_TRAIN = ["antenna_m", "antenna_told", "single_ended", "mark_error_m", "stop_scatter_m"]
KEYS = ["seed", "sensors", "rate_hz", "no_trip_sentence", "real_train", *_OF_SENSORS]


def read_fitting(top: Entry) -> Conditions:
    usual = usual_conditions(_real_train(top))
    kind = top.choice("sensors", SENSORS, usual.sensing.kind)
    for key, wanted in _OF_SENSORS.items():
        if key in top.values:
            require_sensors(top, key, kind, wanted)
    sensing = Sensing(
        kind,
        top.number("noise_m", 0, 100, Sensing.noise_m),
        wheel_error=top.number("wheel_wear_percent", -20, 20, 0) * PERCENT,
        seed=top.count("seed", *RANGES["seed"], 0),
        rest_noise=top.number("rest_noise_kn", 0, 5, usual.sensing.rest_noise / KNOT) * KNOT,
        speed_noise=top.number("speed_noise_kmh", 0.01, 10, Sensing.speed_noise / KMH) * KMH,
        lag=top.number("lag_s", *RANGES["lag_s"], 0),
        clock_offset=top.number("clock_offset_s", -60, 60, 0),
    )
    rate_hz = top.number("rate_hz", *RANGES["rate_hz"], usual.rate_hz)
    return replace(usual, rate_hz=rate_hz, sensing=sensing, names_trip=not top.flag("no_trip_sentence"))


def fitted_to(trips: Sequence[TripPlan], conditions: Conditions, top: Entry) -> Conditions:
    """With its roofs, and checked against the line and the vehicle."""
    line, vehicle = trips[0].line, trips[0].vehicle
    if conditions.sensing.kind != "computer" and line.geometry is None:
        raise top.fault(
            "sensors", f"GNSS needs geometry. Add lat and lon to {line.source}, or give geometry."
        )
    if (real := top.section("real_train", _OF_A_REAL_TRAIN)) and "antenna_m" in real.values:
        real.number("antenna_m", 0, vehicle.length)
    roofs = top.names("roofs", MOST_OF_A_KIND) if "roofs" in top.values else []
    with spelling(top.where):
        return replace(conditions, roofs=tuple(stop_called(trips, name, "roofs") for name in roofs))


def _real_train(top: Entry) -> RealTrain | None:
    if not (real := top.section("real_train", _OF_A_REAL_TRAIN)):
        return None
    return RealTrain(
        real.optional("antenna_m", *RANGES["antenna_m"]),
        real.flag("antenna_told"),
        real.flag("single_ended"),
        real.number("mark_error_m", *RANGES["mark_error_m"], RealTrain.mark_error),
        real.number("stop_scatter_m", *RANGES["stop_scatter_m"], RealTrain.stop_scatter),
    )
