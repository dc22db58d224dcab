"""The sections of a scenario that disturb its trip. One that could have no effect is refused."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from coastwise.errors import InputError, suggest
from coastwise.model.vehicle import ADHESION_AT_REST, Vehicle
from coastwise.parsing.toml_entry import Entry
from coastwise.units import KMH, PERCENT
from coastwise_hil.bench.day import Working
from coastwise_hil.parameters import RANGES, SENSORS
from coastwise_hil.plant import disturbances as kinds
from coastwise_hil.plant.disturbances import Disturbance, Span
from coastwise_hil.scenarios import orders
from coastwise_hil.scenarios.places import SPAN_KEYS, position_on_trip, read_span, read_stop
from coastwise_hil.scenarios.plans import text_of
from coastwise_hil.trip.conditions import Conditions

MOST_OF_A_KIND = 200
MOST_PAST_THE_MARK_M = 30
BLACKOUT_MS = 400  # about ten times a usual sector erase
WITH_GNSS = ("gnss", "gnss+odometer", "gnss+computer")

Found = TypeVar("Found")


class _Reading(NamedTuple):
    keys: Sequence[str]
    sensors: Sequence[str]  # that it can act on
    read: Callable[[Entry, Span, Vehicle], Disturbance]


def _low_voltage(entry: Entry, span: Span, vehicle: Vehicle) -> Disturbance:
    if vehicle.diesel or vehicle.battery:
        raise entry.fault("", f"{vehicle.name} draws nothing from a supply. Leave [[low_voltage]] out.")
    share = vehicle.low_voltage_power_share
    return kinds.LowVoltage(span, entry.number("power_percent", 5, 99, share and share / PERCENT) * PERCENT)


def _jump(entry: Entry, span: Span, _: Vehicle) -> Disturbance:
    ahead, right = (entry.number(key, -100_000, 100_000, 0) for key in ("ahead_m", "right_m"))
    if not ahead and not right:
        raise entry.fault("", "the fixes jump nowhere. Give ahead_m, right_m or both.")
    return kinds.GnssJump(span, ahead, right)


def _power_cut(entry: Entry, span: Span, _: Vehicle) -> Disturbance:
    if span.end is None:
        entry.required("for_s")
    return kinds.PowerCut(span)


def _clock_step(entry: Entry, span: Span, _: Vehicle) -> Disturbance:
    if span.ends:
        raise entry.fault("", "a step in the clock lasts for good. Leave to_m and for_s out.")
    return kinds.ClockStep(replace(span, seconds=0), entry.number("step_s", -3600, 3600))


_DISTURBANCES = {
    "low_voltage": _Reading(["power_percent"], SENSORS, _low_voltage),
    "light_brake": _Reading(
        ["deceleration_mps2"],
        SENSORS,
        lambda entry, span, _: kinds.LightBrake(span, entry.number("deceleration_mps2", 0.01, 0.5)),
    ),
    "gnss_noise": _Reading(
        ["noise_m"],
        WITH_GNSS,
        lambda entry, span, _: kinds.GnssNoise(span, entry.number("noise_m", 0.1, 500)),
    ),
    "tunnel": _Reading([], WITH_GNSS, lambda _, span, __: kinds.Tunnel(span)),
    "gnss_jump": _Reading(["ahead_m", "right_m"], WITH_GNSS, _jump),
    "wheel_slip": _Reading(
        ["percent"],
        ["gnss+odometer"],
        lambda entry, span, _: kinds.WheelSlip(span, entry.number("percent", -100, 300) * PERCENT),
    ),
    "corrupt_bytes": _Reading(
        ["percent"],
        SENSORS,
        lambda entry, span, _: kinds.CorruptBytes(span, entry.number("percent", 0.001, 100) * PERCENT),
    ),
    "clock_step": _Reading(["step_s"], SENSORS, _clock_step),
    "silence": _Reading([], SENSORS, lambda _, span, __: kinds.Silence(span)),
    "power_cut": _Reading([], SENSORS, _power_cut),
    "flash_blackout": _Reading(
        ["lasts_ms"],
        SENSORS,
        lambda entry, span, _: kinds.FlashBlackout(
            span, entry.number("lasts_ms", 5, 10_000, BLACKOUT_MS) / 1000
        ),
    ),
}
KEYS = ["train", "weather", "dwell", "signal", "skipped_stop", "off_the_mark", *_DISTURBANCES]
KEYS += [name for name, *_ in orders.SECTIONS]


def disturbed(workings: Sequence[Working], top: Entry) -> list[Working]:
    vehicle, day = workings[0].plan.vehicle, list(workings)
    if train := top.section("train", ["mass_percent", "load_percent", "told_load_percent"]):
        day = [Working(plan, _with_train(met, train, vehicle)) for plan, met in day]
    if weather := top.section("weather", ["headwind_kmh", "rail", "adhesion"]):
        headwind, adhesion = _headwind(weather, vehicle), _adhesion(weather, vehicle)
        day = [Working(plan, replace(met, headwind=headwind, adhesion=adhesion)) for plan, met in day]
    sections = [
        *((name, [*SPAN_KEYS, *reading.keys], _with_disturbance) for name, reading in _DISTURBANCES.items()),
        ("skipped_stop", ["stop"], _with_skipped_stop),
        ("dwell", ["stop", "extra_s"], _with_dwell),
        ("off_the_mark", ["stop", "past_m"], _with_stand_off_the_mark),
        ("signal", ["at_m", "for_s"], _with_signal),
        *orders.SECTIONS,
    ]
    for name, keys, read in sections:
        for entry in entries(top, name, keys):
            for number, conditions in on_trips(entry, day, read).items():
                day[number] = Working(day[number].plan, conditions)
    return day


def entries(top: Entry, name: str, keys: Sequence[str]) -> list[Entry]:
    return top.tables(name, [*keys, "trip"], MOST_OF_A_KIND)


def on_trips(
    entry: Entry, day: Sequence[Working], read: Callable[[Entry, Working], Found]
) -> dict[int, Found]:
    """What an entry means on the trip that it names, or else on each trip of the day on which it can act."""
    names = [working.plan.trip.name for working in day]
    name = text_of(entry, "trip") if "trip" in entry.values else None
    if name is not None and name not in names:
        raise entry.fault("trip", f'trip "{name}" is not driven. {suggest(name, names)}')
    found, faults = {}, []
    for number, working in enumerate(day):
        try:
            if name in (None, names[number]):
                found[number] = read(entry, working)
        except InputError as fault:
            faults.append(fault)
    if not found:
        raise faults[0]
    return found


def require_sensors(entry: Entry, key: str, fitted: str, wanted: Sequence[str]) -> None:
    if fitted not in wanted:
        raise entry.fault(
            key, f'{key or entry.heading} has no effect with sensors = "{fitted}". Use "{wanted[0]}".'
        )


def _with_train(conditions: Conditions, train: Entry, vehicle: Vehicle) -> Conditions:
    for key in train.values.keys() - {"mass_percent"}:
        if not vehicle.full_load:
            raise train.fault(key, f"{vehicle.source} does not say what a full load weighs. Add full_load_t.")
    load, told = train.optional("load_percent", 0, 200), train.optional("told_load_percent", 0, 200)
    return replace(
        conditions,
        weight=train.number("mass_percent", 50, 150, 100) * PERCENT,
        vehicle=None if load is None else replace(vehicle, load_share=load * PERCENT),
        load_percent=None if told is None else round(told),
    )


def _headwind(weather: Entry, vehicle: Vehicle) -> float:
    headwind = weather.number("headwind_kmh", -150, 150, 0) * KMH
    if headwind and not vehicle.davis[2]:
        raise weather.fault(
            "headwind_kmh", f"{vehicle.source} has no air resistance for wind to act on. Add c_kn_per_kmh2."
        )
    return headwind


def _adhesion(weather: Entry, vehicle: Vehicle) -> float | None:
    given = [key for key in ("rail", "adhesion") if key in weather.values]
    if not given:
        return None
    if len(given) > 1:
        raise weather.fault("adhesion", "give rail or adhesion, not both.")
    if vehicle.driven_mass is None:
        raise weather.fault(
            given[0],
            f"the rail has no effect without the weight on the driven axles. "
            f"Add driven_mass_t to {vehicle.source}.",
        )
    if given == ["rail"]:
        return ADHESION_AT_REST[weather.choice("rail", list(ADHESION_AT_REST))]
    return weather.number("adhesion", 0.02, 0.5)


def _with_disturbance(entry: Entry, working: Working) -> Conditions:
    (plan, conditions), reading = working, _DISTURBANCES[entry.name]
    require_sensors(entry, "", conditions.sensing.kind, reading.sensors)
    disturbance = reading.read(entry, read_span(entry, working), plan.vehicle)
    return replace(conditions, disturbances=(*conditions.disturbances, disturbance))


def _with_skipped_stop(entry: Entry, working: Working) -> Conditions:
    plan, conditions = working
    stop = read_stop(entry, "stop", plan, plan.trip.stops[1:-1], "call on its way at")
    return replace(conditions, skipped_stops={*conditions.skipped_stops, stop})


def _with_dwell(entry: Entry, working: Working) -> Conditions:
    plan, conditions = working
    calls = [stop for stop in plan.trip.stops[:-1] if stop not in conditions.skipped_stops]
    stop = read_stop(entry, "stop", plan, calls, "leave from")
    held = conditions.delays.get(stop, 0) + entry.number("extra_s", *RANGES["delay_s"])
    return replace(conditions, delays={**conditions.delays, stop: held})


def _with_stand_off_the_mark(entry: Entry, working: Working) -> Conditions:
    plan, conditions = working
    calls = [stop for stop in plan.trip.stops[1:] if stop not in conditions.skipped_stops]
    stop = read_stop(entry, "stop", plan, calls, "stop at")
    run = plan.segments[plan.trip.stops.index(stop) - 1].length
    past = entry.number("past_m", -round(run / 3), MOST_PAST_THE_MARK_M)
    return replace(conditions, overshoots={**conditions.overshoots, stop: past})


def _with_signal(entry: Entry, working: Working) -> Conditions:
    plan, conditions = working
    position = position_on_trip(entry, "at_m", plan)
    held = conditions.signal_stops.get(position, 0) + entry.number("for_s", *RANGES["delay_s"])
    return replace(conditions, signal_stops={**conditions.signal_stops, position: held})
