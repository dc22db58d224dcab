"""What the library's parameters may be. Commands and scenario files take the same values."""

from coastwise.errors import InputError, spelt
from coastwise.units import DAY, HOUR

RANGES = {
    "supplement_percent": (0, 1000),
    "running_time_s": (0, DAY),
    "dwell_s": (0, HOUR),
    "tolerance_s": (0, HOUR),
    "trial_seed": (0, 999_999),
    "aim_percent": (0, 100),
    "lateness_cost_kwh": (0, 1e6),
    "on_time_s": (0, HOUR),
}
CHOICES = {
    "strategy": ("fastest", "capped", "optimal"),
    "trial": ("day", "trip", "silent"),
    "rail": ("dry", "average", "wet"),
    "recovery": ("least-energy", "balanced", "soonest"),
}
TRIPS_A_DAY, TRIPS_A_DAY_RANGE = 100, (0, 1_000_000)
DEFAULT_DWELL_S = 30.0
DEFAULT_ON_TIME_S = 30.0
DEFAULT_DEPARTURE = "08:00:00"


def is_given(value: object) -> bool:
    is_empty = isinstance(value, tuple) and not value  # numpy would compare with () item by item
    return value is not None and value is not False and not is_empty


def only_one(**given: object) -> None:
    """Refuse the arguments unless exactly one of them is given."""
    named = [name for name, value in given.items() if is_given(value)]
    if len(named) != 1:
        *others, last = map(spelt, given)
        raise InputError(f"Give exactly one of {', '.join(others)} and {last}.", [*given, *named][-1])


def not_with(reason: str, **given: object) -> None:
    """Refuse any of the arguments that is given, since it would be ignored."""
    for name, value in given.items():
        if is_given(value):
            raise InputError(f"{spelt(name)} has no effect {reason}. Leave it out.", name)
