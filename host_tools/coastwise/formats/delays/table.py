"""Delays as a small table: a row for the overruns at a stop, or for the waits at a position."""

from collections import defaultdict
from dataclasses import replace

from coastwise.errors import InputError
from coastwise.formats import quantities as q
from coastwise.formats import vocabulary as v
from coastwise.formats.restrictions import direction_in
from coastwise.model.delays import LONGEST_DELAY_S, MOST_WAITS, Delay, Delays, Overrun, Wait
from coastwise.model.line import Line
from coastwise.parsing.columns import Column, Columns
from coastwise.parsing.problems import Problems
from coastwise.parsing.quantities import Quantity, Unit
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import read_sheet
from coastwise.parsing.text import TextFile

_LOSS = r"(dwell)?(overrun|wait|delay|versp(ae?)tung|opoznienie)"
_FRACTION = Unit("fraction", 1)
SHARE = Column(
    "overrun_percent share_percent",
    "the share of trains",
    rf"({_LOSS})?(share|chance|anteil|udzial)(oftrains)?|trains",
    quantity=Quantity((q.PERCENT, _FRACTION)),
    bounds=(0, 100),
    implied_units={rf"({_LOSS})?prob(ability)?": _FRACTION, rf"({_LOSS})?percent(age)?": q.PERCENT},
    hints=r"share|prob|chance|percent",
)
MEAN = Column(
    "overrun_mean_s mean_s",
    "the time lost",
    rf"(mean|average|avg)?{_LOSS}(time)?(mean|average|avg)?|mean|average",
    quantity=q.DURATION,
    bounds=(0, LONGEST_DELAY_S),
    hints=r"mean|overrun|wait|delay",
)
_POSITION = replace(v.POSITION, loose="")
COLUMNS = Columns([(v.STOP, _POSITION), MEAN], [SHARE, v.DIRECTION, v.NAME], harmless=v.HARMLESS)
_OTHER_STOPS = ("*", "others", "other", "other stops", "all", "all stops", "default")


def read(file: TextFile, line: Line) -> Delays:
    places: dict[tuple[str | float | None, int], list[Row]] = defaultdict(list)
    usual, overruns, waits = Delay(), [], []
    with Problems() as problems:
        for row in read_sheet(file, COLUMNS).rows:
            with problems.caught():
                places[_place(row, line), direction_in(row) * line.sense].append(row)
        for (place, direction), rows in places.items():
            with problems.caught():
                if isinstance(place, str):
                    overruns.append(Overrun(place, direction, _delay(rows)))
                elif place is not None:
                    waits.append(Wait(place, direction, _delay(rows)))
                elif direction:
                    problems.add(
                        f"{rows[0].where}: the row for other stops holds both ways. Clear its direction."
                    )
                else:
                    usual = _delay(rows)
    if len(waits) > MOST_WAITS:
        raise InputError(f"{file.path}: there are waits at over {MOST_WAITS} places. Leave out the rarest.")
    return Delays(usual, tuple(overruns), tuple(waits), file.path.name)


def _place(row: Row, line: Line) -> str | float | None:
    """Return a stop's name, the position of a wait, or None for the stops that have no row."""
    if name := row.text(v.STOP):
        routes = [route for route in line.routes if route.stops_named(name)]
        if routes:
            return routes[0].stops[routes[0].stops_named(name)[0]].name
        return None if name.casefold() in _OTHER_STOPS else line.stops[line.stop_index(name, row.where)].name
    if (post := row.number(_POSITION)) is None:
        raise InputError(
            f'{row.where}: give a stop, "others" for all other stops, or the position of a wait.'
        )
    position = post * line.sense
    if not any(route.stops[0].position < position < route.stops[-1].position for route in line.routes):
        raise InputError(f"{row.where}: {post:.10g} m is not between the line's stops. Check its unit.")
    return position


def _delay(rows: list[Row]) -> Delay:
    """One row gives a share and a mean. Several with no share give what each train lost."""
    first, *others = rows
    if not others:
        share, mean = first.required(SHARE) if SHARE in first.headings else 1.0, first.required(MEAN)
        return Delay(share, mean) if share and mean else Delay()
    if any(SHARE in row for row in rows):
        raise InputError(f"{others[0].where}: this place and direction already have a row. Keep one.")
    return Delay.of([row.required(MEAN) for row in rows])
