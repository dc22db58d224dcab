"""What all plots share. Each is drawn twice as inline SVG: for a desk or paper, and for a phone."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import wraps
from itertools import groupby, pairwise
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

Arguments = ParamSpec("Arguments")

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
PHASE_COLOURS = {
    "POWER": "#d55e00",
    "HOLD": "#e69f00",
    "COAST": "#009e73",
    "BRAKE": "#0072b2",
    "NONE": "#999999",
}
INK, FAINT, SHADE, PALE = "#1f2933", "#7b8794", "#b8c2cc", "#d9dee4"
STRATEGY_COLOURS = {"fastest": "#cc79a7", "capped": "#56b4e9", "optimal": INK}
# Type of 9 pt comes out at 7 pt on A4, and at 11 px on a phone of 390 px.
WIDE_IN, NARROW_IN = 9.0, 4.1
AXIS_LABELS_IN = 0.7  # what the labels at its left take from a plot's width
LETTERS_PER_IN, SLANTED_NAMES_PER_IN = 12.5, 4.4
MAX_LABEL_LETTERS, MAX_NARROW_LABEL_LETTERS = 32, 20
_STYLE: Any = {
    "svg.fonttype": "none",
    "text.parse_math": False,  # a stop may have "$" in its name
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": FAINT,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "text.color": INK,
    "axes.labelcolor": INK,
    "legend.frameon": False,
}
# The narrow drawing is hidden until the page's style shows it, so a notebook shows only the wide one.
_FIGURE = Markup('<figure><div class="wide">{}</div><div class="narrow" hidden>{}</div></figure>')
_canvas: ContextVar[Figure] = ContextVar("canvas")  # that is being drawn on


def plot(draw: Callable[Arguments, None]) -> Callable[Arguments, Markup]:
    """Turn a function that draws on a `canvas` into one that gives the plot at both widths, as HTML."""

    @wraps(draw)
    def at_both_widths(*arguments: Arguments.args, **options: Arguments.kwargs) -> Markup:
        drawings = []
        for width in (WIDE_IN, NARROW_IN):
            # The salt keeps their ids apart: nothing can be clipped by a path in a hidden drawing.
            own = {"figure.figsize": (width, 1), "svg.hashsalt": str(width)}
            with matplotlib.rc_context(_STYLE | own), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, with its own fonts
                draw(*arguments, **options)
                drawings.append(_svg(_canvas.get()))
        return _FIGURE.format(*drawings)

    return at_both_widths


def _svg(figure: Figure) -> Markup:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawn = text.getvalue()
    return Markup(re.sub(r"<style.*?</style>", "", drawn[drawn.index("<svg") :], flags=re.DOTALL))


def width_in() -> float:
    """The width of the plot that is being drawn."""
    return float(matplotlib.rcParams["figure.figsize"][0])


def is_narrow() -> bool:
    return width_in() == NARROW_IN


def canvas(height_in: float, layout: Any = "constrained") -> Figure:
    """Begin the drawing that `plot` returns."""
    _canvas.set(Figure((width_in(), height_in), layout=layout))
    return _canvas.get()


def panels(count: int, across: int, height_in: float) -> list[Axes]:
    """A canvas with `count` panels of this height, `across` to a row. A phone gets one to a row."""
    columns = 1 if is_narrow() else min(count, across)
    rows = math.ceil(count / columns)
    figure = canvas(rows * height_in * (0.8 if is_narrow() and count > 1 else 1))
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def grow(axes: Axes, inches: float) -> None:
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.set_figheight(figure.get_figheight() + inches)


def short(name: str, letters: int) -> str:
    return name if len(name) <= letters else name[: letters - 1] + "…"


def wrapped(name: str, letters: int) -> str:
    """A name on at most two lines."""
    first, *rest = textwrap.wrap(name, letters) or [""]
    return "\n".join([first, short(" ".join(rest), letters)]) if rest else first


def set_title(axes: Axes, title: str, **style: Any) -> None:
    """A title that keeps within its panel."""
    place = axes.get_subplotspec()
    columns = place.get_gridspec().ncols if place else 1
    axes.set_title(wrapped(title, int((width_in() / columns - AXIS_LABELS_IN) * LETTERS_PER_IN)), **style)


def add_legend(axes: Axes, **style: Any) -> None:
    """A legend above the plot, where it covers nothing."""
    handles, labels = axes.get_legend_handles_labels()
    columns = max(int(width_in() * LETTERS_PER_IN) // (max(map(len, labels), default=0) + 6), 1)
    axes.figure.legend(handles, labels, loc="outside upper left", ncols=columns, **style)
    grow(axes, 0.2 * math.ceil(len(labels) / columns))


def name_rows(axes: Axes, names: Sequence[str], places: Sequence[float] | None = None) -> None:
    """Label horizontal bars, the first at the top."""
    labels = [wrapped(name, 22) if is_narrow() else short(name, 44) for name in names]
    grow(axes, 0.1 * len(labels) * any("\n" in label for label in labels))
    axes.set_yticks(range(len(names)) if places is None else places, labels)
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.2 if is_narrow() else 0.1, y=0.02)
    axes.yaxis.set_inverted(True)


def label_stops(axes: Axes, ticks: Sequence[float], names: Sequence[str]) -> None:
    """Put names above the axes: level where all fit, and else slanted, less any that would still collide."""
    per_in = float(np.ptp(axes.get_xlim())) / (width_in() - AXIS_LABELS_IN)
    letters, slant = (MAX_NARROW_LABEL_LETTERS, 70) if is_narrow() else (MAX_LABEL_LETTERS, 45)
    labels = {ticks[0]: short(names[0], letters)}
    for tick, name in zip(ticks, names, strict=True):
        if abs(tick - next(reversed(labels))) > per_in / SLANTED_NAMES_PER_IN:
            labels[tick] = short(name, letters)
    top = axes.secondary_xaxis("top")
    top.spines["top"].set_visible(False)
    if all(
        abs(second - first) > per_in * (len(labels[first] + labels[second]) / 2 + 2) / LETTERS_PER_IN
        for first, second in pairwise(labels)
    ):
        top.set_xticks(list(labels), labels.values())
    else:
        top.set_xticks(list(labels), labels.values(), rotation=slant, ha="left", rotation_mode="anchor")
        grow(axes, 0.8 * math.sin(math.radians(slant)) * max(map(len, labels.values())) / LETTERS_PER_IN)


def widen(axes: Axes, xs: ArrayLike) -> None:
    """Extend the horizontal axis to `xs`, whichever way it runs."""
    start, end = axes.get_xlim()
    every = np.r_[start, end, xs]
    axes.set_xlim(*sorted((every.min(), every.max()), reverse=bool(start > end)))


def draw_by_advice(axes: Axes, xs: ArrayLike, speeds: ArrayLike, modes: Iterable[str], **style: Any) -> None:
    """Draw each step in the colour of the mode at its start. WAIT is in ink."""
    xs, speeds = np.asarray(xs), np.asarray(speeds)
    for mode, piece in phase_slices(modes):
        axes.plot(xs[piece], speeds[piece], color=PHASE_COLOURS.get(mode, INK), linewidth=2, **style)


def phase_slices(phases: Iterable[str]) -> Iterator[tuple[str, slice]]:
    """The points of each phase in turn, with the first of the next, so that the lines join."""
    first = 0
    for phase, steps in groupby(phases):
        yield phase, slice(first, (first := first + len(list(steps))) + 1)
