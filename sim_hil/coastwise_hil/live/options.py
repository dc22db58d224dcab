"""Where a live view is served, and how fast it runs."""

from collections.abc import Callable
from dataclasses import dataclass

from coastwise.web.address import Address


@dataclass(frozen=True)
class LiveOptions:
    address: Address
    pace: int
    on_end: Callable[[], object] = lambda: None  # called as the trip ends, before viewers are told
