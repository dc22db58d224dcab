"""A cab with no unit fitted, for a driver who would not look at one."""

from coastwise_hil.links.link import Link
from coastwise_hil.trip.answer import Answer

_NO_ADVICE = Answer()


class NoUnit(Link):
    runtime = "none"

    def wait_until_up(self, time_field: str) -> None:
        pass

    def exchange(self, sentences: bytes, time_field: str) -> Answer:
        return _NO_ADVICE

    def order(self, body: str) -> str:
        return "OK"

    def write(self, data: bytes) -> None:
        pass

    def read(self, timeout: float) -> bytes:
        return b""

    def close(self) -> None:
        pass
