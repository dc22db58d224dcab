"""Finding the position input's baud rate, where the config does not fix it.

Silence is no sign that the rate is right: MicroPython drops what a UART takes for a break, which at
115200 baud is everything that a receiver sends at 9600.
"""

from coastwise_unit.compat import TYPE_CHECKING, const
from coastwise_unit.store import Store

if TYPE_CHECKING:
    from coastwise_unit.unit import Unit

_RATES = (115_200, 9600, 38_400)
_FILE = "baud"
_RECORD = b"coastwise baud 1\n%d\n"
# How long a rate is tried, and kept once found. The unit says it has no input after 3 s, then each second.
_REMINDERS_TO_TRY = const(2)
_REMINDERS_TO_KEEP = const(8)


class BaudSearch:
    """It starts at the `baud` that was last found, so that a power cut costs no search."""

    def __init__(self, store: Store) -> None:
        self._store = store
        record = store.load(_FILE)
        self.baud = self._stored = _RATES[0]
        for baud in _RATES:
            if record == _RECORD % baud:
                self.baud = self._stored = baud
        self._reminders_left = 1

    def hear(self, unit: "Unit") -> bool:
        """After each of the unit's answers and reminders. True if `baud` has changed."""
        if unit.reception.has_sentences():
            self._reminders_left = _REMINDERS_TO_KEEP
            if self.baud != self._stored and unit.is_standing:  # a write to flash stalls the unit
                self._stored = self.baud
                self._store.save(_FILE, _RECORD % self.baud)
            return False
        self._reminders_left -= 1
        if self._reminders_left:
            return False
        self._reminders_left = _REMINDERS_TO_TRY
        self.baud = _RATES[(_RATES.index(self.baud) + 1) % len(_RATES)]
        return True
