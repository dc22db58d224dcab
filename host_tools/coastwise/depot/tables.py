"""Changing the tables that a unit holds."""

import hashlib
import io
import struct
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Any

from coastwise.depot.session import Progress, Session
from coastwise.depot.slots import Slot, date_of, slot_for, stays
from coastwise.depot.status import Status, moment_of, read_status
from coastwise.errors import InputError, OperationError
from coastwise.model.calendar import DAY_ZERO
from coastwise.table.reader import format_of, guessed_limits_in, read_table
from coastwise.wording import counted
from coastwise_unit.depot.slots import has_expired
from coastwise_unit.table import HEADER, Table

FindCopy = Callable[[str], bytes | None]  # a table on this computer, by its SHA-256

_MOST_ATTEMPTS = 5


def upload(
    session: Session, table: bytes, now: datetime, progress: Progress, find_copy: FindCopy = lambda _: None
) -> dict[str, Any]:
    """Make `table` active or pending, and say what has become of the other tables that the unit held.

    A pending table that older firmware has no slot for is sent again, if `find_copy` finds it.
    """
    before, wanted = read_status(session, now), Table(io.BytesIO(table))
    new = Slot(hashlib.sha256(table).hexdigest(), date_of(wanted.first_day), date_of(wanted.last_day))
    today = DAY_ZERO + timedelta(wanted.service_day(*before.moment))
    if before.active.sha256 == new.sha256 and not before.has_fallen_back:
        skipped = {"result": "skipped", "sent_bytes": 0}
        return skipped | _account("It has this table already.", new, before, before, today)
    if has_expired(wanted, *before.moment):
        raise OperationError(f"The table expired on {new.valid_until}. Plan a new one.")
    if format_of(table) > before.table_format:
        danger = ", and would show km/h on a line in mph" * wanted.is_mph
        raise OperationError(
            f"The firmware is too old for this table{danger}. Upgrade it with `coastwise depot install`."
        )
    others = [slot for slot in before.all_pending if slot.sha256 and slot != new]
    try:
        sent, waits_for = _place(session, table, new, before, today, now, progress)
        has_lost_one = len(before.pending_slots) == 1 and stays(before.pending, new, today)
        if has_lost_one and not waits_for and (copy := find_copy(str(before.pending.sha256))):
            send_table(session, copy, now, progress)
        after = read_status(session, now) if others else before
    except OperationError as error:
        doubts = (f" Check with `status` that it still has its pending table ({slot})." for slot in others)
        raise OperationError(f"{error}{''.join(doubts)}") from None
    message = {
        "": "The table is active.",
        "trip": "The table is pending until this trip has ended.",
        "day": f"The table is pending until {new.valid_from}.",
    }[waits_for]
    if 0 < sent < len(table):
        message += f" The upload resumed at {100 - 100 * sent // len(table)} %."
    if guessed := guessed_limits_in(table):
        stretches = counted(len(guessed), "stretch", "stretches")
        message += f" Its speed limits are GUESSED on {stretches}, which `coastwise inspect` lists."
    result = "active" if not waits_for else "skipped" if new in before.pending_slots else "pending"
    facts = {"result": result, "sent_bytes": sent, "retries": session.retries}
    return facts | _account(message, new, before, after, today)


def _place(
    session: Session, table: bytes, new: Slot, before: Status, today: date, now: datetime, progress: Progress
) -> tuple[int, str]:
    """Put a table in place of those that it replaces. Return the bytes sent, and what it must wait for."""
    slots, is_there = before.pending_slots, new in before.pending_slots
    index = slots.index(new) if is_there else slot_for(new, slots, today)
    sent = 0 if is_there else send_table(session, table, now, progress, index)
    for other, slot in enumerate(slots):
        if other != index and slot != Slot() and not stays(slot, new, today):
            session.ask("withdraw", *_naming(other))
    return sent, session.ask("activate", moment_of(now), *_naming(index))


def _account(message: str, new: Slot, before: Status, after: Status, today: date) -> dict[str, Any]:
    """Add to an upload's message what it kept and dropped, and whether it goes back to an older table."""
    others = [slot for slot in before.all_pending if slot.sha256 and slot != new]
    kept = [slot for slot in others if slot in (after.active, *after.all_pending)]
    dropped = [slot for slot in others if slot not in kept]
    for slot in kept:
        message += f" Another is pending ({slot}), and will take over: `rollback --pending` withdraws it."
    for slot in dropped:
        remedy = ", for want of a slot: upload it again" * stays(slot, new, today)
        message += f" The table that was pending ({slot}) is DROPPED{remedy}."
    if before.previous.sha256 and not after.previous.sha256:
        message += f" The previous table ({before.previous}) is dropped, to make room."
    older = ""
    if new.valid_from and new.valid_from < before.active.first_day:
        older = f"it begins {counted((before.active.first_day - new.valid_from).days, 'day')} earlier"
    elif new == before.previous != before.active and new.first_day <= before.active.first_day:
        older = "it was the unit's previous table"
    if older:
        message += f" It is OLDER than the one that it replaces ({before.active}): {older}."
        message += " If that is a mistake, upload the newer one again."
    return {
        "message": message,
        "older": bool(older),
        "kept": [slot.as_json() for slot in kept],
        "dropped": [slot.as_json() for slot in dropped],
    }


def send_table(session: Session, table: bytes, now: datetime, progress: Progress, index: int = 0) -> int:
    """Put `table` in the pending slot of that `index`. Return how many of its bytes had to be sent."""
    digest, sent = hashlib.sha256(table).hexdigest(), 0
    for _ in range(_MOST_ATTEMPTS):
        header = table[: struct.calcsize(HEADER)]
        received = session.ask("begin", digest, len(table), *_naming(index), data=header)
        while received is not None and received < len(table):
            progress(received, len(table))
            before, received = received, session.write_table(table, received)
            sent += (received or before) - before
        if received is not None and session.ask("commit", moment_of(now)):
            return sent
        status = read_status(session, now)  # the first answer to the commit may have been lost
        if digest in (status.pending_slots[index].sha256, status.active.sha256):
            return sent
    raise OperationError(
        "The unit keeps restarting, or losing what it stores. Check its power and its flash."
    )


def roll_back(session: Session, now: datetime) -> dict[str, Any]:
    before = read_status(session, now)
    if not before.previous.sha256:
        problem = before.previous.problem
        lack = f"The previous table {problem}" if problem else "There is no previous table"
        raise OperationError(f"{lack}. Upload the one that you want.")
    if before.previous.has_expired:
        raise OperationError(f"The previous table expired on {before.previous.valid_until}. Plan a new one.")
    session.ask("rollback", moment_of(now))
    after = read_status(session, now)
    if after.active.sha256 != before.previous.sha256:
        raise OperationError("The unit did not go back to its previous table. Check its status.")
    message = "The previous table is active again."
    for slot in before.all_pending:
        if slot in after.all_pending:
            message += f" Another is still pending ({slot})."
        else:
            message += f" A pending one ({slot}), which would have replaced it at once, is withdrawn."
    return {"result": "rolled back", "active_sha256": after.active.sha256, "message": message}


def withdraw(session: Session, now: datetime) -> dict[str, Any]:
    """Drop every pending table."""
    status = read_status(session, now)
    if not status.all_pending:
        return {"result": "skipped", "message": "No table is pending."}
    for index in range(len(status.pending_slots)):
        session.ask("withdraw", *_naming(index))
    message = " ".join(f"The pending table ({slot}) is withdrawn." for slot in status.all_pending)
    return {"result": "withdrawn", "message": message}


def copy_in(folder: Path, sha256: str) -> bytes | None:
    """Return the table in `folder` that has this digest, if there is one."""
    for path in filter(Path.is_file, folder.glob("*.cwt")):
        with suppress(InputError):
            if hashlib.sha256(content := read_table(path)).hexdigest() == sha256:
                return content
    return None


def _naming(index: int) -> tuple[int, ...]:
    """Return the arguments that name a pending slot. The first takes none, as older firmware expects."""
    return (index,) if index else ()
