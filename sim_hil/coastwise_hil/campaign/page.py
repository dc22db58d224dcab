"""A campaign's report, laid out as the questions that an operator asks."""

from markupsafe import Markup

from coastwise.report.pages import PHASE_KEY, Section, render
from coastwise.report.tables import kwh, percent
from coastwise.units import PERCENT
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
            f"{wording.energy_verdict(found)} Each trip is {dots}. The two drivers of a pair have the "
            "same train and the same delays.",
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
        Section("What does this assume?", Markup("</p><p>").join(wording.assumptions(found))),
    ]
    return render(line.name, wording.subject(found), _headlines(found), sections, line.notes)


def _headlines(found: Findings) -> list[tuple[str, str]]:
    unit, joules = found.unit
    saved, money = map(wording.roughly, (found.saved_a_year.scaled(1 / joules), found.money_a_year))
    headlines = [
        (
            f"{percent(found.advised.on_time.value, 1)} %",
            f"on time (unadvised: {percent(found.unadvised.on_time.value, 1)} %)",
        ),
        (
            f"{saved.value:z,.0f} {unit}",
            f"saved a year, worth {money.value:z,.0f}",
        ),
        (f"{found.targets_over_limit:,}", "targets above the limit"),
    ]
    if not found.saving:
        return headlines
    interval = wording.span(found.saving.scaled(1 / PERCENT), "z.1f")
    return [(f"{percent(found.saving.value, 1)} %", f"saved (95 %: {interval})"), *headlines]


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
