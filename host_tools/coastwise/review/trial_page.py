"""A trial's page, for a manager. It has no figure of one trip, day or unit, so it identifies no driver."""

from collections.abc import Mapping

from coastwise.report.pages import Section, render
from coastwise.report.plotting import FAINT, INK, canvas, name_rows, plot
from coastwise.review import trial_words as words
from coastwise.review.effects import Effect
from coastwise.review.trial import Trial
from coastwise.units import PERCENT

_NOTES = (
    "Each figure compares the same stretches of line. It allows for the timetable, and for the load if the "
    "units were told it.",
    "Trips of one day share its weather and crowds, so the intervals count days and not trips.",
    "A trip counts as advised even if its driver ignored the advice or switched it off.",
    "Fix the trial's last day beforehand. One that ends as soon as it looks good overstates the saving.",
)


def trial_page(trial: Trial) -> bytes:
    headlines, sections, driven = [], [], ""
    if trial.coasted is not None:
        driven = (
            f"Where they were advised to coast, drivers did so {trial.coasted / PERCENT:.0f} % of the time."
        )
    if trial.saving:
        headlines.append(_headline(trial.saving, words.ENERGY, "energy"))
        if trial.on_time:
            headlines.append(_headline(trial.on_time, words.ON_TIME, "trips on time"))
        text = (
            "Each bar spans the values that fit the trial, with 95 % confidence. One that crosses zero shows "
            "no clear change. Slower running saves energy too, so the main figure is at equal running times."
        )
        drawn = [_savings_plot(words.savings(trial))]
        sections.append(Section("What advice changed", text, drawn, [words.effects_grid(trial)]))
        driven = f"{words.duration(trial)} {driven}"
    sections.append(Section("The trial so far", driven, grids=[words.arms_grid(trial)]))
    return render(
        "Trial of driving advice", words.scope(trial), headlines, sections, _NOTES, words.answer(trial)
    )


def _headline(effect: Effect, scale: words.Scale, measure: str) -> tuple[str, str]:
    figure = words.amount(effect.value, scale) if effect.sign else "No clear change"
    return figure, f"{'' if effect.sign else 'in '}{measure} with advice: {words.between(effect, scale)}"


@plot
def _savings_plot(savings: Mapping[str, Effect]) -> None:
    axes = canvas(0.8 + 0.35 * len(savings)).subplots()
    axes.axvline(0, color=INK, linewidth=0.8)
    for row, effect in enumerate(savings.values()):
        colour = INK if effect.sign else FAINT
        axes.plot(
            [end / PERCENT for end in effect.interval],
            [row, row],
            color=colour,
            alpha=0.4,
            linewidth=9,
            solid_capstyle="butt",
        )
        axes.plot(effect.value / PERCENT, row, "o", color=colour)
    name_rows(axes, list(savings))
    axes.set(xlabel="energy saved with advice, %", ylim=(len(savings) - 0.5, -0.5))
