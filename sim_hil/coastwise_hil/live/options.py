"""Where a live view is served, and how fast it runs."""

from dataclasses import dataclass

from coastwise.web.address import Address


@dataclass(frozen=True)
class LiveOptions:
    address: Address
    pace: int
