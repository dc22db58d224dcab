"""A survey for a terminal, a program and a page."""

from typing import Any

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.guesses import guess_warning, guessed_limits
from coastwise.pilot.stands import SAME_PLACE_M
from coastwise.pilot.survey import Survey
from coastwise.report.line_plots import draw_limits, map_plot
from coastwise.report.line_profile import heights, pieces, span
from coastwise.report.pages import Section, render
from coastwise.report.plotting import INK, PALE, PHASE_COLOURS, add_legend, canvas, label_stops, plot
from coastwise.report.tables import Grid, percent
from coastwise.units import PERCENT, PERMILLE
from coastwise.wording import counted

MOST_DRAWN, MOST_POINTS = 12, 1500  # passes, and points of each
WAYS = {1: "out", -1: "back"}


def data(found: Survey) -> dict[str, Any]:
    (known, error), (start, end) = _gradients_known(found), span(found.line)
    return {
        "passes": len(found.passes),
        "length_m": end - start,
        "stops": len(found.line.stops),
        "waits": len(found.waits),
        "gradients_known_percent": known / PERCENT,
        "gradient_error_permille": error / PERMILLE if known else None,
        "guessed_limits": guessed_limits(found.line),
        "notes": _remarks(found),
    }


def parts(found: Survey) -> list[str | Grid]:
    waits: list[str | Grid] = (
        ["Trains also often wait here, which `plan --delays` can allow for:", _waits_grid(found)]
        if found.waits
        else []
    )
    return [_answer(found), *_remarks(found), _stops_grid(found), *waits]


def page(found: Survey) -> bytes:
    line, (known, error) = found.line, _gradients_known(found)
    headlines = [
        (f"{len(line.stops)}", "stops"),
        (f"{known / PERCENT:.0f} %", "of the line has known gradients"),
    ]
    headlines += [(f"{error / PERMILLE:.1f} ‰", "is their standard error, over 200 m")] * bool(known)
    text = "The band around a gradient is two standard errors either side."
    sections = [
        Section("Speeds and gradients", text, [_profile_plot(found)]),
        Section("Stops", "A mark is where the recording antenna stands.", grids=[_stops_grid(found)]),
    ]
    if found.waits:
        sections.append(
            Section("Waits", "Other places where trains often stand.", grids=[_waits_grid(found)])
        )
    if line.geometry:
        sections.append(Section("Track", "", [map_plot(line)]))
    subtitle = f"{found.sample}."
    return render(line.name, subtitle, headlines, sections, line.notes, _answer(found), _remarks(found))


def _gradients_known(found: Survey) -> tuple[float, float]:
    """The share of the line whose gradients are known, and their mean error."""
    edges, errors = pieces(found.line.gradient_errors, *span(found.line))
    lengths, errors = np.diff(edges)[np.isfinite(errors)], errors[np.isfinite(errors)]
    return float(lengths.sum() / np.ptp(edges)), float(lengths @ errors / max(lengths.sum(), 1))


def _answer(found: Survey) -> str:
    line, (known, error), (start, end) = found.line, _gradients_known(found), span(found.line)
    gradients = "Its gradients are unknown"
    if known:
        gradients = "Its gradients are known" + f" to {error / PERMILLE:.1f} ‰" * (error > 0)
        gradients += f" on {percent(known)} % of it" * (known < 0.995)
    used = counted(len(found.passes), "pass", "passes")
    length = units_of(line).distance_text(end - start)
    return f"The line is {length} long, with {len(line.stops)} stops, from {used}. {gradients}."


def _remarks(found: Survey) -> list[str]:
    remarks, guessed = list(found.remarks), guessed_limits(found.line)
    if _gradients_known(found)[0] < 0.9:
        remarks.append(
            f"Heights are recorded on {counted(found.profile.passes, 'pass', 'passes')}. For gradients, "
            "record them on 20 or more under open sky, or put in the railway's own. The file has 0 for now."
        )
    if len(found.passes) < found.sample.passes_read:
        remarks.append(f"{found.sample}. Of those, {len(found.passes):,} run on this track.")
    return remarks + [guess_warning(guessed)] * bool(guessed)


def _stops_grid(found: Survey) -> Grid:
    line, units, rows = found.line, units_of(found.line), []
    for stop in line.stops:
        row = [stop.name]
        for way in WAYS:
            near = [
                at
                for at in found.places
                if at.direction == way and abs(at.position - stop.mark(way)) < SAME_PLACE_M
            ]
            row += [
                units.length_figure(stop.mark(way) * line.sense),
                f"{len(near[0].seconds)} of {near[0].passes}" if near else "",
            ]
        rows.append(row)
    headings = (
        each
        for way in WAYS.values()
        for each in (f"Mark {way}, {units.length_name}", f"Trains that stop, {way}")
    )
    return Grid(["Stop", *headings], rows)


def _waits_grid(found: Survey) -> Grid:
    units = units_of(found.line)
    rows = [
        [
            units.length_text(wait.position * found.line.sense),
            WAYS[wait.direction],
            percent(wait.delay.share),
            f"{wait.delay.mean:.0f}",
        ]
        for wait in found.waits
    ]
    return Grid(["Position", "Way", "Trains, %", "Mean wait, s"], rows)


@plot
def _profile_plot(found: Survey) -> None:
    line, units = found.line, units_of(found.line)
    to_posts = line.sense / units.distance
    speeds, levels, slopes = canvas(4.6).subplots(3, sharex=True, height_ratios=(3, 1.5, 1.8))
    colours = {1: PHASE_COLOURS["BRAKE"], -1: PHASE_COLOURS["HOLD"]}
    for way, name in WAYS.items():
        own = [moves for moves in found.passes if moves[0].direction == way][: MOST_DRAWN // 2]
        for number, moves in enumerate(own):
            step = sum(len(each.speeds) for each in moves) // MOST_POINTS + 1
            points = [
                (each.positions[::step] * each.direction * to_posts, each.speeds[::step] / units.speed)
                for each in moves
            ]
            xs, ys = (
                np.concatenate([np.r_[each, np.nan] for each in column])
                for column in zip(*points, strict=True)
            )
            speeds.plot(
                xs, ys, color=colours[way], linewidth=0.6, label=None if number else f"recorded, {name}"
            )
    draw_limits(speeds, line, "limit, guessed" if line.guessed.values.all() else "limit")
    speeds.set(ylabel=units.speed_name, ylim=(0, None), xlim=np.array(span(line)) * to_posts)
    positions, above = heights(line)
    levels.set(ylabel="Height\nm")
    edges = np.union1d(positions, pieces(line.gradient_errors, *span(line))[0])
    errors = line.gradient_errors.at(edges[:-1]) / PERMILLE
    gradients = np.where(np.isfinite(errors), line.gradients.at(edges[:-1]) / PERMILLE, np.nan)
    errors = 2 * np.nan_to_num(errors, posinf=0)
    lowest = np.nan_to_num(gradients - errors)
    slopes.stairs(gradients + errors, edges * to_posts, baseline=lowest, fill=True, color=PALE)
    slopes.stairs(gradients, edges * to_posts, baseline=None, color=INK)
    slopes.set(ylabel="Gradient\n‰", xlabel=units.distance_name)
    if not np.isnan(gradients).all():
        levels.plot(positions * to_posts, above, color=INK, linewidth=1.4)
    else:
        for axes in (levels, slopes):
            axes.set_yticks([])
            axes.text(0.5, 0.6, "unknown", transform=axes.transAxes, ha="center")
    label_stops(speeds, [stop.position * to_posts for stop in line.stops], [stop.name for stop in line.stops])
    add_legend(speeds)
