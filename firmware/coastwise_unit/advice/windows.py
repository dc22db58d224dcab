"""Keeping the times that orders give within the stretch being driven.

Up to the place that binds, the train runs at a price of its own, which is found by bisection. That price may
be negative, for a train that must lose more time than the slowest rung can: see `Segment`.
"""

from coastwise_unit.advice.allocator import STEPS_A_RUNG
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.table import FAR, NEVER

if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from coastwise_unit.advice.deadlines import Deadlines
    from coastwise_unit.advice.forecast import Forecast

    TryPrice = Callable[[int, int], Generator[int, None, Forecast | None]]  # up to a position
    Bounds = list[tuple[int, int, int]]  # a position, and the earliest and latest time there. Farthest first

_NEAR_ENOUGH_MS = const(1200)
MARGIN_MS = 1500  # within a window, so that a near miss is none
_OUTSIDE_WEIGHT = const(16)  # of a miss that would leave a window, against one within it
_PRICE_STEP = const(14)  # under a negative price's km/h
_SEARCH_INTERVAL_MS = const(3000)


class Window:
    """The times that one order gives a place. Those that it leaves out are ±NEVER."""

    def __init__(self, fields: list[bytes], latest: int, earliest: int, is_stop: bool) -> None:
        self.fields, self.latest, self.earliest = fields, latest, earliest
        self.opens = earliest  # the train should not get there sooner
        if is_stop and not -NEVER < earliest < latest < NEVER:  # then `earliest` is only the departure
            self.opens = latest if latest < NEVER else -NEVER
        self.late = self.reported = 0  # by how much it will be missed, and as last acknowledged
        self.start_working_back()

    def start_working_back(self) -> None:
        self.onward = self.slowest = 0  # the least and the most time to it, from the end of the stretch
        self.soonest = -NEVER  # that the departures before it let the train get there


class WindowKeeper:
    """The train runs at `price` up to the position `until`. The stretch's own price serves from there."""

    def __init__(self, windows: dict[int, Window], deadlines: "Deadlines", lowest_price: int) -> None:
        self._windows, self._deadlines = windows, deadlines
        self._lowest, self._highest = lowest_price, STEPS_A_RUNG * (len(deadlines.times) - 1)
        self.until, self.price = -FAR, 0
        self._searched_at = -NEVER
        self._stuck = 0  # -1 if the last search found no price slow enough, and 1 if none fast enough
        self._soonest_arrival: int | None = None  # at the stretch's end, if it must be slower than any rung
        self.places = sorted([at for at in windows if at < deadlines.end], reverse=True)

    def keep(
        self, forecast: "Forecast", price: int, looking_at: int, try_price: "TryPrice"
    ) -> "Generator[int, None, bool]":
        """Judge a forecast made with the stretch at `price`. True if it must be made again.

        Places short of `looking_at` are too near to do anything about.
        """
        self._note_misses(forecast, price, looking_at)
        bounds = self._bounds(forecast, price, looking_at)
        if self.until <= forecast.first_front:
            self.until = -FAR
        is_too_soon = forecast.start < self._searched_at + _SEARCH_INTERVAL_MS
        if not bounds or is_too_soon or -FAR < self.until <= looking_at:
            return False
        miss = _miss(forecast, bounds, price - self.price if self.until > -FAR else 0)[0]
        if abs(miss) < _NEAR_ENOUGH_MS:
            return False
        yield from self._search(bounds, price, try_price)
        if self.price == price or (self.until == self._deadlines.end and self.price >= 0):
            self.until = -FAR  # the stretch's own price can do it
        return True

    def _search(self, bounds: "Bounds", price: int, try_price: "TryPrice") -> "Iterator[int]":
        """Find the price nearest to the stretch's own that keeps the `bounds`."""
        low, high, trial, least = self._lowest, self._highest, price, FAR
        while least and high - low > _PRICE_STEP:
            tried = yield from try_price(bounds[0][0], trial)
            if tried:
                self._searched_at = tried.start
                miss, binding = _miss(tried, bounds, price - trial)
                fault = abs(miss)  # time is not smooth in the price, so the last try may not be the best
                if binding < self._deadlines.end:
                    fault += _OUTSIDE_WEIGHT * max(abs(_miss(tried, bounds, 0)[0]) - MARGIN_MS // 3, 0)
                if fault <= least:
                    least, self.price, self.until = fault, trial, binding
                low, high = (trial, high) if miss > 0 else (low, trial)
                trial = (low + high) // 2
        self._stuck = (high == self._highest) - (low == self._lowest) if least else 0

    def _bounds(self, forecast: "Forecast", price: int, looking_at: int) -> "Bounds":
        end, windows = self._deadlines.end, self._windows
        later = [window.slowest for at, window in windows.items() if at >= end]
        is_slowest = price < STEPS_A_RUNG // 2 or self.until == end
        if later and is_slowest and self._soonest_arrival is None:
            # This stretch and those up to the next new time share what no rung can lose, by their lengths.
            deadline, to_go, onward = self._deadlines.arrivals[0], forecast.time_to_mark, min(later)
            excess = max(deadline - forecast.start - to_go, 0)
            self._soonest_arrival = deadline - excess // ((onward + to_go) // 1000 + 1) * (onward // 1000)
        bounds = [
            (at, windows[at].opens + MARGIN_MS, windows[at].latest - MARGIN_MS)
            for at in self.places
            if at > looking_at
        ]
        is_wanted = end in windows or self._searched_at == -NEVER  # a share is not worth a second search
        if self._soonest_arrival is not None and end > looking_at and is_slowest and is_wanted:
            bounds.insert(0, (end, self._soonest_arrival, NEVER))
        return bounds

    def _note_misses(self, forecast: "Forecast", price: int, looking_at: int) -> None:
        """Set how late or early the train will be at each place ahead, where no price can mend that."""
        end, arrival = self._deadlines.end, forecast.time_to_mark
        for at, window in self._windows.items():
            if at > looking_at:
                time = forecast.start + forecast.passing.get(at, arrival + window.onward)
                is_fastest = price > self._highest - STEPS_A_RUNG // 2 or (at < end and self._stuck > 0)
                late = max(time if is_fastest else -NEVER, window.soonest) - window.latest
                early = time - window.opens if at <= end and self._stuck < 0 else 0
                window.late = late if late > 0 else min(early, 0)


def _miss(forecast: "Forecast", bounds: "Bounds", wish: int) -> tuple[int, int]:
    """Return how much sooner the train should be, and the place that says so. Nearer places come first.

    Where they leave it free, it should be sooner if `wish` is positive, and later if that is negative.
    """
    miss, binding = NEVER // 4 * ((wish > 0) - (wish < 0)), -FAR
    for at, earliest, latest in bounds:
        time = forecast.start + forecast.passing.get(at, forecast.time_to_mark)
        bounded = min(max(miss, time - latest), time - earliest)
        if bounded != miss:
            miss, binding = bounded, at
    return miss, binding
