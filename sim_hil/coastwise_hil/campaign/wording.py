"""A campaign's findings as sentences and tables, for the terminal and the page alike."""

import math
from collections.abc import Callable, Mapping, Sequence

from coastwise.errors import spelt
from coastwise.report.tables import Grid, kwh, percent, saving_headline
from coastwise.units import PERCENT
from coastwise.wording import counted
from coastwise_hil.campaign.estimates import Estimate
from coastwise_hil.campaign.findings import DAYS_A_YEAR, Findings, Side, saving
from coastwise_hil.campaign.pairs import Pair
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.report.trip import SOURCES
from coastwise_hil.trip.conditions import Conditions

_DAYS = (
    "Each draw is a vehicle's day, and counts as one trip here. Its energy and lateness are means over its "
    "trips, and it is on time only if they all are."
)


def span(estimate: Estimate, form: str) -> str:
    return (
        "too few trips"
        if estimate.interval is None
        else " to ".join(format(end, form) for end in estimate.interval)
    )


def roughly(estimate: Estimate) -> Estimate:
    """Round to three figures, which is as much as a year's total deserves."""

    def rounded(value: float) -> float:
        return float(f"{value:.3g}")

    value, interval = estimate
    return Estimate(rounded(value), interval and (rounded(interval[0]), rounded(interval[1])))


def subject(found: Findings) -> str:
    count, names = len(found.pairs), {plan.trip.name for plan in found.campaign.service}
    drawn = f" drawn from the timetable's {len(names):,}" if len(names) > 1 and not _draws_days(found) else ""
    return (
        f"{found.vehicle.name}, simulated: {counted(count, 'day' if _draws_days(found) else 'trip')}{drawn}, "
        f"from seed {found.campaign.seed}, each driven by the firmware's advice and again with none."
    )


def energy_verdict(found: Findings) -> str:
    if not found.saving:
        difference = kwh(found.unadvised.energy - found.advised.energy)
        return f"These trips give back more than they draw. With advice they give back {difference} kWh more."
    return f"With advice, the {found.advised.driver} driver uses {' '.join(energy_headline(found.saving))}."


def energy_headline(saved: Estimate) -> tuple[str, str]:
    interval = span(saved.scaled(math.copysign(1 / PERCENT, saved.value)), "z.1f")
    return saving_headline(saved.value, f"an unadvised driver on the same trips (95 % interval: {interval})")


def punctuality_verdict(found: Findings) -> str:
    advised, unadvised = (percent(side.on_time.value, 1) for side in (found.advised, found.unadvised))
    return f"{advised} % of trips are on time with advice, and {unadvised} % without."


def time_verdict(found: Findings) -> str:
    only_with, only_without = found.on_time_only
    return (
        f"Trips on time only with advice: {only_with}; only without: {only_without}. "
        f"Advice moves the last arrival by {found.later_by.value:+z.1f} s "
        f"(95 % interval: {span(found.later_by, '+z.1f')})."
    )


def limit_verdict(found: Findings) -> str:
    incidents = found.advised.incidents + found.unadvised.incidents
    over = found.targets_over_limit or "none"
    verdict = f"Of {found.answers:,} pieces of advice, {over} had a target above the limit."
    return verdict + f" A train overran a stop {incidents} times." * bool(incidents)


def traffic(found: Findings) -> str:
    trips = f"{found.trips_a_day:,.1f}".removesuffix(".0")
    return f"{trips} trip{' runs' if trips == '1' else 's run'} on each of {DAYS_A_YEAR} days"


def price(found: Findings) -> str:
    return f"a {found.unit[0].removesuffix('s')} costs {found.price:g} in your currency"


def year_basis(found: Findings) -> str:
    return (
        f"A year's figures hold if {traffic(found)}, and {price(found)}. "
        f"Give your own with {spelt('trips_a_day')} and {spelt('price')}."
    )


def assumptions(found: Findings) -> list[str]:
    chances = found.campaign.chances
    return [
        "The drivers are models, not fitted to measured driving, and no real train has run this.",
        ASSUMPTIONS[found.advised.driver],
        ASSUMPTIONS["unadvised"],
        f"{chances.overrun_share / PERCENT:g} % of dwells overrun, by an exponential time of mean "
        f"{chances.mean_overrun:g} s. The true mass is within {chances.mass_spread / PERCENT:g} % of the "
        "plan's, and the unit is not told it. Signals are clear.",
        _fitting(found.campaign.conditions),
        *[_DAYS] * _draws_days(found),
        f"On time means at most {found.on_time_within:g} s late at every binding stop. Energy is net, "
        "and counted while the train runs. Intervals cover chance alone, and not error in these assumptions.",
    ]


def _draws_days(found: Findings) -> bool:
    return any(len(day) > 1 for day in found.campaign.days)


def _fitting(conditions: Conditions) -> str:
    source = f"The position comes from {SOURCES[conditions.sensing.kind]} at {conditions.rate_hz:g} Hz."
    if not (real := conditions.real_train):
        return f"{source} The train stops on every mark."
    place = "anywhere on the roof" if real.antenna is None else f"{real.antenna:g} m along the roof"
    told = "told" if real.is_antenna_told else "not told"
    return (
        f"{source} The antenna is {place}, and the unit is {told} where. "
        f"Platforms are up to {real.mark_error:g} m off the line's marks, and drivers stop within "
        f"{real.stop_scatter:g} m."
    )


def sides_grid(found: Findings) -> Grid:
    cells: dict[str, Callable[[Side], str]] = {
        "kWh a trip": lambda side: kwh(side.energy),
        "Best in hindsight, kWh": lambda side: kwh(side.least_energy),
        "Over the best, %": lambda side: percent(side.over_the_least, 1),
        "On time, %": lambda side: percent(side.on_time.value, 1),
        "  95 % interval": lambda side: span(side.on_time.scaled(1 / PERCENT), ".1f"),
        "Mean lateness at the end, s": lambda side: f"{side.late:z.1f}",
        "Worst at a binding stop, s": lambda side: f"{side.worst_late:z.1f}",
    }
    rows = [[name, cell(found.advised), cell(found.unadvised)] for name, cell in cells.items()]
    return Grid(["Driver", f"{found.advised.driver.capitalize()}, advised", "Unadvised"], rows)


def year_grid(found: Findings) -> Grid:
    unit, joules = found.unit

    def row(name: str, factor: float) -> list[str]:
        used = roughly(Estimate(found.unadvised.energy * found.trips_a_year * factor))
        saved = roughly(found.saved_a_year.scaled(factor))
        return [name, f"{used.value:z,.0f}", f"{saved.value:z,.0f}", span(saved, "z,.0f")]

    headings = ["A year", "Unadvised", "Saved by advice", "95 % interval"]
    return Grid(headings, [row(unit, 1 / joules), row("money", found.price / joules)])


def bands_grid(heading: str, bands: Mapping[str, Sequence[Pair]]) -> Grid:
    def cells(saved: Estimate | None) -> list[str]:
        return [percent(saved.value, 1), span(saved.scaled(1 / PERCENT), "z.1f")] if saved else ["", ""]

    rows = [[name, f"{len(pairs):,}", *cells(saving(pairs))] for name, pairs in bands.items()]
    return Grid([heading, "Trips", "Saved %", "95 % interval"], rows)


def terminal_parts(found: Findings) -> list[str | Grid]:
    return [
        f"{found.campaign.service[0].line.name} with {subject(found)}",
        sides_grid(found),
        energy_verdict(found),
        time_verdict(found),
        limit_verdict(found),
        year_grid(found),
        year_basis(found),
        *assumptions(found),
    ]
