"""A trip as driven, beside its plan."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from coastwise.model.display_units import METRIC, DisplayUnits, units_of
from coastwise.optimiser.indicators import litres
from coastwise.planning.comparison import Saving, catch_up_at_once, savings
from coastwise.planning.plan import total_energy
from coastwise.report import tables
from coastwise.report.plan_data import savings_json
from coastwise.report.tables import Grid
from coastwise.units import KMH, KWH, PERCENT, clock
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.plant.disturbances import LiveLimit, LowVoltage, Order, Retiming, of_kind
from coastwise_hil.trip.record import Record

RUNTIMES = {
    "cpython": "under CPython",
    "micropython": "under MicroPython",
    "pico": "on an emulated Pico",
    "board": "on a board",
}
SOURCES = {
    "computer": "a train computer",
    "gnss": "GNSS",
    "gnss+odometer": "GNSS and an odometer",
    "gnss+computer": "GNSS and a train computer",
}
NOTABLE_OVERSPEED_KMH = 0.5
MAX_PASSINGS_TOLD = 3
NO_BASELINE = (
    "The plan's baselines suit only the ideal driver on a trip with no incident, so no saving is given."
)


def trip_savings(record: Record) -> list[Saving]:
    """The saving against the baseline that had the same running time, if there is a fair one."""
    plan, delays = record.plan, record.conditions.delays
    if record.driver != "ideal" or _unlike_the_plan(record) or events(record):
        return []  # they are faultless runs of the planned train, from stop to stop
    if record.advised_share < 0.5:
        return []  # the driver kept time unaided, as with a board that holds another table
    if any(delays.values()):
        return savings(record.energy, {"catch up at once": catch_up_at_once(plan, delays)})
    return savings(record.energy, {"capped": plan.baselines["capped"]})


def summary(record: Record, story: str, targets_over_limit: int) -> str:
    """Put the `story` of a trip or a day between how it was simulated and what that assumes."""
    heed = "ignored" if record.driver in ("unadvised", "boards") else "followed"
    sentences = [
        f"With the firmware {RUNTIMES[record.runtime]}, a simulated train {heed} its advice.",
        story,
        f"Targets above the limit: {targets_over_limit}.",
        *([] if record.driver == "ideal" else [ASSUMPTIONS[record.driver], "That is an assumption."]),
    ]
    return " ".join(sentences)


def story(record: Record) -> str:
    return " ".join([*installation(record), trip_story(record)])


def trip_story(record: Record) -> str:
    """What the trip met, and how it ended."""
    sentences = [
        *_unlike_the_plan(record),
        *holds(record),
        *events(record, units_of(record.plan.line)),
        *_passings(record),
        *(_stands(record) if record.driver == "literal" else []),
        outcome(record),
        f"The unit gave advice for {tables.percent(record.advised_share)} % of the trip.",
    ]
    return " ".join(sentences)


def holds(record: Record) -> list[str]:
    stops, delays = record.plan.line.stops, record.conditions.delays
    return [f"The train was held {held:g} s longer at {stops[stop].name}." for stop, held in delays.items()]


def installation(record: Record) -> list[str]:
    """Sentences on the position source, the antenna and the platforms, where those are not ideal."""
    conditions, length = record.conditions, record.plan.vehicle.length
    near = units_of(record.plan.line).near_text
    roofs = [f"There was no GNSS near {stop.name}." for stop in conditions.roofs]
    if not (real := conditions.real_train):
        return roofs
    setback = real.setback(length, conditions.sensing.seed)
    told = "was" if real.is_antenna_told else "was not"
    antenna = f"The antenna was {near(setback)} along the {near(length)} train, and the unit {told} told so."
    return [
        f"Its position came from {SOURCES[conditions.sensing.kind]} at {conditions.rate_hz:g} Hz.",
        *[antenna] * (conditions.sensing.kind != "computer"),
        *[f"Platforms were up to {near(real.mark_error)} off the line's marks."] * bool(real.mark_error),
        *roofs,
    ]


def _passings(record: Record) -> list[str]:
    """A sentence on each passing point. A main line has dozens, so there only the extremes are told."""
    passed = [(late, f"{point.name} {lateness(late)}") for point, late in record.passings]
    if len(passed) <= MAX_PASSINGS_TOLD:
        return [f"It passed {text}." for _, text in passed]
    return [f"Its {len(passed)} passing times ranged from {min(passed)[1]} to {max(passed)[1]}."]


def _stands(record: Record) -> list[str]:
    worst = max((error for error in record.stand_errors if error is not None), key=abs, default=None)
    if worst is None:
        return []
    distance = units_of(record.plan.line).near_text(abs(worst), 1)
    return [f"At worst it stood {distance} {'past' if worst > 0 else 'short of'} a platform's mark."]


def _unlike_the_plan(record: Record) -> list[str]:
    conditions, line = record.conditions, record.plan.line
    sentences = [
        f"The train ran through {line.stops[stop].name}." for stop in sorted(conditions.skipped_stops)
    ]
    if conditions.weight != 1:
        sentences.append(f"The train's mass was {conditions.weight / PERCENT:g} % of the planned one.")
    if conditions.vehicle:
        sentences.append(f"The train had {conditions.vehicle.load_share / PERCENT:g} % of a full load.")
    if wind := conditions.headwind:
        speed = units_of(line).speed_text(abs(wind), ".3g")
        sentences.append(f"There was a {'head' if wind > 0 else 'tail'}wind of {speed}.")
    if conditions.adhesion:
        sentences.append(f"Adhesion at rest was {conditions.adhesion:g}.")
    return sentences + [
        f"Low voltage left {sag.power_share / PERCENT:g} % of the power {sag.span.in_words(line)}."
        for sag in of_kind(LowVoltage, conditions.disturbances)
    ]


def events(record: Record, units: DisplayUnits = METRIC) -> list[str]:
    """Sentences on the signals, orders and incidents that leave the trip with no fair baseline."""
    sense = record.plan.line.sense
    signals = sorted(position * sense for position in record.conditions.signal_stops)
    met = [f"It met a signal at danger at {units.length_text(position)}." for position in signals]
    met += [_order_event(record, order, units) for order in record.orders]
    for signal in record.conditions.red_signals:
        place = units.length_text(signal.position * sense)
        met.append(f"A signal at {place} was at danger until {_local(record, signal.clears)}.")
    is_too_fast = record.driver == "literal" and record.overspeed > NOTABLE_OVERSPEED_KMH * KMH
    too_fast = [f"It ran up to {units.speed_text(record.overspeed, '.1f')} above a limit."] * is_too_fast
    return [*met, *record.incidents, *too_fast]


def _order_event(record: Record, order: Order, units: DisplayUnits) -> str:
    sense = record.plan.line.sense
    if isinstance(order, LiveLimit):
        start, end = (units.length_text(position * sense) for position in (order.start, order.end))
        return f"It was limited to {units.speed_text(order.limit)} from {start} to {end}."
    assert isinstance(order, Retiming)
    stops = {stop.mark(record.plan.trip.direction): stop.name for stop in record.plan.line.stops}
    bounds = ("by", order.arrive_by), ("not before", order.not_before)
    times = ", ".join(f"{word} {_local(record, time)}" for word, time in bounds if time is not None)
    place = stops.get(order.position) or units.length_text(order.position * sense)
    return f"It was retimed at {place}: {times}."


def _local(record: Record, time: float) -> str:
    return clock(time + record.plan.trip.utc_offset)


def has_arrived(record: Record) -> bool:
    """False for a train that ran through its last stop, to which no lateness applies."""
    return record.stand_errors[-1] is not None


def outcome(record: Record) -> str:
    energy = f"{tables.kwh(record.energy)} kWh"
    if has_arrived(record):
        return f"The train arrived {lateness(record.late)} on {energy}."
    last = next(sample for sample in reversed(record.samples) if sample.speed)
    speed = units_of(record.plan.line).speed_text(last.speed)
    return f"The train ran through its last stop at {speed}, after using {energy}."


def answer(record: Record, saved: Sequence[Saving]) -> str:
    """How the trip ended, and what that saved against a named baseline."""
    return outcome(record) + "".join(f" That is {tables.saving_text(each)}." for each in saved)


def lateness(late: float) -> str:
    return f"{abs(late):.1f} s {'late' if late > 0 else 'early'}" if round(late, 1) else "on time"


def driven_grid(record: Record) -> Grid:
    plan = record.plan
    times = np.subtract(record.arrivals, record.departures)
    lates = np.subtract(record.arrivals, plan.arrivals[1:])
    planned = [run.balance.net for run in plan.runs]
    columns = zip(plan.segments, plan.times, times, lates, planned, record.energies, strict=True)
    rows = [
        [
            segment.name,
            f"{plan_s:.1f}",
            f"{time:.1f}",
            f"{late:+z.1f}",
            tables.kwh(plan_energy),
            tables.kwh(energy),
        ]
        for segment, plan_s, time, late, plan_energy, energy in columns
    ]
    total = [
        "All",
        f"{sum(plan.times):.1f}",
        f"{times.sum():.1f}",
        "",
        *map(tables.kwh, (sum(planned), record.energy)),
    ]
    return Grid(
        ["Segment", "Planned s", "Driven s", "Behind plan s", "Planned kWh", "Driven kWh"], rows, total
    )


def figures_json(record: Record) -> dict[str, Any]:
    plan = record.plan
    return {
        "late_s": record.late,
        "energy_kwh": record.energy / KWH,
        **litres(record.conditions.vehicle or plan.vehicle, record.energy),
        "planned_energy_kwh": total_energy(plan.runs) / KWH,
        "targets_over_limit": record.targets_over_limit,
        "advice_changes": record.advice_changes,
        "advised_percent": record.advised_share / PERCENT,
        "advised_running_percent": record.advised_running_share / PERCENT,
        "due_early_s": record.due_early,
        "power_while_braking": record.power_while_braking,
        "missed_platforms": record.missed_platforms,
        "overspeed_kmh": record.overspeed / KMH,
        "events": events(record),
    }


def trip_json(record: Record) -> dict[str, Any]:
    plan = record.plan
    times = zip(record.departures, record.arrivals, plan.arrivals[1:], strict=True)
    driven = zip(plan.segments, times, record.energies, record.stand_errors, strict=True)
    return {
        "runtime": record.runtime,
        "driver": record.driver,
        "seed": record.conditions.sensing.seed,
        **figures_json(record),
        "notes": list(plan.line.notes),
        "passing_points": [{"name": point.name, "late_s": late} for point, late in record.passings],
        "baselines": savings_json(trip_savings(record)),
        "segments": [
            {
                "name": segment.name,
                "time_s": arrival - left,
                "late_s": arrival - planned,
                "energy_kwh": energy / KWH,
                "past_mark_m": stand_error,
            }
            for segment, (left, arrival, planned), energy, stand_error in driven
        ],
    }


def trip_page(record: Record, title: str | None = None) -> bytes:
    from coastwise.report import pages, plots, plotting

    plan, samples, saved = record.plan, record.samples, trip_savings(record)
    has_live_limits = any(isinstance(order, LiveLimit) for order in record.orders)
    driven = plots.Trace(
        np.array([sample.position for sample in samples]),
        np.array([sample.speed for sample in samples]),
        [sample.answer.mode for sample in samples[:-1]],
        np.array([sample.limit for sample in samples]) if has_live_limits else None,
    )
    key = pages.ADVICE_KEY | {"the plan": plotting.PALE}
    text = summary(record, story(record), record.targets_over_limit)
    text += " The colour is the advice shown, and the thin line is the limit."
    if record.conditions.real_train:
        text += " The plan and any baseline run from mark to mark, and not between this train's platforms."
    sections = [
        pages.Section(
            "The trip as driven", text, plots.speed_plots(plan.runs, driven), [driven_grid(record)], key
        ),
        *([pages.savings_section(saved, "What the advice saved")] if saved else []),
        *pages.plan_sections(plan),
    ]
    planned = tables.kwh(total_energy(plan.runs))
    headlines = [
        (lateness(record.late) if has_arrived(record) else "Overran", "at the last stop"),
        *pages.saving_headlines(saved),
        (f"{tables.kwh(record.energy)} kWh", f"as driven, where an undisturbed plan takes {planned}"),
        (f"{record.advice_changes / len(plan.times):.1f}", "changes of advice a segment"),
    ]
    line = plan.line
    lead = answer(record, saved) + ("" if saved else f" {NO_BASELINE}")
    return pages.render(title or line.name, pages.trip_subtitle(plan), headlines, sections, line.notes, lead)
