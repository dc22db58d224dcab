"""The columns of a timetable, whatever its layout."""

from typing import NamedTuple

from coastwise.formats import vocabulary as v
from coastwise.parsing.columns import Columns, Unsupported, any_is, vary
from coastwise.parsing.row import Row

DATE_COLUMNS = (v.VALID_FROM, v.VALID_UNTIL, v.ALSO_ON, v.NOT_ON)
CALENDAR_COLUMNS = (v.DAYS, *DATE_COLUMNS, v.TIME_ZONE, v.CLOCK)
_ONE_COLUMN = 'a train\'s days go in one column, headed "Days", as in Mon-Fri.'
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
    unsupported=[
        Unsupported(
            r"cancel.*|ausfall|odwolany",
            "every train in the file is planned. Delete those that do not run.",
            any_is(rf"{v.YES}|[1x]|cancel.*"),
        ),
        Unsupported(
            v.DATE, "it could be a train's only day, or its first. Head it also_on or valid_from.", vary
        ),
        Unsupported(
            r"(mon|tues|wednes|thurs|fri|satur|sun|week)days?|mon?|tue?|wed?|thu?|fri?|sat?|sun?"
            r"|mon?fri?|weekends?",
            _ONE_COLUMN,
            any_is(rf"{v.YES}|{v.NO}|[01x✓✔]"),
        ),
        Unsupported(r"daytype|calendar|tagesart", _ONE_COLUMN, vary),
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
