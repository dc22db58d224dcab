"""The firmware's benchmark measures the right things. How quick the firmware is, is not tested."""

import math
from dataclasses import replace

import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from coastwise.errors import OperationError
from coastwise.firmware.bundle import build_bundle
from coastwise_hil.benchmark import heap, size, speed
from coastwise_hil.benchmark.aged_unit import aged
from coastwise_hil.benchmark.capture import capture_input
from coastwise_hil.benchmark.timing import Timing
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.rig import flash
from coastwise_hil.trip.conditions import Conditions
from support.commands import coastwise_json
from support.depot import table
from support.pico import LINE, VEHICLE, require_rig, short_table
from support.trips import planned

KB = 1024
# An image that just meets each target.
JUST_ENOUGH = Timing(
    latencies_ms=[10, 25],
    panel_delays_ms=[200],
    oldest_advice_ms=500,
    unanswered=0,
    bytes_lost=0,
    busy_share=0.5,
    unanswered_standing=1,
    live_heap=80 * KB,
    free_heap=128 * KB,
    least_free_heap=128 * KB,
    cold_start_s=3,
    first_advice_s=2,
    longest_unfed_ms=250,
    resets=0,
)


def missed(setup, **changes):
    return [each.key for each in speed.figures(setup, replace(JUST_ENOUGH, **changes)) if not each.is_met]


def test_the_keys_of_earlier_releases_are_kept():
    setups = speed.SETUPS["time"] + speed.SETUPS["screen"]
    keys = {figure.key for setup in setups for figure in speed.figures(setup, JUST_ENOUGH)}
    both = ["median_ms", "worst_ms", "unanswered", "bytes_lost", "busy_percent", "first_advice_s"]
    for source in ("computer", "gnss"):
        assert keys >= {f"{source}_{name}" for name in [*both, "live_heap_bytes"]}
    for setup in ("st7789_computer", "st7789_gnss", "ili9341_gnss"):
        assert keys >= {f"{setup}_{name}" for name in [*both, "panel_ms", "free_heap_bytes"]}


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"latencies_ms": [10, 25.1]}, "worst_ms"),
        ({"panel_delays_ms": []}, "panel_ms"),
        ({"unanswered": 1}, "unanswered"),
        ({"bytes_lost": 1}, "bytes_lost"),
        ({"busy_share": 0.51}, "busy_percent"),
        ({"free_heap": 128 * KB - 1}, "free_heap_bytes"),
        ({"first_advice_s": math.inf}, "first_advice_s"),
        ({"longest_unfed_ms": 251}, "unfed_ms"),
        ({"resets": 1}, "resets"),
    ],
)
def test_each_target_can_be_missed(change, key):
    assert missed(speed.Setup("gnss", "st7789"), **change) == [f"st7789_gnss_{key}"]


def test_a_slow_chip_may_skip_fixes_but_not_keep_old_advice():
    slow = speed.Setup("gnss", "st7789", slowdown=3)
    assert missed(slow, unanswered=100) == []
    assert missed(slow, oldest_advice_ms=501) == ["slow_st7789_gnss_oldest_advice_ms"]


def test_orders_have_every_bound_and_a_miss_fails_the_benchmark(monkeypatch):
    setup = speed.SETUPS["orders"][1]
    assert missed(setup, latencies_ms=[51]) == ["stock_st7789_gnss_orders_worst_ms"]
    figures = speed.figures(setup, replace(JUST_ENOUGH, busy_share=0.66))
    monkeypatch.setattr(size, "size_figures", lambda announce: figures)
    done = CliRunner().invoke(cli, ["benchmark", "--only", "size"])
    [row] = [line for line in done.stdout.splitlines() if "miss" in line]
    assert "66.0 %" in row and "65 %" in row and "missed" in row and done.exit_code == 1


def test_the_bytecode_fits_its_budget():
    assert coastwise_json("benchmark", "--only", "size")["mpy_bytes"] <= 112 * KB


def test_an_aged_stock_unit_has_full_slots_and_all_but_fills_its_flash():
    files = aged(build_bundle(), short_table())
    assert [len(files[name]) for name in ("table.cwt", "previous.cwt", "pending.cwt")] == [256 * KB] * 3
    assert flash.free_blocks(files) < 8


def test_the_heap_is_sampled_through_a_trip_and_an_upload_and_running_out_is_an_error(monkeypatch):
    require_rig()
    trip, content = planned(LINE, VEHICLE, to="2", supplement_percent=10)
    conditions = Conditions(rate_hz=1, sensing=Sensing(kind="gnss"))
    files, capture = build_bundle(content), capture_input([trip], content, conditions, 120)
    monkeypatch.setattr(heap, "_free_on_a_pico", lambda: 64 * KB)
    samples = heap.sample_heap(files, capture, table(1))
    assert {"POWER", "depot"} <= {sample.doing for sample in samples}
    assert all(0 < sample.largest_free <= sample.free <= 64 * KB for sample in samples)
    monkeypatch.setattr(heap, "_free_on_a_pico", lambda: KB)
    with pytest.raises(OperationError, match="MemoryError"):
        heap.sample_heap(files, capture, None)
