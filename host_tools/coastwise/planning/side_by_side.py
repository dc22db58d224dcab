"""One journey by each of the three strategies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from coastwise.optimiser.course import Course
from coastwise.optimiser.duty import Duty
from coastwise.planning.plan import Allowance, drive_in_time


def drive_each_way(courses: Sequence[Course], allowance: Allowance, dwell: float) -> dict[str, Duty]:
    """Fastest, capped and optimal. The last two are allowed the same time."""
    fastest = Duty.of([course.flat_out() for course in courses], dwell)
    # In seconds, since a supplement would shrink once cooler motors make a faster run possible.
    time = Allowance(allowance.running_time(courses, fastest.running_time))
    duties = {"fastest": fastest}
    for strategy in ("capped", "optimal"):
        duty = Duty.driven(courses, partial(drive_in_time, strategy=strategy, allowance=time), dwell)
        duties[strategy] = replace(duty, allowed_time=time.seconds)
    return duties
