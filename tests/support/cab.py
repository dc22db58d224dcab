"""Talking to the unit one sentence at a time, framed and checked by another library."""

import io
from functools import partial

import pynmea2

from coastwise_hil.trip.answer import Answer
from coastwise_unit.table import Table
from coastwise_unit.unit import Unit
from support.positions import computer, sentence


class Cab:
    """A unit, and every answer that it has given."""

    def __init__(self, table, store=None, **options):
        self.answers = []
        self.unit = Unit(Table(io.BytesIO(table)) if table else None, self._note, store, **options)

    def tell(self, body):
        self.unit.receive(sentence(body))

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
        self.answers.append(Answer.parse(data[1:-5].split(b",")))


# A unit that plans at once, for tests of its position.
quick_cab = partial(Cab, first_steps=2000)
