"""Drivers with reaction times and errors. The models are assumed: none was fitted to measured driving."""

import math
import random
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from coastwise.errors import InputError, suggest
from coastwise.planning.boards import FLAT_OUT_FROM_S, Board, Boards, ends_of, place_boards
from coastwise.planning.plan import TripPlan
from coastwise.units import KMH
from coastwise_hil.drivers.capping import Goal, published_goals, speed_cap
from coastwise_hil.drivers.ideal import SIGHTING_STEP_M, Driver
from coastwise_hil.drivers.literal import REACTION_S as LITERAL_REACTION_S
from coastwise_hil.drivers.literal import LiteralDriver
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.record import Record

REACTION_S = (1.0, 3.0)
LAPSE_SHARE, LAPSE_S = 0.1, 5.0
WANDER_KMH, WANDER_PERIOD_S = 2.0, 45.0
BRAKING_SHARE = 0.9

_SPEED_AND_BRAKING = (
    f"holds speed within {WANDER_KMH:g} km/h, and brakes early, counting on {BRAKING_SHARE:.0%} of the brake"
).replace("%", " %")
ASSUMPTIONS = {
    "ideal": "The ideal driver does as advised, at once and exactly.",
    "typical": (
        f"The typical driver acts {REACTION_S[0]:g} to {REACTION_S[1]:g} s after an instruction changes or "
        f"the doors close, and {LAPSE_S:g} s later still one time in {1 / LAPSE_SHARE:g}, takes no help from "
        f"the countdown or the tone, {_SPEED_AND_BRAKING}."
    ),
    "unadvised": (
        "The unadvised driver knows the line and the train's true mass, keeps each published time by capping "
        "speed, never coasts, and catches up flat out. This driver is as slow to start as the typical one, "
        f"{_SPEED_AND_BRAKING}."
    ),
    "boards": (
        "The boards driver has no advice, and the unadvised driver's habits. On each segment this driver "
        "powers up to a set speed and coasts from a fixed board, both chosen for the least energy that keeps "
        f"the timetable, but runs flat out when over {FLAT_OUT_FROM_S:g} s late."
    ),
    "literal": (
        f"The literal driver does only what the screen says, {LITERAL_REACTION_S:g} s late: takes the full "
        "service brake under BRAKE, coasts with no advice, and heeds no limit, signal or platform."
    ),
}


def driver_named(name: str, seed: int = 0) -> Callable[[Train], Driver]:
    """Return the driver's factory for a `Bench`. With one seed, the human drivers start every run alike."""
    if name not in ASSUMPTIONS:
        raise InputError(f'There is no driver "{name}". {suggest(name, ASSUMPTIONS)}')
    if name in ("ideal", "literal"):
        return Driver if name == "ideal" else LiteralDriver
    return partial({"typical": Typical, "unadvised": Unadvised, "boards": AtBoards}[name], seed=seed)


def _reaction(chance: random.Random) -> float:
    return chance.uniform(*REACTION_S) + LAPSE_S * (chance.random() < LAPSE_SHARE)


class Unadvised(Driver):
    """Keeps the published times by capping speed, and so catches up flat out."""

    braking_share = BRAKING_SHARE
    _record: Record

    def __init__(self, train: Train, seed: int = 0) -> None:
        super().__init__(train)
        self._seed, self._now = seed, 0.0
        self._timetable: list[list[Goal]] = []
        self._goals: list[Goal] = []
        self._cap: float | None = None
        self._chance = random.Random()  # seeded anew for each start
        self._segment, self._starts = -1, 0
        self._start_reaction = self._starts_at = self._wander_from = 0.0

    def notice(self, record: Record) -> None:
        self._record, self._now = record, record.samples[-1].time

    def stays(self, advice: Answer) -> bool:
        if self._segment != len(self._record.arrivals):
            self._get_ready()
        return self._now < self._starts_at

    def aim_to_stop_at(self, mark: float, unadvised_speed: float) -> None:
        super().aim_to_stop_at(mark, unadvised_speed)
        record = self._record
        if not self._train.speed and self._goals:  # a signal has cleared
            self._get_ready()
        if record.retimed or not self._timetable:
            plan = replace(record.plan, trip=record.retimed) if record.retimed else record.plan
            self._timetable = published_goals(plan, self._train.track.stand_offsets)
        self._goals, self._cap = [], None
        for segment in range(len(record.arrivals), len(self._timetable)):
            self._goals += self._timetable[segment]
            if record.plan.trip.stops[segment + 1] not in record.conditions.skipped_stops:
                break

    def acceleration(self, advice: Answer, seconds: float) -> float:
        train, aim = self._train, self._aim(advice)
        self._now += seconds
        if not train.speed and self._now < self._starts_at:
            return 0.0
        if aim.mode in ("POWER", "HOLD"):
            wander = WANDER_KMH * math.sin(math.tau * (self._now - self._wander_from) / WANDER_PERIOD_S)
            aim = Answer("", aim.mode, (aim.target_kmh or 0) + wander)
        return super().acceleration(aim, seconds)

    def _get_ready(self) -> None:
        """Draw the reaction for the next start, from a seed that earlier draws do not shift."""
        segment = len(self._record.arrivals)
        self._starts = self._starts + 1 if segment == self._segment else 0
        self._segment, self._goals = segment, []
        later_trip = f" {self._record.number}" if self._record.number else ""
        self._chance.seed(f"{self._seed} {segment} {self._starts}{later_trip}")
        self._start_reaction = _reaction(self._chance)
        self._starts_at = self._now + self._start_reaction
        self._wander_from = self._now - self._chance.uniform(0, WANDER_PERIOD_S)

    def _aim(self, advice: Answer) -> Answer:
        train = self._train
        while len(self._goals) > 1 and train.position >= self._goals[0].position:
            self._goals, self._cap = self._goals[1:], None
        if self._cap is None:
            self._cap = self._choose_cap()
        return Answer("", "HOLD", min(self._cap, train.limit(train.position)) / KMH)

    def _choose_cap(self) -> float:
        """Choose the speed that keeps time on a clear road: a signal's delay cannot be foreseen."""
        stop = self._goals[-1].position
        squares = self._safe_squares if stop == self._mark else self._braking_curve(stop)
        start = max(self._now, self._starts_at)
        return speed_cap(
            self._train, start, self._goals, lambda to_go: squares[round(to_go / SIGHTING_STEP_M)]
        )


class Typical(Unadvised):
    """Does as advised, but late and not exactly. With no advice, drives as the unadvised one does."""

    def __init__(self, train: Train, seed: int = 0) -> None:
        super().__init__(train, seed)
        self._shown = self._acting = Answer()
        self._lag = 0.0
        self._unheeded: deque[tuple[float, Answer]] = deque()  # each with the time when it is acted on

    def stays(self, advice: Answer) -> bool:
        stays = super().stays(advice)
        if advice.mode == "WAIT":
            self._starts_at = self._now + self._start_reaction
        return stays or advice.mode == "WAIT"

    def _aim(self, advice: Answer) -> Answer:
        if not self._train.speed:  # the reaction to this one has already put off the start
            self._unheeded.clear()
            self._acting, self._lag = advice, self._start_reaction
        elif advice is not self._shown:
            if advice.mode != self._shown.mode:
                self._lag = _reaction(self._chance)
            self._unheeded.append((self._now + self._lag, advice))
        self._shown = advice
        while self._unheeded and self._unheeded[0][0] <= self._now:
            self._acting = self._unheeded.popleft()[1]
        if self._acting.mode in ("NONE", "WAIT"):
            return super()._aim(advice)
        self._cap = None
        return self._acting


class AtBoards(Unadvised):
    """Powers up to each board's speed and coasts from the board, but runs flat out when late.

    After a stand between stops the board no longer fits, so this driver then keeps time by capping speed.
    Without `boards`, they are placed for the trip that is driven, and the delays that its plan expects.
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
        is_past = board.coast is not None and train.position >= board.coast.start
        least = float(np.interp(train.position, board.segment.positions, self._least_speeds))
        wanted = min(least if is_past else max(board.speed, least), limit)
        rolls_on = train.total_resistance(train.position, train.speed) < 0
        if train.speed > wanted + (-WANDER_KMH if rolls_on else WANDER_KMH) * KMH and train.speed > least:
            return Answer("", "COAST")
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
    return place_boards([plan], plan.recovery.delays if plan.recovery else None)
