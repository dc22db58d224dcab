"""The gateway's core. It is given the unit's bytes and the time, and never waits."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from itertools import islice

from coastwise.connect.broker import Broker
from coastwise.connect.courier import Courier
from coastwise.connect.duty import Duty, Tables
from coastwise.connect.follower import Follower
from coastwise.connect.journeys import Journey, Journeys
from coastwise.connect.messages import Node, Train
from coastwise.connect.progress import progress
from coastwise.connect.session import Session, Stage, in_use
from coastwise.errors import InputError
from coastwise.formats.gateway_settings import Settings
from coastwise.formats.orders import Acknowledgement, Status
from coastwise.parsing import checks
from coastwise.wording import listed
from coastwise_unit.nmea import Framer

POLL_S = 1
POLL_ANSWERS = 20  # a bench runs faster than the clock, and the unit goes by the bench's
UNIT_SILENT_S = 10
SESSION_LINGERS_S = 60  # after the unit has lost its trip, as it does while it restarts
LOOK_AGAIN_S = 30  # for a table that was not among the files
_MESSAGES_A_STEP = 16


class Gateway:
    """`send` is given the body of each sentence for the unit. Times are monotonic seconds.

    `record` is told of each journey and order. `note` is told the rest, which may repeat itself.
    """

    def __init__(
        self,
        settings: Settings,
        tables: Tables,
        broker: Broker,
        send: Callable[[str], object],
        note: Callable[[str], object],
        record: Callable[[str], object],
    ) -> None:
        self._settings, self._tables, self._broker = settings, tables, broker
        self._send, self._note, self._record = send, note, record
        self.courier = Courier(send, record)
        self.session: Session | None = None
        self._follower: Follower | None = None
        self._ordered: Journey | None = None  # the one whose orders the courier has
        self._delivered: Journey | None = None  # the newest whose orders the unit has all acknowledged
        self._framer = Framer((b"CWA", b"CWK", b"CWS"))
        self._status: Status | None = None
        self._subscription: object = None
        self._looked_for: object = None
        self._drops = self._answers = 0
        self._position = self._poll_at = self._look_at = self._trip_at = -math.inf
        self._heard_at = math.inf
        self._unit_time: datetime | None = None
        self._last_duty: Duty | None = None
        self._was_linked = self._is_stale = self._may_find_strays = False

    @property
    def is_linked(self) -> bool:
        """Whether the centre's newest journey is the one that is followed."""
        return bool(self.session and self._subscription and self.session.stage is Stage.IN_STEP)

    def hear(self, data: bytes, now: float) -> None:
        for fields in self._framer.feed(data):
            with suppress(ValueError):  # a damaged sentence may still have a good checksum
                if fields[0] == b"PCWK":
                    self.courier.hear(Acknowledgement.parse(fields))
                elif fields[0] == b"PCWS":
                    self._take_status(Status.parse(fields), now)
                else:
                    self._answers += 1

    def step(self, now: float) -> None:
        self._talk_to_centre(now)
        is_linked, is_news = self.is_linked, False
        if self.session and self._follower:
            is_news = self._follower.update(self.session.journeys, self.session.is_in_doubt(now))
        if is_news or self._is_stale or is_linked != self._was_linked:
            self._work_out_orders()
        if now >= self._poll_at or self._answers >= POLL_ANSWERS or is_linked != self._was_linked:
            self._poll_at, self._answers, self._was_linked = now + POLL_S, 0, is_linked
            self._send(f"PCWC,{int(is_linked)}")
        self._heard_at = min(self._heard_at, now)
        if now > self._heard_at + UNIT_SILENT_S:
            self._heard_at, self._status = now, None
            self._note("The unit does not answer. Check its wiring, --baud and its firmware.")
        if self.session and now > self._trip_at + SESSION_LINGERS_S:
            self.end_session()
        self.courier.step(now)
        if self.session and self._ordered is not self._delivered and self.courier.is_settled:
            self._delivered = self._ordered
            self.session.report_soon()

    def end_session(self) -> None:
        if self.session:
            self.session.end()
        self.session = self._follower = self._ordered = self._delivered = None
        self._broker.topics = ()
        self.courier.change_trip(has_same_metres=True)

    def _talk_to_centre(self, now: float) -> None:
        broker, session = self._broker, self.session
        if broker.subscription is not self._subscription:
            self._subscription = broker.subscription
            if session:
                session.restart()
        if session and self._subscription:
            session.step(now)
            if broker.drops != self._drops:
                self._drops = broker.drops
                session.ask_soon()
        for delivery in islice(iter(broker.receive, None), _MESSAGES_A_STEP):
            if session and delivery.topic in session.topics:
                session.take(delivery.payload, now)

    def _take_status(self, status: Status, now: float) -> None:
        before, self._status, self._heard_at = self._status, status, now
        if not status.trip:
            return
        if not before or not before.trip or status.orders < before.orders:
            self.courier.refresh()
        if not self._is_on_duty(status):
            self.end_session()
            wanted = status.table, status.trip, status.day
            if wanted != self._looked_for or now >= self._look_at:
                self._looked_for = wanted
                self._begin_session(status, now)
        if self._follower:
            duty, self._trip_at, self._is_stale = self._follower.duty, now, True
            self._position = self._position if status.position is None else status.position * duty.way
            self._unit_time = self._unit_time if status.time is None else duty.moment(status.time)

    def _is_on_duty(self, status: Status) -> bool:
        duty = self._follower and self._follower.duty
        return bool(
            duty
            and (duty.trip, duty.table_crc, duty.day) == (status.trip, status.table, status.day or duty.day)
        )

    def _begin_session(self, status: Status, now: float) -> None:
        self._look_at, trip = now + LOOK_AGAIN_S, checks.shown(status.trip)
        if not (duty := self._tables.duty(status.table, status.trip, status.day)):
            with suppress(InputError):
                self._tables.read()
            duty = self._tables.duty(status.table, status.trip, status.day)
        if not duty:
            files = listed(map(str, self._tables.paths))
            self._note(f"{files}: this is not the table from which the unit has trip {trip}. Give that one.")
        elif set(duty.trip) & set("/+#") or not duty.trip.isprintable():
            self._note(f"Trip {trip} cannot be part of a topic. Name it by its train number.")
        else:
            train = Train(self._settings.company, duty.trip, duty.day)
            last, self._last_duty = self._last_duty or duty, duty
            self.courier.change_trip(
                has_same_metres=(last.table_crc, last.route) == (duty.table_crc, duty.route)
            )
            self._may_find_strays |= last == duty  # after a restart of its own, or a break in the unit's line
            self._follower = Follower(duty, self._record)
            self._position, self._unit_time = -math.inf, None
            journeys = Journeys(duty.train_length)
            self.session = Session(
                train, self._settings, journeys, self._broker.publish, self._report, self._note
            )
            self._broker.topics = self.session.topics
            self._note(f"The unit is on trip {train}.")

    def _work_out_orders(self) -> None:
        follower, self._is_stale = self._follower, False
        if not follower or not self._status or not self._unit_time:
            return
        if not follower.placing:
            if ending := follower.ending():
                self.courier.add(ending)
            return
        if self._may_find_strays and self._status.trip:
            self._may_find_strays = False
            if self._status.orders:
                self.courier.suspect(follower.possible_times())
        self.courier.wanted = follower.orders(self.courier, self._position, self._unit_time, self.is_linked)
        self._ordered = follower.placing.journey

    def _report(self) -> list[Node | None]:
        follower, status = self._follower, self._status
        known = progress(follower, status) if follower and status else []
        return [*known, in_use(self._delivered)]
