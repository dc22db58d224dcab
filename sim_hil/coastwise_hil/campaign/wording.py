"""A campaign's findings as sentences and tables, for the terminal and the page alike."""

import math
from collections.abc import Callable, Mapping

from coastwise.errors import spelt
from coastwise.model.delays import Delays
from coastwise.report.tables import Grid, kwh, percent, saving_headline
from coastwise.units import KWH, PERCENT
from coastwise.wording import counted
from coastwise_hil.campaign.estimates import Estimate
from coastwise_hil.campaign.findings import DAYS_A_YEAR, Comparison, Findings, Side
from coastwise_hil.drivers.human import ASSUMPTIONS
from coastwise_hil.report.trip import SOURCES
from coastwise_hil.trip.conditions import Conditions

BASELINES = {"unadvised": "a driver who never coasts", "boards": "a driver who coasts at boards"}
SHORT_NAMES = {"unadvised": "No coasting", "boards": "Boards"}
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
        f"from seed {found.campaign.seed}, each driven by the firmware's advice and twice with none."
    )


def answer(found: Findings) -> str:
    advised, capping, boards = (percent(side.on_time.value, 1) for side in found.sides)
    doubts = (
        f" The difference from {SHORT_NAMES[against.baseline.driver].lower()} may be chance."
        for against in found.comparisons
        if against.saving and against.saving.interval and math.prod(against.saving.interval) < 0
    )
    return (
        f"With advice, the {found.advised.driver} driver uses "
        f"{', and '.join(' '.join(energy_headline(against)) for against in found.comparisons)}. "
        f"{advised} % of trips are on time, against {capping} % and {boards} %.{''.join(doubts)}"
    )


def energy_headline(against: Comparison) -> tuple[str, str]:
    baseline = BASELINES[against.baseline.driver]
    if against.saving:
        return saving_headline(against.saving.value, baseline)
    saved = against.baseline.energy - against.advised.energy  # the trips give back more than they draw
    return f"{kwh(abs(saved))} kWh", f"{'less' if saved >= 0 else 'more'} energy a trip than {baseline}"


def equal_time_basis(found: Findings) -> str:
    return (
        "At equal arrival times, each second by which advice arrives later is charged at the plan's price of "
        f"time, {found.price_of_time / KWH:.2g} kWh, and each second sooner is credited."
    )


def limit_verdict(found: Findings) -> str:
    incidents = sum(side.incidents for side in found.sides)
    over = found.targets_over_limit or "none"
    verdict = f"Of {found.answers:,} pieces of advice, {over} had a target above the limit."
    return verdict + f" A train overran a stop or a signal {counted(incidents, 'time')}." * bool(incidents)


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
        ASSUMPTIONS["boards"],
        f"{_delays(chances.delays)} The true mass is within {chances.mass_spread / PERCENT:g} % of the "
        "plan's, and the unit is not told it.",
        _fitting(found.campaign.conditions),
        *[_DAYS] * _draws_days(found),
        f"On time means at most {found.on_time_within:g} s late at every binding stop. Energy is net, "
        "and counted while the train runs. Intervals cover chance alone, and not error in these assumptions.",
    ]


def _delays(delays: Delays) -> str:
    places = counted(len({wait.position for wait in delays.waits}), "place")
    waits = f"Trains may wait at {places} between stops." if delays.waits else "Signals are clear."
    if delays.source:
        return f"Dwells overrun as in {delays.source}, each by chance alone. {waits}"
    share, mean = delays.usual.share / PERCENT, delays.usual.mean
    return f"{share:g} % of dwells overrun, by an exponential time of mean {mean:g} s. {waits}"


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


def savings_grid(found: Findings) -> Grid:
    estimates: dict[str, Callable[[Comparison], list[str]]] = {
        "Energy saved, %": lambda against: _in_percent(against.saving),
        "Saved at equal arrival times, %": lambda against: _in_percent(against.equal_time_saving),
        "Later at the last stop, s": lambda against: [
            f"{against.later_by.value:+z.1f}",
            span(against.later_by, "+z.1f"),
        ],
    }
    rows = []
    for name, cells in estimates.items():
        values, intervals = zip(*map(cells, found.comparisons), strict=True)
        rows += [[name, *values], ["  95 % interval", *intervals]]
    with_advice, without = zip(
        *(map(str, against.on_time_only) for against in found.comparisons), strict=True
    )
    rows += [["Trips on time only with advice", *with_advice], ["Trips on time only without", *without]]
    return Grid(["Advice against", *SHORT_NAMES.values()], rows)


def _in_percent(share: Estimate | None) -> list[str]:
    if not share:
        return ["", ""]
    if share.interval and max(map(abs, share.interval)) > 1:  # it says nothing, and reads as an error
        share = Estimate(share.value)
    return [percent(share.value, 1), span(share.scaled(1 / PERCENT), "z.1f")]


def sides_grid(found: Findings) -> Grid:
    cells: dict[str, Callable[[Side], str]] = {
        "kWh a trip": lambda side: kwh(side.energy),
        "Best in hindsight, kWh": lambda side: kwh(side.least_energy),
        "Over the best in hindsight, %": lambda side: percent(side.over_the_least, 1),
        "Over the best runs of its times, %": lambda side: percent(side.over_the_best_runs, 1),
        "On time, %": lambda side: percent(side.on_time.value, 1),
        "  95 % interval": lambda side: span(side.on_time.scaled(1 / PERCENT), ".1f"),
        "Mean lateness at the end, s": lambda side: f"{side.late:z.1f}",
        "Worst at a binding stop, s": lambda side: f"{side.worst_late:z.1f}",
    }
    rows = [[name, *map(cell, found.sides)] for name, cell in cells.items()]
    return Grid(["Driver", "Advised", *SHORT_NAMES.values()], rows)


def year_grid(found: Findings) -> Grid:
    def row(against: Comparison, name: str, factor: float) -> list[str]:
        used = roughly(Estimate(against.baseline.energy * found.trips_a_year * factor))
        saved = roughly(found.saved_a_year(against).scaled(factor))
        name = f"{SHORT_NAMES[against.baseline.driver]}, {name}"
        return [name, f"{used.value:z,.0f}", f"{saved.value:z,.0f}", span(saved, "z,.0f")]

    measures = (found.unit[0], 1 / found.unit[1]), ("money", found.money_a_joule)
    rows = [row(against, *measure) for against in found.comparisons for measure in measures]
    return Grid(["A year", "Unadvised", "Saved by advice", "95 % interval"], rows)


def bands_grid(heading: str, bands: Mapping[str, Findings]) -> Grid:
    rows = [
        [
            name,
            f"{len(band.pairs):,}",
            *(cell for each in band.comparisons for cell in _in_percent(each.saving)),
        ]
        for name, band in bands.items()
    ]
    saved = ["Saved on no coasting %", "95 % interval", "Saved on boards %", "95 % interval"]
    return Grid([heading, "Trips", *saved], rows)


def terminal_parts(found: Findings) -> list[str | Grid]:
    return [
        answer(found),
        f"{found.campaign.service[0].line.name} with {subject(found)}",
        savings_grid(found),
        equal_time_basis(found),
        sides_grid(found),
        limit_verdict(found),
        year_grid(found),
        year_basis(found),
        *assumptions(found),
    ]
