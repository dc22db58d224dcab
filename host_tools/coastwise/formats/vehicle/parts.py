"""The sections of a vehicle file that only some trains have. Each reader gives None without its section."""

import math
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.model.motors import Heating, Motors, Resistors
from coastwise.model.sources import JOULES_A_LITRE, Battery, Diesel
from coastwise.model.wagons import AIR_FACTORS, BEARING_FACTORS, Wagons
from coastwise.parsing.toml_entry import Column, Entry
from coastwise.units import HOUR, KILO, KMH, KWH, MINUTE, PERCENT

BEST_ENGINE_EFFICIENCY = 0.6
KEYS = {
    "wagons": [
        "count",
        "mass_each_t",
        "axles_each",
        "length_each_m",
        "brake_each_kn",
        "rotating_mass_percent",
        "kind",
        "bearings",
    ],
    "diesel": ["table_kw_litres_per_h"],
    "battery": [
        "capacity_kwh",
        "power_kw",
        "charging_kw",
        "table_h_percent",
        "winter_percent",
        "start_percent",
        "mass_t",
    ],
    "resistor_start": ["end_kmh", "loss_percent"],
    "motors": ["continuous_kw", "continuous_kmh", "continuous_a"],
    "motor_heating": ["rise_k", "time_constant_min", "ambient_c", "start_c", "limit_c"],
}


def read_wagons(section: Entry) -> Wagons | None:
    if not section.values:
        return None
    one = Wagons(
        count=1,
        mass=section.number("mass_each_t", 1, 200) * KILO,
        axles=section.count("axles_each", 1, 24, default=4),
        length=section.number("length_each_m", 0, 120, default=0),
        kind=section.choice("kind", AIR_FACTORS, "passenger"),
        bearings=section.choice("bearings", BEARING_FACTORS, "roller"),
        rotating_share=section.share("rotating_mass_percent", 50, default=0, above=1.5),
        friction_brake=section.number("brake_each_kn", 0, 500) * KILO,
    )
    return one.scaled(section.count("count", 1, 400))


def read_diesel(section: Entry, auxiliary_power: float) -> Diesel | None:
    key = "table_kw_litres_per_h"
    columns = Column("power", "kW", 0, 50_000), Column("consumption", "l/h", 0, 20_000)
    rows = section.pairs(key, *columns, like="[[0, 5], [300, 75]]")
    if not rows:
        return None
    where = f"{section.where(key)}: {section.label(key)}"
    if rows[0][0]:
        raise InputError(f"{where} does not say what idling takes. Begin it with a pair for 0 kW.")
    if any(more <= less for (_, less), (_, more) in pairwise(rows)):
        raise InputError(f"{where} must rise with power. Give litres an hour, not grams a kWh.")
    diesel = Diesel(tuple((kw * KILO, litres * JOULES_A_LITRE / HOUR) for kw, litres in rows))
    if any(output > BEST_ENGINE_EFFICIENCY * fuel for output, fuel in diesel.table):
        raise InputError(
            f"{where} makes the engine over {BEST_ENGINE_EFFICIENCY / PERCENT:.0f} % efficient. "
            "Check it: a kW takes about 0.25 litres an hour."
        )
    _refuse_too_weak(section, key, diesel.power, auxiliary_power)
    return diesel


def read_battery(section: Entry, auxiliary_power: float, empty_mass: float) -> Battery | None:
    if not section.values:
        return None
    key = "table_h_percent"
    columns = Column("time", "h", 0.01, 100), Column("capacity", "%", 5, 150)
    rows = section.pairs(key, *columns, like="[[2, 75], [5, 100]]")
    for (hours, share), (more_hours, next_share) in pairwise(rows):
        if not share <= next_share < share * more_hours / hours:
            raise section.fault(
                key,
                f"from {hours:g} h to {more_hours:g} h, {section.label(key)} must give "
                "no less capacity, and at less power. Check the pairs.",
            )
    battery = Battery(
        capacity=section.number("capacity_kwh", 0.1, 50_000) * KWH,
        power=section.number("power_kw", 1, 50_000, default=math.inf) * KILO,
        charging_power=section.number("charging_kw", 1, 50_000, default=math.inf) * KILO,
        rates=tuple((hours * HOUR, share * PERCENT) for hours, share in rows),
        winter_share=section.optional("winter_percent", 5, 100, PERCENT),
        start_charge=section.number("start_percent", 2, 100, default=100) * PERCENT,
        mass=section.number("mass_t", 0.01, 0.9 * empty_mass / KILO, default=0) * KILO,
    )
    _refuse_too_weak(section, "power_kw", battery.power, auxiliary_power)
    return battery


def _refuse_too_weak(section: Entry, key: str, power: float, auxiliary_power: float) -> None:
    if power < auxiliary_power + KILO:
        raise section.fault(
            key,
            f"the {section.name}'s {power / KILO:g} kW leave nothing for traction, "
            f"after {auxiliary_power / KILO:g} kW of auxiliaries. Check both.",
        )


def read_resistors(section: Entry, top_speed: float) -> Resistors | None:
    if not section.values:
        return None
    end_speed = section.number("end_kmh", 3, top_speed / KMH + 1e-9) * KMH
    return Resistors(end_speed, section.number("loss_percent", 2, 100) * PERCENT)


def read_motors(section: Entry, heating: Entry, top_speed: float) -> Motors | None:
    if not section.values and not heating.values:
        return None
    return Motors(
        power=section.number("continuous_kw", 1, 50_000) * KILO,
        speed=section.number("continuous_kmh", 3, top_speed / KMH + 1e-9) * KMH,
        current=section.optional("continuous_a", 1, 5000),
        heating=_heating(heating) if heating.values else None,
    )


def _heating(section: Entry) -> Heating:
    ambient = section.number("ambient_c", -50, 60, default=20)
    limit = section.number("limit_c", ambient + 10, 400, default=math.inf)
    return Heating(
        rise=section.number("rise_k", 10, 300),
        time_constant=section.number("time_constant_min", 2, 600) * MINUTE,
        ambient=ambient,
        start=section.number("start_c", -50, min(limit, 400), default=ambient),
        limit=limit,
    )
