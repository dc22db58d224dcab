"""The sections of a scenario that disturb its trip. One that could have no effect is refused."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from coastwise.errors import InputError, suggest
from coastwise.model.vehicle import ADHESION_AT_REST, Vehicle
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH, PERCENT
from coastwise_hil.bench.day import Working, workings_of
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
# The sensors that a section can act on, where that is not all of them.
_SENSORS_OF: dict[str, Sequence[str]] = dict.fromkeys(("gnss_noise", "tunnel", "gnss_jump"), WITH_GNSS)
_SENSORS_OF["wheel_slip"] = ["gnss+odometer"]

Found = TypeVar("Found")


class _Spanned(NamedTuple):
    """A section that lasts for a span."""

    read: Callable[[Entry, Span, TripPlan], Disturbance]
    keys: Sequence[str] = SPAN_KEYS

    def add(self, entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
        require_sensors(entry, "", met.sensing.kind, _SENSORS_OF.get(entry.name, SENSORS))
        return replace(met, disturbances=(*met.disturbances, self.read(entry, read_span(entry, plan), plan)))


def _sized(kind: Callable[..., Disturbance], key: str, *bounds: float, unit: float = 1) -> _Spanned:
    """Describe a disturbance that one key sizes. `bounds` are its least, its most and any default."""
    return _Spanned(lambda entry, span, _: kind(span, entry.number(key, *bounds) * unit), [*SPAN_KEYS, key])


def _low_voltage(entry: Entry, span: Span, plan: TripPlan) -> Disturbance:
    if not (vehicle := plan.vehicle).is_line_fed:
        raise entry.fault("", f"{vehicle.name} draws nothing from a supply. Leave [[low_voltage]] out.")
    share = vehicle.low_voltage_power_share
    return kinds.LowVoltage(span, entry.number("power_percent", 5, 99, share and share / PERCENT) * PERCENT)


def _jump(entry: Entry, span: Span, _: TripPlan) -> Disturbance:
    ahead, right = (entry.number(key, -100_000, 100_000, 0) for key in ("ahead_m", "right_m"))
    if not ahead and not right:
        raise entry.fault("", "the fixes jump nowhere. Give ahead_m, right_m or both.")
    return kinds.GnssJump(span, ahead, right)


def _power_cut(entry: Entry, span: Span, _: TripPlan) -> Disturbance:
    if span.end is None:
        entry.required("for_s")
    return kinds.PowerCut(span)


def _clock_step(entry: Entry, span: Span, _: TripPlan) -> Disturbance:
    if span.ends:
        raise entry.fault("", "a step in the clock lasts for good. Leave to_m and for_s out.")
    return kinds.ClockStep(replace(span, seconds=0), entry.number("step_s", -3600, 3600))


def entries(top: Entry, name: str, keys: Sequence[str]) -> list[Entry]:
    return top.tables(name, [*keys, "trip"], MOST_OF_A_KIND)


def on_trips(
    entry: Entry, day: Sequence[Working], read: Callable[[Entry, TripPlan, Conditions], Found]
) -> dict[int, Found]:
    """What an entry means on the trip that it names, or else on each trip of the day on which it can act."""
    names = [working.plan.trip.name for working in day]
    name = text_of(entry, "trip") if "trip" in entry else None
    if name is not None and name not in names:
        raise entry.fault("trip", f'trip "{name}" is not driven. {suggest(name, names)}')
    found, faults = {}, []
    for number, working in enumerate(day):
        try:
            if name in (None, names[number]):
                found[number] = read(entry, *working)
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
    for key in ("load_percent", "told_load_percent"):
        if key in train and not vehicle.full_load:
            raise train.fault(key, f"{vehicle.source} does not say what a full load weighs. Add full_load_t.")
    load, told = train.optional("load_percent", 0, 200), train.optional("told_load_percent", 0, 200)
    return replace(
        conditions,
        weight=train.number("mass_percent", 50, 150, 100) * PERCENT,
        vehicle=None if load is None else replace(vehicle, load_share=load * PERCENT),
        load_percent=None if told is None else round(told),
    )


def _with_weather(met: Conditions, weather: Entry, vehicle: Vehicle) -> Conditions:
    headwind = weather.number("headwind_kmh", -150, 150, 0) * KMH
    if headwind and not vehicle.davis[2]:
        raise weather.fault(
            "headwind_kmh", f"{vehicle.source} has no air resistance for wind to act on. Add c_kn_per_kmh2."
        )
    given = [key for key in ("rail", "adhesion") if key in weather]
    if len(given) > 1:
        raise weather.fault("adhesion", "give rail or adhesion, not both.")
    if given and vehicle.driven_mass is None:
        problem = "the rail has no effect without the weight on the driven axles"
        raise weather.fault(given[0], f"{problem}. Add driven_mass_t to {vehicle.source}.")
    by_rail = ADHESION_AT_REST[weather.choice("rail", ADHESION_AT_REST)] if "rail" in weather else None
    return replace(met, headwind=headwind, adhesion=by_rail or weather.optional("adhesion", 0.02, 0.5))


def _with_skipped_stop(entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
    stop = read_stop(entry, "stop", plan, plan.trip.stops[1:-1], "call on its way at")
    return replace(met, skipped_stops={*met.skipped_stops, stop})


def _with_dwell(entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
    calls = [stop for stop in plan.trip.stops[:-1] if stop not in met.skipped_stops]
    stop = read_stop(entry, "stop", plan, calls, "leave from")
    held = met.delays.get(stop, 0) + entry.number("extra_s", *RANGES["delay_s"])
    return replace(met, delays={**met.delays, stop: held})


def _with_stand_off_the_mark(entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
    calls = [stop for stop in plan.trip.stops[1:] if stop not in met.skipped_stops]
    stop = read_stop(entry, "stop", plan, calls, "stop at")
    run = plan.segments[plan.trip.stops.index(stop) - 1].length
    past = entry.number("past_m", -round(run / 3), MOST_PAST_THE_MARK_M)
    return replace(met, overshoots={**met.overshoots, stop: past})


def _with_signal(entry: Entry, plan: TripPlan, met: Conditions) -> Conditions:
    position = position_on_trip(entry, "at_m", plan)
    held = met.signal_stops.get(position, 0) + entry.number("for_s", *RANGES["delay_s"])
    return replace(met, signal_stops={**met.signal_stops, position: held})


_SPANNED = {
    "low_voltage": _Spanned(_low_voltage, [*SPAN_KEYS, "power_percent"]),
    "light_brake": _sized(kinds.LightBrake, "deceleration_mps2", 0.01, 0.5),
    "gnss_noise": _sized(kinds.GnssNoise, "noise_m", 0.1, 500),
    "tunnel": _Spanned(lambda _, span, __: kinds.Tunnel(span)),
    "gnss_jump": _Spanned(_jump, [*SPAN_KEYS, "ahead_m", "right_m"]),
    "wheel_slip": _sized(kinds.WheelSlip, "percent", -100, 300, unit=PERCENT),
    "corrupt_bytes": _sized(kinds.CorruptBytes, "percent", 0.001, 100, unit=PERCENT),
    "clock_step": _Spanned(_clock_step, [*SPAN_KEYS, "step_s"]),
    "silence": _Spanned(lambda _, span, __: kinds.Silence(span)),
    "power_cut": _Spanned(_power_cut),
    "flash_blackout": _sized(kinds.FlashBlackout, "lasts_ms", 5, 10_000, BLACKOUT_MS, unit=1e-3),
    "limit": _Spanned(orders.live_limit, [*SPAN_KEYS, "start_m", "end_m", "limit_kmh"]),
    "retime": _Spanned(orders.new_times, orders.RETIME_KEYS),
}
# Each [[section]]'s keys and reader. Skipped stops come before the sections that need a call.
_SECTIONS: dict[str, tuple[Sequence[str], Callable[[Entry, TripPlan, Conditions], Conditions]]] = {
    **{name: (section.keys, section.add) for name, section in _SPANNED.items()},
    "skipped_stop": (["stop"], _with_skipped_stop),
    "dwell": (["stop", "extra_s"], _with_dwell),
    "off_the_mark": (["stop", "past_m"], _with_stand_off_the_mark),
    "signal": (["at_m", "for_s"], _with_signal),
    "red_signal": (["at_m", "clears_s", "warned_s"], orders.with_red_signal),
}
KEYS = ["train", "weather", *_SECTIONS]


def disturbed(trips: Sequence[TripPlan], met: Conditions, top: Entry) -> list[Working]:
    """Pair each trip with the conditions, and with every disturbance that acts on it."""
    if train := top.section("train", ["mass_percent", "load_percent", "told_load_percent"]):
        met = _with_train(met, train, trips[0].vehicle)
    if weather := top.section("weather", ["headwind_kmh", "rail", "adhesion"]):
        met = _with_weather(met, weather, trips[0].vehicle)
    day = workings_of(trips, met)
    for name, (keys, read) in _SECTIONS.items():
        for entry in entries(top, name, keys):
            for number, conditions in on_trips(entry, day, read).items():
                day[number] = Working(day[number].plan, conditions)
    return day
