"""What the studies' plots share."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from coastwise.model.display_units import METRIC, DisplayUnits
from coastwise.model.steps import Floats
from coastwise.optimiser.run import Run
from coastwise.report.plotting import INK, short
from coastwise.studies.findings import figure

# The rest of Okabe and Ito's palette, in an order that keeps neighbours apart.
SERIES = ("#0072b2", "#009e73", "#d55e00", "#e69f00", "#cc79a7", "#56b4e9", "#8c6d31", "#5b4b8a", INK)
BASELINE = "#9aa5b1"


def colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def posts(runs: Sequence[Run], units: DisplayUnits = METRIC) -> Floats:
    """Every node of consecutive runs, in the line's own kilometres or miles."""
    return np.concatenate([run.segment.posts for run in runs]) / units.distance


def stack(axes: Axes, places: Sequence[float], layers: Mapping[str, Sequence[float]], decimals: int) -> None:
    """Horizontal bars, with gains to the right of zero, losses to its left, and each sum at the end."""
    right, left = np.zeros(len(places)), np.zeros(len(places))
    for index, layer in enumerate(layers.values()):
        widths = np.array(layer)
        axes.barh(places, widths, 0.72, np.where(widths < 0, left, right), color=colour(index))
        right, left = right + widths.clip(min=0), left + widths.clip(max=0)
    for place, end, total in zip(places, right, right + left, strict=True):
        axes.annotate(f"{total:z.{decimals}f}", (end, place), (4, 0), textcoords="offset points", va="center")
    axes.use_sticky_edges = bool(left.min() == 0)


def key_of(names: Sequence[str]) -> dict[str, str]:
    return {name: colour(index) for index, name in enumerate(names)}


def series_colour(index: int) -> str:
    """The colour of one of several series, of which the first is the baseline."""
    return colour(index - 1) if index else BASELINE


def side_by_side(axes: Axes, series: Mapping[str, Sequence[float]], first_colour: int = 0) -> None:
    """Horizontal bars, one of each series in a row. A value that is not a number draws none."""
    height = 0.8 / len(series)
    decimals = 0 if any(abs(value) >= 200 for values in series.values() for value in values) else 1
    for index, (name, values) in enumerate(series.items()):
        places = np.arange(len(values)) + (index + 0.5) * height - 0.4
        fill = series_colour(first_colour + index)
        bars = axes.barh(places, values, 0.92 * height, color=fill, label=short(name, 40))
        axes.bar_label(bars, [figure(value, decimals) for value in values], padding=3)
