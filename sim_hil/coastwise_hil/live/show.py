"""A live trip: the bench is slowed to the clock, and between its fixes the viewers are served."""

import json
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from coastwise.errors import OperationError
from coastwise.planning.plan import TripPlan
from coastwise.web.commands import Commands
from coastwise.web.feed import Feed
from coastwise.web.handler import Site
from coastwise.web.server import Server, page_files
from coastwise_hil.bench.trip import Bench
from coastwise_hil.drivers.human import driver_named
from coastwise_hil.links.link import Link
from coastwise_hil.live.controls import CHECKS, Controls
from coastwise_hil.live.manual import DualControls
from coastwise_hil.live.options import LiveOptions
from coastwise_hil.live.verdict import verdicts
from coastwise_hil.live.view import View
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record

BETWEEN_FRAMES_S = 0.06
REPEAT_WHILE_PAUSED_S = 0.3
MAX_CATCH_UP_S = 0.1  # a bench that has fallen behind the clock does not race to make it up
ABANDONED_AFTER_S = 10.0
LINGER_S = 1.5  # for viewers to fetch the outcome


class LiveTrip:
    """Joins a bench to its viewers. Give `watch` to a bench driven by `DualControls`, and serve `site`."""

    def __init__(
        self,
        plan: TripPlan,
        link: Link,
        pace: int,
        title: str | None = None,
        driver: str = "ideal",
        delays: Mapping[int, float] | None = None,
    ) -> None:
        self._link, self._view, self._controls = link, View(plan), Controls(link, pace)
        trip = self._view.trip(title, link.runtime, driver, delays or {}) | {"has_screen": link.has_screen}
        files = page_files(Path(__file__).with_name("page")) | {"trip.json": json.dumps(trip).encode()}
        self.site = Site(files, Feed(), Commands(CHECKS))
        self._released = self._published = self._commanded = 0.0

    def watch(self, bench: Bench) -> None:
        """Serve the viewers until the next fix is due by the clock."""
        controls, interval = self._controls, 1 / bench.record.conditions.rate_hz
        controls.follow(bench)
        self._view.follow(bench.record.samples[-1])
        repeated = time.monotonic()
        while True:
            now = time.monotonic()
            if min(self.site.feed.unwatched_for, now - self._commanded) > ABANDONED_AFTER_S:
                controls.abandon(bench)
            if now > self._published + BETWEEN_FRAMES_S:
                self.publish(bench)
            due = self._released + interval / controls.pace
            until = repeated + REPEAT_WHILE_PAUSED_S if controls.is_paused else due
            if command := self.site.commands.take(until - time.monotonic()):
                self._commanded = time.monotonic()
                controls.obey(bench, *command)
            elif controls.is_paused:
                if not bench.is_position_cut:  # a unit that hears nothing blanks, as it would on the move
                    bench.repeat_fix()
                repeated = time.monotonic()
            else:
                self._released = max(due, time.monotonic() - MAX_CATCH_UP_S)
                return

    def publish(self, bench: Bench, outcome: str | None = None) -> None:
        """An `outcome` ends the trip for the viewers."""
        link = self._link
        frame = None if outcome else link.frame()
        self.site.feed.publish(
            frame, link.tones, self._view.details(bench, self._controls, outcome), link.look
        )
        self._published = time.monotonic()


def drive_live(
    plan: TripPlan, link: Link, conditions: Conditions, driver: str, wanted: LiveOptions, title: str | None
) -> Record:
    show = LiveTrip(plan, link, wanted.pace, title, driver, conditions.delays)
    cab = partial(DualControls, driver=driver_named(driver, conditions.sensing.seed))
    bench = Bench(plan, link, conditions, [show.watch], cab)
    bench.record.driver = driver
    with Server(wanted.address, show.site) as server:
        try:
            server.announce("The live view")
            print("The results follow when the trip ends. Ctrl-C abandons it.", file=sys.stderr, flush=True)
            _open_in_browser(server.url)
            record = bench.drive()
            wanted.on_end()
        except KeyboardInterrupt:
            raise OperationError("The trip was abandoned, so there are no results.") from None
        if show.site.feed.unwatched_for < ABANDONED_AFTER_S:
            for verdict in verdicts(record):
                show.publish(bench, verdict)
            time.sleep(LINGER_S)
    return record


def _open_in_browser(url: str) -> None:
    """Open the page at a desktop. Without one, a text browser would take over the terminal."""
    has_desktop = sys.platform in ("win32", "darwin") or os.environ.keys() & {"DISPLAY", "WAYLAND_DISPLAY"}
    if has_desktop and sys.stdout.isatty():
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
