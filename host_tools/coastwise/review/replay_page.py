"""A replay as a page."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib.ticker import FuncFormatter, MaxNLocator

from coastwise.model.display_units import METRIC, DisplayUnits
from coastwise.report.pages import ADVICE_KEY, Section, render
from coastwise.report.plotting import INK, canvas, draw_by_advice, is_narrow, plot
from coastwise.report.tables import Row
from coastwise.review.replay import Moment
from coastwise.review.replay_rows import changes_grid, summary
from coastwise.units import KMH, clock
from coastwise_unit.advice import HOLD, POWER
from coastwise_unit.position.clock import SILENCE_MS

MINUTES_PER_PLOT = 12
MAX_PLOTS = 12
MAX_ROWS = 500


def replay_page(
    title: str, table: str, moments: Sequence[Moment], result: Row, units: DisplayUnits = METRIC
) -> bytes:
    advised = sum(result["advice_s"].values())
    total = advised + sum(result["no_advice_s"].values())
    headlines = (
        [(f"{100 * advised / total:.0f} %", f"of the recording's {total:,.0f} s with advice")]
        if total
        else []
    )
    if advised:
        headlines.append(
            (f"{100 * result['advice_s'].get('COAST', 0) / advised:.0f} %", "of the advised time in COAST")
        )
    if result["as_logged_percent"] is not None:
        headlines.append(
            (f"{result['as_logged_percent']:.0f} %", "of the running in the mode that the unit logged")
        )
    parts, sections = _parts(moments), []
    if parts:
        text = "The recorded speed, in the colour of the advice. The thin line is the speed to reach or hold."
        text += f" The first {MAX_PLOTS} parts of {len(parts)} are drawn." * (len(parts) > MAX_PLOTS)
        top = max(max(m.speed or 0, max(m.advice.target_kmh or 0, 10) * KMH) for m in moments)
        sections.append(
            Section("Speed", text, [_plot(part, top, units) for part in parts[:MAX_PLOTS]], key=ADVICE_KEY)
        )
    first, *reasons = summary(result)
    if reasons:
        sections.insert(0, Section("Where there is no advice", "", items=reasons))
    text = "The train runs as it was recorded, so advice that it did not follow is given again."
    text += f" The first {MAX_ROWS} are here, and --csv has all." * (len(result["changes"]) > MAX_ROWS)
    sections.append(
        Section("Each change of advice", text, grids=[changes_grid(result["changes"][:MAX_ROWS], units)])
    )
    return render(title, f"Replayed to the firmware with {table}.", headlines, sections, answer=first)


def _parts(moments: Sequence[Moment]) -> list[Sequence[Moment]]:
    """Stretches for a plot each, less those in which the train never moves."""
    jumps = np.flatnonzero(abs(np.diff([moment.time for moment in moments])) > 60 * MINUTES_PER_PLOT) + 1
    parts = (part for unbroken in _split(moments, jumps.tolist()) for part in _evenly(unbroken))
    return [part for part in parts if any(moment.speed for moment in part)]


def _evenly(moments: Sequence[Moment]) -> list[Sequence[Moment]]:
    times = np.maximum.accumulate([moment.time for moment in moments])
    span = times[-1] - times[0] + 1
    numbers = (times - times[0]) * math.ceil(span / (60 * MINUTES_PER_PLOT)) // span
    return _split(moments, (np.flatnonzero(np.diff(numbers)) + 1).tolist())


def _split(moments: Sequence[Moment], starts: Sequence[int]) -> list[Sequence[Moment]]:
    return [moments[start:end] for start, end in pairwise([0, *starts, len(moments)])]


@plot
def _plot(moments: Sequence[Moment], top_speed: float, units: DisplayUnits) -> None:
    axes = canvas(2.2).subplots()
    minutes = np.array([moment.time / 60 for moment in moments])
    speeds = np.array([moment.speed for moment in moments], dtype=float) / units.speed
    speeds[1:][np.diff(minutes) * 60_000 > SILENCE_MS] = np.nan
    targets = [
        units.advised_speed(m.advice.target_kmh or 0) if m.advice.mode in (POWER, HOLD) else None
        for m in moments
    ]
    axes.plot(
        minutes,
        np.array(targets, dtype=float),
        color=INK,
        linewidth=0.7,
        drawstyle="steps-post",
    )
    draw_by_advice(axes, minutes, speeds, [moment.advice.mode for moment in moments])
    axes.xaxis.set_major_locator(MaxNLocator(4 if is_narrow() else 10, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda minute, _: clock(minute * 60)))
    axes.set(xlabel="UTC", ylabel=units.speed_name, ylim=(0, 1.08 * top_speed / units.speed))
    axes.margins(x=0)
