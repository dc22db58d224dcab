"""NMEA 0183 framing, and its fields as integers and text."""

from binascii import unhexlify

from coastwise_unit.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from coastwise_unit.advice import Advice

DAY = 86_400_000
_LONGEST = const(256)  # the standard says 82, and receivers ignore it
_SHORTEST = const(7)  # that shows its kind
_PROPRIETARY = const(80)  # "P"
_COMMA = const(44)
_ZERO = const(48)  # "0", which comes after the signs
_OPEN_AN_EPOCH = (b"RMC", b"GGA", b"CWO", b"CWD")  # these give their time first
UNTIMED = (b"CWT", b"CWL", b"CWR", b"CWE", b"CWC")  # the duty, orders and the link belong to no epoch
_POWERS = (1, 10, 100, 1000, 10_000, 100_000, 1_000_000)
_FRAME = b"$%s*%02X\r\n"
_HEX = b"0123456789ABCDEF"


def checksum(body: bytes) -> int:
    total = 0
    for byte in body:
        total ^= byte
    return total


def frame(body: str) -> bytes:
    return framed(body.encode())


def framed(body: bytes) -> bytes:
    return _FRAME % (body, checksum(body))


class Framer:
    """Finds whole, undamaged sentences in a stream that may hold anything."""

    def __init__(self, kinds: tuple[bytes, ...]) -> None:
        """Only these `kinds`, the three letters after the talker or the P, are worth a checksum."""
        self._kinds = b",".join(kinds) + b","  # a set would take six times the heap
        self._pending = b""

    def feed(self, data: bytes) -> list[list[bytes]]:
        """The fields of each sentence that `data` completes."""
        if self._pending:
            data = self._pending + data
        found, size = [], len(data)
        start = data.find(b"$")
        while 0 <= start <= size - _SHORTEST:
            following = data.find(b"$", start + 1)
            kind = start + (2 if data[start + 1] == _PROPRIETARY else 3)
            if data[kind : kind + 4] in self._kinds and data[kind + 3] == _COMMA:
                end = size if following < 0 else following
                star = data.find(b"*", start, start + _LONGEST)
                if 0 < star <= end - 3:
                    body = data[start + 1 : star]
                    total = checksum(body)
                    written = data[star + 1 : star + 3].upper()
                    if written[0] == _HEX[total >> 4] and written[1] == _HEX[total & 15]:
                        found.append(body.split(b","))
                elif following < 0 and size - start < _LONGEST + 2:
                    break  # the rest may yet come
            start = following
        self._pending = data[start:] if start >= 0 else b""
        return found

    def skip_fixes(self, backlog: bytes, keeps_newest: bool) -> bytes:
        """The backlog without its fixes, or with only its newest. An UNTIMED sentence always stays."""
        sentences, self._pending = (self._pending + backlog).split(b"$")[1:], b""
        start, newest = len(sentences), b""
        for index in range(start - 1, -1, -1) if keeps_newest else ():
            fields = sentences[index].split(b",", 2)
            if len(fields) == 3 and fields[1] and fields[0][-3:] in _OPEN_AN_EPOCH:
                if newest and fields[1] != newest:
                    break
                start, newest = index, fields[1]
        if keeps_newest and not newest:
            start = 0
        kept = [sentence for sentence in sentences[:start] if sentence[1:4] in UNTIMED]
        return b"$".join([b""] + kept + sentences[start:])


def decimal(field: bytes, places: int) -> int | None:
    """A number times 10 ** places, cut short there, or None if the field is no number."""
    point, digits = field.find(b"."), field.replace(b".", b"", 1)
    if not (digits.isdigit() or (field[:1] in b"+-" and digits[1:].isdigit())):
        return None
    whole = len(field) if point < 0 else point
    if whole > 12:
        return None
    number, spare = int(digits, 10), len(digits) - whole - places
    if spare <= 0:
        return number * _POWERS[-spare]
    step: int = 10**spare
    return number // step if number >= 0 else -(-number // step)


def time_of_day(field: bytes) -> int | None:
    """hhmmss.ss in ms. The leap second, 23:59:60, runs on past DAY."""
    digits = decimal(field, 3)
    point = field.find(b".")
    if digits is None or (len(field) if point < 0 else point) != 6 or field[0] < _ZERO:
        return None
    hours, minutes, milliseconds = digits // 10_000_000, digits // 100_000 % 100, digits % 100_000
    if hours > 23 or minutes > 59 or milliseconds >= (61_000 if hours == 23 and minutes == 59 else 60_000):
        return None
    return (hours * 60 + minutes) * 60_000 + milliseconds


def elapsed(since: int, now: int) -> int:
    """From one time of day to another, the short way round midnight."""
    return (now - since + DAY // 2) % DAY - DAY // 2


def escaped(text: str) -> str:
    """Text as a field. NMEA 0183 writes a byte that it cannot carry as ^ and two hex digits."""
    return "".join(
        chr(byte) if 32 <= byte < 126 and chr(byte) not in "$*,!\\^" else "^%02X" % byte
        for byte in text.encode()
    )


def unescaped(field: bytes) -> bytes:
    first, *rest = field.split(b"^")
    try:
        return first + b"".join(unhexlify(piece[:2]) + piece[2:] for piece in rest)
    except ValueError:
        return field


def advice_sentence(time_field: bytes, advice: "Advice") -> bytes:
    """Made of bytes, as MicroPython looks each new str up among all the names that it knows."""
    target_kmh, next_stop = advice.target_kmh, advice.next_stop
    body = b"PCWA,%s,%s,%s,%s,%s,%s,%s,%s" % (
        time_field,
        advice.mode.encode(),
        b"" if target_kmh is None else b"%d" % target_kmh,
        tenths(advice.position, 10),
        (advice.next_mode or "").encode(),
        tenths(advice.next_in, 100),
        b"" if next_stop is None else b"%d" % next_stop,
        tenths(advice.late, 100),
    )
    return framed(body)


def tenths(value: int | None, per_tenth: int) -> bytes:
    if value is None:
        return b""
    count = (abs(value) + per_tenth // 2) // per_tenth
    return (b"-%d.%d" if value < 0 and count else b"%d.%d") % (count // 10, count % 10)
