"""How much of a stock Pico's flash the firmware takes."""

from collections.abc import Callable

from coastwise.firmware.bundle import build_bundle, bytecode_size
from coastwise_hil.benchmark.figure import KB, Figure

MOST_BYTECODE_BYTES = 112 * KB


def size_figures(announce: Callable[[str], object]) -> list[Figure]:
    announce("Compiling the firmware")
    files = build_bundle()
    return [
        Figure("mpy_bytes", "Firmware as .mpy", bytecode_size(files), "B", MOST_BYTECODE_BYTES),
        Figure("firmware_bytes", "With its fonts and languages", sum(map(len, files.values())), "B"),
    ]
