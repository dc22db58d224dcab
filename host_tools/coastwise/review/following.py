"""Whether the train did as it was advised. docs/review.md has the rules in words."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from coastwise.model.train_model import Step, TrainModel
from coastwise.units import KMH
from coastwise_unit.advice import BRAKE, COAST, HOLD, POWER
from coastwise_unit.advice.train import TRACTION

MODES = (POWER, HOLD, COAST, BRAKE)
NEAR_TARGET = 3 * KMH
SHARE_OF_TRACTION = 0.5
SLIGHT_FORCE = 0.02  # per kg, which is what a gradient of 2 ‰ pulls
CLEAR_BRAKING = 0.1
# A coast is judged over at least this long, for one step's noise is as large as a train's resistance.
_COAST_SPAN_S = 10
GRACE_S = 2  # to act on a change, or to act on its notice


def judge(steps: Sequence[Step], train: TrainModel) -> Iterator[tuple[Step, bool]]:
    """Each step that was run under advice, and whether that was followed."""
    for mode, run in groupby((step for step in steps if step.speed and step.metres), lambda step: step.mode):
        judged = _clear_of_changes(list(run))
        if mode == COAST and judged:
            for span in _spans(judged):
                force = sum(map(train.work, span)) / sum(step.metres for step in span)
                yield from ((step, abs(force) <= SLIGHT_FORCE) for step in span)
        elif mode in MODES:
            yield from ((step, _is_followed(step, train)) for step in judged)


def _clear_of_changes(steps: list[Step]) -> list[Step]:
    ends = list(accumulate(step.seconds for step in steps))
    return [
        step
        for step, end in zip(steps, ends, strict=True)
        if end - step.seconds >= GRACE_S and end <= ends[-1] - GRACE_S
    ]


def _is_followed(step: Step, train: TrainModel) -> bool:
    force, over = train.work(step) / step.metres, step.last_speed - step.target
    if abs(over) <= NEAR_TARGET or step.mode == HOLD:
        return abs(over) <= NEAR_TARGET
    if step.mode == BRAKE:
        return over < 0 or force <= -CLEAR_BRAKING
    most = min(train.force(TRACTION, step.speed), train.acceleration_limit)
    return over < 0 and force >= SHARE_OF_TRACTION * most


def _spans(steps: list[Step]) -> list[list[Step]]:
    spans: list[list[Step]] = [[]]
    left, seconds = sum(step.seconds for step in steps), 0.0
    for step in steps:
        if min(seconds, left) >= _COAST_SPAN_S:
            spans.append([])
            seconds = 0
        spans[-1].append(step)
        seconds, left = seconds + step.seconds, left - step.seconds
    return spans
