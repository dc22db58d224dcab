"""A DC supply as TOML. docs/reference/vehicles.md explains every key."""

from itertools import pairwise
from pathlib import Path

from coastwise.errors import InputError
from coastwise.model.supply import CUTBACK_SHARE, Supply
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.text import TextFile, read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.parsing.toml_file import read_toml
from coastwise.units import FARTHEST_M, KILO

VERSION = 1
MOST_SUBSTATIONS = 5000
KEYS = [
    "name",
    "nominal_v",
    "no_load_v",
    "lowest_v",
    "other_trains_drop_v",
    "substation_ohm",
    "line_ohm_per_km",
    "substations_m",
    "substation_spacing_m",
    "accepted_percent",
]


def read_supply(path: Path, encoding: str | None = None) -> Supply:
    return read_supply_toml(read_text(path, encoding))


def read_supply_toml(file: TextFile) -> Supply:
    with Problems() as problems:
        return _supply(file, read_toml(file, VERSION, KEYS, problems))


def _supply(file: TextFile, top: Entry) -> Supply:
    nominal = top.number("nominal_v", 200, 6000)
    # From half the no-load voltage up, more current always brings more power.
    no_load = top.number("no_load_v", nominal, 4 * nominal / 3)
    substations = _substations(top)
    return Supply(
        name=checks.name(top.values.get("name") or file.path.stem, top.where("name")),
        source=str(file.path),
        no_load_voltage=no_load,
        nominal_voltage=nominal,
        lowest_voltage=top.number("lowest_v", no_load / 2, CUTBACK_SHARE * nominal, default=2 * nominal / 3),
        substation_resistance=top.number("substation_ohm", 0.001, 10),
        line_resistance=top.number("line_ohm_per_km", 0.001, 10) / KILO,
        other_trains_drop=top.number("other_trains_drop_v", 0, no_load, default=0),
        accepted_share=top.share("accepted_percent", 100, default=100, above=1),
        substations=substations,
        spacing=0 if substations else top.number("substation_spacing_m", 200, 500_000),
    )


def _substations(top: Entry) -> tuple[float, ...]:
    key = "substations_m"
    if key not in top:
        if "substation_spacing_m" not in top:
            raise InputError(f"{top.file.path}: there is no substation. Add {key} or substation_spacing_m.")
        return ()
    top.refuse_idle(["substation_spacing_m"], f"beside {key}")
    given, where = top.values[key], top.where(key)
    if not isinstance(given, list) or not 1 <= len(given) <= MOST_SUBSTATIONS:
        raise InputError(f"{where}: {key} must list 1 to {MOST_SUBSTATIONS} positions, like [0, 18000].")
    places = sorted(checks.within(place, -FARTHEST_M, FARTHEST_M, where, key, "m") for place in given)
    for before, place in pairwise(places):
        if place - before < 200:
            raise InputError(
                f"{where}: the substations at {before:g} m and {place:g} m are under 200 m apart. "
                "Give positions in metres."
            )
    return tuple(places)
