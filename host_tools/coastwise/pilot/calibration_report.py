"""A calibration for a terminal, a program and a page."""

from typing import Any

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.pilot.calibration import Calibration
from coastwise.report.pages import Section, render
from coastwise.report.plotting import INK, PHASE_COLOURS, SHADE, add_legend, canvas, plot
from coastwise.report.tables import Grid, percent
from coastwise.units import KILO
from coastwise.wording import counted

MOST_DRAWN = 1500  # blocks
BLURRED = (
    "Speeds had to be worked out from positions, which makes starts and stops look gentler than they are. "
    "Record the receiver's own speed. In CSV, head it speed_mps or speed_kmh."
)


def data(found: Calibration) -> dict[str, Any]:
    figures = {
        each.key: {
            "before": each.before,
            "fitted": each.value,
            "interval": each.value and [each.value - each.half_width, each.value + each.half_width],
        }
        for each in found.figures
    }
    return {"passes": found.passes, "figures": figures, "notes": _remarks(found)}


def parts(found: Calibration) -> list[str | Grid]:
    return [_answer(found), _grid(found), *_remarks(found)]


def page(found: Calibration) -> bytes:
    text = (
        "Each dot is a few seconds of a recording, as it would be on level, straight track. From the top, "
        "the lines are full power, coasting and the full brake."
    )
    sections = [
        Section("Figures", "", grids=[_grid(found)]),
        Section("Acceleration at each speed", text, [_effort_plot(found)]),
    ]
    subtitle = f"Fitted to recordings on {found.line.name}."
    return render(found.before.name, subtitle, [], sections, (), _answer(found), _remarks(found))


def _answer(found: Calibration) -> str:
    fitted = [each for each in found.figures if each.value]
    differing = [
        f"{each.name.lower()} is {percent(abs(each.value / each.before - 1))} % "
        + ("higher" if each.value > each.before else "lower")
        for each in fitted
        if each.value and each.before and abs(each.value - each.before) > each.half_width
    ]
    verdict = f" Against the file, {', '.join(differing)}." if differing else " They agree with the file."
    used = counted(found.passes, "pass", "passes")
    return f"From {used}, {len(fitted)} of {len(found.figures)} figures are fitted.{verdict * bool(fitted)}"


def _remarks(found: Calibration) -> list[str]:
    names: dict[str, list[str]] = {}
    for each in found.figures:
        if each.reason:
            names.setdefault(each.reason, []).append(each.name.lower())
    return [
        *(f"Left as it was: {' and '.join(own)}. {reason}" for reason, own in names.items()),
        *[BLURRED] * found.is_blurred,
        f"Motion gives forces for each tonne, so this rests on the file's {found.before.mass / KILO:.4g} t "
        "as loaded. Acceleration and braking are the hardest that drivers commonly use.",
    ]


def _grid(found: Calibration) -> Grid:
    def shown(value: float) -> str:
        return f"{value:.{2 if abs(value) < 10 else 1}f}"

    rows = []
    for each in found.figures:
        fitted = ["as it was", ""]
        if each.value:
            fitted = [
                shown(each.value),
                f"{shown(each.value - each.half_width)} to {shown(each.value + each.half_width)}",
            ]
        rows.append([f"{each.name}, {each.unit}", shown(each.before), *fitted])
    return Grid(["Figure", "In the file", "Fitted", "95 % interval"], rows)


@plot
def _effort_plot(found: Calibration) -> None:
    blocks, units = found.blocks, units_of(found.line)
    axes, drawn = canvas(3.6).subplots(), slice(None, None, len(blocks.speeds) // MOST_DRAWN + 1)
    level = blocks.accelerations + blocks.slopes
    axes.plot(
        blocks.speeds[drawn] / units.speed, level[drawn], ".", color=SHADE, markersize=3, label="recorded"
    )
    speeds = np.linspace(0, min(1.1 * blocks.speeds.max(initial=5), found.before.top_speed), 100)
    for vehicle, label, style in (
        (found.before, "in the file", {"color": INK, "linestyle": "--", "linewidth": 1}),
        (found.after, "fitted", {"color": PHASE_COLOURS["POWER"], "linewidth": 1.6}),
    ):
        axes.plot(speeds / units.speed, _rates(vehicle, speeds).T, **style)[0].set_label(label)  # type: ignore[arg-type]
    axes.set(xlabel=units.speed_name, ylabel="m/s²", xlim=(0, None))
    add_legend(axes)


def _rates(vehicle: Vehicle, speeds: Floats) -> Floats:
    """The acceleration on the level under full power, coasting, and under the full brake."""
    forces = np.array([vehicle.tractive_force(speeds), 0 * speeds, -vehicle.service_force(speeds)])
    rates = (forces - vehicle.resistance(speeds)) / vehicle.inertia
    return np.asarray(rates.clip(-vehicle.deceleration_limit, vehicle.acceleration_limit))
