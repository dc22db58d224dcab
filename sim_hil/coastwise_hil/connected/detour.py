"""Diverting a link's orders through a broker. The bench's clock stands still until each has arrived."""

import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from coastwise.connect.broker import Broker
from coastwise.connect.duty import Tables
from coastwise.connect.gateway import Gateway
from coastwise.connect.service import Notes, record
from coastwise.errors import OperationError
from coastwise.formats.gateway_settings import Settings
from coastwise.formats.orders import Status
from coastwise_hil.connected.centre import PlayedCentre
from coastwise_hil.links.link import Link
from coastwise_unit.nmea import Framer, frame

ARRIVES_WITHIN_S = 120  # which outlasts a broker's restart, and the longest pause before reconnecting
REPEAT_FIX_S = 1.5  # or the unit would take its input for dead
_LOOK_S = 0.01


class Detour(ExitStack):
    """With `has_gateway`, the link leads to a gateway of the user's. Otherwise one is run here."""

    def __init__(self, link: Link, table: bytes, settings: Settings, has_gateway: bool) -> None:
        super().__init__()
        self._link, self._device, note = link, settings.device, Notes()
        self._framer, self._gateway = Framer((b"CWS",)), None
        self._has_trip: bool | None = None  # as the unit last told the gateway
        self._status_of: object = None
        self._awaits_answer = False
        with ExitStack() as stack:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="coastwise-")), "table.cwt")
            path.write_bytes(table)
            self._tables, self._centre = Tables([path]), PlayedCentre(settings, lambda _: None)
            stack.enter_context(closing(self._centre.broker)).wait_until_up()
            if not has_gateway:
                broker = stack.enter_context(closing(Broker(settings, settings.device, note)))
                self._gateway = Gateway(
                    settings, self._tables, broker, lambda body: self._write(frame(body)), note, record
                )
                stack.callback(self._gateway.end_session)
            self.push(stack.pop_all())
        link.taps.append(self._hear)
        link.observers.append(lambda _: self._step())
        link.detour = self._order

    def _order(self, body: str) -> str:
        self._has_trip = None
        self._wait_until(lambda: self._has_trip is not None, "No gateway asks the unit for its trip")
        if not self._has_trip:
            return "TRIP"
        self._centre.give(body)
        self._wait_until(lambda: self._centre.is_followed, f'"{self._device}" has not taken the new journey')
        return "OK"

    def _wait_until(self, is_done: Callable[[], bool], trouble: str) -> None:
        started = repeated = time.monotonic()
        while not is_done():
            if (now := time.monotonic()) > started + ARRIVES_WITHIN_S:
                raise OperationError(
                    f"{trouble}. Check that the gateway runs, with these settings and this table."
                )
            if now > repeated + REPEAT_FIX_S:
                self._write(self._link.last_fix)
                repeated = now
            self._step()
            # An emulated Pico runs until it speaks, so unasked it would run until it missed its input.
            if self._awaits_answer or self._link.runtime != "pico":
                self._link.listen(_LOOK_S)
            else:
                time.sleep(_LOOK_S)

    def _write(self, sentences: bytes) -> None:
        self._link.write(sentences)
        self._awaits_answer = True

    def _step(self) -> None:
        self._centre.step()
        if self._gateway:
            self._gateway.step(time.monotonic())

    def _hear(self, data: bytes) -> None:
        self._awaits_answer = False
        if self._gateway:
            self._gateway.hear(data, time.monotonic())
        for fields in self._framer.feed(data):
            with suppress(ValueError):
                status = Status.parse(fields)
                if (trip := (status.table, status.trip, status.day)) != self._status_of:
                    self._status_of = trip
                    if duty := self._tables.duty(*trip):
                        self._centre.expect(duty)
                self._has_trip = bool(self._centre.journey and self._centre.journey.duty.trip == status.trip)
