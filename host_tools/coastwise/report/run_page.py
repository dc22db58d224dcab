"""The report of `coastwise run`."""

from coastwise.model.display_units import units_of
from coastwise.optimiser.duty_cycle import DutyCycles
from coastwise.optimiser.histograms import Histograms
from coastwise.optimiser.indicators import missing
from coastwise.report import run_plots, run_tables, tables
from coastwise.report.pages import (
    PHASE_KEY,
    SIMULATED,
    Section,
    balance_section,
    listed,
    render,
    speed_section,
)
from coastwise.report.plotting import STRATEGY_COLOURS
from coastwise.report.run_remarks import impossibilities, remarks

STRATEGIES = (
    "Fastest is flat out. Capped keeps a longer time by lowering the top speed, "
    "and optimal keeps the same time on the least energy."
)


def run_page(cycles: DutyCycles, strategy: str) -> bytes:
    chosen = cycles[strategy]
    vehicle, line = chosen.vehicle, chosen.runs[0].segment.way.line
    units = units_of(line)
    histograms = {name: Histograms(cycle, units.speed) for name, cycle in cycles.items()}
    sections = [
        *listed("Not possible", impossibilities(cycles)),
        *listed("Remarks", remarks(cycles, units)),
        Section(
            "Along the line",
            f"{STRATEGIES} The shaded area is the speed limit. A dashed line is a rating or a limit.",
            [run_plots.along_the_line(cycles)],
            key=STRATEGY_COLOURS,
        ),
        Section(
            "Indicators",
            "Energy is counted while running. RMS current and temperature take in the stops too.",
            grids=run_tables.indicator_grids(cycles),
        ),
        balance_section(run_tables.balances_grid(cycles)),
        Section(
            "Phases",
            run_tables.PHASES,
            [run_plots.phase_bars(cycles)],
            run_tables.phase_grids(cycles),
            PHASE_KEY,
        ),
        Section(
            "Speed and controller position",
            "A position is the share of the brake, or of the traction, that the train has at that moment.",
            [run_plots.histogram_bars(histograms, units)],
            key=STRATEGY_COLOURS,
        ),
        Section(
            "Wheel force by speed",
            "The time spent in traction. The line is the tractive effort, when cool and at full voltage.",
            [run_plots.force_maps(histograms, vehicle, units)],
        ),
        speed_section(f"The {strategy} run", chosen.runs, tables.runs_grid(chosen.runs)),
        *listed("Left out", missing(vehicle)),
    ]
    subtitle = f"{run_tables.conditions(vehicle)}. {SIMULATED}"
    return render(
        line.name, subtitle, _headlines(cycles), sections, line.notes, run_tables.answer(cycles, strategy)
    )


def _headlines(cycles: DutyCycles) -> list[tuple[str, str]]:
    headlines = []
    for name, cycle in cycles.items():
        flat = ", but the battery goes flat" if cycle.flat_battery else ""
        headlines.append((run_tables.amount(cycle), f"{name}, in {cycle.running_time:.0f} s{flat}"))
    capped, optimal = (cycles[name].balance.net for name in ("capped", "optimal"))
    if capped > 0:
        headlines.append(tables.saving_headline(1 - optimal / capped, "capped driving, for the optimal run"))
    return headlines
