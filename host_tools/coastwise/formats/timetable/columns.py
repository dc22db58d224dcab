"""The columns of a timetable, whatever its layout."""

from typing import NamedTuple

from coastwise.formats import vocabulary as v
from coastwise.parsing.columns import Columns
from coastwise.parsing.row import Row

DATE_COLUMNS = (v.VALID_FROM, v.VALID_UNTIL, v.ALSO_ON, v.NOT_ON)
CALENDAR_COLUMNS = (v.DAYS, *DATE_COLUMNS, v.TIME_ZONE, v.CLOCK)
COLUMNS = Columns(
    [v.STOP, (v.DEPARTURE, v.ARRIVAL)],
    [v.TRIP, v.PASSING_TIME, v.DWELL, v.TIMING, v.NAMED_POSITION, v.BLOCK, v.ON_BRANCH, *CALENDAR_COLUMNS],
    harmless=v.HARMLESS,
    unsupported={
        r"cancel.*|ausfall|odwolany": "every train in the file is planned. Delete those that do not run.",
        r"(headway|frequency|every|repeat|takt|interval).*": "no train is repeated. Write out each one.",
    },
)


class Table(NamedTuple):
    """Calls that no trip runs beyond, and the titles over them, which may give their days."""

    rows: list[Row]
    titles: list[str]
    is_column: bool = False  # one train of several that stand side by side
