"""A timetable with stations down and trains across, or the other way round, as a row for each call."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.days import are_days
from coastwise.formats.timetable.columns import COLUMNS, Table
from coastwise.formats.timetable.time_cells import as_clock, is_no_call, looks_like_a_time
from coastwise.model.line import Line
from coastwise.parsing import checks
from coastwise.parsing.cells import Cells, Record, from_text
from coastwise.parsing.columns import Heading
from coastwise.parsing.grids import Grid, column_letters
from coastwise.parsing.headings import IGNORE, REMARKS
from coastwise.parsing.quantities import decimal_mark_of, key
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import Header, is_comment, layout_of, refuse_newer_version, warn_of_hidden
from coastwise.parsing.text import TextFile
from coastwise.parsing.times import parse_time
from coastwise.units import DAY

# The cells of a call's row. The rest are the sheet's other columns, and then its other rows.
_STOP, _ARRIVAL, _DEPARTURE, _PASSING = range(-4, 0)
_FIRST_ROW = 2**21
_HEADINGS = {_STOP: "stop", _ARRIVAL: "arrival", _DEPARTURE: "departure", _PASSING: "passing_time"}
_EVENTS = {_ARRIVAL: rf"{v.ARRIVES}|ar|a", _DEPARTURE: rf"{v.DEPARTS}|dp|d|o", _PASSING: v.PASSES}
_LABELLED = re.compile(
    r"(.*\S)[\s,(]+(arr|dep|pass|arrival|departure|an|ab|przyj|odj|(?-i:[ad]))[.)]*", re.IGNORECASE
)


@dataclass
class _Block:
    """One table: the rows that describe its trains, and for each station its name and rows."""

    head: list[Record] = field(default_factory=list)
    stations: list[tuple[str, list[Record]]] = field(default_factory=list)


def is_matrix(header: Header) -> bool:
    """Whether a grid has times beside names, under nothing that would head a row for each call."""
    matches = [COLUMNS.matches(text) for text in header.cells.values()]
    events = [any(column in each for column in (v.ARRIVAL, v.DEPARTURE)) for each in matches]
    if header.fit.is_own or (any(events) and header.fit.named > 1 and sum(events) < 4):
        return False
    positions = {
        index for each in header.grid.head for index, text in each.cells.items() if v.POSITION.match(text)
    }
    rows = (record.without(positions).cells.values() for record in header.grid.head)
    return sum(any(map(looks_like_a_time, cells)) and len(cells) > 1 for cells in rows) > (
        header.fit.named < 1
    )


def read_matrix(grid: Grid, line: Line | None, file: TextFile) -> list[Table]:
    """A table for each train."""
    records = list(grid.records_after(0))
    checks.rows(sum(len(record.cells) for record in records), grid.source)
    refuse_newer_version(records, grid.source)
    return list(_Matrix(grid, line, file).tables([each for each in records if not is_comment(each)]))


class _Matrix:
    def __init__(self, grid: Grid, line: Line | None, file: TextFile) -> None:
        self._grid, self._file = grid, file
        self._routes = line.routes if line else []
        self._is_turned = False
        self._stop_column, self._label_columns = 0, set[int]()

    def tables(self, records: list[Record]) -> Iterator[Table]:
        warn_of_hidden((record for record in records if record.hidden), self._grid.source)
        titles = [self._grid.name]
        across = [record for record in records if len(self._stops_among(record.cells.values())) > 1]
        if across and not self._stop_columns(records):
            self._is_turned, top = True, across[0].number
            titles += [text for record in records if record.number < top for text in record.own.values()]
            records = _turned([record for record in records if record.number >= top])
        # Tables may stand side by side, each to the right of its own column of stations.
        columns = self._stop_columns(records) or [_column_of_names(records)]
        for self._stop_column, (start, end) in zip(
            columns, pairwise([0, *columns[1:], _FIRST_ROW]), strict=True
        ):
            strip = (each.without({at for at in each.cells if not start <= at < end}) for each in records)
            own = [record for record in strip if record.cells]
            self._label_columns = _label_columns(own, self._stop_column)
            for block in self._blocks(own):
                yield from self._trains(block, titles)

    def _stops_among(self, cells: Iterable[str]) -> set[str]:
        return {name for name in map(self._stop_named, cells) if name}

    def _stop_named(self, cell: str) -> str:
        """The line's stop that a cell names, with or without "arr" or "dep" after it."""
        names = (from_text(cell), _without_label(cell))
        return next((name for name in names if any(route.stops_named(name) for route in self._routes)), "")

    def _stop_columns(self, records: Sequence[Record]) -> list[int]:
        """The columns that name the most stops of the line, if that is two or more."""
        cells = defaultdict(set)
        for record in records:
            for index, cell in record.own.items():
                cells[index].add(cell)
        counts = {index: len(self._stops_among(texts)) for index, texts in sorted(cells.items())}
        most = max(counts.values(), default=0)
        return [index for index, count in counts.items() if count > max(1, most / 2)]

    def _blocks(self, records: Sequence[Record]) -> list[_Block]:
        """Part the rows into tables. One begins where trains are named again, or stations come again."""
        blocks, between, last = [_Block()], list[Record](), 0
        for record in records:
            block, label = blocks[-1], record.cells.get(self._stop_column, "")
            name = self._stop_named(label) or _without_label(label)
            is_next = bool(block.stations) and not between and record.number == last + 1
            is_second = is_next and len(block.stations[-1][1]) == 1 and _has_times(record)
            if is_next and not label and (is_second or self._event_in(record)):
                name = block.stations[-1][0]
            elif not self._stop_named(label) and (not label or _is_heading(label) or not _has_times(record)):
                between.append(record)
                continue
            is_again = name in (station for station, _ in block.stations[:-1])
            if block.stations and not is_next and (is_again or any(map(self._names_trains, between))):
                # Rows that follow the last station, up to an empty one, are still that table's.
                while between and between[0].number == last + 1 and between[-1].number - last > len(between):
                    last += 1
                    block.head.append(between.pop(0))
                blocks.append(block := _Block())
            block.head += between
            between, last = [], record.number
            if not block.stations or block.stations[-1][0] != name:
                block.stations.append((name, []))
            block.stations[-1][1].append(record)
        blocks[-1].head += between
        return [block for block in blocks if block.stations]

    def _label(self, record: Record) -> str:
        """The heading of a row that describes the trains."""
        cells = record.cells
        return cells.get(self._stop_column) or next(filter(_is_heading, cells.values()), "")

    def _names_trains(self, record: Record) -> bool:
        label = self._label(record)
        return len(record.own) > 1 and (not label or not {v.STOP, v.TRIP}.isdisjoint(COLUMNS.matches(label)))

    def _trains(self, block: _Block, titles: list[str]) -> Iterator[Table]:
        body = [record for _, records in block.stations for record in records]
        sides, columns = self._columns(block.head, body)
        events = {
            at: event for each in block.head for at in columns if (event := _event(each.cells.get(at, "")))
        }
        # A train may have a column for arrivals, and the next for departures.
        starts = [at for at in columns if events.get(at) != _DEPARTURE or events.get(at - 1) != _ARRIVAL]
        trains = [[at, at + 1] if at + 1 in events and at + 1 not in starts else [at] for at in starts]
        described, titles = self._described(block.head, starts), list(titles)
        for record in block.head:
            if record.number not in described and len(record.own) == 1:
                titles += record.own.values()
        first = self._where(body[0].number, self._stop_column)
        headings = [Heading(first, index, text) for index, text in _HEADINGS.items()]
        headings += [Heading(first, index, text) for index, text in sides.items()]
        headings += [
            Heading(self._where(number, self._stop_column), _FIRST_ROW + number, text)
            for number, (text, _) in described.items()
        ]
        calls = []
        for train in trains:
            about = {
                _FIRST_ROW + number: cells[train[0]]
                for number, (_, cells) in described.items()
                if train[0] in cells
            }
            own = list(self._calls(block, train, events, sides))
            calls.append([(where, cells | about) for where, cells in own])
        cells = [cells for own in calls for _, cells in own]
        if not cells:
            return
        layout = layout_of(headings, cells, COLUMNS, self._file)
        mark = decimal_mark_of(
            (each[at] for each in cells for at in sides if at in each), self._grid.separator
        )
        for own in filter(None, calls):
            yield Table([Row(where, cells, layout, mark) for where, cells in own], titles, is_column=True)

    def _columns(self, head: Sequence[Record], body: Sequence[Record]) -> tuple[Cells, list[int]]:
        """The headings of the columns that describe the stations, and the columns that are trains."""
        labelled = (record for record in head if len(record.own) > 1)
        headed = {at: text for each in labelled for at, text in each.own.items() if _is_side_heading(text)}
        cells = defaultdict(list)
        for record in body:
            for index, cell in record.cells.items():
                if index not in self._label_columns and cell != record.cells.get(self._stop_column):
                    cells[index].append(cell)
        timed = [at for at in sorted(cells) if at not in headed and any(map(looks_like_a_time, cells[at]))]
        # Words among the trains, such as "then hourly", are faults. Before them, they describe the stations.
        first = min((at for at in timed if at > self._stop_column), default=_FIRST_ROW)
        for at in cells:
            if at < first and at not in timed:
                headed.update((at, each.own[at]) for each in head if at in each.own and len(each.own) > 1)
        trains = [at for at in sorted(cells) if at in timed or (at > first and at not in headed)]
        return {at: headed[at] for at in sorted(headed) if at in cells}, trains

    def _described(self, head: Sequence[Record], trains: Sequence[int]) -> dict[int, tuple[str, Cells]]:
        """By row, the heading and the cells of each row that says something of the trains."""
        described = {}
        for record in head:
            label = self._label(record)
            cells = {
                at: cell
                for at in trains
                if (cell := record.cells.get(at, label)) != label and not _event(cell)
            }
            texts = list(cells.values())
            if not cells or (label and not _is_heading(label) and len(record.own) == 1):
                continue
            if not label or v.STOP in COLUMNS.matches(label):
                if are_days(texts):
                    label = v.DAYS.name
                elif all(re.fullmatch(r"(?=.*\d).{1,12}", text) for text in texts):
                    label = "service"  # a loose name, which gives way to a row that is headed as the trains'
                elif len(record.own) == 1:
                    continue
                elif not any(v.TRIP in COLUMNS.matches(self._label(each)) for each in head):
                    raise InputError(
                        f"{self._where(record.number, min(cells))}: {checks.shown(texts[0])} is no known "
                        "heading and no train's number. If each column is a train, head their names "
                        '"Train". If each row is a call, head its times arrival and departure.'
                    )
                else:
                    label = texts[0]
            described[record.number] = label, cells
        return described

    def _calls(
        self, block: _Block, train: Sequence[int], events: Mapping[int, int], sides: Cells
    ) -> Iterator[tuple[str, Cells]]:
        """The place and the cells of each of a train's calls, in the order in which it makes them."""
        stations = []
        for name, records in block.stations:
            times = [
                (record, at)
                for record in records
                for at in train
                if at in record.cells and not is_no_call(record.cells[at])
            ]
            if times:
                stations.append((name, records, times))
        is_upward = _runs_upward(
            [times[0][0].cells[times[0][1]] for _, _, times in stations], train[0] < self._stop_column
        )
        for name, records, times in stations[:: -1 if is_upward else 1]:
            where = self._where(times[0][0].number, times[0][1])
            cells = {at: each.cells[at] for each in records for at in sides if at in each.cells} | {
                _STOP: name
            }
            labels = [events.get(at) or (0 if is_upward else self._event_in(record)) for record, at in times]
            texts = [record.cells[at] for record, at in times][:: -1 if is_upward and not events else 1]
            if len(texts) < 3 and not (all(labels) and len(set(labels)) == len(labels)):
                labels, texts = [_ARRIVAL, _DEPARTURE], [texts[0], texts[-1]]
            elif len(set(labels) - {0}) < len(labels):
                raise InputError(f"{where}: {name} has over two times. Keep an arrival and a departure.")
            yield where, cells | dict(zip(labels, texts, strict=True))

    def _event_in(self, record: Record) -> int:
        label = record.cells.get(self._stop_column, "")
        suffix = label[len(self._stop_named(label) or _without_label(label)) :]
        texts = (suffix, *(cell for at, cell in record.cells.items() if at in self._label_columns))
        return next(filter(None, map(_event, texts)), 0)

    def _where(self, number: int, index: int) -> str:
        row, column = (index, number - 1) if self._is_turned else (number, index)
        return f"{self._grid.source}, row {row}, column {column_letters(column)}"


def _turned(records: Sequence[Record]) -> list[Record]:
    """Columns as rows, numbered from 1. Each cell keeps its row's number as its index."""
    columns: dict[int, Cells] = defaultdict(dict)
    for record in records:
        for index, cell in record.cells.items():
            columns[index][record.number] = cell
    return [Record(index + 1, cells) for index, cells in sorted(columns.items())]


def _column_of_names(records: Sequence[Record]) -> int:
    """The column with the most different words beside times, for when no line says what the stops are."""
    names = {
        (index, cell)
        for record in filter(_has_times, records)
        for index, cell in record.own.items()
        if not (looks_like_a_time(cell) or _event(cell) or is_no_call(cell)) and re.search(r"[^\W\d]", cell)
    }
    counts = Counter(index for index, _ in sorted(names))
    return max(counts, key=counts.__getitem__, default=0)


def _label_columns(records: Sequence[Record], stop_column: int) -> set[int]:
    """The columns that say "arr" or "dep" beside the stations, and have no times."""
    cells = [(at, cell) for record in records for at, cell in record.own.items() if at != stop_column]
    timed = {at for at, cell in cells if looks_like_a_time(cell)}
    return {
        at
        for at, cell in cells
        if _event(cell) in (_ARRIVAL, _DEPARTURE) and len(cell) > (not cell.islower())
    } - timed


def _runs_upward(cells: Sequence[str], is_left_of_stations: bool) -> bool:
    """Whether a train's times fall all the way down its column. One step alone could be a typing error."""
    try:
        times = [parse_time(as_clock(cell), "") for cell in cells]
    except InputError:
        return False
    steps = [step for before, after in pairwise(times) if (step := (before - after) % DAY)]
    return len(steps) > (not is_left_of_stations) and all(step < DAY / 2 for step in steps)


def _has_times(record: Record) -> bool:
    return any(map(looks_like_a_time, record.cells.values()))


def _is_heading(text: str) -> bool:
    return bool(COLUMNS.matches(text) or re.fullmatch(f"{v.HARMLESS}|{REMARKS}|{IGNORE}.*", key(text)))


def _is_side_heading(text: str) -> bool:
    return not _event(text) and not are_days([text]) and bool(_is_heading(text) or v.POSITION.match(text))


def _event(cell: str) -> int:
    """Which of a call's times a label such as "arr" stands for, or 0."""
    if len(cell) > 12 or cell[:1].isdigit():
        return 0
    return next((event for event, labels in _EVENTS.items() if re.fullmatch(labels, key(cell))), 0)


def _without_label(cell: str) -> str:
    return from_text(labelled[1] if (labelled := _LABELLED.fullmatch(cell[:200])) else cell)
