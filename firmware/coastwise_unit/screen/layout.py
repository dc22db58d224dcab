"""Where things go on the screen, in which face and which colour."""

from coastwise_unit.advice import BRAKE, COAST, HOLD, NONE, POWER, WAIT
from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.screen import FIELD
from coastwise_unit.screen.fonts import FIGURES, SIGNS, SMALL, TEXT, WORD, Fonts, slots
from coastwise_unit.screen.language import Language
from coastwise_unit.screen.scene import CHOICE, DUE, TRIP
from coastwise_unit.table import NO_STOP, Table, Trip

if TYPE_CHECKING:
    from coastwise_unit.screen.painter import Run

    Runs = list[Run | None]

# The signs in the fonts: a shape for each of these, and then the rest.
SHAPES = (POWER, HOLD, COAST, BRAKE, WAIT, DUE)
PIP, DOT, MUTED, ARROW = 6, 7, 8, 9

# Colours are indices into a palette: three papers, three inks, and a tint for each shape.
# Red, amber and green belong to signals, and are not used.
_FIELD = const(0)
_BAND = const(1)
_FOOT = const(2)
_INK = const(3)
_SOFT = const(4)
_FAINT = const(5)
_TINTS = const(6)
# fmt: off
DAY = (0xFFFFFF, 0xD8E4E8, 0xF0F4F0, 0x081020, 0x405068, 0xB8C4D0,
       0x0850C0, 0x203850, 0x0070A0, 0x5830B0, 0x405068, 0x405068)
NIGHT = (0x000000, 0x182430, 0x080C10, 0xD8E0E8, 0x98A8B8, 0x384858,
         0x68A0F8, 0xB0C0D0, 0x50B8E0, 0xB098F0, 0x98A8B8, 0x98A8B8)
# fmt: on

# Each cell's box and paper, the most urgent first. Together they cover the screen.
CELLS = (
    (FIELD, _FIELD),
    ((0, 136, 320, 172), _BAND),
    ((0, 172, 232, 210), _FOOT),
    ((232, 172, 320, 210), _FOOT),
    ((0, 210, 232, 240), _FOOT),
    ((232, 210, 320, 240), _FOOT),
)
_LEFT = const(12)
_RIGHT = const(308)
_WIDE = const(296)
_WORDS = const(116)  # where the field's words begin, beside its shape
_BAND_LINE = const(161)
_STOP_LINE = const(200)
_FOOT_LINE = const(231)
_PIPS = const(10)
_BEATS = const(4)
_LONGEST_NAME = const(96)  # more than can be shown
# The words for a speed, a short distance and a long one, and how many of the short make a long.
_METRIC = ("km/h", "{} m", "{} km", 1000)
_MILES = ("mph", "{} yd", "{} mi", 1760)


class Layout:
    """A method for each cell, from what it says to its runs. Runs are compared index by index."""

    def __init__(self, fonts: Fonts, language: Language, table: Table | None) -> None:
        self._fonts, self._say, self._table = fonts, language.say, table
        self._units = _MILES if table and table.is_mph else _METRIC
        self.cells = (self._field, self._band, self._stop, self._distance, self._lateness, self._status)

    def _field(self, mode: str, value: "int | str | None", place: str = "") -> "Runs":
        if mode == NONE:
            reason = self._fitted(self._say(str(value)), SMALL, _WIDE)[1]
            return [(SMALL, reason, (320 - self._fonts.width(SMALL, reason)) // 2, 74, _SOFT)]
        assert not isinstance(value, str)
        if mode == TRIP:
            return self._offer(value or 0, place)
        shape = SHAPES.index(mode)
        runs: Runs = [None, None, (FIGURES, [shape], 16, 110, _TINTS + shape), None]
        word_line = 82
        if value is not None:
            word_line, figure, unit = 44, str(value), self._units[0]
            if mode == WAIT:
                figure, unit = (
                    ("%d:%02d" % divmod(value, 60), "") if value < 600 else (str(value // 60), "{} min")
                )
            text = slots(figure)
            after = _WORDS + self._fonts.width(FIGURES, text) + 4
            runs[0] = FIGURES, text, _WORDS - 2, 120, _INK
            runs[3] = self._text(self._say(unit).strip(), TEXT, after, 120, 318 - after, _SOFT)
        elif mode == DUE:
            word_line = 72
            runs[3] = self._text(self._say("obey signals"), SMALL, _WORDS + 2, 98, 314 - _WORDS, _SOFT)
        runs[1] = self._text(self._say(mode), WORD, _WORDS, word_line, 316 - _WORDS, _INK)
        return runs

    def _offer(self, index: int, place: str) -> "Runs":
        heading = self._text(self._say("trip {}", place), SMALL, _LEFT, 28, _WIDE, _SOFT)
        if index < 0:
            return [heading, self._text(self._say("NO TRIP"), WORD, _LEFT, 76, _WIDE, _INK)]
        name, departure, destination = self._trip(index)
        return [
            heading,
            self._text(departure, WORD, _LEFT, 76, _WIDE, _INK),
            self._text(name, TEXT, _WORDS, 76, _RIGHT - _WORDS, _INK),
            self._text(destination, TEXT, _LEFT, 114, _WIDE, _INK),
        ]

    def _band(self, what: str, value: int) -> "Runs":
        """The trip, or a countdown to `what`, with a pip for each of its last seconds."""
        x, label, shape = _LEFT, None, None
        if what != CHOICE:
            label = self._text(self._say("trip" if what == TRIP else "next"), SMALL, x, _BAND_LINE, 70, _SOFT)
            x += self._fonts.width(SMALL, label[1]) + 10
        if what == TRIP:
            name, _, destination = self._trip(value)
            return [self._text(name + "  " + destination, TEXT, x, _BAND_LINE, _RIGHT - x, _INK), label]
        if what in SHAPES:
            shape = TEXT, [SHAPES.index(what)], x, _BAND_LINE, _TINTS + SHAPES.index(what)
            x += 30
        return [
            self._text(
                self._say(what if what == CHOICE else "next " + what), TEXT, x, _BAND_LINE, 236 - x, _INK
            ),
            label,
            shape,
            self._from_right(self._duration(value), _BAND_LINE),
            (SMALL, [PIP] * value, 0, 172, _SOFT) if value <= _PIPS else None,
        ]

    def _stop(self, index: int) -> "Runs":
        """A name too long for one line of small letters gets two."""
        name, room = self._stop_name(index), 230 - _LEFT
        text = slots(name)
        fitting = self._fitting(SMALL, text, room)
        if fitting == len(text):
            return [self._text(name, TEXT, _LEFT, _STOP_LINE, room, _INK)]
        cut = (
            max([0] + [at + 1 for at in range(fitting // 2, fitting) if text[at] in (32, 45, 47)]) or fitting
        )
        second = self._shortened(text[cut:], room)
        return [(SMALL, text[:cut], _LEFT, 188, _INK), (SMALL, second, _LEFT, 205, _INK)]

    def _distance(self, distance: int) -> "Runs":
        """`distance` is in metres or yards."""
        _, short, long, whole = self._units
        if distance < 1000:
            return [self._from_right(self._say(short, str(distance)), _STOP_LINE)]
        tenths = self._say(".") + str(distance * 10 // whole % 10) if distance < 10 * whole else ""
        return [self._from_right(self._say(long, str(distance // whole) + tenths), _STOP_LINE)]

    def _lateness(self, seconds: int | None, stop: int | None = None, notice: str = "") -> "Runs":
        """`stop` is the one that the figure is for, unless that is the next. A `notice` comes first."""
        parts = [self._say(notice)] if notice else []
        if seconds is not None:
            key = "{} late" if seconds > 0 else "{} early" if seconds else "on time"
            words = self._say(key, self._duration(abs(seconds)))
            parts.append(words if stop is None else self._say("{} at", words) + " " + self._stop_name(stop))
        face, ink = TEXT if stop is None else SMALL, _SOFT if seconds == 0 else _INK
        return [self._text(", ".join(parts), face, _LEFT, _FOOT_LINE, 230 - _LEFT, ink)]

    def _status(self, beat: int, is_muted: bool) -> "Runs":
        """A dot that travels along a row of faint ones for as long as the unit runs."""
        step = self._fonts.advances[SMALL][DOT]
        left = _RIGHT + 4 - _BEATS * step
        return [
            (SMALL, [DOT] * _BEATS, left, _FOOT_LINE, _FAINT),
            (SMALL, [DOT], left + beat % _BEATS * step, _FOOT_LINE, _INK),
            (SMALL, [MUTED], 236, _FOOT_LINE, _SOFT) if is_muted else None,
        ]

    def _trip(self, index: int) -> tuple[str, str, str]:
        """Its name, its departure in local time, and where it goes."""
        assert self._table
        trip = Trip(self._table, index)
        last_stop = self._stop_name(trip.call(trip.calls - 1).stop)
        departure = "%02d:%02d" % divmod(trip.local_departure // 60_000, 60)
        return self._name(b"TRNM", index, trip.name()), departure, chr(SIGNS + ARROW) + " " + last_stop

    def _stop_name(self, index: int) -> str:
        assert self._table
        if index == NO_STOP:
            return self._say("passing point")
        return self._name(b"STNM", index, self._table.stop_name(index))

    def _name(self, tag: bytes, index: int, name: bytes) -> str:
        """Return the name for the screen that the section `tag` may have, or else `name`."""
        assert self._table
        offset = self._table.optional(tag, index)
        return (name if offset is None else self._table.text(offset)).decode()[:_LONGEST_NAME]

    def _duration(self, seconds: int) -> str:
        if seconds < 1000:
            return self._say("{} s", str(seconds))
        return self._say("{} min", str((seconds + 30) // 60))

    def _from_right(self, words: str, baseline: int) -> "Run":
        face, text = self._fitted(words, TEXT, _RIGHT - 234)
        return face, text, _RIGHT - self._fonts.width(face, text), baseline, _INK

    def _text(self, words: str, face: int, x: int, baseline: int, room: int, ink: int) -> "Run":
        face, text = self._fitted(words, face, room)
        return face, text, x, baseline, ink

    def _fitted(self, words: str, face: int, room: int) -> tuple[int, list[int]]:
        """In the largest face, up to `face`, that has their letters and in which they fit."""
        text, advances = slots(words), self._fonts.advances[WORD]
        if face == WORD and 0 in [advances[slot] for slot in text]:
            face = TEXT
        while face > SMALL and self._fonts.width(face, text) > room:
            face -= 1
        return face, self._shortened(text, room) if face == SMALL else text

    def _shortened(self, text: list[int], room: int) -> list[int]:
        if self._fonts.width(SMALL, text) <= room:
            return text
        ellipsis = slots("…")
        return text[: self._fitting(SMALL, text, room - self._fonts.width(SMALL, ellipsis))] + ellipsis

    def _fitting(self, face: int, text: list[int], room: int) -> int:
        advances = self._fonts.advances[face]
        for count, slot in enumerate(text):
            room -= advances[slot]
            if room < 0:
                return count
        return len(text)
