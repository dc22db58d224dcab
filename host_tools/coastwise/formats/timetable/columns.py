"""The columns of a timetable, whatever its layout."""

from itertools import groupby
from typing import NamedTuple

from coastwise.formats import vocabulary as v
from coastwise.formats.days import ENGLISH_DAYS
from coastwise.model.calendar import ALWAYS, Period
from coastwise.parsing.columns import Column, Columns, Filled, Unsupported, any_is, vary
from coastwise.parsing.quantities import key
from coastwise.parsing.row import Row

DATE_COLUMNS = (v.VALID_FROM, v.VALID_UNTIL, v.ALSO_ON, v.NOT_ON)
CALENDAR_COLUMNS = (v.DAYS, *DATE_COLUMNS, v.TIME_ZONE, v.CLOCK)
_ONE_COLUMN = 'a train\'s days go in one column, headed "Days", as in Mon-Fri.'
_OF_DAYS = (
    Unsupported(v.DATE, "it could be a train's only day, or its first. Head it also_on or valid_from.", vary),
    Unsupported(
        rf"{ENGLISH_DAYS}|mon?|tue?|wed?|thu?|fri?|sat?|sun?|mon?fri?",
        _ONE_COLUMN,
        any_is(rf"{v.YES}|{v.NO}|[01x✓✔]"),
    ),
    Unsupported(r"daytype|calendar|tagesart", _ONE_COLUMN, vary),
)


def _rule_out(filled: Filled, is_own: bool) -> None:
    """Beside own headings, tell the columns that describe a stop from those that describe its trip."""
    for heading, cells in filled.items():
        if key(heading.text) == "type" and set(cells.values()) <= {"FR", "SU"}:  # freight, suburban
            heading.ruled_out.add(v.DAYS)
    extra = [each for each in filled if not any(match.own for match in COLUMNS.matches(each.text).values())]
    if not (is_own and extra):
        return

    def under(column: Column) -> dict[int, str]:
        named = [each for each in filled if column in COLUMNS.matches(each.text).keys() - each.ruled_out]
        return filled[min(named, key=extra.__contains__)] if named else {}

    stops, arrivals, departures = under(v.STOP), under(v.ARRIVAL), under(v.DEPARTURE)
    for heading in extra:
        if 2 * len(list(groupby(filled[heading].values()))) > len(stops):  # a trip has two rows or more
            heading.ruled_out.add(v.TRIP)
    trips = _whole_trips(stops, arrivals, departures, under(v.TRIP))
    at_rest = {row for row in arrivals if departures.get(row, arrivals[row]) != arrivals[row]}
    at_rest.update(row for trip in trips for row in (trip[0], trip[-1]))
    for heading in extra:
        cells = filled[heading]
        varying = sum(any(cells[row] != cells.get(trip[0]) for row in trip if row in cells) for trip in trips)
        if varying and (2 * varying > len(trips) or not vary([cells.get(trip[0], "") for trip in trips])):
            named = {column for column, match in COLUMNS.matches(heading.text).items() if not match.is_loose}
            heading.ruled_out.update(set(CALENDAR_COLUMNS) - named, _OF_DAYS)
        if any_is(f"{v.NO}|{v.PASSES}")([cells[row] for row in at_rest & cells.keys()]):
            heading.ruled_out.update((v.STOP_MARK, v.EVENT))


def _whole_trips(
    stops: dict[int, str], arrivals: dict[int, str], departures: dict[int, str], names: dict[int, str]
) -> list[list[int]]:
    """The rows of each trip. One ends where its name changes, a stop comes again, or its times break off."""
    trips, name, seen = list[list[int]](), "", set[str]()
    for row, stop in stops.items():
        has_ended = not trips or (trips[-1][-1] in arrivals and trips[-1][-1] not in departures)
        is_break = has_ended and row not in arrivals and row in departures
        if not trips or is_break or stop in seen or names.get(row, name) != name:
            trips.append([])
            seen.clear()
        name = names.get(row, name)
        trips[-1].append(row)
        seen.add(stop)
    return trips


COLUMNS = Columns(
    [v.STOP, (v.DEPARTURE, v.ARRIVAL)],
    [
        v.TRIP,
        v.PASSING_TIME,
        v.EVENT,
        v.STOP_MARK,
        v.DWELL,
        v.TIMING,
        v.NAMED_POSITION,
        v.BLOCK,
        v.ON_BRANCH,
        *CALENDAR_COLUMNS,
    ],
    version=2,
    harmless=v.HARMLESS,
    rule_out=_rule_out,
    unsupported=[
        Unsupported(
            r"cancel.*|ausfall|odwolany",
            "every train in the file is planned. Delete those that do not run.",
            any_is(rf"{v.YES}|[1x]|cancel.*"),
        ),
        *_OF_DAYS,
        Unsupported(
            r"ampm", "AM or PM counts only beside a time. Write it in each, as in 5:05 PM.", any_is("pm?")
        ),
        Unsupported(
            r"(headway|frequency|every|repeat|takt|interval).*", "no train is repeated. Write out each one."
        ),
    ],
)


class Table(NamedTuple):
    """Calls that no trip runs beyond, and the titles over them, which may give their days."""

    rows: list[Row]
    titles: list[str]
    is_column: bool = False  # one train of several that stand side by side
    noted_days: tuple[str, ...] = ()  # as that train's footnotes give them
    is_own: bool = False  # a list of calls under the headings that Coastwise writes
    period: Period = ALWAYS  # as its titles give it
