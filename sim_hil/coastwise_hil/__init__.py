"""The bench: a simulated train and driver, joined to the real firmware by a serial line.

The names in `__all__` are the public library. The modules are its implementation, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["Block", "Campaign", "Fitting", "Simulation", "simulate", "simulate_campaign"]

if TYPE_CHECKING:
    from coastwise_hil.api.campaigns import Campaign, simulate_campaign
    from coastwise_hil.api.fitting import Fitting
    from coastwise_hil.api.trips import Simulation, simulate
    from coastwise_hil.trip.blocks import Block
else:

    def __getattr__(name: str) -> object:
        """Import the library on first use, since numpy and numba take most of a second."""
        for job in ("trips", "campaigns") if name in __all__ else ():
            if found := getattr(import_module(f"coastwise_hil.api.{job}"), name, None):
                return found
        raise AttributeError(f"module 'coastwise_hil' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
