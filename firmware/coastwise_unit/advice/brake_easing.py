"""Easing BRAKE: a train that would stop well short keeps its speed until it meets the braking curve.

BRAKE comes early enough for a slow driver, so a quick one needs this.
"""

from coastwise_unit.advice import BRAKE
from coastwise_unit.advice.cues import Cue, Pace
from coastwise_unit.compat import const
from coastwise_unit.position.place import Place
from coastwise_unit.units import floor_kmh, from_kmh

_WELL_SHORT_CM = const(600)
_SHORTEST_EASING_MS = const(2000)  # with the driver's own delay
_MIN_EASED_EXCESS_CM_S = const(250)  # over the target, by when the driver has eased the brake
_DRAWING_UP_CM_S = const(700)  # under this, the driver is choosing the place to stop
_IGNORED_AFTER_MS = const(2500)  # beyond the driver's own delay
_BRAKING_ACCELERATION = const(-2500)  # 0.1 mm/s²: under this, the brake is still on


class BrakeEasing:
    """Sets `eased_kmh` of one BRAKE on show."""

    def __init__(self, place: Place, shown: Cue) -> None:
        self._place, self._shown = place, shown
        self._eased_for, self._is_ignored = 0, False

    def update(self, pace: Pace, present: int, position: int) -> None:
        """Begin or end the easing. `present` is the index of the cue that applies at `position`."""
        place, shown, speed = self._place, self._shown, self._place.speed
        lead = pace.limit_lead if shown.target_kmh else pace.stop_lead
        spare = 0
        for cue in pace.cues[present : present + 2]:
            if cue.lead is not None and cue.mode == BRAKE:
                spare = cue.braking_point(speed) - position - speed * lead // 1000
                break
        self._eased_for = self._eased_for + place.interval if shown.eased_kmh else 0
        if self._eased_for > lead + _IGNORED_AFTER_MS and place.acceleration < _BRAKING_ACCELERATION:
            self._is_ignored = True  # a driver who brakes on regardless can see where to stop
        well_short = max(_WELL_SHORT_CM, speed * (_SHORTEST_EASING_MS - lead) // 1000)
        if not shown.target_kmh and speed < _DRAWING_UP_CM_S:
            well_short += pace.beyond  # the driver may well be stopping at the usual place
        if spare <= 0 or self._is_ignored:
            shown.eased_kmh = 0
        elif not shown.eased_kmh and pace.has_answered and spare > well_short:
            is_worth_it = speed > from_kmh(shown.target_kmh) + _MIN_EASED_EXCESS_CM_S + lead // 10
            shown.eased_kmh = floor_kmh(speed) if is_worth_it else 0
