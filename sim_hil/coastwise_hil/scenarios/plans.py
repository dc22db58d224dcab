"""The keys of a scenario that stand for `plan`'s options."""

import re
from dataclasses import replace
from datetime import date, time
from pathlib import Path
from typing import Any

from coastwise.cli.options import PlanOptions
from coastwise.errors import InputError
from coastwise.formats.entries import Entry
from coastwise.model.vehicle import ADHESION_AT_REST
from coastwise.planning.plan import Plan, TripPlan
from coastwise.units import DAY
from coastwise_hil.trip.blocks import MOST_TRIPS, Block
from coastwise_hil.trip.planning import plan_service, trips_to_drive

_FILES = ("timetable", "geometry", "restrictions", "supply")
# Each with its option, and its highest value.
_NUMBERS = {
    "supplement_percent": ("supplement", 1000),
    "running_time_s": ("running_time", DAY),
    "dwell_s": ("dwell", 3600),
    "tolerance_s": ("tolerance", 3600),
}
_TEXTS = {"from": "origin", "to": "destination"} | {
    key: key for key in ("depart", "trip", "date", "valid_from", "valid_until", "encoding")
}
_CHOICES = {"rail": list(ADHESION_AT_REST), "recovery": ["least-energy", "soonest"]}
KEYS = ["line", "vehicle", *_FILES, *_NUMBERS, *_TEXTS, *_CHOICES, "loads", "winter"]
DAY_KEYS = ["block", "then", "follow_on", "turnaround_s", "turn_back"]


def plan_options(top: Entry) -> PlanOptions:
    given: dict[str, Any] = {key: top.path(key) for key in _FILES if key in top.values}
    given["encoding"] = top.inputs.encoding
    given |= {option: top.optional(key, 0, most) for key, (option, most) in _NUMBERS.items()}
    given |= {option: text_of(top, key) for key, option in _TEXTS.items() if key in top.values}
    given |= {key: top.choice(key, choices) for key, choices in _CHOICES.items() if key in top.values}
    if "loads" in top.values:
        given["loads"] = ",".join(top.names("loads", 10))
    return PlanOptions(top.path("line"), top.path("vehicle"), winter=top.flag("winter"), **given)


def text_of(entry: Entry, key: str) -> str:
    """Stops and trips may go by whole numbers, and TOML has dates and times of its own."""
    value = entry.required(key)
    return str(value) if type(value) in (int, date, time) else entry.text(key)


def read_block(top: Entry) -> Block:
    if not (day := top.section("day", DAY_KEYS)):
        return Block()
    if len(day.values.keys() & {"block", "then", "follow_on"}) != 1:
        raise day.fault("", "give exactly one of block, then and follow_on.")
    return Block(
        text_of(day, "block") if "block" in day.values else None,
        tuple(day.names("then", MOST_TRIPS)) if "then" in day.values else (),
        day.count("follow_on", 1, MOST_TRIPS, 0),
        day.number("turnaround_s", 0, 3600, Block.turnaround),
        text_of(day, "turn_back") if "turn_back" in day.values else None,
    )


class Plans:
    """Each distinct plan is made once, however many scenarios drive it."""

    def __init__(self) -> None:
        self._made: dict[tuple[PlanOptions, Block | None], tuple[Plan, bytes]] = {}

    def trips_and_table(
        self, wanted: PlanOptions, block: Block, scenario: Path
    ) -> tuple[list[TripPlan], bytes]:
        paths: dict[str, Any] = {
            name: path.resolve() for name, path in vars(wanted).items() if isinstance(path, Path)
        }
        # One table holds every trip and day of a timetable.
        options = replace(wanted, trip=None if wanted.timetable else wanted.trip, date=None, **paths)
        key = options, None if wanted.timetable else block
        try:
            if key not in self._made:
                plan = plan_service(wanted, block)
                self._made[key] = plan, wanted.make_table(plan)
            plan, table = self._made[key]
            return trips_to_drive(plan, wanted, block), table
        except InputError as error:
            raise InputError(f"{scenario}: {_in_keys(str(error))}") from None


def _in_keys(message: str) -> str:
    """The planner's messages name options, where a scenario has keys."""
    keys = {key: key for key in KEYS + DAY_KEYS} | {option: key for key, (option, _) in _NUMBERS.items()}
    return re.sub(
        r"(?<![\w-])--([a-z-]+)", lambda found: keys.get(found[1].replace("-", "_"), found[0]), message
    )
