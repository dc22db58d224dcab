"""The service protocol's frames and signatures, for the unit and the depot alike."""

import struct
from binascii import crc32
from hashlib import sha256

from coastwise_unit.compat import const
from coastwise_unit.depot import FRAME_START

VERSION = 1
LARGEST_CHUNK = 2048  # twice this can fail to find room in the heap of a Pico with a screen
NONCE_BYTES = 16

# From the depot, and from the unit. A notice is all that a unit can say to someone without the key.
HELLO, REQUEST = 72, 81
WELCOME, ANSWER, REFUSAL, NOTICE = 87, 65, 82, 78
DAMAGED, STRANGER, NO_KEY, OTHER_VERSION = b"damaged", b"stranger", b"no key", b"version"

# A Ctrl-C would stop a Pico that is just starting, and leave it at the REPL.
_ESCAPES = ((b"\xdb", b"\xdb\xdd"), (b"\n", b"\xdb\xdc"), (b"\x03", b"\xdb\xde"))
_HEAD = "<BI"  # kind, counter
_HEAD_BYTES = const(5)
_TAG_BYTES = const(16)
_CRC_BYTES = const(4)
_BLOCK_BYTES = const(64)


class Signer:
    """HMAC-SHA256, as in RFC 2104, with a key of up to 64 bytes. MicroPython has only the hash."""

    def __init__(self, key: bytes) -> None:
        key += bytes(_BLOCK_BYTES - len(key))
        self._inner, self._outer = (bytes([byte ^ pad for byte in key]) for pad in (0x36, 0x5C))

    def sign(self, message: bytes) -> bytes:
        inner = sha256(self._inner)
        inner.update(message)
        return sha256(self._outer + inner.digest()).digest()

    def for_session(self, nonce: bytes, challenge: bytes) -> "Signer":
        return Signer(self.sign(b"session" + nonce + challenge))


class Frame:
    def __init__(self, line: bytes) -> None:
        """`line` has no newline. Raises ValueError if it is damaged."""
        data = line[len(FRAME_START) :]
        for byte, escape in reversed(_ESCAPES):
            data = data.replace(escape, byte)
        end = len(data) - _CRC_BYTES
        if end < _HEAD_BYTES + _TAG_BYTES or data[end:] != struct.pack("<I", crc32(memoryview(data)[:end])):
            raise ValueError
        self._signed, self._tag = data[: end - _TAG_BYTES], data[end - _TAG_BYTES : end]
        self.kind, self.counter = struct.unpack_from(_HEAD, data)
        self.payload = self._signed[_HEAD_BYTES:]

    def is_signed_by(self, signer: Signer) -> bool:
        difference = 0
        for given, right in zip(self._tag, signer.sign(self._signed)):  # as slow for a near miss as any
            difference |= given ^ right
        return not difference


def encode(kind: int, counter: int, payload: bytes, signer: Signer | None = None) -> bytes:
    """A line of its own, whatever came before it."""
    data = struct.pack(_HEAD, kind, counter) + payload
    data += signer.sign(data)[:_TAG_BYTES] if signer else bytes(_TAG_BYTES)
    data += struct.pack("<I", crc32(data))
    for byte, escape in _ESCAPES:
        data = data.replace(byte, escape)
    return b"\n" + FRAME_START + data + b"\n"


class RefusalError(Exception):
    """The message tells the technician why."""
