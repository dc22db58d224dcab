"""What the unit learns of the train: its weight, by how it accelerates, and a headwind, by how it coasts."""

from coastwise_unit.advice import COAST, POWER
from coastwise_unit.advice.cues import Cue
from coastwise_unit.advice.train import AS_PLANNED, RESISTANCE, Train
from coastwise_unit.compat import const
from coastwise_unit.position.place import MOVING, Place
from coastwise_unit.table import Table
from coastwise_unit.units import from_kmh

SAME_SLOPE = 100  # 0.01 ‰: across a greater change, nobody knows what gravity gave
_SPAN_MS = const(1000)  # long enough for a change of speed to stand out from its noise
_MIN_GAIN_CM_S = const(80)  # over less, noise would pass for a driver who holds back, and bias the rest
_MIN_SPEED_CM_S = const(150)
_NEAR_TARGET_CM_S = const(80)  # within this, a driver may be easing off
_WEIGHING_GAIN_MM_S = const(2500)  # gained under full traction, before a weight is believed
_MIN_WEIGHT_PERMILLE = const(700)
_MAX_WEIGHT_PERMILLE = const(1400)
# Drag beyond the table's resistance, in 0.1 mm/s².
_MIN_WIND_DRAG = const(40)  # less is taken for speed noise
_MAX_WIND_DRAG = const(1200)  # more is taken for braking
_SPEED_NOISE = const(1000)  # 0.1 mm/s, between the two ends of a coast
_SHORTEST_COAST_MS = const(8000)  # that can show a wind
_TRACTION_OFF_MS = const(3000)  # by when a driver who starts promptly has obeyed COAST
_WIND_LASTS_MS = const(600_000)  # with no coast to confirm it


class TrainEstimator:
    """Compares the speed that traction gave with what each of the table's cases says it should have given.

    The sums are kept apart for low and high speeds: load slows the train in both, low voltage in the second.
    """

    def __init__(self, table: Table, place: Place) -> None:
        self._place = place
        self._trains = [Train(table, case) for case in range(table.cases)]
        self._bands = [[0, 0] for _ in range(1 + table.cases)]  # what was measured, then each case
        self._weighed, self.train = self._bands, self._trains[0]
        self._since: tuple[int, int, str, int] | None = None  # time, speed, mode and slope
        self._wind = _Wind()

    def begin_segment(self, segment: int, load_percent: int | None) -> None:
        """Take the likeliest case by the last weighing, of the load nearest to any that is given."""
        trains = self._trains
        for train in trains:
            train.enter(segment)
        if load_percent is not None:
            nearest = min(abs(train.load_percent - load_percent) for train in trains)
            trains = [train for train in trains if abs(train.load_percent - load_percent) == nearest]
        self._bands, self._since = [[0, 0] for _ in self._bands], None
        self.train = min(trains, key=self._misfit)

    def watch(self, now: int, slope: int | None, shown: Cue, driver_delay: int) -> None:
        """Learn from the run under `shown` since the last fix. `slope` is None where it is not known."""
        place, since, mode, speed = self._place, self._since, shown.mode, self._place.speed
        self.train.headwind = self._wind.update(place.interval, mode == COAST, driver_delay)
        is_telling = mode == COAST or (
            mode == POWER and speed < from_kmh(shown.target_kmh) - _NEAR_TARGET_CM_S
        )
        is_sound = place.is_measured and place.motion == MOVING and not place.has_jumped
        if slope is None or not is_telling or not is_sound or speed <= _MIN_SPEED_CM_S:
            self._since = None
            return
        if since and since[2] == mode and abs(slope - since[3]) <= SAME_SLOPE:
            gain = self.train.traction(speed) * (now - since[0]) // 100_000
            if now - since[0] < _SPAN_MS or (mode == POWER and gain < _MIN_GAIN_CM_S):
                return
            (self._weigh if mode == POWER else self._measure_drag)(now - since[0], since[1], speed, slope)
        self._since = now, speed, mode, slope

    def _measure_drag(self, span: int, before: int, after: int, slope: int) -> None:
        in_still_air = self.train.coasting((before + after) // 2, slope) + self.train.headwind
        if in_still_air < 0:  # on a descent, a driver may be holding the speed on the brake
            self._wind.add(span, in_still_air * span // 1000 - (after - before) * 100)

    def _weigh(self, span: int, before: int, after: int, slope: int) -> None:
        first, speed = self._trains[0], (before + after) // 2
        traction, pull = first.traction(speed), first.pull(slope)
        gained = (after - before) * 10 - (pull * span + 5000) // 10_000
        # Under a comfort limit, or with the driver holding back, acceleration says nothing of weight.
        if pull + traction * 9 // 8 > first.briskest or gained * 5 < traction * span // 5000:
            return
        band = int(traction * 10 < first.traction(0) * 9)
        self._bands[0][band] += gained
        for train in self._trains:
            net = train.traction(speed) - train.force(RESISTANCE, speed)
            self._bands[1 + train.case][band] += (net * span + 5000) // 10_000
        measured = sum(self._bands[0])
        if measured >= _WEIGHING_GAIN_MM_S:
            self._weighed = self._bands
            for train in self._trains:
                weight = sum(self._bands[1 + train.case]) * AS_PLANNED // measured
                train.weight = max(_MIN_WEIGHT_PERMILLE, min(weight, _MAX_WEIGHT_PERMILLE))

    def _misfit(self, train: Train) -> int:
        measured, expected = self._weighed[0], self._weighed[1 + train.case]
        return abs(expected[0] - measured[0]) + abs(expected[1] - measured[1])


class _Wind:
    """A headwind's drag, as far as two coasts of three show it: a light brake looks the same."""

    def __init__(self) -> None:
        self._drags = [0, 0, 0]  # the latest last
        self._drag = self._free_for = self._span = self._lost = self._age = 0

    def update(self, interval: int, is_coasting: bool, driver_delay: int) -> int:
        """Let `interval` pass, and return the drag."""
        self._age = min(self._age + interval, _WIND_LASTS_MS)
        if self._age == _WIND_LASTS_MS and any(self._drags):
            self._drags, self._drag = [0, 0, 0], 0
        self._free_for = min(self._free_for + interval, _WIND_LASTS_MS)
        if not is_coasting:
            self._free_for, self._span, self._lost = -_TRACTION_OFF_MS - 2 * driver_delay, 0, 0
        return self._drag

    def add(self, span: int, lost: int) -> None:
        """Add a `span` in which the train `lost` more speed than it should have, in 0.1 mm/s."""
        if self._free_for < span:
            return
        if self._span < _SHORTEST_COAST_MS <= self._span + span:
            self._drags = self._drags[1:] + [0]
        self._span, self._lost, self._age = self._span + span, self._lost + lost, 0
        if self._span >= _SHORTEST_COAST_MS:
            drag = (self._lost - _SPEED_NOISE) * 10 // (self._span // 100)
            self._drags[2] = drag if _MIN_WIND_DRAG < drag < _MAX_WIND_DRAG else 0
            self._drag = sorted(self._drags)[1]
