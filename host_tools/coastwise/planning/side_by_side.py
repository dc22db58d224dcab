"""One journey by each of the three strategies."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from coastwise.optimiser.duty_cycle import DutyCycle
from coastwise.optimiser.segment import Segment
from coastwise.planning.allowance import Allowance, drive_in_time


def drive_by_each_strategy(
    segments: Sequence[Segment], allowance: Allowance, dwell: float
) -> dict[str, DutyCycle]:
    """Drive fastest, capped and optimal. The last two are allowed the same time."""
    fastest = DutyCycle.of([segment.flat_out() for segment in segments], dwell)
    # In seconds, since a supplement would shrink once cooler motors make a faster run possible.
    time = Allowance(allowance.running_time(segments, fastest.running_time))
    cycles = {"fastest": fastest}
    for strategy in ("capped", "optimal"):
        cycle = DutyCycle.driven(segments, partial(drive_in_time, strategy=strategy, allowance=time), dwell)
        cycles[strategy] = replace(cycle, allowed_time=time.seconds)
    return cycles
