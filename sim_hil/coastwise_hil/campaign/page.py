"""A campaign's report, laid out as the questions that an operator asks."""

import math

from coastwise.report.pages import PHASE_KEY, Section, render
from coastwise.report.tables import kwh, percent
from coastwise.units import PERCENT
from coastwise_hil.campaign import plots, wording
from coastwise_hil.campaign.findings import Comparison, Findings

SIDES_KEY = dict(zip(("advised", "no coasting", "boards"), plots.COLOURS, strict=True))


def campaign_page(found: Findings) -> bytes:
    line = found.campaign.service[0].line
    bands = [
        wording.bands_grid("The trip's delays", found.by_delay()),
        wording.bands_grid("True mass", found.by_mass()),
    ]
    dots = "a dot" if len(found.pairs) <= plots.MAX_DOTS else f"a dot, up to the first {plots.MAX_DOTS:,}"
    capping, boards = (sum(saved > 0 for saved in against.saved) for against in found.comparisons)
    sections = [
        Section(
            "What does advice save?", wording.equal_time_basis(found), grids=[wording.savings_grid(found)]
        ),
        Section(
            "Does it save on bad days?",
            f"Of {len(found.pairs):,} trips, {capping:,} used less with advice than with no coasting, and "
            f"{boards:,} less than with boards. Each trip is {dots}. Its three drivers have the same train "
            "and the same delays.",
            [plots.energy_plot(found)],
            bands,
            SIDES_KEY,
        ),
        Section(
            "How punctual is it?",
            "The dotted line is what counts as on time.",
            [plots.lateness_plot(found)],
            key=SIDES_KEY,
        ),
        _pair_section(found),
        Section(
            "How much is left to gain?",
            "The best in hindsight knows the true mass and every delay before it sets off, reacts at once, "
            "and may be as late as that driver was. So running late brings nobody closer to it. The best "
            "runs take just as long as that driver did on each segment, and show what is lost in driving.",
            grids=[wording.sides_grid(found)],
        ),
        Section("What is it worth?", wording.year_basis(found), grids=[wording.year_grid(found)]),
        Section(
            "Does it ever advise too much speed?",
            f"{wording.limit_verdict(found)} Each is checked against the limit under the whole train.",
        ),
        Section("What does this assume?", "", items=wording.assumptions(found)),
    ]
    answer = wording.answer(found)
    return render(line.name, wording.subject(found), _headlines(found), sections, line.notes, answer)


def _headlines(found: Findings) -> list[tuple[str, str]]:
    advised, capping, boards = (percent(side.on_time.value, 1) for side in found.sides)
    punctuality = (
        f"of trips at most {found.on_time_within:g} s late, against {capping} % with no coasting and "
        f"{boards} % with boards"
    )
    return [
        *map(_saving_headline, found.comparisons),
        (f"{advised} %", punctuality),
        _year_headline(found),
        (f"{found.targets_over_limit:,}", f"targets above the limit, in {found.answers:,} pieces of advice"),
    ]


def _saving_headline(against: Comparison) -> tuple[str, str]:
    figure, basis = wording.energy_headline(against)
    if against.saving:
        shown = against.saving.scaled(math.copysign(1 / PERCENT, against.saving.value))
        basis += f" (95 % interval: {wording.span(shown, 'z.1f')})"
    return figure, basis


def _year_headline(found: Findings) -> tuple[str, str]:
    """Against no coasting. The table of a year's figures has boards too."""
    (unit, joules), saved = found.unit, found.saved_a_year(found.against_capping)
    amount, money = (
        abs(wording.roughly(saved.scaled(each)).value) for each in (1 / joules, found.money_a_joule)
    )
    return f"{amount:,.0f} {unit}", (
        f"a year {'less' if saved.value >= 0 else 'more'} than {wording.BASELINES['unadvised']}, "
        f"if {wording.traffic(found)}: {money:,.0f} in money, if {wording.price(found)}"
    )


def _pair_section(found: Findings) -> Section:
    pair = found.middling
    text = (
        f"The trip with the median saving, number {pair.number}: {kwh(pair.advised.energy)} kWh, against "
        f"{kwh(pair.unadvised.energy)} with no coasting and {kwh(pair.boards.energy)} with boards, at "
        f"{percent(pair.weight)} % of the planned mass and with {pair.delay:.0f} s of delays. "
        "The colour is the advice on show, and the thin line is the limit."
    )
    records = found.campaign.records(pair.number)
    if len(records[0].arrivals) > plots.MAX_SEGMENTS:
        text += f" The first {plots.MAX_SEGMENTS} segments are drawn."
    key = PHASE_KEY | {"no coasting": plots.UNADVISED, "boards": plots.BOARDS}
    return Section("What does the driver do differently?", text, [plots.pair_plot(*records)], key=key)
