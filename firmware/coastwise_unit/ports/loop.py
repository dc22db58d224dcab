"""What every port does: run a unit on the active table, log it, serve the depot, and change tables."""

from coastwise_unit import faults
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.depot.identity import read_identity
from coastwise_unit.depot.listener import Listener
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from collections.abc import Callable

    from coastwise_unit.depot.listener import Port
    from coastwise_unit.depot.slots import Slots
    from coastwise_unit.trip_log import TripLog
    from coastwise_unit.unit import Unit

NAP_MS = 100
_TICKS_MASK = const((1 << 30) - 1)  # ticks wrap here on a 32-bit build, and at a multiple of it elsewhere
_SETTLED_EPOCHS = const(5)  # by when a unit that has just started has found its trip again
# With these reasons, a unit that has restarted may be on a trip and not know it.
_UNSURE = ("no fix", "no date", "which track?", "position in doubt")


class Loop:
    """A port is a subclass, which sets these and supplies the methods that are empty here."""

    first_steps: int  # the most planning that may hold up an answer
    largest_table: int
    has_repl = False
    is_cramped = False  # for flash, so that it keeps fewer logs
    uses_slots = True  # or only the spare table

    def __init__(
        self, store: Store | None, send: "Callable[[bytes], object]", ports: "list[Port]", spare: str = ""
    ) -> None:
        self.store, self._send, self._spare = store, send, spare
        self.listener = Listener(self, ports)
        self.unit: Unit | None = None
        self.trip_log: TripLog | None = None
        self._slots: Slots | None = None
        self._before = self.ticks()
        self._running_for = self._settled = 0

    def ticks(self) -> int:
        raise NotImplementedError

    def read(self, nap_ms: int) -> bytes | None:
        """Input for the unit. Wait up to `nap_ms` for it, or for a call on a service port."""
        raise NotImplementedError

    def firmware(self) -> str:
        raise NotImplementedError

    def is_behind(self) -> bool:
        """Whether so much input is waiting that the depot must."""
        return False

    def keep_alive(self) -> None:
        """A long job is making headway."""

    def on_new_unit(self, unit: "Unit") -> None:
        """It has yet to hear anything."""

    def after_turn(self, elapsed_ms: int, has_answered: bool) -> int:
        """The longest that the next nap may be."""
        return NAP_MS

    def on_healthy(self) -> None:
        """The unit has run long enough to end a streak of faults."""

    def enter_maintenance(self) -> None:
        """Only where the port `has_repl`."""

    def admit_installer(self) -> None:
        """Without a key, so only where there is nothing to protect."""

    def advise(self) -> None:
        """Ends only by an exception."""
        self.start()
        nap_ms = 0
        while True:
            nap_ms = self.turn(nap_ms)

    def start(self) -> None:
        # Imported only now, so that a damaged module is a fault like any other.
        from coastwise_unit.trip_log import TripLog

        if self.store and not self.trip_log:
            self.trip_log = TripLog(self.store, read_identity(self.store)[0], self.is_cramped)
        self._running_for = 0
        self.slots()
        self._new_unit()

    def turn(self, nap_ms: int) -> int:
        """Advice first, and then one short piece of anything else. Returns the next nap."""
        data = self.read(nap_ms)
        elapsed, unit = self._elapsed(), self.unit
        assert unit
        unit.wait(elapsed)
        has_answered = bool(data and unit.receive(data))
        del unit  # a change of table needs its heap
        if has_answered:
            self._activate_when_due()
        if self._running_for < faults.HEALTHY_AFTER_MS:
            self._running_for += elapsed
            if self._running_for >= faults.HEALTHY_AFTER_MS:
                self.on_healthy()
        nap_ms = self.after_turn(elapsed, has_answered)
        self._serve(elapsed, self.is_behind())
        return 0 if self.listener.is_busy else nap_ms

    def rest(self, duration_ms: int) -> None:
        """Keep the advice blank for a time. A unit that cannot run can still be serviced then."""
        for _ in range(duration_ms // 1000):
            waited = 0
            while waited < 1000:
                self.read(0 if self.listener.is_busy else NAP_MS)
                elapsed = self._elapsed()
                self._serve(elapsed)
                waited += elapsed
            self._send(faults.NO_ADVICE)

    def record_fault(self, fault: str, streak: int) -> None:
        if self.store and faults.record(self.store, fault, streak) and self.trip_log:
            self.trip_log.note(fault)
            self.trip_log.flush()

    def slots(self) -> "Slots":
        from coastwise_unit.depot.slots import Slots

        if not self._slots:
            self._slots = Slots(self.store if self.uses_slots else None, self._spare, self.keep_alive)
            self._slots.load(is_booting=True)
        return self._slots

    def forget_unit(self) -> None:
        """After a fault. The tables will be verified anew, in case the fault was theirs."""
        self.listener.close()
        if self._slots:
            self._slots.close()
        self.unit = self._slots = None

    def is_standing(self) -> bool:
        return not self.unit or self.unit.is_standing

    def is_on_trip(self) -> bool:
        """A trip that was given up never ends, so it counts only while the train is known to be on it."""
        return bool(self.unit and self.unit.is_on_trip and self.unit.advice.position is not None)

    def change_table(self, change: "Callable[[], None]", event: str) -> None:
        """Whether or not `change` succeeds, go on with what the slots then hold."""
        was_running, self.unit = bool(self.unit), None
        try:
            change()
            if self.trip_log:
                self.trip_log.note(event)
        finally:
            self.slots().load()
            if was_running:
                self._new_unit()

    def activate_table(self, slot: str) -> None:
        self.change_table(lambda: self.slots().activate(slot), "table activated")

    def status(self) -> dict[str, object]:
        """What anyone may ask."""
        slots, advice = self._slots, self.unit.advice if self.unit else None
        return {
            "table": slots.state() if slots else "is not loaded",
            "mode": advice.mode if advice else "NONE",
            "reason": advice.reason if advice else "resting after faults",
            "input": self.unit.reception.state if self.unit else None,
        }

    def _new_unit(self) -> None:
        from coastwise_unit.unit import Unit

        slots = self.slots()
        unit = self.unit = Unit(slots.table, self._send, self.store, self.first_steps)
        if self.trip_log:
            self.trip_log.attach(unit)
        if slots.is_damaged():
            self._note_once("the active table " + slots.problem)
        self.on_new_unit(unit)
        self._before, self._settled = self.ticks(), 0

    def _activate_when_due(self) -> None:
        unit, slots = self.unit, self._slots
        slot = unit and slots and slots.due(unit.day, unit.place.time)
        if not (unit and slot):
            return
        is_free = unit.is_standing and not unit.is_on_trip and unit.advice.reason not in _UNSURE
        is_searching = unit.trip_state and unit.trip_state.finder.is_searching()
        self._settled = self._settled + 1 if is_free and not is_searching else 0
        if self._settled == _SETTLED_EPOCHS:
            del unit
            try:
                self.activate_table(slot)
            except Exception as error:
                self._settled = _SETTLED_EPOCHS  # so the next try is after the next trip
                self._note_once("the pending table was not activated: %s" % error)

    def _serve(self, elapsed_ms: int, is_behind: bool = False) -> None:
        try:
            self.listener.serve(elapsed_ms, is_behind)
        except Exception as error:  # no trouble of the depot's may stop the advice
            self.listener.close()
            self._note_once(faults.describe(error))

    def _note_once(self, fault: str) -> None:
        """For trouble that the unit rides out, and that may come back at any rate."""
        if self.store and fault[: faults.LONGEST] not in [known for _, known in faults.recall(self.store)]:
            self.record_fault(fault, 1)

    def _elapsed(self) -> int:
        now = self.ticks()
        elapsed, self._before = (now - self._before) & _TICKS_MASK, now
        return elapsed
