"""How quickly an aged unit answers on the emulated Pico, as the image and on stock MicroPython."""

import math
import os
import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from coastwise.firmware.bundle import build_bundle
from coastwise.firmware.image.build import build_image
from coastwise.planning.plan import TripPlan
from coastwise.table.writer import build_table
from coastwise.units import KMH
from coastwise_hil.benchmark import lines, timing
from coastwise_hil.benchmark.aged_unit import aged
from coastwise_hil.benchmark.capture import Epoch, capture_input
from coastwise_hil.benchmark.figure import KB, Figure
from coastwise_hil.plant.disturbances import LiveLimit, Order, Retiming, Span
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.nmea import frame

TIMED_STOP = 15
DELAY_S = 20
# The capture starts this long before the timed stop, and ends near the next with the train still moving.
APPROACH_S = 25
TIMED_S = 145
SLOWDOWN = 3

_SOURCES = {"computer": "$PCWO", "gnss": "GNSS"}


class Targets(NamedTuple):
    worst_ms: float
    busy_percent: float
    free_heap_bytes: int
    first_advice_s: float
    unfed_ms: float


IMAGE_TARGETS = Targets(25, 50, 128 * KB, 2, 250)
STOCK_TARGETS = Targets(50, 65, 56 * KB, 5, 1000)
PANEL_WITHIN_MS = 200  # on the image
OLDEST_ADVICE_MS = 500


class Setup(NamedTuple):
    source: str
    panel: str = "none"
    rate_hz: int = 10
    is_stock: bool = False
    slowdown: int = 1
    has_orders: bool = False

    @property
    def key(self) -> str:
        words = ["stock" * self.is_stock, "slow" * (self.slowdown > 1), self.panel.replace("none", "")]
        return "_".join(
            filter(None, [*words, self.source, "1hz" * (self.rate_hz == 1), "orders" * self.has_orders])
        )

    @property
    def title(self) -> str:
        words = ["Stock" if self.is_stock else "Image", f"{self.slowdown}× as slow" * (self.slowdown > 1)]
        words += [self.panel.replace("none", "").upper(), f"{_SOURCES[self.source]} at {self.rate_hz} Hz"]
        return ", ".join(filter(None, [*words, "with orders" * self.has_orders]))


# The slower panel, stock MicroPython and the slow chip are timed with the source that leaves least time.
SETUPS = {
    "time": (Setup("computer"), Setup("gnss")),
    "screen": (
        Setup("computer", "st7789"),
        Setup("gnss", "st7789"),
        Setup("gnss", "st7789", rate_hz=1),
        Setup("gnss", "ili9341"),
    ),
    "stock": (Setup("gnss", "st7789", is_stock=True), Setup("gnss", "st7789", rate_hz=1, is_stock=True)),
    "orders": tuple(Setup("gnss", "st7789", is_stock=each, has_orders=True) for each in (False, True)),
    "slow": tuple(Setup("gnss", "st7789", is_stock=each, slowdown=SLOWDOWN) for each in (False, True)),
}


def speed_figures(part: str, announce: Callable[[str], object]) -> list[Figure]:
    setups = SETUPS[part]
    build_image(announce)
    for setup in setups:
        timed_capture(setup.source, setup.rate_hz, setup.has_orders)

    def run(setup: Setup) -> list[Figure]:
        announce(f"Playing {TIMED_S} s to an aged unit: {setup.title}")
        return figures(setup, measure(setup, timed_capture(setup.source, setup.rate_hz, setup.has_orders)))

    with ThreadPoolExecutor(os.cpu_count()) as pool:  # each waits on an emulator of its own
        return [figure for group in pool.map(run, setups) for figure in group]


def measure(setup: Setup, capture: Sequence[Epoch]) -> timing.Timing:
    files = aged(build_bundle() if setup.is_stock else {}, _day()[1])
    uf2 = None if setup.is_stock else build_image()
    return timing.play(files, capture, setup.rate_hz, setup.panel, uf2, setup.slowdown)


def figures(setup: Setup, result: timing.Timing) -> list[Figure]:
    def figure(
        key: str, title: str, value: float, unit: str, most: float | None = None, least: float | None = None
    ) -> Figure:
        return Figure(f"{setup.key}_{key}", f"{setup.title}: {title}", value, unit, most, least)

    resets = figure("resets", "restarts", result.resets, "", 0)
    if setup.slowdown > 1:
        return [
            figure("oldest_advice_ms", "oldest advice", result.oldest_advice_ms, "ms", OLDEST_ADVICE_MS),
            figure("unanswered", "fixes skipped on the move", result.unanswered, ""),
            figure("unfed_ms", "longest gap in feeding the watchdog", result.longest_unfed_ms, "ms"),
            resets,
        ]
    aim = STOCK_TARGETS if setup.is_stock else IMAGE_TARGETS
    panel_ms = max(result.panel_delays_ms, default=math.inf)
    panel = figure(
        "panel_ms", "fix to the panel, worst", panel_ms, "ms", None if setup.is_stock else PANEL_WITHIN_MS
    )
    return [
        figure("median_ms", "fix to advice, median", statistics.median(result.latencies_ms), "ms"),
        figure("worst_ms", "fix to advice, worst", max(result.latencies_ms), "ms", aim.worst_ms),
        *([] if setup.panel == "none" else [panel]),
        figure("unanswered", "fixes not answered on the move", result.unanswered, "", 0),
        figure("unanswered_standing", "and at a stand", result.unanswered_standing, ""),
        figure("bytes_lost", "bytes lost on the move", result.bytes_lost, "B", 0),
        figure("busy_percent", "processor busy", 100 * result.busy_share, "%", aim.busy_percent),
        figure("live_heap_bytes", "live heap", result.live_heap, "B"),
        figure("free_heap_bytes", "free heap", result.free_heap, "B", least=aim.free_heap_bytes),
        figure(
            "least_free_heap_bytes", "least free heap", result.least_free_heap, "B", least=aim.free_heap_bytes
        ),
        figure("cold_start_s", "cold start in mid-line to advice", result.cold_start_s, "s"),
        figure(
            "first_advice_s",
            "power cut on the move to advice",
            result.first_advice_s,
            "s",
            aim.first_advice_s if setup.rate_hz > 1 else None,  # advice takes several fixes, however slow
        ),
        figure(
            "unfed_ms", "longest gap in feeding the watchdog", result.longest_unfed_ms, "ms", aim.unfed_ms
        ),
        resets,
    ]


@cache
def timed_capture(source: str, rate_hz: int, has_orders: bool = False) -> list[Epoch]:
    trip, table = _day()
    conditions = Conditions(rate_hz=rate_hz, delays={TIMED_STOP: DELAY_S}, sensing=Sensing(kind=source))
    if has_orders:
        conditions = replace(conditions, disturbances=_orders(trip))
    seconds = sum(trip.times[:TIMED_STOP]) + TIMED_STOP * lines.DWELL_S + 2 * TIMED_S
    capture = capture_input([trip], table, conditions, seconds)
    stops = [
        at for at, (before, now) in enumerate(pairwise(capture)) if before.is_moving and not now.is_moving
    ]
    start = stops[TIMED_STOP - 1] - APPROACH_S * rate_hz
    poll = frame("PCWC,1") * has_orders  # a gateway sends one every second
    return [
        epoch if count % rate_hz else replace(epoch, rest=epoch.rest + poll)
        for count, epoch in enumerate(capture[start : start + TIMED_S * rate_hz])
    ]


def _orders(trip: TripPlan) -> list[Order]:
    """A limit that comes on the way into the timed stop, and new times that come on the way out."""
    here, next_stop = (trip.line.stops[stop].position for stop in (TIMED_STOP, TIMED_STOP + 1))
    passed = trip.arrivals[TIMED_STOP + 1] + DELAY_S + 30
    return [
        LiveLimit(Span(here - 60), here + 300, here + 350, 30 * KMH),
        Retiming(Span(here + 50), next_stop - 150, None, passed),
    ]


@cache
def _day() -> tuple[TripPlan, bytes]:
    """The trip that leaves the first stop at noon, and the whole day's table."""
    plan = lines.day_of_service(lines.STOPS, lines.DAY_HOURS)
    noon = next(each for each in plan.trips if each.trip.departure == 12 * 3600 and each.trip.direction > 0)
    return noon, build_table(plan)
