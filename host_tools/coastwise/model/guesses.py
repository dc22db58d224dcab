"""The speed limits of a line that were guessed, and that its operator has yet to confirm."""

from collections.abc import Iterator, Sequence

import numpy as np

from coastwise.model.display_units import units_of
from coastwise.model.line import Line
from coastwise.wording import counted

MOST_NAMED = 50


def guessed_limits(line: Line) -> list[str]:
    """Describe each stretch with guessed limits, as in "30 to 50 km/h from 0 to 420 m"."""
    found = list(_stretches(line, *line.extent))
    for branch in line.branches:
        first, last = branch.line.extent
        own = _stretches(branch.line, max(first, branch.start), min(last, branch.end))
        found += [f'{stretch} on the branch "{branch.name}"' for stretch in own]
    return found


def guess_warning(stretches: Sequence[str]) -> str:
    more = [counted(len(stretches) - MOST_NAMED, "more stretch", "more stretches")]
    named = "; ".join([*stretches[:MOST_NAMED], *more * (len(stretches) > MOST_NAMED)])
    return (
        f"These speed limits are GUESSED: {named}. Before advising a real train, check each against the "
        "railway's own, and write no under limit_guessed in the line file."
    )


def _stretches(line: Line, start: float, end: float) -> Iterator[str]:
    units = units_of(line)
    edges = np.r_[start, line.guessed.changes_within(start, end), end]
    for index in np.flatnonzero(line.guessed.at(edges[:-1])):
        first, last = edges[index : index + 2]
        ways = line.limits_by_direction.values()
        limits = (
            np.hstack([way.at(np.r_[first, way.changes_within(first, last)]) for way in ways]) / units.speed
        )
        speeds = " to ".join(dict.fromkeys(f"{limit:.0f}" for limit in (limits.min(), limits.max())))
        ends = f"{units.length_figure(first * line.sense)} to {units.length_text(last * line.sense)}"
        yield f"{speeds} {units.speed_name} from {ends}"
