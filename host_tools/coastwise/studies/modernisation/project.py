"""A modernisation study's keys: the line, its restrictions, the trains and the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from coastwise.errors import suggest
from coastwise.formats.restrictions import MOST_RESTRICTIONS, read_restrictions
from coastwise.formats.supply import read_supply
from coastwise.model.calendar import ALWAYS
from coastwise.model.line import Line
from coastwise.model.restriction import Restriction, restricted
from coastwise.model.supply import Supply
from coastwise.parsing import checks
from coastwise.parsing.text import read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.report.run_remarks import FUEL_IS_HEAT
from coastwise.studies.keys import (
    TRAIN_KEYS,
    line_of,
    read_top_speed,
    read_train,
    refuse_too_large,
    speed_kmh_of,
    stops_of,
)
from coastwise.studies.modernisation.limits import raised_to, without_dips
from coastwise.studies.trains import ON_TIME
from coastwise.units import KILO, KMH

MOST_TRAINS, MOST_SCENARIOS = 20, 8
KEYS = [
    "line",
    "restrictions",
    "supply",
    "driving",
    "supplement_percent",
    "dwell_s",
    "days_a_year",
    "price_per_mwh",
    "currency",
    "train",
    "scenario",
]
OWN_TRAIN_KEYS = ["name", *TRAIN_KEYS, "top_speed_kmh", "stops", "trains_a_day", "price_per_mwh"]
SCENARIO_KEYS = ["name", "lift", "line_speed_kmh", "line", "supply", "keep_times"]


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    clear_line: Line
    restrictions: Sequence[Restriction]  # those in force
    supply: Supply | None
    keeps_times: bool = False

    def line(self, direction: int, lifted: Restriction | None = None) -> Line:
        binding = [each for each in self.restrictions if each.direction in (0, direction)]
        return restricted(self.clear_line, [each for each in binding if each is not lifted])


class Train:
    def __init__(self, entry: Entry, top: Entry, scenarios: Sequence[Scenario]) -> None:
        self.vehicle = read_top_speed(entry, read_train(entry))
        priced = entry if "price_per_mwh" in entry else top
        self.price = priced.optional("price_per_mwh", 0, 1e9, 1 / KILO)  # of a kWh
        self.name, self.stops = entry.text("name"), _stops(entry, scenarios)
        self.a_day = entry.number("trains_a_day", 0, 2000, default=1)


class Project:
    def __init__(self, top: Entry) -> None:
        line, restrictions, self.notes = _line_and_restrictions(top)
        self.scenarios = scenarios = _scenarios(top, line, restrictions)
        self.baseline = scenarios[0]
        entries = top.entries("train", OWN_TRAIN_KEYS, MOST_TRAINS, least=1)
        self.trains = trains = [Train(entry, top, scenarios) for entry in entries]
        _refuse_unused_supply(top, trains)
        _refuse_unused_prices(top, entries)
        metres = sum(_distance(train, scenarios) for train in trains)
        refuse_too_large(top, metres, "Split its trains among several.")
        self.notes += dict.fromkeys(note for scenario in scenarios for note in scenario.clear_line.notes)
        self.notes += _fuel_notes(trains)
        if len(scenarios) == 1 and not self.baseline.restrictions:
            self.notes.append("Nothing is compared. Name restrictions, or add a [[scenario]].")
        usual = "optimal" if "supplement_percent" in top else "fastest"
        self.driving = top.choice("driving", ["fastest", *ON_TIME], usual)
        if self.driving == "fastest" and "supplement_percent" in top:
            raise top.fault(
                "supplement_percent", "a supplement has no effect on the fastest run. Leave it out."
            )
        self.supplement = 0 if self.driving == "fastest" else top.share("supplement_percent", 100)
        self.dwell = top.number("dwell_s", 0, 3600, default=60)
        self.days_a_year = top.number("days_a_year", 1, 366, default=365)
        self.currency = top.text("currency", default="")


def _fuel_notes(trains: Sequence[Train]) -> list[str]:
    fuel = {train.price for train in trains if train.vehicle.diesel}
    if any(train.price and train.price in fuel for train in trains if not train.vehicle.diesel):
        return [FUEL_IS_HEAT, "Fuel has the price of electricity. Give each diesel its own price_per_mwh."]
    return [FUEL_IS_HEAT] if fuel else []


def _refuse_unused_supply(top: Entry, trains: Sequence[Train]) -> None:
    if any(train.vehicle.is_line_fed for train in trains):
        return
    for entry in [top, *top.entries("scenario", SCENARIO_KEYS, MOST_SCENARIOS)]:
        if "supply" in entry:
            raise entry.fault("supply", "no train here draws from a supply. Leave it out.")


def _refuse_unused_prices(top: Entry, trains: Sequence[Entry]) -> None:
    """Refuse prices that would have no effect: money is summed only if every train has one."""
    unpriced = [entry for entry in trains if "price_per_mwh" not in entry]
    if "price_per_mwh" in top:
        if not unpriced:
            raise top.fault("price_per_mwh", "every train has a price of its own. Leave this one out.")
    elif unpriced == trains:
        top.needs("currency", "price_per_mwh")
    elif unpriced:
        raise unpriced[0].fault("name", "other trains have a price_per_mwh, and this has none. Add it.")


def _line_and_restrictions(top: Entry) -> tuple[Line, list[Restriction], list[str]]:
    """Return the line without its restrictions, the restrictions, and notes on them."""
    line = line_of(top)
    if "restrictions" not in top:
        line, dips = without_dips(line)
        if len(dips) > MOST_RESTRICTIONS:
            raise top.fault(
                "line",
                f"the speed limit has {len(dips)} dips, and a study ranks at most {MOST_RESTRICTIONS}. "
                'List those that matter in a file, and add restrictions = "FILE".',
            )
        note = "The study names no restrictions, so each dip in the line's speed limit is taken for one."
        return line, dips, [note] if dips else []
    listed = read_restrictions(read_text(top.path("restrictions"), top.file.encoding), line)
    restrictions = [restriction for restriction in listed if not restriction.route]
    notes = []
    if restrictions != listed:
        notes.append("Trains keep to the main line, so restrictions on branches are left out.")
    if any(restriction.period != ALWAYS for restriction in restrictions):
        notes.append("Every restriction is taken to hold all year, whatever its dates.")
    return line, restrictions, notes


def _scenarios(top: Entry, line: Line, restrictions: list[Restriction]) -> list[Scenario]:
    def supply_of(entry: Entry) -> Supply | None:
        return read_supply(entry.path("supply"), entry.file.encoding) if "supply" in entry else None

    supply = supply_of(top)
    entries = top.entries("scenario", SCENARIO_KEYS, MOST_SCENARIOS)
    if not entries:
        lifted = [Scenario("Restrictions lifted", line, [], supply)] if restrictions else []
        return [Scenario("As it is", line, restrictions, supply), *lifted]
    if entries[0].flag("keep_times"):
        raise entries[0].fault(
            "keep_times", "the first scenario sets the times that others keep. Leave this out."
        )
    scenarios = []
    for entry in entries:
        own, kept = (line_of(entry), []) if "line" in entry else (line, restrictions)
        if "line_speed_kmh" in entry:
            own = _raised(entry, own)
        kept = _not_lifted(entry, kept)
        scenarios.append(
            Scenario(entry.text("name"), own, kept, supply_of(entry) or supply, entry.flag("keep_times"))
        )
    return scenarios


def _raised(entry: Entry, line: Line) -> Line:
    speed = speed_kmh_of(entry, "line_speed_kmh") * KMH
    if all(speed <= limits.values.min() for limits in line.limits_by_direction.values()):
        raise entry.fault("line_speed_kmh", "line_speed_kmh only raises limits, and none is lower. Raise it.")
    return raised_to(line, speed)


def _not_lifted(entry: Entry, restrictions: list[Restriction]) -> list[Restriction]:
    names = entry.names("lift", MOST_RESTRICTIONS) if "lift" in entry else []
    if [name.lower() for name in names] == ["all"]:
        if not restrictions:
            raise entry.fault("lift", "this scenario's line has no restrictions to lift. Leave this out.")
        return []
    known = [restriction.name for restriction in restrictions]
    for name in names:
        if name not in known:
            hint = suggest(name, ["all", *known])
            raise entry.fault("lift", f"this line has no restriction called {checks.shown(name)}. {hint}")
    return [restriction for restriction in restrictions if restriction.name not in names]


def _stops(entry: Entry, scenarios: Sequence[Scenario]) -> dict[Scenario, list[int]]:
    """Read a train's stops in each scenario, and refuse ends that differ between them."""
    stops = {scenario: stops_of(entry, scenario.clear_line) for scenario in scenarios}
    first, *others = (
        " to ".join(scenario.clear_line.stops[calls[end]].name for end in (0, -1))
        for scenario, calls in stops.items()
    )
    for scenario, ends in zip(scenarios[1:], others, strict=True):
        if ends != first:
            raise entry.fault(
                "stops",
                f"the train runs {first}, but in “{scenario.name}” {ends}. Name stops that both lines have.",
            )
    return stops


def _distance(train: Train, scenarios: Sequence[Scenario]) -> float:
    """Bound the metres simulated: each scenario once, and the longest segment twice a restriction."""
    stops = scenarios[0].clear_line.stops
    positions = [stops[stop].position for stop in train.stops[scenarios[0]]]
    longest = max(abs(after - before) for before, after in pairwise(positions))
    return abs(positions[-1] - positions[0]) * len(scenarios) + 2 * longest * len(scenarios[0].restrictions)
