"""A trial's result as sentences, tables and JSON. Nothing is claimed where an interval holds zero."""

from typing import NamedTuple

from coastwise.report.tables import Grid, Row
from coastwise.review.effects import FEWEST_DAYS, MOST_MORE_DAYS, Effect
from coastwise.review.trial import FINE_INTERVAL, Trial
from coastwise.units import PERCENT
from coastwise.wording import counted

_VERDICTS = {1: "saving", -1: "loss", 0: "not shown"}


class Scale(NamedTuple):
    """How an effect is worded: the size and name of its unit, and the words for above and below zero."""

    size: float
    unit: str
    above: str
    below: str


ENERGY = Scale(PERCENT, "%", "less", "more")
ON_TIME = Scale(PERCENT, "points", "higher", "lower")
LATENESS = Scale(1.0, "s", "more", "less")


def amount(value: float, scale: Scale) -> str:
    """As in "3.1 % less"."""
    size, unit, above, below = scale
    return f"{abs(value) / size:.1f} {unit} {above if value >= 0 else below}"


def between(effect: Effect, scale: Scale) -> str:
    """As in "1.2 to 3.1 % less", or "0.4 % more to 3.1 % less"."""
    if not effect.sign:
        return " to ".join(amount(end, scale) for end in effect.interval)
    least, most = sorted(effect.interval, key=abs)
    return f"{abs(least) / scale.size:.1f} to {amount(most, scale)}"


def answer(trial: Trial) -> str:
    if not (saving := trial.saving):
        return (
            f"It is too early to tell. A first figure needs the same journeys on {FEWEST_DAYS} days with "
            f"advice and {FEWEST_DAYS} without, so run for at least {counted(trial.more_days, 'more day')}."
        )
    used, span = amount(saving.value, ENERGY), between(saving, ENERGY)
    if saving.sign:
        used = used if trial.metered else f"an estimated {used}"
        text = f"With advice, trains used {used} energy. Allowing for chance, it is {span}."
    else:
        text = f"The trial shows no clear change in energy: with advice, trains may use from {span}."
    if not trial.is_alternated:
        text += " Advice was not alternated, so the season or the trains may explain any difference."
    return " ".join(filter(None, [text, _punctuality(trial), "" if saving.sign else duration(trial)]))


def _punctuality(trial: Trial) -> str:
    if trial.on_time and trial.on_time.sign:
        return f"The share of trips on time was {amount(trial.on_time.value, ON_TIME)}."
    if trial.late and trial.late.sign:
        return (
            f"Mean lateness was {amount(trial.late.value, LATENESS)}, with no clear change in trips on time."
        )
    return "Punctuality shows no clear change." if trial.on_time else ""


def duration(trial: Trial) -> str:
    """How many more days are needed, for a trial that has a figure."""
    assert trial.saving
    if trial.saving.sign:
        days = trial.saving.more_days(FINE_INTERVAL)
        finer = f" To know its size to a point either way would take {_days(days)}." if days else ""
        return f"No more days are needed to show the difference.{finer}"
    sought = f"{trial.sought / PERCENT:.1f} %"
    if not trial.more_days:
        return f"The trial is long enough to have shown a saving of {sought}."
    return f"To show a change of {sought}, if there is one, would take {_days(trial.more_days)}."


def _days(count: int) -> str:
    return f"{'over' if count == MOST_MORE_DAYS else 'about'} {counted(count, 'more day')}"


def scope(trial: Trial) -> str:
    trips = counted(trial.advised.trips + trial.unadvised.trips, "trip")
    text = f"{trips}, from {trial.first_day} to {trial.last_day}. Energy is "
    if trial.metered:
        text += f"from the meters, which cover {trial.metered_trips:,} of them."
    else:
        text += "estimated from the trains' motion."
        text += " Too few days are metered." if trial.metered_trips else ""
    return text + f" Left out, as undated or outside the trial: {trial.left_out:,}." * bool(trial.left_out)


def savings(trial: Trial) -> dict[str, Effect]:
    named = {
        "Metered energy, at equal running times": trial.metered,
        "Estimated energy, at equal running times": trial.estimated,
        f"{'Metered' if trial.metered else 'Estimated'} energy, as driven": trial.as_driven,
    }
    return {name: effect for name, effect in named.items() if effect}


def effects_grid(trial: Trial) -> Grid:
    effects = [
        *((name, effect, ENERGY) for name, effect in savings(trial).items()),
        (f"Share of trips within {trial.late_after:g} s of time", trial.on_time, ON_TIME),
        ("Mean lateness at the last stop", trial.late, LATENESS),
    ]
    rows = [
        [name, amount(effect.value, scale) if effect.sign else "no clear change", between(effect, scale)]
        for name, effect, scale in effects
        if effect
    ]
    return Grid(["Measure", "With advice", "95 % interval"], rows)


def arms_grid(trial: Trial) -> Grid:
    arms = {"With advice": trial.advised, "Without": trial.unadvised}
    return Grid(
        ["Driven", "Days", "Trips"],
        [[name, f"{days:,}", f"{trips:,}"] for name, (days, trips) in arms.items()],
    )


def trial_json(trial: Trial) -> Row:
    saving = trial.saving
    effects = {
        ("saving", "percent"): saving,
        ("estimated_saving", "percent"): trial.estimated,
        ("as_driven_saving", "percent"): trial.as_driven,
        ("on_time_change", "percent"): trial.on_time,
        ("late_change", "s"): trial.late,
    }
    figures: Row = {}
    for (name, unit), effect in effects.items():
        size = PERCENT if unit == "percent" else 1
        figures[f"{name}_{unit}"] = effect and effect.value / size
        figures[f"{name}_interval_{unit}"] = effect and [end / size for end in effect.interval]
    return {
        "answer": answer(trial),
        "verdict": _VERDICTS[saving.sign] if saving else "too early",
        **figures,
        "more_days": trial.more_days,
        "metered": bool(trial.metered),
        "alternated": trial.is_alternated,
        "advised": trial.advised._asdict(),
        "unadvised": trial.unadvised._asdict(),
    }
