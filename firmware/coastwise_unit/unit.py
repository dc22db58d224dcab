"""The unit's core: bytes and ticks in, advice out. A port hands it everything that touches hardware.

Each epoch passes through five stages in turn. Each writes only its own state, and none calls another:

    estimate (Locator) -> trip state -> pacing -> instruction -> guard -> $PCWA, the screen and the log
"""

from coastwise_unit.advice import BRAKE, NONE, Advice, always
from coastwise_unit.advice.instruction import Instructor
from coastwise_unit.advice.pacing import Pacer
from coastwise_unit.advice.trip_index import NO_MOVE
from coastwise_unit.advice.trip_state import TripState
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.guard import guard
from coastwise_unit.nmea import DAY, advice_sentence, decimal, unescaped
from coastwise_unit.orders import Orders
from coastwise_unit.position.antenna import read_antenna
from coastwise_unit.position.clock import SILENCE_MS, day_number
from coastwise_unit.position.epochs import Epoch, Receiver
from coastwise_unit.position.locator import Locator
from coastwise_unit.position.place import STANDING
from coastwise_unit.store import LIMITS_FILE, Store
from coastwise_unit.table import Table

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from coastwise_unit.table import Trip

STEPS_A_FIX = 60
_FAST_FIXES_MS = const(150)  # with less than this between them, each fix pays for half the steps
_STEPS_WHILE_BLANK = const(240)  # for a unit that does no planning before it answers, as far as it has time
_BURST_OVER_MS = const(200)  # after this long with no byte, the rest of an epoch is not coming
_REMINDER_MS = const(1000)


class Unit:
    """`advice` and `place` are the latest. With no table there is no `trip_state`, and no `pacer`.

    Each of `listeners` is called with the unit as soon as advice has been sent.
    """

    def __init__(
        self,
        table: Table | None,
        send: "Callable[[bytes], object]",
        store: Store | None = None,
        first_steps: int = STEPS_A_FIX,
    ) -> None:
        """`first_steps` is the most planning that may hold up an answer."""
        self.advice = Advice(reason="no fix")
        self.table = table
        self.is_off = False  # the driver's switch
        self.has_time: Callable[[], bool] = always  # to think before the next fix. A slow port sets this
        self.answers_fixes_first = False  # before an order that came just ahead. So does a slow port
        self.on_sent: Callable[[Unit], object] = id  # for a port that times the answers
        self.listeners: list[Callable[[Unit], object]] = []
        self.note: Callable[[str], object] = len  # the log sets this, to be told of each order
        self.send, self._store, self._first_steps = send, store, first_steps
        self._receiver = Receiver(self._take_untimed)
        self._locator = Locator(table, self._receiver.clock, read_antenna(store))
        self.place, self.reception = self._locator.place, self._receiver.reception
        self.trip_state: TripState | None = None
        if table:
            self.trip_state = TripState(table, self.place, store)
            self.pacer = Pacer(table, self.place, self.trip_state)
            self._instructor = Instructor(self.place, self.trip_state)
        self._since_byte = self._since_epoch = 0
        self._service_day: int | None = None  # as told, until the next epoch gives it a time
        self.is_silent = True
        self.orders: Orders | None = None
        if store and store.size(LIMITS_FILE):
            self.open_orders()

    @property
    def day(self) -> int | None:
        """The UTC date, in days since 1 January 2000."""
        return None if self.is_silent else self.place.day

    @property
    def trip(self) -> "Trip | None":
        return self.trip_state.trip if self.trip_state else None

    @property
    def is_standing(self) -> bool:
        """True too of a unit that knows of no movement."""
        return self.place.motion == STANDING

    @property
    def is_on_trip(self) -> bool:
        return bool(self.trip_state and not self.is_silent and self.trip_state.is_under_way())

    def trip_choices(self) -> "Iterator[Trip | None]":
        """The trips that could be driven from here about now, with None after each piece of work."""
        if self.trip_state and not self.place.trouble:
            yield from self.trip_state.finder.offers()

    def choose_trip(self, index: int) -> bool:
        if not self.trip_state or not self.is_standing:
            return False
        self.trip_state.choose(index)
        return True

    def open_orders(self) -> Orders:
        """Until the first order, no fix spends time on them."""
        self.orders = self.orders or Orders(self, self._store)
        return self.orders

    def receive(self, data: bytes) -> bool:
        """True if an epoch was answered."""
        if data:
            self._since_byte = 0
        return self._take(self._receiver.feed(data))

    def skip_fixes(self, backlog: bytes, keeps_newest: bool) -> bytes:
        """What to `receive` of input that has waited too long. Any fix that was half heard is dropped too."""
        return self._receiver.skip_fixes(backlog, keeps_newest)

    def wait(self, elapsed_ms: int) -> None:
        """Only differences of ticks come here, and no count grows without end, so nothing can wrap."""
        self._since_byte = min(self._since_byte + elapsed_ms, SILENCE_MS)
        self._since_epoch += elapsed_ms
        if self._since_epoch >= SILENCE_MS:
            self._since_epoch, self.is_silent = SILENCE_MS - _REMINDER_MS, True
            self._receiver.abandon()
            self._locator.fall_silent()
            self.reception.take_silence(self._since_byte)
            self._give(b"", Advice(reason="no input"))
        elif self._since_byte >= _BURST_OVER_MS:
            self._take(self._receiver.flush())
            self._answer_order()

    def _answer_order(self) -> None:
        if self.orders:
            self.orders.answer()

    def _take_untimed(self, fields: list[bytes]) -> None:
        self._answer_order()
        if fields[0].endswith(b"T"):
            self._take_duty(fields)
        elif fields[0].startswith(b"P"):
            self.open_orders().hear(fields)
            if not self.answers_fixes_first:
                self._answer_order()

    def _take_duty(self, fields: list[bytes]) -> None:
        """Take the service day, the trip and the load from a $PCWT sentence."""
        day, name, load = (fields + [b""] * 3)[1:4]
        date = int(day, 10) if len(day) == 8 and day.isdigit() else 0
        self._service_day = day_number(date // 10_000, date // 100 % 100, date % 100)
        if self.trip_state:
            self.trip_state.take_name(unescaped(name.strip()), self._service_day)
            percent = decimal(load, 0)
            if percent is not None and 0 <= percent <= 200:
                self.pacer.load_percent = percent

    def _take(self, epochs: "Iterator[Epoch]") -> bool:
        trip, clock, has_answered = self.trip_state, self._receiver.clock, False
        for epoch in epochs:
            if self._service_day is not None and epoch.is_due:
                day_start = self.table.day_start if self.table else 0
                clock.suggest_date(self._service_day - (clock.time - day_start) // DAY)
                self._service_day = None
            if trip and trip.move != NO_MOVE:
                self._locator.move(*trip.move)
                trip.move = NO_MOVE
            self._locator.update(epoch, trip.direction if trip else 0)
            if not epoch.is_due:
                continue
            self._since_epoch, self.is_silent, has_answered = 0, False, True
            if not trip:
                self._give(epoch.time_field, Advice(reason="no table"))
            elif clock.is_aside:
                self._give(epoch.time_field, self.advice.repeated())
            else:
                self._give(epoch.time_field, self._advise(trip))
                self._think(trip)
        return has_answered

    def _advise(self, trip: TripState) -> Advice:
        pacer, instructor, steps = self.pacer, self._instructor, self._first_steps
        trip.update(instructor.shown.mode == BRAKE, steps)
        if self.orders:
            self.orders.lay_out()
        if trip.reason or trip.is_placed_anew:
            pacer.restart()
            instructor.restart()
        if trip.reason or (trip.is_placed_anew and not steps):
            advice = Advice(reason=trip.reason or "planning")
            advice.late = trip.late
            return advice
        return instructor.advise(pacer.update(instructor.shown, instructor.announced, steps))

    def _think(self, trip: TripState) -> None:
        """Do the work that can wait until a fix has been answered, and tell the first stage what it needs."""
        instructor, steps = self._instructor, STEPS_A_FIX >> (0 < self.place.interval < _FAST_FIXES_MS)
        if self.advice.mode == NONE and not self._first_steps:
            steps = _STEPS_WHILE_BLANK
        trip.think(steps, self.has_time)
        if not trip.reason:
            if trip.is_placed_anew and not self._first_steps:
                self.pacer.update(instructor.shown, instructor.announced, 0)  # the answer did not wait for it
            self.pacer.think(instructor.shown, instructor.announced, steps, self.has_time)
        self._locator.motion.braking_below = self.pacer.braking_below
        landmark = trip.landmark()
        if landmark is not None:
            self._locator.stand_at(landmark)

    def _give(self, time_field: bytes, advice: Advice) -> None:
        trip, place, orders = self.trip_state, self.place, self.orders
        if orders:
            orders.lay_out()
        if trip and self.table and not place.trouble:
            direction = trip.direction
            advice.position = (
                place.front(direction) * direction if direction else place.position
            ) * self.table.sense
        if trip and advice.mode != NONE and not trip.trip:
            advice.withdraw("no trip")  # another has been named since this advice was worked out
        elif trip and advice.mode != NONE:
            guard(advice, trip.limits, trip.live_limits(), place, trip.direction)
        if self.is_off and advice.mode != NONE:
            advice.withdraw("switched off")
        self.advice = advice
        self.send(advice_sentence(time_field, advice))
        self.on_sent(self)
        if orders:
            orders.pass_time(_REMINDER_MS if self.is_silent else place.interval)
        for listener in self.listeners:
            listener(self)
