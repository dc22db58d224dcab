"""A capture played to the emulated Pico at a receiver's pace, whether or not the unit keeps up."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise

from coastwise.errors import OperationError
from coastwise_hil.benchmark.capture import Epoch
from coastwise_hil.benchmark.panel_latency import PanelLatency
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico, Line
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_hil.trip.answer import Answer
from coastwise_unit import log_files

AFTER_POWER_CUT_S = 8
_LOOK_EVERY_MS = 25
_LEAST_ADVISED_SHARE = 0.8


@dataclass(frozen=True)
class Timing:
    latencies_ms: list[float]
    panel_delays_ms: list[float]
    oldest_advice_ms: float  # when it was given, or on the move when it was replaced
    unanswered: int  # on the move, like the next two
    bytes_lost: int
    busy_share: float
    unanswered_standing: int
    live_heap: int
    free_heap: int
    least_free_heap: int  # as the board itself samples it
    cold_start_s: float  # to the first advice; infinite if none came
    first_advice_s: float  # the same, after the power cut
    longest_unfed_ms: float
    resets: int


def play(
    files: Mapping[str, bytes],
    capture: Sequence[Epoch],
    rate_hz: int,
    panel: str,
    uf2: bytes | None = None,
    slowdown: float = 1,
) -> Timing:
    """Feed a capture to a board from power-up, with a momentary power cut shortly before its end."""
    cut = len(capture) - round(AFTER_POWER_CUT_S * slowdown * rate_hz)
    files = configured(files, panel=panel)
    with closing(EmulatedPico(files, uf2=uf2, slowdown=slowdown)) as board:
        latency = None if panel == "none" else PanelLatency(EmulatedPanel(board, files))
        before = _play(board, capture[:cut], rate_hz, latency)
        status = board.ask_service_port("status")
        has_closed_log = len(board.read_file(log_files.OPEN_FILE) or b"") < log_files.FULL_BYTES - 1
        board.power_cycle()
        after = _play(board, capture[cut:], rate_hz, None)
        counts = board.counts

    answered = [fix for fix in before + after if fix.answer]
    running = [fix for run in (before, after) for fix in _once_up(run)]
    moving = [fix for fix in running if fix.epoch.is_moving]
    if sum(fix.is_advised for fix in answered) < _LEAST_ADVISED_SHARE * len(answered) or not has_closed_log:
        raise OperationError(
            "The unit gave little advice, or closed no log, so its times would prove nothing."
        )
    latencies = [fix.answered_ms - fix.arrived_ms for fix in answered]
    ages = [
        following.answered_ms - fix.arrived_ms
        for run in (before, after)
        for fix, following in pairwise(fix for fix in run if fix.answer)
        if fix.is_advised and fix.epoch.is_moving and following.epoch.is_moving
    ]
    shown = [(fix.arrived_ms, fix.answer) for fix in before if fix.answer]
    return Timing(
        latencies,
        panel_delays_ms=latency.delays_ms(shown) if latency else [],
        oldest_advice_ms=max(latencies + ages),
        unanswered=sum(not fix.answer for fix in moving),
        bytes_lost=sum(fix.bytes_lost for fix in moving),
        busy_share=1 - sum(fix.asleep_ms for fix in moving) * rate_hz / 1000 / len(moving),
        unanswered_standing=sum(not fix.answer for fix in running if not fix.epoch.is_moving),
        live_heap=status["live_heap"],
        free_heap=status["free_heap"],
        least_free_heap=status["least_free_heap_bytes"],
        cold_start_s=_first_advice_s(before),
        first_advice_s=_first_advice_s(after),
        longest_unfed_ms=counts.longest_unfed_ms,
        resets=counts.resets,
    )


@dataclass
class _Fix:
    """An epoch, what the board did until the next began, and its answer if one ever came."""

    epoch: Epoch
    began_ms: float
    arrived_ms: float
    bytes_lost: int
    asleep_ms: float
    answer: Answer | None = None
    answered_ms: float = math.inf

    @property
    def is_advised(self) -> bool:
        return bool(self.answer and self.answer.is_advice)


def _play(
    board: EmulatedPico, capture: Sequence[Epoch], rate_hz: int, latency: PanelLatency | None
) -> list[_Fix]:
    fixes: dict[str, _Fix] = {}
    lines: list[Line] = []
    start_ms, interval_ms = board.now_ms, 1000 / rate_hz
    step_ms = _LOOK_EVERY_MS if latency else interval_ms
    for count, epoch in enumerate(capture):
        began_ms, earlier = start_ms + count * interval_ms, board.counts
        arrived_ms = board.send_to_uart(epoch.fix)
        board.send_to_uart(epoch.rest)
        for step in range(1, round(interval_ms / step_ms) + 1):
            lines += board.run(began_ms + step * step_ms - board.now_ms)
            if latency:
                latency.sample()
        lost = board.counts.bytes_lost - earlier.bytes_lost
        asleep_ms = board.counts.asleep_ms - earlier.asleep_ms
        fixes[epoch.time_field] = _Fix(epoch, began_ms, arrived_ms, lost, asleep_ms)
    lines += board.run(1000, until="quiet")
    if latency:
        latency.sample()
    for line in (line for line in reversed(lines) if line.data.startswith(b"$PCWA")):
        answer = Answer.parse(line.data.split(b"*")[0].split(b","))
        if fix := fixes.get(answer.time_field):
            fix.answer, fix.answered_ms = answer, line.time_ms
    return list(fixes.values())


def _once_up(fixes: Sequence[_Fix]) -> Sequence[_Fix]:
    """Drop the fixes up to the first answered, which may have arrived while the unit was loading."""
    return fixes[next((index + 1 for index, fix in enumerate(fixes) if fix.answer), 0) :]


def _first_advice_s(fixes: Sequence[_Fix]) -> float:
    advised_ms = min((fix.answered_ms for fix in fixes if fix.is_advised), default=math.inf)
    return (advised_ms - fixes[0].began_ms) / 1000
