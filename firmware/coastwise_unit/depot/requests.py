"""What the holder of the key can ask. Any request can be repeated, since its answer may be lost."""

from coastwise_unit import faults
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.depot.incoming import Incoming, check_header, scan
from coastwise_unit.depot.slots import ACTIVE, MISSING, PENDING, PENDING_SLOTS, PREVIOUS, has_expired
from coastwise_unit.depot.wire import LARGEST_CHUNK, RefusalError
from coastwise_unit.live_limits import ENDING
from coastwise_unit.log_files import FOLDER
from coastwise_unit.position.antenna import read_antenna
from coastwise_unit.store import Store
from coastwise_unit.table import VERSION, TableError

if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from coastwise_unit.ports.loop import Loop

    Moment = tuple[int, int]  # a UTC day, and ms of it

_LOGS_A_LIST = const(32)


class Requests:
    def __init__(self, loop: "Loop", store: Store) -> None:
        self._loop, self._store, self._slots = loop, store, loop.slots()
        self._incoming: Incoming | None = None
        self._slot = PENDING  # that the incoming table will take
        self.wants_maintenance = False

    def carry_out(self, command: str, arguments: "list[Any]", data: bytes) -> "Generator[None, None, object]":
        """Each request has a method. The slow ones are generators."""
        method = getattr(self, "on_" + command, None)
        if not method:
            raise RefusalError("This firmware does not know that request. Install a newer one.")
        try:
            result = method(*(arguments + [data] if data else arguments))
            return (yield from result) if hasattr(result, "send") else result
        except TableError as error:
            self._drop_upload()
            raise RefusalError("The table %s." % error)
        except OSError as error:
            self._drop_upload()
            raise RefusalError("The storage is full or failing (%s). Download the logs to make room." % error)

    def is_uploading(self) -> bool:
        return bool(self._incoming) and self._loop.is_standing()

    def pause_upload(self) -> None:
        if self._incoming:
            self._incoming.close()
        self._incoming = None

    def on_status(self, now: "Moment") -> "Generator[None, None, object]":
        status, in_use, now = self._loop.status(), self._slots.in_use, self._now(now)
        status["active"] = (yield from self._describe(in_use, now)) if in_use else None
        status["previous"] = (yield from self._describe(PREVIOUS, now)) if in_use != PREVIOUS else None
        status["pending"] = yield from self._describe(PENDING, now)
        status["pending_2"] = yield from self._describe(PENDING_SLOTS[1], now)
        status["table_format"] = VERSION
        status["firmware"] = self._loop.firmware()
        status["faults"] = faults.recall(self._store)
        status["standing"], status["fallen_back"] = self._loop.is_standing(), in_use == PREVIOUS
        antenna = read_antenna(self._store)
        status["antenna"] = (antenna.setback, antenna.leads) if antenna else None
        status["now"], unit = now, self._loop.unit
        held = unit.orders.limits.by_id if unit and unit.orders else {}
        status["limits"] = {name: held[name] for name in held if name != ENDING}
        return status

    def on_begin(self, digest: str, size: int, *rest: "Any") -> int:
        """Return how much of this table is here already. `rest` is any slot's index, and the header."""
        largest = self._loop.largest_table
        check_header(rest[-1], size, largest)
        self.pause_upload()
        self._slot = PENDING_SLOTS[rest[0]] if len(rest) > 1 else PENDING
        self._incoming = Incoming(self._store, digest, size)
        # Where room is short, the table that this one replaces goes first, and then the one not in use.
        for slot in self._slot, ACTIVE if self._slots.in_use == PREVIOUS else PREVIOUS:
            if size + sum(map(self._store.size, (ACTIVE, PREVIOUS) + PENDING_SLOTS)) > 3 * largest:
                self._remove(slot)
        return self._incoming.received

    def on_write(self, offset: int, data: bytes) -> int | None:
        if not self._incoming:
            return None
        self._incoming.write(offset, data)
        return self._incoming.received

    def on_commit(self, now: "Moment") -> "Generator[None, None, bool]":
        """Whether a whole table was there to become a pending one."""
        incoming = self._incoming
        if not incoming or incoming.received < incoming.size:
            return False
        incoming.close()
        digest, is_summed = yield from scan(self._store.open(incoming.name))
        if digest != incoming.digest:
            self._drop_upload()
            return False
        self._check_not_expired(incoming.name, now, is_summed)
        self._store.move(incoming.name, self._slot)
        self._incoming = None
        yield
        self._slots.note_pending(is_summed)
        return True

    def on_activate(self, now: "Moment", index: int = 0) -> str:
        """Return what a pending table must wait for, if anything."""
        slot, (day, time) = PENDING_SLOTS[index], self._now(now)
        if not self._slots.due(day, time, (slot,)):
            return "day" if self._store.size(slot) else ""
        if self._loop.is_on_trip():
            return "trip"
        self._loop.activate_table(slot)
        return ""

    def on_rollback(self, now: "Moment") -> None:
        if self._slots.in_use != ACTIVE or not self._store.size(PREVIOUS):
            return
        if self._loop.is_on_trip():
            raise RefusalError("The train is on a trip. Try again when it has ended.")
        self._check_not_expired(PREVIOUS, now)
        while slot := self._slots.due(*self._now(now)):
            self._remove(slot)  # or it would undo the rollback
        self._loop.change_table(self._slots.roll_back, "table rolled back")

    def on_withdraw(self, index: int = 0) -> None:
        self._remove(PENDING_SLOTS[index])

    def on_limit(self, body: str) -> str:
        """Take the body of a $PCWL, even on the move, and return its result."""
        if not self._loop.unit:
            raise RefusalError("The unit is resting after faults. Try again in a minute.")
        return self._loop.unit.open_orders().take([b"PCWL"] + body.encode().split(b",")[1:])

    def on_logs(self, after: str) -> list[tuple[str, int]]:
        if self._loop.trip_log and not after:
            self._loop.trip_log.close()
        return [log for log in self._store.sizes(FOLDER) if log[0] > after][:_LOGS_A_LIST]

    def on_read(self, name: str, offset: int, count: int) -> bytes:
        """Nothing, if the log has been dropped to make room."""
        path = _log_path(name)
        if not self._store.size(path):
            return b""
        with self._store.open(path) as file:
            file.seek(offset)
            return file.read(max(0, min(count, LARGEST_CHUNK)))

    def on_free(self, name: str) -> None:
        path = _log_path(name)
        if name in self._store.names(FOLDER):
            self._store.remove(path)

    def on_maintenance(self) -> None:
        if not self._loop.has_repl:
            raise RefusalError("This unit is not a Pico. Install into its folder, with --store.")
        self.pause_upload()
        self.wants_maintenance = True

    def _describe(self, slot: str, now: "Moment") -> "Generator[None, None, object]":
        yield
        try:
            digest, is_summed = yield from scan(self._slots.open(slot))
        except OSError:
            digest, is_summed = "", False  # `inspect` will say why
        try:
            table = (slot == self._slots.in_use and self._slots.table) or self._slots.inspect(slot, is_summed)
        except TableError as error:
            return None if str(error) == MISSING else {"problem": str(error)}
        return {
            "days": (table.first_day, table.last_day),
            "expired": has_expired(table, *now),
            "sha256": digest,
        }

    def _now(self, told: "Moment") -> "Moment":
        """A receiver knows the date better than a laptop."""
        unit = self._loop.unit
        return (unit.day, unit.place.time) if unit and unit.day is not None else told

    def _check_not_expired(self, slot: str, now: "Moment", is_summed: bool = False) -> None:
        if has_expired(self._slots.inspect(slot, is_summed), *self._now(now)):
            raise TableError("has expired")

    def _remove(self, slot: str) -> None:
        if self._store.size(slot):
            self._store.remove(slot)
        self._slots.note_pending(is_summed=True)

    def _drop_upload(self) -> None:
        incoming, self._incoming = self._incoming, None
        if incoming:
            incoming.discard()


def _log_path(name: str) -> str:
    if "/" in name or "\\" in name or name[:1] in ".":
        raise RefusalError("There is no such log.")
    return FOLDER + "/" + name
