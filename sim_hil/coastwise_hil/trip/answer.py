"""A $PCWA sentence, as the bench reads it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Answer:
    time_field: str = ""
    mode: str = "NONE"
    target_kmh: float | None = None
    position: float | None = None
    next_mode: str = ""
    next_in: float | None = None
    next_stop: int | None = None
    late: float | None = None

    @property
    def is_advice(self) -> bool:
        return self.mode != "NONE"

    @classmethod
    def parse(cls, fields: list[bytes]) -> Answer:
        time, mode, target, position, next_mode, next_in, stop, late = (
            field.decode() for field in fields[1:9]
        )
        next_stop = int(stop) if stop else None
        return cls(
            time,
            mode,
            _number(target),
            _number(position),
            next_mode,
            _number(next_in),
            next_stop,
            _number(late),
        )


def _number(field: str) -> float | None:
    return float(field) if field else None
