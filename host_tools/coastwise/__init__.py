"""Plan energy-saving runs for trains, metros and trams.

    import coastwise as cw

    plan = cw.plan(cw.read_line("line.csv"), cw.read_vehicle("metro.toml"), supplement_percent=10)
    table = cw.build_table(plan)

The names in `__all__` are the public library. The modules are its implementation, and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from coastwise.errors import InputError, OperationError
from coastwise.examples import example

__all__ = [
    "Allocation",
    "Boards",
    "Curves",
    "Delays",
    "InputError",
    "Line",
    "OperationError",
    "Plan",
    "Restrictions",
    "Run",
    "Timetable",
    "Vehicle",
    "allocate",
    "build_table",
    "curves",
    "example",
    "make_line",
    "make_vehicle",
    "place_boards",
    "plan",
    "read_delays",
    "read_line",
    "read_restrictions",
    "read_timetable",
    "read_vehicle",
    "run",
]

if TYPE_CHECKING:
    from coastwise.api.boards import Boards, place_boards
    from coastwise.api.delays import Delays, read_delays
    from coastwise.api.driving import Allocation, Curves, Run, allocate, curves, run
    from coastwise.api.lines import Line, make_line, read_line
    from coastwise.api.planning import Plan, build_table, plan
    from coastwise.api.services import Restrictions, Timetable, read_restrictions, read_timetable
    from coastwise.api.vehicles import Vehicle, make_vehicle, read_vehicle
else:

    def __getattr__(name: str) -> object:
        """Import the library on first use, since numpy and numba take most of a second."""
        for job in (
            ("vehicles", "lines", "services", "delays", "driving", "planning", "boards")
            if name in __all__
            else ()
        ):
            if found := getattr(import_module(f"coastwise.api.{job}"), name, None):
                return found
        raise AttributeError(f"module 'coastwise' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
