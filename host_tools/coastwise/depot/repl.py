"""A board at MicroPython's prompt, and its files, reached through mpremote."""

import ast
import hashlib
from base64 import b64encode
from contextlib import suppress
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport

from coastwise.depot.boards import Board
from coastwise.depot.session import printable
from coastwise.firmware.image.build import BUILD_NAME

USB_BAUD = 115_200  # any would do
_CHUNK_BYTES = 3072

# `blocks` counts a file of up to 1 KB as none, since littlefs may keep it within its folder's two.
_HELPERS = """\
import binascii, hashlib, machine, os, sys, time
def mode(path):
 try: return os.stat(path)[0]
 except OSError: return 0
def load(path):
 if mode(path):
  with open(path, 'rb') as file: return file.read()
def digest(path):
 result = hashlib.sha256()
 with open(path, 'rb') as file:
  while piece := file.read(1024): result.update(piece)
 return result.digest()
def digests(folder):
 found = {}
 for name in os.listdir(folder) if mode(folder) else ():
  path = folder + '/' + name
  found.update(digests(path) if mode(path) & 0x4000 else {path: digest(path)})
 return found
def remove(path):
 if mode(path) & 0x4000:
  for name in os.listdir(path): remove(path + '/' + name)
  os.rmdir(path)
 elif mode(path): os.remove(path)
def blocks(path):
 if mode(path) & 0x4000: return 2 + sum(blocks(path + '/' + name) for name in os.listdir(path))
 size = os.stat(path)[6] if mode(path) else 0
 return (size + 4095) // 4096 if size > 1024 else 0
def make_folder(path):
 if not mode(path): os.mkdir(path)
os.chdir('/')
"""
# A start that was stopped by Ctrl-C may have left the call for maintenance standing.
_RESTART = """\
try:
 from coastwise_unit.ports import pico_resets
 pico_resets.take_cause(); pico_resets.end_streak()
finally:
 time.sleep_ms(100); machine.reset()
"""


class Repl:
    """Its methods raise TransportError or OSError when the board fails, or goes."""

    def __init__(self, device: str, timeout_s: float) -> None:
        self.device, self._timeout_s = device, timeout_s
        self._transport = SerialTransport(device, USB_BAUD)
        self._transport.serial.timeout = timeout_s  # or a pulled cable could be waited on for ever
        try:
            self._transport.enter_raw_repl()
            self.run(_HELPERS)
        except BaseException:
            self.close()
            raise

    def identify(self) -> Board:
        name, platform, release, bytecode, storage, build = self.value(
            "os.uname().machine, sys.platform, sys.implementation.version[:2], "
            "getattr(sys.implementation, '_mpy', 0) & 255, os.statvfs('/')[1] * os.statvfs('/')[2], "
            "getattr(sys.implementation, '_build', '')"
        )
        edition = "__import__('coastwise_unit.resources').resources.edition()"
        firmware = printable(self.value(edition)) if build == BUILD_NAME else None
        return Board(printable(name), platform, release, bytecode, storage, firmware)

    def load(self, path: str) -> bytes | None:
        content: bytes | None = self.value(f"load({path!r})")
        return content

    def write(self, path: str, content: bytes) -> None:
        steps = [f"file = open({path!r}, 'wb')"]
        for start in range(0, len(content), _CHUNK_BYTES):
            if start:
                self.run("\n".join(steps))
                steps = []
            chunk = b64encode(content[start : start + _CHUNK_BYTES])
            steps.append(f"file.write(binascii.a2b_base64({chunk!r}))")
        digest = hashlib.sha256(content).digest()
        self.run("\n".join([*steps, "file.close()", f"assert digest({path!r}) == {digest!r}"]))

    def replace(self, path: str, content: bytes) -> None:
        self.write(f"{path}.new", content)
        self.run(f"os.rename({path + '.new'!r}, {path!r})")

    def remove(self, path: str) -> None:
        self.run(f"remove({path!r})")

    def restart(self) -> None:
        self._run_last(_RESTART)

    def start_boot_loader(self) -> None:
        self._run_last("time.sleep_ms(100); machine.bootloader()")
        self.close()  # or the board would come back under another device's name

    def close(self) -> None:
        with suppress(OSError):
            self._transport.serial.close()

    def run(self, code: str) -> bytes:
        output, error = self._transport.exec_raw(code, timeout=self._timeout_s)
        if error:
            raise TransportError(error.decode(errors="replace"))
        return bytes(output)

    def value(self, expression: str) -> Any:
        return ast.literal_eval(self.run(f"print(repr(({expression})))").decode().strip())

    def _run_last(self, code: str) -> None:
        with suppress(TransportError, OSError):  # USB may be gone before it has acknowledged this
            self._transport.exec_raw_no_follow(code)
