"""The unit's tables: active, previous and pending. A slot is a file, and changes only by a rename."""

from coastwise_unit.compat import TYPE_CHECKING
from coastwise_unit.store import TABLE_FILE, Store
from coastwise_unit.table import Table, TableError

if TYPE_CHECKING:
    from collections.abc import Callable
    from io import BufferedIOBase

ACTIVE, PREVIOUS, PENDING = TABLE_FILE, "previous.cwt", "pending.cwt"
PENDING_SLOTS = (PENDING, "pending-2.cwt")  # the second, so that next season's need not give way
SPARE = "spare"
MISSING = "is missing"


class Slots:
    """`table` is the one to advise by, and is `in_use` from that slot. `problem` is the active slot's."""

    def __init__(
        self, store: Store | None, spare: str = "", keep_alive: "Callable[[], object] | None" = None
    ) -> None:
        """`spare` is the path of a table to use while the store has none. `keep_alive` is as in `Table`."""
        self._store, self._spare, self._keep_alive = store, spare, keep_alive
        self._file: BufferedIOBase | None = None
        self.table: Table | None = None
        self.in_use = self.problem = ""
        self._pending: list[tuple[str, Table]] = []  # by first day

    def load(self, is_booting: bool = False) -> None:
        """Use the first sound table. The unit itself gives no advice outside a table's days.

        A boot reads only the dates of a pending table, and leaves its checksum to `activate`.
        """
        self.close()
        self.problem = ""
        for slot in (ACTIVE, PREVIOUS, SPARE) if self._store else (SPARE,):
            try:
                self._file, self.table = self._verified(slot)
            except TableError as error:
                self.problem = self.problem or str(error)
            else:
                self.in_use = slot
                break
        self.note_pending(is_summed=is_booting)

    def close(self) -> None:
        if self._file:
            self._file.close()
        self._file = self.table = None
        self.in_use = ""

    def is_damaged(self) -> bool:
        return self.problem not in ("", MISSING)

    def state(self) -> str:
        """Completes "the table ..."."""
        if not self.table:
            return self.problem
        if self.is_damaged():
            return self.problem + ", so an earlier one is in use"
        return "is in use, with checksum %08x" % self.table.crc

    def open(self, slot: str) -> "BufferedIOBase":
        return self._store.open(slot) if self._store and slot != SPARE else open(self._spare, "rb")

    def inspect(self, slot: str, is_summed: bool = False) -> Table:
        """The table in `slot`, closed again, for its dates. Raises TableError unless it is sound."""
        file, table = self._verified(slot, is_summed)
        file.close()
        return table

    def note_pending(self, is_summed: bool = False) -> None:
        self._pending = []
        for slot in PENDING_SLOTS if self._store else ():
            try:
                table = self.inspect(slot, is_summed)
            except TableError:
                continue
            table.keep_only_dates()
            self._pending.append((slot, table))
        self._pending.sort(key=lambda pending: pending[1].first_day or 0)

    def due(self, day: int | None, time: int, among: tuple[str, ...] = PENDING_SLOTS) -> str:
        """Return the slot of the first pending table that is valid at this UTC date and time, if any."""
        for slot, table in self._pending:
            if slot in among and table.is_valid_on(None if day is None else table.service_day(day, time)):
                return slot
        return ""

    def activate(self, slot: str) -> None:
        """Make a pending table active. After a cut between the renames, the old one serves as previous."""
        assert self._store
        self.inspect(slot)  # it may have waited for weeks
        keeps_active = self.in_use == ACTIVE  # a damaged one must not push out the previous
        self.close()
        if keeps_active:
            self._store.move(ACTIVE, PREVIOUS)
        self._store.move(slot, ACTIVE)

    def roll_back(self) -> None:
        assert self._store
        self.close()
        self._store.move(PREVIOUS, ACTIVE)

    def _verified(self, slot: str, is_summed: bool = False) -> "tuple[BufferedIOBase, Table]":
        try:
            file = self.open(slot)
        except OSError:
            raise TableError(MISSING)
        try:
            return file, Table(file, is_summed, self._keep_alive)
        except Exception as error:  # of any kind, if damage has not been ruled out by the checksum
            file.close()
            raise TableError(str(error) if isinstance(error, TableError) else "cannot be read")


def has_expired(table: Table, day: int, time: int) -> bool:
    return table.last_day is not None and table.service_day(day, time) > table.last_day
