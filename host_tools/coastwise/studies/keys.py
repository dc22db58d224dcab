"""The keys that several kinds of study share: a line, its stops, and a train."""

from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.model.consist import with_trailing_mass
from coastwise.model.line import HIGHEST_LIMIT_KMH, LOWEST_LIMIT_KMH, Line
from coastwise.model.vehicle import Vehicle
from coastwise.parsing.toml_entry import Entry
from coastwise.studies.trains import ROUNDING_MPS
from coastwise.units import KILO, KMH

TRAIN_KEYS = ["vehicle", "trailing_mass_t"]
HEAVIEST_T = 20_000
MOST_KM = 200_000  # of all the runs of a study together. It is a few minutes' work


def line_of(entry: Entry) -> Line:
    return read_line(entry.path("line"), entry.file.encoding)


def vehicle_of(entry: Entry) -> Vehicle:
    return read_vehicle(entry.path("vehicle"), entry.file.encoding)


def speed_kmh_of(entry: Entry, key: str) -> float:
    return entry.number(key, LOWEST_LIMIT_KMH, HIGHEST_LIMIT_KMH)


def stops_of(entry: Entry, line: Line) -> list[int]:
    """The calls of a train, in the order in which it makes them: every stop, if none are named."""
    if "stops" not in entry:
        return list(range(len(line.stops)))
    stops = [line.stop_index(name, entry.where("stops")) for name in entry.names("stops", len(line.stops))]
    if len(stops) < 2 or sorted(set(stops)) not in (stops, stops[::-1]):
        raise entry.fault("stops", "list two or more stops, in the order in which the train meets them.")
    return stops


def read_train(entry: Entry) -> Vehicle:
    vehicle = vehicle_of(entry)
    if "trailing_mass_t" not in entry:
        return vehicle
    if not vehicle.wagons:
        raise entry.fault("trailing_mass_t", f"{vehicle.source} has no [wagons] to vary. Leave the mass out.")
    mass_t = entry.number("trailing_mass_t", 1, HEAVIEST_T)
    return replace(with_trailing_mass(vehicle, mass_t * KILO), name=f"the train with {mass_t:g} t behind")


def read_battery_train(entry: Entry) -> Vehicle:
    vehicle = vehicle_of(entry)
    if not vehicle.battery or not vehicle.battery.mass:
        raise entry.fault(
            "vehicle", f"a battery study needs [battery], with its mass_t, in {vehicle.source}."
        )
    return vehicle


def read_top_speed(entry: Entry, vehicle: Vehicle) -> Vehicle:
    """The vehicle, kept to the entry's `top_speed_kmh` if it has one."""
    if "top_speed_kmh" not in entry:
        return vehicle
    top_speed = speed_kmh_of(entry, "top_speed_kmh") * KMH
    if top_speed > vehicle.top_speed + ROUNDING_MPS:
        raise entry.fault(
            "top_speed_kmh",
            f"top_speed_kmh can only lower the {vehicle.top_speed / KMH:.4g} km/h of {vehicle.source}. "
            "Raise it there.",
        )
    return replace(vehicle, top_speed=top_speed, least_speed=min(vehicle.least_speed, top_speed))


def refuse_too_large(top: Entry, metres: float, remedy: str) -> None:
    if metres > MOST_KM * KILO:
        raise InputError(
            f"{top.file.path}: the study would simulate {metres / KILO:.0f} km, "
            f"and the limit is {MOST_KM} km. {remedy}"
        )
