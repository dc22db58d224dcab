"""`coastwise unit --web`. The unit is a process of its own, so that no browser can delay its answers."""

import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from coastwise.errors import OperationError
from coastwise.screen.remote import RemoteScreen
from coastwise.web.address import Address
from coastwise.web.commands import PRESS, Commands
from coastwise.web.feed import Feed
from coastwise.web.handler import Site
from coastwise.web.server import Server, page_files

DEFAULT_PORT = 8600
FRAME_WITHIN_S = 1.0
ENDS_WITHIN_S = 5.0


def run_kiosk(arguments: Sequence[str], listen: str | None) -> int:
    """Run `coastwise` with `arguments` and show its screen. The result is its exit status."""
    site = Site(page_files(Path(__file__).with_name("kiosk_page")), Feed(), Commands(PRESS))
    with Server(Address.parse(listen, DEFAULT_PORT), site) as server:
        server.announce("The cab display")
        screen = RemoteScreen()
        command = [sys.executable, "-P", "-m", "coastwise", *arguments, "--screen-port", str(screen.port)]
        unit = subprocess.Popen(command)
        try:
            status = _relay(unit, screen, site)
        except KeyboardInterrupt:
            status = 0
        finally:
            site.feed.publish(None, screen.tones)
            screen.close()  # at which the unit puts its files in order, and ends
            with suppress(subprocess.TimeoutExpired):
                unit.wait(ENDS_WITHIN_S)
            unit.kill()
    if status < 0:
        raise OperationError(f"The unit was ended by signal {-status}.")
    return status


def _relay(unit: "subprocess.Popen[bytes]", screen: RemoteScreen, site: Site) -> int:
    while (status := unit.poll()) is None:
        while command := site.commands.take():
            screen.press(command[1])
        site.feed.publish(screen.frame(FRAME_WITHIN_S), screen.tones, look=screen.look)
    return status
