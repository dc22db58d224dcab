"""A line's profile in a few rows of a terminal."""

import textwrap
from itertools import pairwise

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.model.steps import Floats
from coastwise.report.line_profile import heights, highest_limit, pieces, post, span

WIDTH, MARGIN, ROWS = 66, 13, 3
MOST_NAMES = 60
MIN_HEIGHT_RANGE_M = 3
BLOCKS, PLAIN_BLOCKS = " ▁▂▃▄▅▆▇█", " ...:::##"


def sketch(line: Line, *, is_plain: bool) -> list[str]:
    """Draw each route as rows of text. `is_plain` keeps to ASCII, for an output with no block characters."""
    blocks = PLAIN_BLOCKS if is_plain else BLOCKS
    rows = _route(line, blocks, -np.inf, np.inf)
    for branch in line.branches:
        rows += ["", f"The route over the branch {branch.name}:"]
        rows += _route(branch.line, blocks, branch.start, branch.end)
    return rows


def _route(line: Line, blocks: str, named_from: float, named_to: float) -> list[str]:
    units, (start, end) = units_of(line), span(line)
    edges = np.linspace(start, end, WIDTH + 1)
    fastest, limits_drawn = highest_limit(line), []
    for word, steps in zip(("limit", "back"), line.limits_by_direction.values(), strict=False):
        # The lowest limit in each column, so that a short restriction shows.
        shares = np.array([pieces(steps, *column)[1].min() for column in pairwise(edges)]) / fastest
        limits_drawn += _chart(shares, blocks, (word, units.speed_name), f"{fastest / units.speed:.0f}", "0")
    positions, levels = heights(line)
    lowest, highest = levels.min(), max(levels.max(), levels.min() + MIN_HEIGHT_RANGE_M)
    relief = (np.interp((edges[:-1] + edges[1:]) / 2, positions, levels) - lowest) / (highest - lowest)
    first, last = post(line, start), post(line, end)
    heights_drawn = ["", *_chart(relief, blocks, ("height", "m"), f"{highest:+z.0f}", f"{lowest:+z.0f}")]
    return [
        *limits_drawn,
        *(heights_drawn if levels.any() else [f"{'height':{MARGIN}}level"]),
        f"{'stops':{MARGIN}}{_stop_marks(line)}",
        f"{units.distance_name:{MARGIN}}{first}{last:>{WIDTH - len(first)}}",
        *_names(line, named_from, named_to),
    ]


def _chart(shares: Floats, blocks: str, words: tuple[str, str], top: str, bottom: str) -> list[str]:
    eighths = np.maximum(np.round(shares * ROWS * 8), 1).astype(int)
    labels = zip((*words, ""), (top, "", bottom), strict=True)
    return [
        f"{word:7}{figure:>{MARGIN - 8}} "
        + "".join(blocks[n] for n in (eighths - 8 * row).clip(0, 8)).rstrip()
        for row, (word, figure) in zip(range(ROWS - 1, -1, -1), labels, strict=True)
    ]


def _stop_marks(line: Line) -> str:
    """Each stop as its index, or as a bar where there is no room for that."""
    start, end = span(line)
    columns = [round((stop.position - start) / (end - start) * (WIDTH - 1)) for stop in line.stops]
    marks = ["-"] * WIDTH
    for index, (column, following) in enumerate(zip(columns, [*columns[1:], 2 * WIDTH], strict=True)):
        label = str(index) if len(str(index)) < following - column else "|"
        marks[column : column + len(label)] = label
    return "".join(marks)


def _names(line: Line, start: float, end: float) -> list[str]:
    shown = [(index, stop) for index, stop in enumerate(line.stops) if start <= stop.position <= end]
    names = [f"{index} {stop.name}".replace(" ", "\0") for index, stop in shown]  # so that no name is broken
    if len(names) > MOST_NAMES:
        names[MOST_NAMES - 1 : -1] = ["..."]
    rows = textwrap.wrap(", ".join(names), WIDTH, break_on_hyphens=False)
    return [" " * MARGIN + row.replace("\0", " ") for row in rows]
