"""An unadvised driver who coasts at trackside boards."""

import math
from functools import lru_cache

import numpy as np

from coastwise.planning.boards import Board, Boards, ends_of, place_boards
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH
from coastwise_hil.drivers.human import FLAT_OUT_FROM_S, WANDER_KMH, Unadvised
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer

_COAST = Answer("", "COAST")


class AtBoards(Unadvised):
    """Powers up to each board's speed and coasts from the board, but runs flat out when late.

    After a stand between stops the board no longer fits, so this driver then keeps time by capping speed.
    Without `boards`, they are placed for the trip that is driven.
    """

    _board: Board

    def __init__(self, train: Train, seed: int = 0, boards: Boards | None = None) -> None:
        super().__init__(train, seed)
        self._boards, self._begun, self._is_late = boards, -1, False

    def _aim(self, advice: Answer) -> Answer:
        if self._starts and self._segment == len(self._record.arrivals):
            return super()._aim(advice)
        if self._begun != len(self._record.arrivals):
            self._begin_segment()
        train, board = self._train, self._board
        limit = train.limit(train.position)
        if self._is_late:
            return Answer("", "HOLD", limit / KMH)
        is_past = board.position is not None and train.position >= board.position
        least = float(np.interp(train.position, board.segment.positions, self._least_speeds))
        wanted = min(least if is_past else max(board.speed, least), limit)
        rolls_on = train.total_resistance(train.position, train.speed) < 0
        if train.speed > wanted + (-WANDER_KMH if rolls_on else WANDER_KMH) * KMH and train.speed > least:
            return _COAST
        return Answer("", "POWER", wanted / KMH)

    def _begin_segment(self) -> None:
        plan, self._begun = self._record.plan, len(self._record.arrivals)
        boards = self._boards or _placed_for(plan)
        ahead = [boards[ends_of(segment)] for segment in plan.segments[self._begun :]]
        self._board, segment = ahead[0], ahead[0].segment
        self._least_speeds = np.sqrt(2 * segment.floor(segment.ceiling()))  # which carry it over each crest
        due = math.inf
        for board, call in zip(reversed(ahead), reversed(plan.trip.calls), strict=False):
            latest = math.inf if call.latest_arrival is None else call.latest_arrival
            due = min(latest, due - call.shortest_dwell) - board.time - board.start_loss - board.way_loss
        self._is_late = max(self._now, self._starts_at) > due + self._board.start_loss + FLAT_OUT_FROM_S


@lru_cache(maxsize=64)
def _placed_for(plan: TripPlan) -> Boards:
    return place_boards([plan])
