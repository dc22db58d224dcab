"""A campaign's report, laid out as the questions that an operator asks."""

from coastwise.report.pages import PHASE_KEY, Section, render
from coastwise.report.tables import kwh, percent
from coastwise_hil.campaign import plots, wording
from coastwise_hil.campaign.findings import Findings

SIDES_KEY = {"advised": plots.ADVISED, "unadvised": plots.UNADVISED}


def campaign_page(found: Findings) -> bytes:
    line = found.campaign.service[0].line
    bands = [
        wording.bands_grid("The trip's delays", found.by_delay()),
        wording.bands_grid("True mass", found.by_mass()),
    ]
    dots = "a dot" if len(found.pairs) <= plots.MAX_DOTS else f"a dot, up to the first {plots.MAX_DOTS:,}"
    sections = [
        Section(
            "Does it save on bad days?",
            f"With advice, {found.trips_that_saved:,} of {len(found.pairs):,} trips used less. Each trip is "
            f"{dots}. The two drivers of a pair have the same train and the same delays.",
            [plots.energy_plot(found)],
            bands,
            SIDES_KEY,
        ),
        Section(
            "Is the saving paid for in time?",
            f"{wording.time_verdict(found)} The dotted line is what counts as on time.",
            [plots.lateness_plot(found)],
            key=SIDES_KEY,
        ),
        _pair_section(found),
        Section(
            "How much is left to gain?",
            "The best in hindsight knows the true mass and every delay before it sets off, reacts at once, "
            "and may be as late as that driver was. So running late brings nobody closer to it.",
            grids=[wording.sides_grid(found)],
        ),
        Section("What is it worth?", wording.year_basis(found), grids=[wording.year_grid(found)]),
        Section(
            "Does it ever advise too much speed?",
            f"{wording.limit_verdict(found)} Each is checked against the limit under the whole train.",
        ),
        Section("What does this assume?", "", items=wording.assumptions(found)),
    ]
    answer = f"{wording.energy_verdict(found)} {wording.punctuality_verdict(found)}"
    return render(line.name, wording.subject(found), _headlines(found), sections, line.notes, answer)


def _headlines(found: Findings) -> list[tuple[str, str]]:
    unit, joules = found.unit
    saved, money = map(wording.roughly, (found.saved_a_year.scaled(1 / joules), found.money_a_year))
    change = "saved" if saved.value >= 0 else "more spent"
    headlines = [
        (
            f"{percent(found.advised.on_time.value, 1)} %",
            f"of trips at most {found.on_time_within:g} s late, "
            f"against {percent(found.unadvised.on_time.value, 1)} % unadvised",
        ),
        (f"{abs(saved.value):,.0f} {unit}", f"{change} a year, if {wording.traffic(found)}"),
        (f"{abs(money.value):,.0f}", f"{change} a year in money, if {wording.price(found)}"),
        (f"{found.targets_over_limit:,}", f"targets above the limit, in {found.answers:,} pieces of advice"),
    ]
    return [wording.energy_headline(found.saving), *headlines] if found.saving else headlines


def _pair_section(found: Findings) -> Section:
    pair = found.middling
    text = (
        f"The trip with the median saving, number {pair.number}: {kwh(pair.advised.energy)} kWh against "
        f"{kwh(pair.unadvised.energy)}, at {percent(pair.weight)} % of the planned mass and with "
        f"{pair.delay:.0f} s of delays. The colour is the advice on show, and the thin line is the limit."
    )
    advised, unadvised = found.campaign.records(pair.number)
    if len(advised.arrivals) > plots.MAX_SEGMENTS:
        text += f" The first {plots.MAX_SEGMENTS} segments are drawn."
    key = PHASE_KEY | {"unadvised": plots.UNADVISED}
    return Section(
        "What does the driver do differently?", text, [plots.pair_plot(advised, unadvised)], key=key
    )
