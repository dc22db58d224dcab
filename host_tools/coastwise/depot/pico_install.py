"""Installing on a Pico, whether it runs the image or stock MicroPython."""

import io
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, redirect_stdout, suppress

from mpremote.transport import TransportError

from coastwise.depot import stock_package
from coastwise.depot.antenna import NO_ANTENNA, antenna_notes
from coastwise.depot.boards import Board
from coastwise.depot.flashing import Uf2, flash
from coastwise.depot.install import new_identity
from coastwise.depot.repl import USB_BAUD, Repl
from coastwise.depot.serial_line import ReopeningLine, wait_until
from coastwise.depot.session import AtPromptError, NoKeyError, Progress, Session, WrongKeyError, printable
from coastwise.depot.stock_package import MAIN_FILE
from coastwise.errors import OperationError
from coastwise.firmware.bundle import check_config, firmware_edition
from coastwise_unit.depot.identity import IDENTITY_FILE
from coastwise_unit.ports.config import CONFIG_FILE
from coastwise_unit.position.antenna import ANTENNA_FILE

_RESTARTS_WITHIN_S = 0.5


def install_on_pico(
    device: str,
    files: Mapping[str, bytes],
    name: str,
    keys: Sequence[bytes],
    progress: Progress,
    timeout_s: float,
    replaces_config: bool = False,
    antenna: bytes | None = None,
    uf2: Uf2 | None = None,
) -> tuple[Board, list[str]]:
    """Install the first of `keys`. Any of them may open a running unit. Return the board, and notes.

    `uf2` is flashed first. Of `files`, an image takes only the config.
    """
    if uf2:
        with _at_prompt(device, keys, timeout_s) as repl:
            board = repl.identify()
            with _restarting_if_refused(repl):
                uf2.check_fits(board)
                if not uf2.is_image:
                    _check_room(repl, files, is_running=True)
            flash(uf2, repl.start_boot_loader, device, timeout_s)
    with _at_prompt(device, keys, timeout_s, has_restarted=bool(uf2)) as repl:
        board = repl.identify()
        with _restarting_if_refused(repl):
            board.check(device)
            old = repl.load(IDENTITY_FILE)
            identity, notes = new_identity(name, keys[0], old, device)
            config = None if replaces_config else repl.load(CONFIG_FILE)
            if config is not None:
                check_config(config, f"{device}: the board's {CONFIG_FILE} (--config replaces it)")
            if board.kind == "stock":
                _check_room(repl, files, is_running=repl.load(MAIN_FILE) is not None)
        notes += antenna_notes(antenna, repl.load(ANTENNA_FILE), is_new_unit=old is None)
        if board.kind == "stock":
            stock_package.install(repl, files, progress)
        else:
            stock_package.remove(repl)
        if antenna == NO_ANTENNA:
            repl.remove(ANTENNA_FILE)
        elif antenna:
            repl.replace(ANTENNA_FILE, antenna)
        if config is None:  # on an image too, so that a later one's defaults cannot move the pins
            repl.replace(CONFIG_FILE, files[CONFIG_FILE])
        repl.replace(IDENTITY_FILE, identity)
        if board.kind == "stock":  # last, so that a new board starts nothing until it has everything
            repl.replace(MAIN_FILE, files[MAIN_FILE])
        repl.restart()
    if board.image_firmware not in (None, firmware_edition()):
        notes.append(
            f"This Coastwise has firmware {firmware_edition()}. To give the board that, "
            "run `coastwise firmware --uf2`, and install again with `--uf2 coastwise.uf2`."
        )
    return board, notes + _await_unit(device, keys[0], timeout_s)


def _check_room(repl: Repl, files: Mapping[str, bytes], is_running: bool) -> None:
    if lacking := stock_package.lacking_bytes(repl, files):
        remedy = "To make room," if is_running else "To make room, flash the Coastwise image, and then"
        raise OperationError(
            f"{repl.device}: the flash lacks {lacking // 1024} KB for the firmware's files, so nothing was "
            f"changed. {remedy} download the logs, or withdraw a pending table."
        )


@contextmanager
def _restarting_if_refused(repl: Repl) -> Iterator[None]:
    """A unit that was stopped for nothing goes back to work."""
    try:
        yield
    except OperationError:
        repl.restart()
        raise


@contextmanager
def _at_prompt(
    device: str, keys: Sequence[bytes], timeout_s: float, has_restarted: bool = False
) -> Iterator[Repl]:
    with closing(ReopeningLine(device, USB_BAUD, may_be_absent=has_restarted)) as line:
        if not _is_at_prompt(line, timeout_s):
            _enter_maintenance(line, keys, timeout_s)
    try:
        with redirect_stdout(io.StringIO()), closing(Repl(device, timeout_s)) as repl:
            yield repl
    except (TransportError, OSError, SyntaxError, ValueError) as error:
        reason = printable(str(error).strip().rpartition("\n")[2])
        raise OperationError(
            f"{device}: the installation broke off ({reason}). "
            "Check the cable, and run it again: it goes on from where it stopped."
        ) from None


def _enter_maintenance(line: ReopeningLine, keys: Sequence[bytes], timeout_s: float) -> None:
    problem = "did not go into maintenance"
    try:
        for key in keys:
            with suppress(WrongKeyError):
                Session(line, key, timeout_s).ask("maintenance")
                break
        else:
            raise OperationError(
                f"{line.device}: the unit holds another key. Give that as --old-key, "
                "or restart the unit with its maintenance switch closed."
            )
    except NoKeyError:
        line.write(b"\ninstall\n")  # which a new board obeys
        problem = "has a table but no key"
    if not wait_until(lambda: _is_at_prompt(line, timeout_s), timeout_s):
        raise OperationError(
            f"{line.device}: the unit {problem}. Restart it with its maintenance switch closed."
        )


def _is_at_prompt(line: ReopeningLine, timeout_s: float) -> bool:
    """False if a unit is running. It ignores the keys that stop any other program and leave a raw REPL."""
    deadline = time.monotonic() + timeout_s
    while time.monotonic() < deadline:
        line.write(b"\x03\x03\x02\nstatus\n")
        heard, until = b"", time.monotonic() + 1
        while time.monotonic() < until:
            heard += line.read(0.1)
            if b">>> " in heard or b'"mode"' in heard:
                return b">>> " in heard
    raise OperationError(
        f"{line.device}: no answer in {timeout_s:g} s. Check the cable, and that the board has been flashed "
        "with the Coastwise image or with MicroPython."
    )


def _await_unit(device: str, key: bytes, timeout_s: float) -> list[str]:
    with closing(ReopeningLine(device, USB_BAUD, may_be_absent=True)) as line:
        time.sleep(_RESTARTS_WITHIN_S)
        try:
            Session(line, key, timeout_s)
        except AtPromptError:
            return ["It is still in maintenance. Open its switch, and restart it."]
        except OperationError as error:
            raise OperationError(f"{device}: installed, but the unit has not come back. {error}") from None
    return []
