"""Where on the train the GNSS antenna is. `coastwise depot install` writes this setting to the store."""

from coastwise_unit.store import Store
from coastwise_unit.table import Table

ANTENNA_FILE = "antenna"
_HEADER = b"coastwise antenna 1"
# When this unit's cab leads, with the direction along the line that this means. "always" is either.
LEADS = {"out": 1, "back": -1, "always": 0}


class Antenna:
    """It is `setback` cm from this cab's end of the train. `leads` is one of LEADS."""

    def __init__(self, setback: int, leads: str) -> None:
        self.setback, self.leads = setback, leads

    def behind_front(self, direction: int, train_length: int) -> int | None:
        """How far the antenna is behind the front of a train that runs in `direction`, if that is known."""
        leading = LEADS[self.leads]
        if direction and leading in (0, direction):
            return self.setback
        return train_length - self.setback if direction and train_length >= self.setback else None

    def record(self) -> bytes:
        return _HEADER + b"\n" + ("%d %s\n" % (self.setback, self.leads)).encode()


def parse_antenna(record: bytes | None) -> Antenna | None:
    """None if the record is missing, damaged or newer. The unit then allows for any place on the train."""
    lines = (record or b"").split(b"\n")
    fields = lines[1].split() if len(lines) == 3 and lines[0] == _HEADER else []
    if len(fields) == 2 and fields[0].isdigit() and len(fields[0]) <= 6:
        for leads in LEADS:
            if fields[1] == leads.encode():
                return Antenna(int(fields[0], 10), leads)
    return None


def to_front(antenna: Antenna | None, table: Table | None) -> dict[int, tuple[int, int]]:
    """For each direction, the least and the most by which the train's front is ahead of the antenna."""
    length, bounds = table.train_length if table else 0, {}
    if antenna and LEADS[antenna.leads] and table and table.optional(b"TURN", 0):
        antenna = None  # either cab may lead in either direction
    for direction in (1, -1):
        behind = antenna.behind_front(direction, length) if antenna else None
        bounds[direction] = (0, length) if behind is None else (behind, behind)
    return bounds


def read_antenna(store: Store | None) -> Antenna | None:
    return parse_antenna(store.load(ANTENNA_FILE)) if store else None
