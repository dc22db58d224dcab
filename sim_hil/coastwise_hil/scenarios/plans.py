"""The keys of a scenario that are arguments of `plan`."""

from dataclasses import replace
from datetime import date, time
from pathlib import Path
from typing import Any

from coastwise.api.planning import Plan, build_table, plan, with_files_read
from coastwise.errors import InputError, spelling
from coastwise.parameters import CHOICES, RANGES
from coastwise.parsing.toml_entry import Entry
from coastwise.planning.plan import TripPlan
from coastwise_hil import parameters
from coastwise_hil.trip.blocks import Block
from coastwise_hil.trip.planning import for_the_bench, trips_to_drive, with_track

_FILES = ("timetable", "geometry", "restrictions", "delays", "supply")
_TEXTS = ("from", "to", "depart", "trip", "date", "valid_from", "valid_until", "encoding")
_CHOICES = ("rail", "recovery", "trial")
_KEY_OF = {"from_": "from", "loads_percent": "loads"}
KEYS = ["line", "vehicle", *_FILES, *RANGES, *_TEXTS, *_CHOICES, "loads", "winter"]
DAY_KEYS = ["block", "then", "follow_on", "turnaround_s", "turn_back"]


def _arguments(top: Entry) -> dict[str, Any]:
    given: dict[str, Any] = {key: top.path(key) for key in _FILES if key in top}
    given |= {"line": top.path("line"), "vehicle": top.path("vehicle")}
    given |= {"encoding": top.file.encoding, "winter": top.flag("winter")}
    given |= {key: top.optional(key, *bounds) for key, bounds in RANGES.items()}
    given |= {"from_" if key == "from" else key: text_of(top, key) for key in _TEXTS if key in top}
    return given | {key: top.choice(key, CHOICES[key]) for key in _CHOICES if key in top}


def _loads(top: Entry) -> tuple[float, ...]:
    """A list of numbers, which may also be typed as the option is."""
    typed = ",".join(top.names("loads", 10)).split(",")
    if not all(load.strip().isdecimal() for load in typed):
        raise top.fault("loads", "loads must be whole percentages, as in [0, 100].")
    return tuple(map(int, typed))


def text_of(entry: Entry, key: str) -> str:
    """Stops and trips may go by whole numbers, and TOML has dates and times of its own."""
    value = entry.required(key)
    return str(value) if type(value) in (int, date, time) else entry.text(key)


def read_block(top: Entry) -> Block:
    if not (day := top.section("day", DAY_KEYS)):
        return Block()
    if len(day.values.keys() & {"block", "then", "follow_on"}) != 1:
        raise day.fault("", "give exactly one of block, then and follow_on.")
    most_trips = parameters.RANGES["follow_on"][1]
    return Block(
        text_of(day, "block") if "block" in day else None,
        tuple(day.names("then", most_trips)) if "then" in day else (),
        day.count("follow_on", 1, most_trips, 0),
        day.number("turnaround_s", *parameters.RANGES["turnaround_s"], Block.turnaround_s),
        text_of(day, "turn_back") if "turn_back" in day else None,
    )


class Plans:
    """Each distinct plan is made once, however many scenarios drive it."""

    def __init__(self) -> None:
        self._made: dict[object, tuple[Plan, bytes]] = {}

    def trips_and_table(self, top: Entry, block: Block, needs_track: bool) -> tuple[list[TripPlan], bytes]:
        given = _arguments(top)
        loads = _loads(top) if "loads" in top else None
        # One table holds every trip and day of a timetable.
        choice = {key: given.pop(key, None) for key in ("trip", "date")} if "timetable" in given else {}
        values = {key: each.resolve() if isinstance(each, Path) else each for key, each in given.items()}
        key = frozenset(values.items()), loads, needs_track, None if choice else block
        try:
            with spelling(lambda parameter: _KEY_OF.get(parameter, parameter)):
                if key not in self._made:
                    arguments = with_files_read(**given)
                    made = for_the_bench(plan(**with_track(arguments) if needs_track else arguments), block)
                    self._made[key] = made, build_table(made, loads_percent=loads)
                made, table = self._made[key]
                return trips_to_drive(replace(made, _arguments={**made._arguments, **choice}), block), table
        except InputError as error:
            raise InputError(f"{top.file.path}: {error}", error.parameter) from None
