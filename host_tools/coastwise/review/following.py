"""Whether the train did as it was advised. docs/reference/review.md has the rules in words."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from coastwise.model.train_model import Step, TrainModel
from coastwise.units import KMH
from coastwise_unit.advice import BRAKE, COAST, HOLD, POWER
from coastwise_unit.advice.train import TRACTION

MODES = (POWER, HOLD, COAST, BRAKE)
NEAR_TARGET_MPS = 3 * KMH
SHARE_OF_TRACTION = 0.5  # the least that counts as following POWER
COASTING_FORCE_MPS2 = 0.02  # the most force per kg that counts as a coast: that of a 2 ‰ gradient
CLEAR_BRAKING_MPS2 = 0.1
# A coast is judged over at least this long, for one step's noise is as large as a train's resistance.
_COAST_SPAN_S = 10
GRACE_S = 2  # not judged, on either side of a change of advice


def judge(steps: Sequence[Step], train: TrainModel) -> Iterator[tuple[Step, bool]]:
    """Yield each step that was run under advice, and whether the advice was followed."""
    for mode, run in groupby((step for step in steps if step.speed and step.metres), lambda step: step.mode):
        judged = _clear_of_changes(list(run))
        if mode == COAST and judged:
            for span in _spans(judged):
                force = sum(map(train.work, span)) / sum(step.metres for step in span)
                yield from ((step, abs(force) <= COASTING_FORCE_MPS2) for step in span)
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
    if abs(over) <= NEAR_TARGET_MPS or step.mode == HOLD:
        return abs(over) <= NEAR_TARGET_MPS
    if step.mode == BRAKE:
        return over < 0 or force <= -CLEAR_BRAKING_MPS2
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
