"""The figures that a Pico must reach, each measured against its target."""

import math
import statistics
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from coastwise.bundle import build_bundle, bytecode_size
from coastwise.planning.plan import Plan
from coastwise.table.writer import build_table
from coastwise_hil.benchmark import heap, lines, timing
from coastwise_hil.benchmark.figure import Figure
from coastwise_hil.benchmark.tape import record_tape
from coastwise_hil.conditions import Conditions
from coastwise_hil.sensors import Sensing

STOPS = 60
DELAYS = {1: 20.0}
# From boarding, through the first segment and the delay, until the train is at speed again.
TIMED_S = 145
DAY_HOURS = 20
KB = 1024
# A sample can catch a forecast at its longest in one run and not in another.
HEAP_NOISE = 1 * KB

_SOURCES = {"computer": "$PCWO", "gnss": "GNSS"}
# The slower panel is timed only with the source that leaves it least time.
_SCREENS = (("computer", "st7789"), ("gnss", "st7789"), ("gnss", "ili9341"))


def size_figures(announce: Callable[[str], object]) -> list[Figure]:
    announce("Compiling the firmware")
    files = build_bundle()
    return [
        Figure("mpy_bytes", "Firmware as .mpy", bytecode_size(files), "B", 96 * KB),
        Figure(
            "firmware_bytes", "With its fonts and languages", sum(map(len, files.values())), "B", 200 * KB
        ),
    ]


def time_figures(announce: Callable[[str], object]) -> list[Figure]:
    announce(f"Playing {TIMED_S} s of a line of {STOPS} stops to the emulated Pico, with no screen")
    play = _player()

    def measure(kind: str) -> list[Figure]:
        result = play(kind, "none")
        latencies = result.latencies_ms or [math.inf]
        return [
            Figure(f"{kind}_{key}", f"{_SOURCES[kind]}: {title}", value, unit, at_most)
            for key, title, value, unit, at_most in (
                ("median_ms", "fix to advice, median", statistics.median(latencies), "ms", 10),
                ("worst_ms", "fix to advice, worst", max(latencies), "ms", 50),
                ("unanswered", "fixes not answered", result.unanswered, "", 0),
                ("bytes_lost", f"bytes lost of {result.bytes_sent:,}", result.bytes_lost, "B", 0),
                ("busy_percent", "processor busy", 100 * result.busy_share, "%", None),
                ("live_heap_bytes", "live heap", result.live_heap, "B", 80 * KB),
                ("first_advice_s", "power cut on the move to advice", result.first_advice_s, "s", 5),
            )
        ]

    with ThreadPoolExecutor() as pool:  # each waits on an emulator of its own
        return [figure for figures in pool.map(measure, _SOURCES) for figure in figures]


def screen_figures(announce: Callable[[str], object]) -> list[Figure]:
    announce(f"Playing {TIMED_S} s of a line of {STOPS} stops to the emulated Pico, with a screen")
    play = _player()

    def measure(kind: str, panel: str) -> list[Figure]:
        result = play(kind, panel)
        latencies = result.latencies_ms or [math.inf]
        return [
            Figure(
                f"{panel}_{kind}_{key}",
                f"{panel.upper()}, {_SOURCES[kind]}: {title}",
                value,
                unit,
                most,
                least,
            )
            for key, title, value, unit, most, least in (
                ("median_ms", "fix to advice, median", statistics.median(latencies), "ms", None, None),
                ("worst_ms", "fix to advice, worst", max(latencies), "ms", 50, None),
                ("panel_ms", "fix to the panel, worst", max(result.panel_delays_ms), "ms", 200, None),
                ("unanswered", "fixes not answered", result.unanswered, "", 0, None),
                ("bytes_lost", "bytes lost", result.bytes_lost, "B", 0, None),
                ("busy_percent", "processor busy", 100 * result.busy_share, "%", None, None),
                ("free_heap_bytes", "free heap", result.free_heap, "B", None, 80 * KB),
                ("first_advice_s", "power cut on the move to advice", result.first_advice_s, "s", 5, None),
            )
        ]

    with ThreadPoolExecutor() as pool:
        return [figure for figures in pool.map(measure, *zip(*_SCREENS, strict=True)) for figure in figures]


def _player() -> Callable[[str, str], timing.Timing]:
    """It plays the timed trip from a kind of source, to a Pico with a panel."""
    plan = lines.one_trip(STOPS)
    table = build_table(plan)
    files = build_bundle(table)

    def play(kind: str, panel: str) -> timing.Timing:
        conditions = Conditions(rate_hz=timing.RATE_HZ, delays=DELAYS, sensing=Sensing(kind=kind))
        return timing.play(files, record_tape(plan, table, conditions, TIMED_S), panel)

    return play


def heap_figures(announce: Callable[[str], object]) -> list[Figure]:
    announce(f"Measuring the heap on lines of {STOPS} and {10 * STOPS} stops")
    short, long = (max(_heap_samples(lines.one_trip(stops), hours=1.5)) for stops in (STOPS, 10 * STOPS))
    announce(f"Measuring the heap over a day of {DAY_HOURS} hours")
    day = _heap_samples(lines.shuttle(STOPS, DAY_HOURS), DAY_HOURS)
    round_trip = len(day) * 2 * lines.HOURS_A_TRIP // DAY_HOURS
    growth = max(day[-round_trip:]) - max(day[:round_trip])
    return [
        Figure(key, f"32-bit Unix: {title}", value, "B", at_most)
        for key, title, value, at_most in (
            ("heap_bytes", f"peak live heap, {STOPS} stops", short, 80 * KB),
            ("heap_long_line_bytes", f"peak live heap, {10 * STOPS} stops", long, short + HEAP_NOISE),
            ("heap_day_bytes", f"peak live heap in {DAY_HOURS} hours", max(day), 80 * KB),
            ("heap_day_growth_bytes", "its growth, first round trip to last", growth, HEAP_NOISE),
        )
    ]


def _heap_samples(plan: Plan, hours: float) -> list[int]:
    table = build_table(plan)
    conditions = Conditions(rate_hz=1, delays=DELAYS, sensing=Sensing(kind="gnss+odometer"))
    return heap.live_heap(build_bundle(table), record_tape(plan, table, conditions, hours * 3600))
