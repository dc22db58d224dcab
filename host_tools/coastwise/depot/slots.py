"""The tables in a unit's slots, and which of the pending ones an upload replaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Self

from coastwise.depot.session import printable
from coastwise.model.calendar import DAY_ZERO


@dataclass(frozen=True)
class Slot:
    """A table that a unit holds. One with no calendar has no dates. A damaged one has only its `problem`."""

    sha256: str | None = None
    valid_from: date | None = None
    valid_until: date | None = None
    has_expired: bool = False
    problem: str | None = None

    @classmethod
    def told(cls, fields: dict[str, Any] | None) -> Self:
        """Read a slot as a unit's status gives it."""
        if not fields or "problem" in fields:
            return cls(problem=printable(fields["problem"]) if fields else None)
        first, last = map(date_of, fields["days"])
        return cls(printable(fields["sha256"]), first, last, fields["expired"])

    def __str__(self) -> str:
        if not self.sha256:
            return self.problem or "none"
        if self.has_expired:
            return f"{self.sha256[:8]}, EXPIRED on {self.valid_until}"
        days = f"{self.valid_from} to {self.valid_until}" if self.valid_from else "any day"
        return f"{self.sha256[:8]}, {days}"

    @property
    def first_day(self) -> date:
        return self.valid_from or date.min

    def as_json(self) -> dict[str, str | None]:
        first, last = (day.isoformat() if day else None for day in (self.valid_from, self.valid_until))
        return {"sha256": self.sha256, "valid_from": first, "valid_until": last}


def date_of(day: int | None) -> date | None:
    return None if day is None else DAY_ZERO + timedelta(day)


def stays(pending: Slot, new: Slot, today: date) -> bool:
    """Whether a pending table is for other days than a new one, which is then no correction of it."""
    if not pending.sha256 or pending.has_expired:
        return False
    if not (pending.valid_from and pending.valid_until) or pending.valid_from <= today:
        return new.first_day > today  # it waits only for a trip to end
    if not (new.valid_from and new.valid_until):
        return True
    comes_after = pending.valid_from > new.valid_from and pending.valid_until > new.valid_until
    return comes_after or pending.valid_until < new.valid_from


def slot_for(new: Slot, pending: Sequence[Slot], today: date) -> int:
    """Return the index of the pending slot that a new table should take.

    That is the one of a table that it replaces, else an empty one, else that of the table needed last.
    """
    free = [index for index, slot in enumerate(pending) if not stays(slot, new, today)]
    if free:
        return min(free, key=lambda index: pending[index] == Slot())
    return max(range(len(pending)), key=lambda index: pending[index].first_day)
