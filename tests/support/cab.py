"""Talking to the unit one sentence at a time, framed and checked by another library."""

import io
import zlib
from functools import partial

import pynmea2

from coastwise_hil.trip.answer import Answer
from coastwise_unit.table import Table
from coastwise_unit.unit import Unit
from support.positions import computer, sentence


class Cab:
    """A unit, and every answer that it has given."""

    def __init__(self, table, store=None, **options):
        self.answers, self.replies = [], []  # the second has the fields of its other sentences
        self.unit = Unit(Table(io.BytesIO(table)) if table else None, self._note, store, **options)

    def tell(self, body):
        self.unit.receive(sentence(body))

    def order(self, body):
        """The result in the order's one acknowledgement."""
        before = len(self.replies)
        self.tell(body)
        [(name, letter, crc, result, _)] = self.replies[before:]
        assert (name, letter, crc) == ("PCWK", body[3], f"{zlib.crc32(body.encode()):08X}")
        return result

    def receive(self, data):
        """The one answer to an epoch's sentences."""
        before = len(self.answers)
        self.unit.receive(data)
        assert len(self.answers) == before + 1
        return self.answers[-1]

    def ask(self, time, position, speed, repeats=1):
        """The answer to a train computer's fix."""
        for _ in range(repeats):
            answer = self.receive(computer(time, position, speed))
        return answer

    def settled(self, time, position, speed):
        """The answer once the unit has had a few fixes in which to plan."""
        return self.ask(time, position, speed, repeats=12)

    def _note(self, data):
        pynmea2.parse(data.decode("ascii"), check=True)
        assert data == sentence(data[1:-5].decode())
        if data.startswith(b"$PCWA"):
            self.answers.append(Answer.parse(data[1:-5].split(b",")))
        else:
            self.replies.append(data[1:-5].decode().split(","))


# A unit that plans at once, for tests of its position.
quick_cab = partial(Cab, first_steps=2000)
