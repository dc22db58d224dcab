"""An assessment for a terminal, a program and a page. With no figure to quote, none of them gives one."""

from typing import Any

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.pilot.assessment import Assessment, Totals
from coastwise.report.line_profile import span
from coastwise.report.pages import Section, render
from coastwise.report.plotting import INK, PHASE_COLOURS, SHADE, add_legend, panels, plot, set_title
from coastwise.report.run_remarks import FUEL_IS_HEAT
from coastwise.report.tables import Grid, kwh, percent
from coastwise.units import KWH, MWH, PERCENT, in_units
from coastwise.wording import counted

DAYS_A_YEAR = 365
FEW_RUNS = 100
TAKEN_AS_LEVEL = (
    "Do not quote this yet: the line is taken to be level, and no recorded heights confirm it. On hills, "
    "the saving is false."
)
BY_SEGMENT = "Means for one train, without its time at rest. The ceiling is what perfect driving would save."
NO_FIGURE = "No figure can be quoted from these recordings."


def data(found: Assessment, trips_a_day: float) -> dict[str, Any]:
    saving = found.saving
    return {
        "ceiling_percent": saving and saving.ceiling / PERCENT,
        "ceiling_interval_percent": saving and [end / PERCENT for end in saving.ceiling_interval],
        "saving_percent": saving and saving.typical / PERCENT,
        "saving_interval_percent": saving and [end / PERCENT for end in saving.interval],
        "noise_floor_percent": in_units(found.floor, PERCENT),
        "year_kwh": saving and _a_year(found, trips_a_day) / KWH,
        "year_saving_kwh": saving and _a_year(found, trips_a_day) * saving.typical / KWH,
        "runs": _run_count(found),
        "segments": [
            {
                "name": each.name,
                "runs": len(each.runs),
                "time_s": each.means[0],
                "energy_kwh": each.means[1] / KWH,
                "ceiling_kwh": _ceiling(found, each) / KWH,
            }
            for each in (found.segments if saving else ())
        ],
        "refusals": found.refusals,
        "notes": [TAKEN_AS_LEVEL] * bool(saving and found.is_taken_as_level) + _remarks(found),
    }


def parts(found: Assessment, trips_a_day: float) -> list[str | Grid]:
    grid = [_grid(found)] if found.saving else []
    return [_answer(found), *found.refusals, *_findings(found, trips_a_day), *_remarks(found), *grid]


def page(found: Assessment, trips_a_day: float) -> bytes:
    headlines, sections, saving = [], [], found.saving
    if saving:
        saved = "saved, only if the line is level," if found.is_taken_as_level else "saved"
        headlines = [
            (f"{percent(saving.ceiling, 1)} %", f"{saved} by perfect driving in the same running times"),
            (f"{percent(saving.typical, 1)} %", f"{saved} by a typical advised driver"),
            (f"{percent(found.floor, 1)} %", "noise floor, already taken off"),
        ]
        text = "Each shows a typical recorded run, beside the best driving in the same time."
        sections = [
            Section("Recorded and best driving", text, [_runs_plot(found)]),
            Section("By segment", BY_SEGMENT, grids=[_grid(found)]),
        ]
    subtitle = f"{found.vehicle.name}. {found.sample}. Energy is net, and is computed from the motion."
    remarks = [*found.refusals, *_findings(found, trips_a_day)]
    notes = [*_remarks(found), *found.line.notes]
    return render(found.line.name, subtitle, headlines, sections, notes, _answer(found), remarks)


def _answer(found: Assessment) -> str:
    if not (saving := found.saving):
        return NO_FIGURE
    low, high = (percent(end, 1) for end in saving.interval)
    typical = f"{percent(saving.typical, 1)} %" if saving.typical else "nothing"
    return f"{TAKEN_AS_LEVEL} " * found.is_taken_as_level + (
        f"Perfect driving in the same running times would save {percent(saving.ceiling, 1)} %. "
        f"A typical advised driver would save {typical} ({low} to {high} %)."
    )


def _findings(found: Assessment, trips_a_day: float) -> list[str]:
    if not found.saving:
        return []
    year = _a_year(found, trips_a_day)
    return [
        f"That is from {counted(_run_count(found), 'run')}, less a noise floor of "
        f"{percent(found.floor, 1)} %: what a perfect driver would seem to waste, if recorded like this.",
        f"At {trips_a_day:g} trips a day, running takes {year / MWH:,.0f} MWh a year, of which advice "
        f"would save {year * found.saving.typical / MWH:,.0f} MWh.",
    ]


def _remarks(found: Assessment) -> list[str]:
    if not found.saving:
        return found.remarks
    return [
        *found.remarks,
        *["So few runs may not be typical. Record several days and drivers."]
        * (_run_count(found) < FEW_RUNS),
        f"The typical driver is simulated, and uses {percent(found.saving.excess)} % more than the best "
        "driving. Only a trial can prove a saving.",
        *[FUEL_IS_HEAT] * bool(found.vehicle.diesel),
    ]


def _run_count(found: Assessment) -> int:
    return sum(len(each.runs) for each in found.segments)


def _a_year(found: Assessment, trips_a_day: float) -> float:
    distance, _, energy, _ = np.sum([each.sums for each in found.segments], axis=0)
    return float(energy / distance * np.ptp(span(found.line)) * trips_a_day * DAYS_A_YEAR)


def _ceiling(found: Assessment, segment: Totals) -> float:
    """What perfect driving would save on one passage, less its part of the noise floor."""
    _, used, least = segment.means
    return max(used - least - (found.floor or 0) * abs(used), 0)


def _grid(found: Assessment) -> Grid:
    rows = []
    for each in found.segments:
        (time, used, _), ceiling = each.means, _ceiling(found, each)
        share = percent(ceiling / used) if used > 0 else ""
        rows.append([each.name, f"{len(each.runs):,}", f"{time:.0f}", kwh(used), kwh(ceiling), share])
    return Grid(["Segment", "Runs", "Time, s", "Recorded, kWh", "Ceiling, kWh", "Ceiling, %"], rows)


@plot
def _runs_plot(found: Assessment) -> None:
    units, every = units_of(found.line), panels(len(found.examples), 3, 1.8)
    for axes, segment, each in zip(every, found.segments, found.examples, strict=False):
        track, start = each.best.segment, each.placed.positions[0]
        along = (track.positions - start) / units.length
        axes.plot(along, np.sqrt(2 * track.limit_energy) / units.speed, color=SHADE, label="limit")
        recorded = (each.placed.positions - start) / units.length, each.placed.speeds / units.speed
        axes.plot(*recorded, color=INK, linewidth=1, label="recorded")
        axes.plot(along, each.best.speeds / units.speed, color=PHASE_COLOURS["COAST"], label="best")
        axes.set(xlabel=units.length_name, ylabel=units.speed_name, ylim=(0, None))
        set_title(axes, segment.name)
    add_legend(every[0])
