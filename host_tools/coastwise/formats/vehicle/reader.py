"""A vehicle as TOML. docs/reference/vehicles.md explains every key."""

import math
from collections.abc import Mapping
from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats.vehicle import parts as vehicle_parts
from coastwise.model import wagons as formulas
from coastwise.model.consist import compose
from coastwise.model.curve_drag import CURVE_FORMULAS, DEFAULT_CURVE_FORMULA
from coastwise.model.line import HIGHEST_LIMIT_KMH
from coastwise.model.vehicle import HARDEST_ACCELERATION_MPS2, LEAST_SPEED_MPS, Effort, Vehicle
from coastwise.model.wagons import Davis
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile
from coastwise.parsing.toml_entry import Column, Entry
from coastwise.parsing.toml_file import read_toml
from coastwise.units import KILO, KMH, PERCENT

VERSION = 1
EFFORT_KEYS = ["force_kn", "power_kw", "table_kmh_kn", "efficiency_percent"]
FORMULA_KEYS = {
    "davis": ["a_kn", "b_kn_per_kmh", "c_kn_per_kmh2"],
    "locomotive": ["axles"],
    "multiple_unit": ["axles", "cars", "bearings"],
}
KEYS = {
    "": [
        "name",
        "mass_t",
        "driven_mass_t",
        "full_load_t",
        "load_percent",
        "rotating_mass_percent",
        "length_m",
        "top_speed_kmh",
        "least_speed_kmh",
        "auxiliaries_kw",
    ],
    "resistance": [
        *FORMULA_KEYS["davis"],
        "formula",
        *FORMULA_KEYS["multiple_unit"],
        "curve_formula",
        "scale_percent",
    ],
    "traction": [*EFFORT_KEYS, "low_voltage_power_percent"],
    "electric_brake": EFFORT_KEYS,
    "friction_brake": ["force_kn"],
    "comfort": ["acceleration_mps2", "deceleration_mps2"],
    **vehicle_parts.KEYS,
}


def read_vehicle_toml(file: TextFile, values: Mapping[str, object] | None = None) -> Vehicle:
    """Read a vehicle from a file's text, or from `values` in its place."""
    with Problems() as problems:
        names = list(filter(None, KEYS))
        top = read_toml(file, VERSION, [*KEYS[""], *names], problems, values)
        sections = {"": top}
        for name in names:
            sections[name] = replace(top.holding(top.values.get(name, {}), name), prefix=f"{name}.")
            sections[name].refuse_unknown(KEYS[name], top_keys=KEYS[""])
        vehicle = _without_wagons(file, sections)
        wagons = vehicle_parts.read_wagons(sections["wagons"])
        scale = sections["resistance"].number("scale_percent", 10, 1000, default=100) * PERCENT
        _refuse_contradictions(sections, vehicle)
    return (compose(vehicle, wagons) if wagons else vehicle).with_resistance_times(scale)


def _without_wagons(file: TextFile, sections: Mapping[str, Entry]) -> Vehicle:
    top, traction, electric, comfort = (
        sections[name] for name in ("", "traction", "electric_brake", "comfort")
    )
    top_speed_kmh = top.number("top_speed_kmh", 5, HIGHEST_LIMIT_KMH)
    top_speed, empty_mass = top_speed_kmh * KMH, top.number("mass_t", 1, 20_000) * KILO
    auxiliary_power = top.number("auxiliaries_kw", 0, 5000, default=0) * KILO
    davis, load_davis = _resistance(sections["resistance"], empty_mass)
    diesel = vehicle_parts.read_diesel(sections["diesel"], auxiliary_power)
    return Vehicle(
        name=checks.name(top.values.get("name") or file.path.stem, top.where("name")),
        source=str(file.path),
        empty_mass=empty_mass,
        driven_mass=top.optional("driven_mass_t", 0.5, empty_mass / KILO + 1e-9, KILO),
        full_load=top.number("full_load_t", 0, 20_000, default=0) * KILO,
        load_share=top.share("load_percent", 200, default=100, above=1),
        rotating_share=top.share("rotating_mass_percent", 50, default=0, above=1.5),
        length=top.number("length_m", 0, 5000, default=0),
        top_speed=top_speed,
        least_speed=top.number("least_speed_kmh", 3, top_speed_kmh, default=LEAST_SPEED_MPS / KMH) * KMH,
        auxiliary_power=auxiliary_power,
        davis=davis,
        load_davis=load_davis,
        curve_formula=sections["resistance"].choice("curve_formula", CURVE_FORMULAS, DEFAULT_CURVE_FORMULA),
        traction=_effort(traction),
        low_voltage_power_share=traction.share("low_voltage_power_percent", 99, default=0, above=1) or None,
        traction_efficiency=traction.efficiency(),
        electric_brake=_effort(electric) if electric.values else Effort(force=0.0),
        regeneration_efficiency=electric.efficiency(may_be_zero=True)
        if electric.values and not diesel
        else 0.0,
        friction_brake=sections["friction_brake"].number("force_kn", 0, 20_000, default=0) * KILO,
        acceleration_limit=comfort.number("acceleration_mps2", 0.05, 5, default=HARDEST_ACCELERATION_MPS2),
        deceleration_limit=comfort.number("deceleration_mps2", 0.05, 5, default=HARDEST_ACCELERATION_MPS2),
        diesel=diesel,
        battery=vehicle_parts.read_battery(sections["battery"], auxiliary_power, empty_mass),
        resistors=vehicle_parts.read_resistors(sections["resistor_start"], top_speed),
        motors=vehicle_parts.read_motors(sections["motors"], sections["motor_heating"], top_speed),
    )


def _refuse_contradictions(sections: Mapping[str, Entry], vehicle: Vehicle) -> None:
    top = sections[""]
    if "load_percent" in top and "full_load_t" not in top:
        raise top.fault("load_percent", "load_percent is a share of full_load_t. Add that.")
    if not sections["electric_brake"].values and not sections["friction_brake"].values:
        raise InputError(
            f"{vehicle.source}: the vehicle has no brake. Add [friction_brake] or [electric_brake]."
        )
    if vehicle.diesel:
        for name in ("battery", "resistor_start"):
            if sections[name].values:
                raise top.fault(name, f"[{name}] cannot go with [diesel]. Leave one out.")
        sections["electric_brake"].refuse_idle(["efficiency_percent"], "on a diesel, which stores nothing")
    if vehicle.diesel or vehicle.battery:
        sections["traction"].refuse_idle(["low_voltage_power_percent"], "on a train with no pantograph")


def _resistance(section: Entry, mass: float) -> tuple[Davis, Davis]:
    """Read the Davis terms of the empty vehicle, and those for each kg of load."""
    formula = section.choice("formula", FORMULA_KEYS, "davis")
    others = [key for keys in FORMULA_KEYS.values() for key in keys if key not in FORMULA_KEYS[formula]]
    section.refuse_idle(others, f'with formula = "{formula}"')
    if formula == "davis":
        constant = section.number("a_kn", 0, 500) * KILO
        linear = section.number("b_kn_per_kmh", 0, 10, default=0) * KILO / KMH
        quadratic = section.number("c_kn_per_kmh2", 0, 0.1, default=0) * KILO / KMH**2
        return (constant, linear, quadratic), (0.0, 0.0, 0.0)
    axles = section.count("axles", 2, 200)
    if formula == "locomotive":
        return formulas.locomotive_davis(mass, axles), formulas.load_davis("plain")
    bearings = section.choice("bearings", formulas.BEARING_FACTORS, "roller")
    davis = formulas.multiple_unit_davis(mass, axles, section.count("cars", 1, 40), bearings)
    return davis, formulas.load_davis(bearings)


def _effort(section: Entry) -> Effort:
    columns = Column("speed", "km/h", 0, HIGHEST_LIMIT_KMH), Column("force", "kN", 0, 5000)
    table = section.pairs("table_kmh_kn", *columns, like="[[0, 120], [80, 40]]")
    return Effort(
        force=section.number("force_kn", 0.1, 5000, default=math.inf if table else None) * KILO,
        power=section.number("power_kw", 1, 50_000, default=math.inf) * KILO,
        table=tuple((speed * KMH, force * KILO) for speed, force in table),
    )
