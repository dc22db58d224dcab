"""Starting the unit that a command asks for, and driving against it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

from coastwise.errors import InputError, OperationError
from coastwise.formats.gateway_settings import Settings
from coastwise.planning.plan import TripPlan
from coastwise_hil.bench.day import Day, Working, drive_day
from coastwise_hil.bench.playback import Burst, play
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.frames import FrameSaver
from coastwise_hil.links.link import Link
from coastwise_hil.links.unit_logs import save_logs
from coastwise_hil.live.options import LiveOptions
from coastwise_hil.plant.sensors import FIRST_DAY

SERVICE_BAUD = 115_200


@dataclass(frozen=True)
class Setup:
    """What runs the firmware, and who watches. With no `language`, nobody looks at the screen."""

    runtime: str | None = None
    language: str | None = None
    live: LiveOptions | None = None
    frames: Path | None = None
    port: str | None = None
    baud: int = 115_200
    service_port: str | None = None
    key: bytes = b""
    logs: Path | None = None
    title: str | None = None  # of the live view
    broker: Settings | None = None  # through which the orders go

    def drive_day(
        self,
        workings: Sequence[Working],
        table: bytes,
        driver: str = "ideal",
        fetches_logs: bool = False,
        recording: Sequence[Burst] = (),
    ) -> Day:
        """Drive the trips, or with a `recording` play that as the only one."""
        trip, conditions = workings[0]
        if self.live and (recording or len(workings) > 1):
            raise InputError("--live shows one simulated trip, and not a day or a recording. Leave it out.")
        link = self._open_board(trip, table, self.port) if self.port else self._start_unit(workings[0], table)
        with closing(link), self._detour(link, table):
            saver = FrameSaver(link, self.frames) if self.frames else None
            if self.live:
                from coastwise_hil.live.show import drive_live

                day = Day([drive_live(trip, link, conditions, driver, self.live, self.title)])
            elif recording:
                day = Day([play(trip, recording, link)])
            else:
                day = drive_day(workings, link, driver_named(driver, conditions.sensing.seed))
            if fetches_logs or self.logs:
                day.logs = link.logs()
        if self.logs:
            save_logs(day.logs, self.logs)
        for record in day.records:
            record.driver = driver
        day.screens_saved = saver.saved if saver else 0
        return day

    def _detour(self, link: Link, table: bytes) -> AbstractContextManager[object]:
        if not self.broker:
            return nullcontext()
        from coastwise_hil.connected.detour import Detour

        return Detour(link, table, self.broker, has_gateway=bool(self.port))

    def _start_unit(self, first: Working, table: bytes) -> Link:
        language, settings = self.language or "en", first.conditions.unit_settings(first.plan.vehicle)
        if self.runtime == "pico":
            from coastwise_hil.rig.link import PicoLink

            has_screen = self.language is not None or first.conditions.reads_screen
            return PicoLink(table, screen=has_screen, language=language, settings=settings)
        from coastwise_hil.links.process import ProcessLink

        return ProcessLink(table, self.runtime, language=language, settings=settings)

    def _open_board(self, trip: TripPlan, table: bytes, port: str) -> Link:
        from coastwise_hil.links.serial_port import SerialLink

        link = SerialLink(port, self.baud)
        try:
            if self.service_port:
                # Until it has missed its input, the unit goes by the last trip's clock and place.
                link.wait_until_up("000000.00")
                link.exchange(b"", "")
                self._load(trip, table, self.service_port)
        except OperationError:
            link.close()
            raise
        return link

    def _load(self, trip: TripPlan, table: bytes, service_port: str) -> None:
        """Even a table that the board holds is sent, since only a change of table starts the unit afresh."""
        from coastwise.depot.fleet import on_each_unit
        from coastwise.depot.session import Progress, Session
        from coastwise.depot.status import read_status
        from coastwise.depot.tables import send_table

        midnight = datetime.combine(trip.trip.day or FIRST_DAY, time(), UTC)
        now = midnight + timedelta(seconds=trip.trip.departure)

        def load(session: Session, progress: Progress) -> dict[str, str]:
            send_table(session, table, now, progress)
            if waits_for := session.ask("activate", read_status(session, now).moment):
                raise OperationError(
                    f"The unit keeps the table for another {waits_for}. Unplug its receiver."
                )
            return {}

        [result] = on_each_unit(load, [service_port], self.key, SERVICE_BAUD)
        if not result["ok"]:
            raise OperationError(f"{service_port}: the table could not be loaded. {result['message']}")
