"""Talking to the unit one sentence at a time, framed and checked by another library."""

import io

import pynmea2

from coastwise_hil.trip.answer import Answer
from coastwise_unit.table import Table
from coastwise_unit.unit import Unit
from support.positions import computer, sentence


def read_answer(data):
    text = data.decode("ascii")
    assert text.endswith("\r\n")
    pynmea2.parse(text, check=True)
    return Answer.parse(data[1:-5].split(b","))


class Cab:
    """A unit that a train computer asks for advice."""

    def __init__(self, table, store=None):
        self._sent = []
        self.unit = Unit(Table(io.BytesIO(table)), self._sent.append, store)

    def tell(self, body):
        self.unit.receive(sentence(body))

    def ask(self, time, position, speed, repeats=1):
        for _ in range(repeats):
            self._sent.clear()
            self.unit.receive(computer(time, position, speed))
        (only,) = self._sent
        return read_answer(only)

    def settled(self, time, position, speed):
        """The answer once the unit has had a few fixes in which to plan."""
        return self.ask(time, position, speed, repeats=12)
