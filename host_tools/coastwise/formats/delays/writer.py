"""Waits as the table of delays that `table.read` reads."""

from collections.abc import Iterable

from coastwise.model.delays import LONGEST_DELAY_S, Wait
from coastwise.model.line import Line
from coastwise.parsing.cells import csv_bytes, decimal
from coastwise.units import PERCENT

_DIRECTIONS = {1: "rising", -1: "falling", 0: "both"}


def waits_csv(waits: Iterable[Wait], line: Line) -> bytes:
    rows = (
        [
            decimal(wait.position * line.sense, 1),
            _DIRECTIONS[wait.direction * line.sense],
            decimal(wait.delay.share / PERCENT, 1),
            decimal(min(wait.delay.mean, LONGEST_DELAY_S), 1),
        ]
        for wait in waits
    )
    return csv_bytes([["# version 1"], ["position_m", "direction", "share_percent", "mean_s"], *rows])
