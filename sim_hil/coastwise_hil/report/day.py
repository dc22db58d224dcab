"""A vehicle's day as driven, trip by trip. A day of one trip is reported as that trip."""

from typing import Any

from coastwise.model.display_units import METRIC, DisplayUnits, units_of
from coastwise.optimiser.indicators import litres
from coastwise.planning.plan import total_energy
from coastwise.report import tables
from coastwise.report.tables import Grid
from coastwise.units import KMH, PERCENT, clock
from coastwise.wording import counted
from coastwise_hil.bench.day import Day
from coastwise_hil.report import trip as report
from coastwise_hil.trip.blocks import stops_of
from coastwise_hil.trip.record import Record

MAX_PLOTS = 24
_SUMMED = ["energy_kwh", "planned_energy_kwh", "targets_over_limit", "advice_changes", "missed_platforms"]
_SUMMED += ["due_early_s", "power_while_braking"]


def figures_json(day: Day) -> dict[str, Any]:
    trips = [report.figures_json(record) for record in day.records]
    first = day.records[0]
    return trips[-1] | {
        **{key: sum(trip[key] for trip in trips) for key in _SUMMED},
        **litres(first.conditions.vehicle or first.plan.vehicle, day.energy),
        "advised_percent": day.advised_share / PERCENT,
        "advised_running_percent": day.advised_running_share / PERCENT,
        "overspeed_kmh": max(record.overspeed for record in day.records) / KMH,
        "events": _events(day),
    }


def day_json(day: Day) -> dict[str, Any]:
    wholes = [report.trip_json(record) for record in day.records]
    trips = [
        {"trip": record.plan.trip.name, **report.figures_json(record), "segments": whole["segments"]}
        for record, whole in zip(day.records, wholes, strict=True)
    ]
    joined = {
        key: [item for whole in wholes for item in whole[key]] for key in ("passing_points", "segments")
    }
    baselines = wholes[0]["baselines"] if len(wholes) == 1 else {}
    return wholes[0] | figures_json(day) | joined | {"baselines": baselines, "trips": trips}


def driven_grid(day: Day) -> Grid:
    if len(day.records) == 1:
        return report.driven_grid(day.records[0])

    def row(record: Record) -> list[str]:
        trip = record.plan.trip
        return [
            _heading(record),
            clock(trip.departure + trip.utc_offset),
            f"{record.departures[0] - trip.departure:+z.1f}",
            f"{record.late:+z.1f}",
            tables.kwh(record.energy),
            tables.percent(record.advised_running_share, 1),
        ]

    total = ["All", "", "", "", tables.kwh(day.energy), tables.percent(day.advised_running_share, 1)]
    headings = ["Trip", "Departs", "Left late s", "Arrived late s", "kWh", "Advised %"]
    return Grid(headings, [row(record) for record in day.records], total)


def story(day: Day) -> str:
    if len(day.records) == 1:
        return report.story(day.records[0])
    sentences = [
        *report.installation(day.records[0]),
        *_events(day, units_of(day.records[0].plan.line)),
        _outcome(day),
        f"The unit gave advice for {tables.percent(day.advised_running_share, 1)} % of the running.",
    ]
    return " ".join(sentences)


def _outcome(day: Day) -> str:
    trips = counted(len(day.records), "trip")
    return f"The train worked {trips} on {tables.kwh(day.energy)} kWh, and ended {report.lateness(day.late)}."


def summary(day: Day) -> str:
    return report.summary(day.records[0], story(day), day.targets_over_limit)


def day_page(day: Day) -> bytes:
    if len(day.records) == 1:
        return report.trip_page(day.records[0])
    from coastwise.report import pages
    from coastwise_hil.report.time_plot import KEY, time_plot

    first = day.records[0]
    sections = [pages.Section("The day", summary(day), grids=[driven_grid(day)])]
    sections += [
        pages.Section(_heading(record), report.trip_story(record), [time_plot(record)], key=KEY)
        for record in day.records[:MAX_PLOTS]
    ]
    if len(day.records) > MAX_PLOTS:
        sections.append(pages.Section("The later trips", f"Only the first {MAX_PLOTS} trips are drawn."))
    planned = tables.kwh(sum(total_energy(record.plan.runs) for record in day.records))
    headlines = [
        (f"{tables.percent(day.advised_running_share, 1)} %", "of the time on the move with advice"),
        (f"{tables.kwh(day.energy)} kWh", f"as driven, where undisturbed plans take {planned}"),
        (report.lateness(max(record.late for record in day.records)), "at worst, at a trip's end"),
        (str(day.targets_over_limit), "targets above the limit"),
    ]
    line, vehicle = first.plan.line, first.plan.vehicle
    subtitle = f"{vehicle.name}, {counted(len(day.records), 'trip')}. {pages.simulated(vehicle)}"
    return pages.render(line.name, subtitle, headlines, sections, line.notes, _outcome(day))


def _heading(record: Record) -> str:
    stops = stops_of(record.plan)
    return f"{record.plan.trip.name}: {stops[0].name} to {stops[-1].name}"


def _events(day: Day, units: DisplayUnits = METRIC) -> list[str]:
    if len(day.records) == 1:
        return report.events(day.records[0], units)
    return [
        f"Trip {each.plan.trip.name}: {event}" for each in day.records for event in report.events(each, units)
    ]
