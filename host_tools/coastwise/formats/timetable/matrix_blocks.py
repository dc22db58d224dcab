"""Where the tables stand in a sheet that has stations down and trains across, or the other way round."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

from coastwise.formats import vocabulary as v
from coastwise.formats.timetable import labels
from coastwise.formats.timetable.time_cells import is_no_call, looks_like_a_time
from coastwise.model.line import Line
from coastwise.parsing.cells import DITTO_MARKS, Cells, Record, from_text
from coastwise.parsing.columns import Column


@dataclass
class Station:
    """A station's rows, each with the time that its label names, if any."""

    name: str
    rows: list[tuple[Record, Column | None]] = field(default_factory=list)


@dataclass
class Block:
    """One table. `head` has its titles and the rows that describe its trains, wherever they stand."""

    stop_column: int
    label_columns: set[int]
    head: list[Record] = field(default_factory=list)
    stations: list[Station] = field(default_factory=list)

    @property
    def body(self) -> list[Record]:
        return [record for station in self.stations for record, _ in station.rows]

    def label(self, record: Record) -> str:
        """The heading of a row that describes the trains."""
        cells = record.cells
        return cells.get(self.stop_column) or next(filter(labels.is_heading, cells.values()), "")


class BlockFinder:
    """Finds tables by the names of the line's stops. With no line, it goes by where the times are."""

    def __init__(self, line: Line | None) -> None:
        self._routes = line.routes if line else []
        self._stop_named = cache(self._find_stop)

    def names_a_stop(self, records: Iterable[Record]) -> bool:
        return any(self._stops_among(record.cells.values()) for record in records)

    def row_of_stations(self, records: Sequence[Record]) -> int | None:
        """The number of the row that names the stations, if they go across."""
        down = max(self._stops_by_column(records).values(), default=0)
        across = (
            record for record in records if len(self._stops_among(record.cells.values())) > max(down, 1)
        )
        return next((record.number for record in across), None)

    def blocks(self, records: Sequence[Record]) -> Iterator[Block]:
        """Each table. They may stand side by side, each to the right of its own column of stations."""
        counts = self._stops_by_column(records)
        most = max(counts.values(), default=0)
        columns = [at for at, count in counts.items() if count > max(1, most / 2)] or [
            _column_of_names(records)
        ]
        ends = [0, *columns[1:], 1 + max(max(record.cells) for record in records if record.cells)]
        for column, (start, end) in zip(columns, pairwise(ends), strict=True):
            strip = (each.without({at for at in each.cells if not start <= at < end}) for each in records)
            yield from self._one_under_another([record for record in strip if record.cells], column)

    def _find_stop(self, cell: str) -> str:
        """The line's stop that a cell names, with or without "arr" or "dep" after it."""
        names = (from_text(cell), labels.without_event(cell))
        return next((name for name in names if any(route.stops_named(name) for route in self._routes)), "")

    def _stops_among(self, cells: Iterable[str]) -> set[str]:
        # A line's stops also go by their numbers, but here a number is a platform's or a train's.
        return {self._stop_named(cell) for cell in cells if re.search(r"[^\W\d]", cell)} - {""}

    def _stops_by_column(self, records: Sequence[Record]) -> dict[int, int]:
        """How many stops each column names. Those that name the trains' ends do not count."""
        cells = defaultdict(set)
        for record in records:
            for index, cell in record.own.items():
                cells[index].add(cell)
        timed = {index for index, texts in cells.items() if any(map(looks_like_a_time, texts))}
        return {at: len(self._stops_among(texts)) for at, texts in sorted(cells.items()) if at not in timed}

    def _one_under_another(self, records: Sequence[Record], column: int) -> list[Block]:
        """Part the rows into tables. One begins where trains are named again, or stations come again."""
        label_columns = _label_columns(records, column)
        blocks, between, last = [Block(column, label_columns)], list[Record](), 0
        seen: set[str] = set()  # the stations of the last block
        for record in records:
            block = blocks[-1]
            is_next = bool(block.stations) and not between and record.number == last + 1
            name = self._station_of(record, block, is_next)
            if not name:
                between.append(record)
                continue
            is_again = name in seen and name != block.stations[-1].name
            if (
                block.stations
                and not is_next
                and (is_again or any(_names_trains(each, block) for each in between))
            ):
                # Rows that follow the last station, up to an empty one, are still that table's.
                while between and between[0].number == last + 1 and between[-1].number - last > len(between):
                    last += 1
                    block.head.append(between.pop(0))
                blocks.append(block := Block(column, label_columns))
                seen.clear()
            seen.add(name)
            block.head += between
            between, last = [], record.number
            if not block.stations or block.stations[-1].name != name:
                block.stations.append(Station(name))
            if not self._is_aside(record, block):
                block.stations[-1].rows.append((record, self._event_in(record, block)))
        blocks[-1].head += between
        return [block for block in blocks if block.body]

    def _station_of(self, record: Record, block: Block, is_next: bool) -> str:
        """The station that a row belongs to, if any. `is_next` says that it comes straight after one's."""
        label = record.cells.get(block.stop_column, "")
        if name := self._stop_named(label):
            return name
        if is_next:
            above = block.stations[-1]
            is_unnamed = not label or label in DITTO_MARKS or labels.event_of(label)
            is_second = len(above.rows) < 2 and _has_times(record)
            is_its_own = is_unnamed and (is_second or self._event_in(record, block))
            if is_its_own or (self._is_aside(record, block) and (is_unnamed or labels.is_aside(label))):
                return above.name
        is_named = label and not labels.is_heading(label) and not labels.event_of(label)
        is_timed = _has_times(record) or any(
            labels.event_of(record.cells.get(at, "")) for at in block.label_columns
        )
        return labels.without_event(label) if is_named and is_timed else ""

    def _is_aside(self, record: Record, block: Block) -> bool:
        words = self._words_in(record, block)
        rest = [
            cell for at, cell in record.cells.items() if at not in {block.stop_column, *block.label_columns}
        ]
        return any(map(labels.is_aside, words)) or (bool(rest) and all(map(labels.is_allowance, rest)))

    def _event_in(self, record: Record, block: Block) -> Column | None:
        return next(filter(None, map(labels.event_of, self._words_in(record, block))), None)

    def _words_in(self, record: Record, block: Block) -> list[str]:
        """What a row's labels say, beside its station's name."""
        label = record.cells.get(block.stop_column, "")
        name = self._stop_named(label) or labels.without_event(label)
        own = (
            label if name == label and not self._stop_named(label) and len(label) > 1 else label[len(name) :]
        )
        return [own, *(cell for at, cell in record.cells.items() if at in block.label_columns)]


def _names_trains(record: Record, block: Block) -> bool:
    return len(record.own) > 1 and labels.may_head_columns(block.label(record))


def turned(records: Sequence[Record]) -> list[Record]:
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
        if not (looks_like_a_time(cell) or labels.event_of(cell) or is_no_call(cell))
        and re.search(r"[^\W\d]", cell)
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
        if labels.event_of(cell) in (v.ARRIVAL, v.DEPARTURE) and len(cell) > (not cell.islower())
    } - timed


def _has_times(record: Record) -> bool:
    return any(map(looks_like_a_time, record.cells.values()))
