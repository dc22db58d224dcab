"""Which of the trips that pass here a train is working, when nobody has said. Times are in seconds.

The evidence is the moment of moving off, since no train leaves early, and the trip before: when it was due
in, how late it was, and how long this vehicle's layover at this end was the last time.
"""

from coastwise_unit.compat import const

NO_TRIP = -1
FITS_WITHIN_S = 600  # a trip is taken only for a train that is this near to its times, or late already
NEXT_FITS_WITHIN_S = 1800  # or this near, if it is the first that the vehicle could work
EARLY_AT_MOST_S = 120  # for a vehicle's block to be believed

# A misfit is the lateness that nothing explains, and these. Twice the misfit is taken as half as likely.
_PUNCTUAL_S = const(15)
_HURRIED_TURN_S = const(45)  # for a train that came in late, and left as soon as it could
_LEAVING_EARLY_S = const(400)
_CLOCKS_DIFFER_S = const(3)
_LONGEST_HURRIED_TURN_S = const(240)
_OVERDUE_S = const(120)  # a train that still stands so long after a departure may be waiting for another


class Candidate:
    """A trip that is `due` here at that second of the day.

    If it starts where the last trip ended, `layover` is the time between them in the timetable.
    """

    def __init__(self, index: int, direction: int, duration: int, due: int, is_at_platform: bool) -> None:
        self.index, self.direction, self.duration = index, direction, duration
        self.due, self.is_at_platform = due, is_at_platform
        self.layover: int | None = None

    def late(self, time: int) -> int:
        return (time - self.due + 43_200) % 86_400 - 43_200

    def leaves_time_to_turn(self) -> bool:
        """Whether the layover is the share of the running time that timetables allow for turning."""
        return self.layover is not None and 12 * self.layover >= self.duration


class Evidence:
    """Weighs candidates, which are given in the order in which they are due."""

    def __init__(self) -> None:
        self.arrived_late: int | None = None  # the last trip, if it has only just reached its terminus
        # By direction: the last layover, and whether it was the same as the one before.
        self._layovers: dict[int, tuple[int, bool]] = {}

    def note_layover(self, direction: int, layover: int) -> None:
        self._layovers[direction] = layover, self._layovers.get(direction, (None,))[0] == layover

    def of_standing_train(self, candidates: list[Candidate], now: int) -> int:
        """Return the trip to wait for, or none if it has a rival: a wrong one would show DUE."""
        onward = [each for each in candidates if each.layover is not None and each.layover >= 0]
        if self.arrived_late is None or not onward:
            near = [each.index for each in candidates if abs(each.late(now)) <= FITS_WITHIN_S]
            return near[0] if len(near) == 1 else NO_TRIP
        usual = [each for each in onward if self._layovers.get(each.direction) == (each.layover, True)]
        first = (usual or onward)[0]
        overdue = first.late(now) - self.arrived_late
        if overdue > (_OVERDUE_S if len(onward) > 1 else NEXT_FITS_WITHIN_S):
            return NO_TRIP
        # The shorter a layover, the likelier it is that the departure is another vehicle's.
        alone_for = max(FITS_WITHIN_S, first.duration if 4 * (first.layover or 0) < first.duration else 0)
        return first.index if usual or len(onward) == 1 or first.late(onward[1].due) > alone_for else NO_TRIP

    def of_moving_train(self, candidates: list[Candidate], time: int, has_stood: bool, is_block: bool) -> int:
        """Return the trip that clearly fits a train which moved off, or else passed, at `time`."""
        best, least, runner_up, passed_over = None, 0, 1 << 24, 0
        for each in candidates:
            misfit = self._misfit(each, time, has_stood and each.is_at_platform)
            misfit = misfit * self._odds_against(each, passed_over) // 2
            if best and misfit >= least:
                runner_up = min(runner_up, misfit)
            else:
                runner_up = least if best else runner_up
                is_next = not passed_over and each.layover is not None and each.layover >= 0
                best, least, within = each, misfit, NEXT_FITS_WITHIN_S if is_next else FITS_WITHIN_S
            passed_over += each.leaves_time_to_turn()
        if not best:
            return NO_TRIP
        # The moment of leaving a platform is exact. Anywhere else, the timetable gives only a rough time.
        is_clear = 10 * runner_up > least * (11 if has_stood and best.is_at_platform else 25)
        is_near = -FITS_WITHIN_S <= best.late(time) <= within + (self.arrived_late or 0)
        return best.index if is_block or (is_clear and is_near) else NO_TRIP

    def _misfit(self, candidate: Candidate, time: int, is_departure: bool) -> int:
        late = candidate.late(time)
        if late < 0 and not is_departure:
            return _PUNCTUAL_S - 3 * late
        if late < -_CLOCKS_DIFFER_S:
            return _LEAVING_EARLY_S - 4 * late
        misfit = _PUNCTUAL_S + max(late, 0)
        if self.arrived_late and candidate.layover is not None:
            lost = late - self.arrived_late
            dawdled = max(candidate.layover + lost - _LONGEST_HURRIED_TURN_S, 0)
            misfit = min(misfit, _HURRIED_TURN_S + max(lost, 0) + dawdled // 2)
        return misfit

    def _odds_against(self, candidate: Candidate, passed_over: int) -> int:
        """Return the odds, in halves, against this trip coming next, with `passed_over` before it."""
        if self.arrived_late is None:
            return 2
        if candidate.layover is None or candidate.layover < 0:
            return 48
        here = self._layovers.get(candidate.direction)
        usual = here or self._layovers.get(-candidate.direction)  # the other end's is weaker evidence
        if usual and usual[0] == candidate.layover:
            return 2
        return (2 + passed_over if candidate.leaves_time_to_turn() else 4) * (
            4 if here else 2 if usual else 1
        )
