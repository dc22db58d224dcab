"""Sharing time between segments at one price. The planner on the host uses this too.

The ladder is a grid of prices of time, and a rung is one price in it. Every list here has a value for
each rung, from the slowest to flat out.
A stop's deadlines are the arrival times at which each rung is the right price for the rest of the
trip. They are worked back from the last stop, so the bounds of every later stop are in them.
"""

from coastwise_unit.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from collections.abc import MutableSequence, Sequence

STEPS_A_RUNG = 256


def step_back(
    deadlines: "MutableSequence[int]", times: "Sequence[int]", dwell: int, earliest: int, latest: int
) -> None:
    """Turn a stop's deadlines into those of the stop before, which is `times` away.

    The other arguments are that stop's shortest dwell, earliest departure and latest arrival.
    """
    for rung in range(len(deadlines)):
        departure = deadlines[rung] - times[rung]
        if departure < earliest:
            departure = earliest
        arrival = departure - dwell
        deadlines[rung] = arrival if arrival < latest else latest


def price_of_time(
    deadlines: "Sequence[int]", times: "Sequence[int]", now: int, steps: int = STEPS_A_RUNG
) -> int:
    """Return the lowest price, in `steps` per rung, whose time to go meets its deadline, or flat out."""
    short = 0
    for rung in range(len(deadlines)):
        spare = deadlines[rung] - times[rung] - now
        if spare >= 0:
            return rung * steps - spare * steps // (spare + short) if rung else 0
        short = -spare
    return (len(deadlines) - 1) * steps


def at_price(values: "Sequence[int]", price: int, steps: int = STEPS_A_RUNG) -> int:
    """Interpolate between the values of the two rungs around `price`."""
    rung, part = price // steps, price % steps
    return values[rung] + (values[rung + 1] - values[rung]) * part // steps if part else values[rung]
