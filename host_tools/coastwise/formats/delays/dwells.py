"""From measured dwells to overruns.

A measured dwell often includes some braking and starting. So an overrun is how far a dwell lies above the
stop's usual shortest one, and the level of the dwells counts for nothing.
"""

import logging
from bisect import insort
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from coastwise.errors import InputError
from coastwise.model.delays import Delay, Delays, Overrun
from coastwise.model.line import Line, Stop
from coastwise.parsing.quantities import key
from coastwise.wording import counted, listed

SHORTEST_SHARE = 0.1  # of a stop's dwells are under its usual shortest one
FEWEST_DWELLS = 10  # for a stop to have overruns of its own
# A train that leaves within these seconds of its departure time may have been waiting for it.
ON_THE_DOT_S = (-5, 10)
# Trains do not wait for their time at a stop that over this share of them leave over half a minute early.
MOST_EARLY_SHARE, EARLY_S = 0.1, 30
_GOLDEN_RATIO = 0.6180339887  # its multiples fill the range from 0 to 1 evenly, with no chance in it

log = logging.getLogger(__name__)


class Dwell(NamedTuple):
    """One train's stand at a stop that is neither its first nor its last."""

    stop: str
    direction: int  # or 0 if it is not known
    seconds: float
    late: float | None  # in leaving, against its departure time


def stops_by_key(line: Line) -> dict[str, Stop]:
    """Return the stops of every route, by the `key` of each one's name and of its short name."""
    stops = [stop for route in reversed(line.routes) for stop in route.stops]
    found = {key(stop.short_name): stop for stop in stops} | {key(stop.name): stop for stop in stops}
    return {name: stop for name, stop in found.items() if name}


def delays_from(dwells: Sequence[Dwell], line: Line, where: str, source: str) -> Delays:
    """Return each stop's overruns. A stop with too few dwells takes those of all the others together."""
    if not dwells:
        raise InputError(
            f"{where}: no train has a dwell at a stop of {line.source} between its first and its last. "
            "Give the times of whole trips."
        )
    by_stop: dict[tuple[str, int], list[Dwell]] = defaultdict(list)
    for dwell in dwells:
        by_stop[dwell.stop, dwell.direction].append(dwell)
    own = {place: _overruns(each) for place, each in by_stop.items() if len(each) >= FEWEST_DWELLS}
    pooled = Delay.of([seconds for each in own.values() for seconds in each] or _overruns(dwells))
    measured = {name for name, _ in own}
    between = (stop.name for route in line.routes for stop in route.stops[1:-1])
    if not own:
        log.warning(
            "%s: no stop has %d dwells, so the %s count as if at one stop. Measure more trips.",
            *(where, FEWEST_DWELLS, counted(len(dwells), "dwell")),
        )
    elif lacking := [name for name in between if name not in measured]:
        log.warning(
            "%s: there are under %d dwells at %s, which take the overruns of all other stops together.",
            *(where, FEWEST_DWELLS, listed(lacking)),
        )
    if not pooled.share:
        log.warning(
            "%s: no dwell overruns. Check that these are measured times, and not planned ones.", where
        )
    return Delays(
        pooled, tuple(Overrun(*place, Delay.of(each)) for place, each in own.items()), source=source
    )


def _overruns(dwells: Sequence[Dwell]) -> list[float]:
    needed = _without_waiting(dwells)
    shortest = needed[int(SHORTEST_SHARE * len(needed))]
    return [round(max(seconds - shortest, 0.0), 1) for seconds in needed]


def _without_waiting(dwells: Sequence[Dwell]) -> list[float]:
    """Return how long each train needed, in rising order.

    One that waited for its departure time needed no more than it stood. It is given the need of one of the
    trains that stood less long, which is Kaplan and Meier's estimate for such data.
    """
    early = sum(dwell.late is not None and dwell.late < -EARLY_S for dwell in dwells)
    keeps_time = early <= MOST_EARLY_SHARE * len(dwells)
    (soonest, latest), needed = ON_THE_DOT_S, list[float]()
    for number, (_, _, seconds, late) in enumerate(sorted(dwells, key=lambda dwell: dwell.seconds)):
        if needed and keeps_time and late is not None and soonest <= late <= latest:
            seconds = needed[int(number * _GOLDEN_RATIO % 1 * len(needed))]
        insort(needed, seconds)
    return needed


def lateness(departure: float, planned: float) -> float:
    """Return the seconds late, within a quarter of an hour either way: the two clocks' zones may differ."""
    return (departure - planned + 900) % 1800 - 900
