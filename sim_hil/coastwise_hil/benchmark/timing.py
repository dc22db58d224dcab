"""A tape played to the emulated Pico at a receiver's pace, whether or not the unit keeps up."""

import math
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass

from coastwise_hil.benchmark.glances import Glances
from coastwise_hil.benchmark.tape import Epoch
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico, Line
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_unit.advice import NONE
from coastwise_unit.ports import TABLE_FILE

RATE_HZ = 10
AFTER_POWER_CUT_S = 8
_BOOT_WITHIN_MS = 10_000
_LOOKS_AN_EPOCH = 4


@dataclass(frozen=True)
class Timing:
    latencies_ms: list[float]
    panel_delays_ms: list[float]
    unanswered: int
    bytes_sent: int
    bytes_lost: int
    busy_share: float
    live_heap: int
    free_heap: int
    first_advice_s: float  # after the power cut; infinite if none came


def play(files: Mapping[str, bytes], tape: Sequence[Epoch], panel: str) -> Timing:
    """The power is cut, for no time, AFTER_POWER_CUT_S before the end."""
    cut = len(tape) - AFTER_POWER_CUT_S * RATE_HZ
    files = configured(files, panel=panel)
    with closing(EmulatedPico(files)) as board:
        glances = None if panel == "none" else Glances(EmulatedPanel(board, files), files[TABLE_FILE], tape)
        board.run(_BOOT_WITHIN_MS, until="line")
        board.run(_BOOT_WITHIN_MS, until="quiet")
        started, asleep = board.now_ms, board.counts.asleep_ms
        latencies, _ = _play(board, tape[:cut], glances)
        busy_share = 1 - (board.counts.asleep_ms - asleep) / (board.now_ms - started)
        bytes_lost = board.counts.bytes_lost
        status = board.ask_service_port("status")

        board.power_cycle()
        powered = board.now_ms
        latencies_after_cut, lines = _play(board, tape[cut:], None)
    advised = (line.time_ms for line in lines if line.data.split(b",")[2].decode() != NONE)
    return Timing(
        latencies + latencies_after_cut,
        panel_delays_ms=glances.delays_ms if glances else [],
        unanswered=cut - len(latencies),
        bytes_sent=sum(len(epoch.fix + epoch.rest) for epoch in tape[:cut]),
        bytes_lost=bytes_lost,
        busy_share=busy_share,
        live_heap=status["live_heap"],
        free_heap=status["free_heap"],
        first_advice_s=(min(advised, default=math.inf) - powered) / 1000,
    )


def _play(
    board: EmulatedPico, tape: Sequence[Epoch], glances: Glances | None
) -> tuple[list[float], list[Line]]:
    """How long after its last byte each fix was answered, if it was, and all that the board said."""
    start, arrivals, lines = board.now_ms, {}, []
    for count, epoch in enumerate(tape):
        arrivals[epoch.time_field] = board.send_to_uart(epoch.fix)
        board.send_to_uart(epoch.rest)
        if glances:
            glances.expect_next(arrivals[epoch.time_field])
        for look in range(1, _LOOKS_AN_EPOCH + 1):
            lines += board.run(start + (count + look / _LOOKS_AN_EPOCH) * 1000 / RATE_HZ - board.now_ms)
            if glances:
                glances.look()
    lines += board.run(1000, until="quiet")
    if glances:
        glances.look()
    answered = {line.data.split(b",")[1].decode(): line.time_ms for line in reversed(lines)}
    return [answered[field] - time for field, time in arrivals.items() if field in answered], lines
