"""A timetable with stations down and trains across, or the other way round, as a row for each call."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from coastwise.errors import InputError
from coastwise.formats import vocabulary as v
from coastwise.formats.days import are_days, titles_for
from coastwise.formats.timetable import labels
from coastwise.formats.timetable.columns import COLUMNS, Table
from coastwise.formats.timetable.footnotes import Footnotes
from coastwise.formats.timetable.matrix_blocks import Block, BlockFinder, turned
from coastwise.formats.timetable.time_cells import as_clock, is_no_call, looks_like_a_time
from coastwise.model.line import MOST_STOPS, Line
from coastwise.parsing import checks
from coastwise.parsing.cells import DASHES, DITTO_MARKS, Cells, Record
from coastwise.parsing.columns import Column, Heading
from coastwise.parsing.grids import Grid, column_letters
from coastwise.parsing.quantities import decimal_mark_of, key
from coastwise.parsing.row import Row
from coastwise.parsing.sheet import Header, is_comment, layout_of, refuse_newer_version, warn_of_hidden
from coastwise.parsing.text import TextFile
from coastwise.parsing.times import parse_time
from coastwise.units import DAY

MOST_OTHER_ROWS = 200

# Where a call's row has its cells. From 0 on come the sheet's other columns, and then its other rows.
_INDEX = {v.STOP: -4, v.ARRIVAL: -3, v.DEPARTURE: -2, v.PASSING_TIME: -1}
_FIRST_ROW = 2**21
_NOTES = Column("", "notes, which may give days")
_UNHEADED_NAMES = "service"  # a loose name, which gives way to a row that is headed as the trains'


def is_matrix(header: Header) -> bool:
    """Whether a grid has times beside names, under nothing that would head a row for each call."""
    if any(map(_heads_another_sheet, header.grid.head)) or (
        _heads_a_list(header) and not _has_labels_in_turn(header)
    ):
        return False
    positions = {
        index for each in header.grid.head for index, text in each.cells.items() if v.POSITION.match(text)
    }
    rows = (record.without(positions).cells.values() for record in header.grid.head if len(record.cells) > 1)
    return sum(any(map(looks_like_a_time, cells)) for cells in rows) >= (1 if header.fit.named else 2)


def _heads_another_sheet(record: Record) -> bool:
    """Whether a row heads a line, restrictions or curves, in which a number such as 120 is no time."""
    texts = [text for text in record.own.values() if len(text) > 1]  # a letter is a footnote's mark
    has_own = any(column.match(text) for text in texts for column in (v.LIMIT, v.REDUCED_SPEED, v.ENERGY))
    return has_own and len(texts) > 2 and not any(re.search(r"\d\d", text) for text in texts)


def _heads_a_list(header: Header) -> bool:
    """Whether a header has one train's times, by how many of its columns are for arrivals and departures."""
    rows = [list(cells.values()) for cells in (header.cells, *(record.cells for record in header.records))]
    events = max(
        sum(bool(COLUMNS.matches(text).keys() & {v.ARRIVAL, v.DEPARTURE}) for text in row) for row in rows
    )
    if header.fit.is_own:
        return events < 4 or len(set(filter(labels.event_of, rows[-1]))) != 2
    if not header.fit.is_complete:  # stations across may have no heading for their names
        return header.fit.named > 1 and 0 < events < 3
    # Working and public times may stand side by side, beside a column of the trains' names.
    has_trips = any(v.TRIP in COLUMNS.matches(text) for text in rows[0])
    return events < 4 or (has_trips and not any(re.search(r"\d", text) for row in rows for text in row))


def _has_labels_in_turn(header: Header) -> bool:
    """Whether what looks like the heading "arr" is the first of a column that says "arr" and "dep"."""
    events = ((at, labels.event_of(text)) for record in header.records for at, text in record.cells.items())
    return any(
        labels.event_of(record.cells.get(at, "")) in {v.ARRIVAL, v.DEPARTURE} - {event}
        for at, event in events
        if event
        for record in header.grid.head
        if record.number > header.records[-1].number
    )


def read_matrix(grid: Grid, line: Line | None, file: TextFile) -> list[Table]:
    """A table for each train."""
    records = list(grid.records_after(0))
    checks.rows(sum(len(record.cells) for record in records), grid.source)
    refuse_newer_version(records, COLUMNS, grid.source)
    warn_of_hidden((record for record in records if record.hidden), grid.source)
    footnotes = Footnotes([record for record in records if not is_comment(record)])
    finder, records, above = BlockFinder(line), footnotes.rest, [grid.name]
    if top := finder.row_of_stations(records):
        above += [text for each in records if each.number < top for text in each.own.values()]
        records = turned([record for record in records if record.number >= top])
    matrix, tables = _Matrix(grid, file, footnotes, is_turned=bool(top)), list[Table]()
    for block in finder.blocks(records):
        if len(block.stations) > MOST_STOPS or len(block.head) > MOST_OTHER_ROWS:
            raise InputError(
                f"{grid.source}: with trains across, a table may have {MOST_STOPS} stations and "
                f"{MOST_OTHER_ROWS} other rows. If each row is a call, it needs the columns {COLUMNS.needed}."
            )
        tables += matrix.trains(block, above, tables[-1].titles if tables else [])
    footnotes.warn_of_unused(grid.source)
    if not tables:
        raise InputError(f"{grid.source}: no train's times were found. Put them beside the stations' names.")
    return tables


@dataclass(frozen=True)
class _Matrix:
    grid: Grid
    file: TextFile
    footnotes: Footnotes
    is_turned: bool

    def trains(self, block: Block, above: list[str], titles_before: list[str]) -> Iterator[Table]:
        sides, columns = _columns(block)
        events = {
            at: event for each in block.head for at, event in _events(each, block).items() if at in columns
        }
        # A train may have a column for arrivals, and the next for departures.
        starts = [at for at in columns if (events.get(at - 1), events.get(at)) != (v.ARRIVAL, v.DEPARTURE)]
        described = self._described(block, starts)
        others = (": ".join(each.own.values()) for each in block.head if each.number not in described)
        titles = titles_for([*above, *others], titles_before)
        remarks = [
            described.pop(number) for number, (label, _) in list(described.items()) if labels.is_remark(label)
        ]
        self.file.headings.extend(Heading("", 0, label, _NOTES, is_filled=True) for label, _ in remarks)
        first = self._where(block.body[0].number, block.stop_column)
        headings = [Heading(first, index, column.name) for column, index in _INDEX.items()]
        headings += [Heading(first, index, text) for index, text in sides.items()]
        headings += [
            Heading(self._where(number, block.stop_column), _FIRST_ROW + number, text)
            for number, (text, _) in described.items()
        ]
        trains = []
        for at in starts:
            own = [at, at + 1] if at + 1 in events and at + 1 not in starts else [at]
            about, notes = {}, [cells[at] for _, cells in remarks if at in cells]
            for number, (label, cells) in described.items():
                if at in cells:
                    is_name = v.TRIP in COLUMNS.matches(label)
                    name, marks = self.footnotes.split_name(cells[at]) if is_name else (cells[at], [])
                    about[_FIRST_ROW + number], notes = name, notes + marks
            if calls := [(where, cells | about) for where, cells in self._calls(block, own, events, sides)]:
                trains.append((calls, self.footnotes.days_among(notes, calls[0][0])))
        body = [cells for calls, _ in trains for _, cells in calls]
        if not body:
            return
        layout = layout_of(headings, body, COLUMNS, self.file, is_own=False)
        for heading in headings[: len(_INDEX)]:
            heading.text = "(stations)" if heading.column is v.STOP else "(times)"
        mark = decimal_mark_of((each[at] for each in body for at in sides if at in each), self.grid.separator)
        for calls, days in trains:
            yield Table([Row(where, cells, layout, mark) for where, cells in calls], titles, True, days)

    def _described(self, block: Block, trains: Sequence[int]) -> dict[int, tuple[str, Cells]]:
        """By row, the heading and the cells of each row that says something of the trains."""
        described, body = {}, block.body
        for record in block.head:
            label, cells, events = block.label(record), dict[int, str](), _events(record, block)
            for before, at in pairwise([-1, *trains]):
                cell = record.cells.get(at, label)
                if cell != label and at not in events:
                    cells[at] = cells.get(before, cell) if cell in DITTO_MARKS else cell
            if not cells or (label and not labels.is_heading(label) and len(record.own) == 1):
                continue
            where, texts = self._where(record.number, min(cells)), list(cells.values())
            is_among_stations = body[0].number < record.number < body[-1].number
            if (
                is_among_stations
                and (not label or labels.event_of(label))
                and any(map(looks_like_a_time, texts))
            ):
                raise InputError(f"{where}: this row of times has no station. Write its name beside them.")
            if all(key(text) in ("am", "pm") for text in texts):
                raise InputError(
                    f"{where}: AM or PM counts only beside a time. Write it in each, as in 5:05 PM."
                )
            if not label or v.STOP in COLUMNS.matches(label):
                if len(record.own) == 1 and not _names_or_days(texts) and not _are_marks(texts):
                    continue  # a title
                label = _names_or_days(texts) or _other_heading(texts, block, where)
            described[record.number] = label, cells
        return described

    def _calls(
        self, block: Block, train: Sequence[int], events: Mapping[int, Column], sides: Cells
    ) -> Iterator[tuple[str, Cells]]:
        """The place and the cells of each of a train's calls, in the order in which it makes them."""
        called = []
        for station in block.stations:
            times = [
                (self._where(record.number, at), record.cells[at], events.get(at) or event)
                for record, event in station.rows
                for at in train
                if at in record.cells and not is_no_call(record.cells[at])
            ]
            if times:
                called.append((station, times))
        is_upward = _runs_upward([times[0][1] for _, times in called], train[0] < block.stop_column)
        for station, times in called[:: -1 if is_upward else 1]:
            where, texts, named = times[0][0], [text for _, text, _ in times], [event for *_, event in times]
            if is_upward and not events:  # the labels are those of the trains that run down
                texts, named = texts[::-1], [None] * len(named)
            if len(set(named) - {None}) < len(named):
                if len(texts) > 2:
                    raise InputError(
                        f"{where}: {station.name} has over two times. Keep an arrival and a departure."
                    )
                texts, named = [texts[0], texts[-1]], [v.ARRIVAL, v.DEPARTURE]
            cells = {at: each.cells[at] for each, _ in station.rows for at in sides if at in each.cells}
            cells |= {_INDEX[event]: text for event, text in zip(named, texts, strict=True) if event}
            yield where, cells | {_INDEX[v.STOP]: station.name}

    def _where(self, number: int, index: int) -> str:
        row, column = (index, number - 1) if self.is_turned else (number, index)
        return f"{self.grid.source}, row {row}, column {column_letters(column)}"


def _columns(block: Block) -> tuple[Cells, list[int]]:
    """The headings of the columns that describe the stations, and the columns that are trains."""
    labelled = [record.own for record in block.head if len(record.own) > 1]
    # In a row that describes the trains, a word such as "Stopping" or "M" heads no column.
    headed = {
        at: text
        for each in labelled
        for at, text in each.items()
        if labels.is_side_heading(text)
        and (at < block.stop_column or labels.may_head_columns(each.get(block.stop_column, "")))
    }
    cells = defaultdict(list)
    for record in block.body:
        for index, cell in record.cells.items():
            if index not in block.label_columns and cell != record.cells.get(block.stop_column):
                cells[index].append(cell)
    timed = [at for at in sorted(cells) if at not in headed and any(map(looks_like_a_time, cells[at]))]
    # Words among the trains, such as "then hourly", are faults. Before them, they describe the stations.
    first = min((at for at in timed if at > block.stop_column), default=_FIRST_ROW)
    before = {at for at in cells if at < first and at not in timed}
    headed |= {at: text for each in labelled for at, text in each.items() if at in before}
    trains = [at for at in sorted(cells) if at in timed or (at > first and at not in headed)]
    return {at: headed[at] for at in sorted(headed) if at in cells}, trains


def _events(record: Record, block: Block) -> dict[int, Column]:
    """The columns that a row heads "arr" or "dep". A letter such as A by itself is a footnote's mark."""
    if v.DAYS in COLUMNS.matches(block.label(record)):  # in Poland, (A) and (D) stand for days
        return {}
    found = {at: event for at, cell in record.cells.items() if (event := labels.event_of(cell))}
    is_paired = len(set(found.values())) > 1 and not labels.is_remark(block.label(record))
    return {at: event for at, event in found.items() if is_paired or len(record.cells[at]) > 1}


def _are_marks(texts: Sequence[str]) -> bool:
    return all(len(text) < 4 and text not in DASHES for text in texts)


def _names_or_days(texts: Sequence[str]) -> str:
    """The heading for a row with none, if its cells are days or trains' numbers."""
    if are_days(texts):
        return v.DAYS.name
    return _UNHEADED_NAMES if all(re.fullmatch(r"(?=.*\d).{1,20}", text) for text in texts) else ""


def _other_heading(texts: Sequence[str], block: Block, where: str) -> str:
    """Any other row with no heading holds notes, unless it may be the one that names the trains."""
    rows = ([cell for at, cell in each.own.items() if at > block.stop_column] for each in block.head)
    is_headed = any(v.TRIP in COLUMNS.matches(block.label(record)) for record in block.head)
    if is_headed or any(cells and _names_or_days(cells) == _UNHEADED_NAMES for cells in rows):
        return "notes"
    raise InputError(
        f"{where}: {checks.shown(texts[0])} is no known heading and no train's number. If each column is a "
        'train, head their names "Train". If each row is a call, head its times arrival and departure.'
    )


def _runs_upward(cells: Sequence[str], is_left_of_stations: bool) -> bool:
    """Whether a train's times fall all the way down its column. One step alone could be a typing error."""
    try:
        times = [parse_time(as_clock(cell, has_dots=True), "") for cell in cells]
    except InputError:
        return False
    steps = [step for before, after in pairwise(times) if (step := (before - after) % DAY)]
    return len(steps) > (not is_left_of_stations) and all(step < DAY / 2 for step in steps)
