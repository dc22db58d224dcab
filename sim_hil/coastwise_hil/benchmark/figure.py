"""One measured figure, with its target."""

import math
from dataclasses import dataclass

KB = 1024


@dataclass(frozen=True)
class Figure:
    key: str
    title: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None

    @property
    def is_met(self) -> bool:
        is_over = self.at_most is not None and self.value > self.at_most
        return self.value >= (self.at_least or -math.inf) and not is_over
