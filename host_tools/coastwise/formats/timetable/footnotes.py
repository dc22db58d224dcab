"""The marks on a timetable's trains, and the footnotes that explain them. Some give a train's days."""

import logging
import re
from collections.abc import Iterable, Sequence

from coastwise.errors import InputError
from coastwise.formats.days import are_days, speaks_of_running
from coastwise.parsing import checks
from coastwise.parsing.cells import Record

_SYMBOLS = "*†‡§¶+"
_FOOTNOTE = re.compile(rf"([{_SYMBOLS}]+|[^\W_]|[A-Z]\w{{1,3}})\)?[ :=–-]+(\D.*)")
_MARKS = re.compile(rf"[{_SYMBOLS}]+|\w+")

log = logging.getLogger(__name__)


class Footnotes:
    """Takes the footnotes out of a sheet's records, and keeps the others as `rest`."""

    def __init__(self, records: Sequence[Record]) -> None:
        wide = [record for record in records if len(record.own) > 1]
        below = wide[1].number if len(wide) > 1 else 0
        self._texts: dict[str, str] = {}
        self._unread: set[str] = set()
        self.rest = []
        used = {
            mark for each in wide for cell in list(each.own.values())[1:] for mark in _MARKS.findall(cell)
        }
        for record in records:
            is_short = record.number > below and len(record.own) < 3
            found = is_short and _FOOTNOTE.fullmatch(record.text[:300])
            if found and _is_footnote(found[1], found[2], found[1] in used, len(record.own)):
                self._texts[found[1]] = found[2]
            else:
                self.rest.append(record)
        self._unused = set(self._texts)

    def split_name(self, name: str) -> tuple[str, list[str]]:
        """A train's name, and the marks after it, as in "103 SO" and "103*"."""
        found = re.fullmatch(rf"(.*\d[^\s{_SYMBOLS}]*) ?([{_SYMBOLS}]+|(?<= )\D.*)", name[:200])
        mark = found[2].strip("()") if found else ""
        return (found[1], [mark]) if found and (mark in self._texts or are_days([mark])) else (name, [])

    def days_among(self, notes: Iterable[str], where: str) -> tuple[str, ...]:
        """The days that a train's notes give. One that says otherwise when it runs is refused."""
        days = []
        for note in notes:
            marks = _MARKS.findall(note)
            is_coded = all(mark in self._texts or mark.isupper() for mark in marks) and not are_days([note])
            self._unused.difference_update(marks)
            for text in (self._texts.get(mark, mark) for mark in (marks if is_coded else [note])):
                if are_days([text.rstrip(".")]):
                    days.append(text.rstrip("."))
                elif speaks_of_running(text):
                    raise InputError(
                        f"{where}: the note {checks.shown(text)} says when this train runs, but not as days "
                        'of the week alone. Say it in rows headed "Days", "Valid from", "Valid until", '
                        '"Also on" or "Not on", and delete the note.'
                    )
                elif text not in self._unread:
                    self._unread.add(text)
                    log.warning("%s: the note %s is not read.", where, checks.shown(text))
        return tuple(days)

    def warn_of_unused(self, source: str) -> None:
        """Note a footnote about days that no train has the mark of, unless it only explains a code."""
        for mark, text in self._texts.items():
            if mark in self._unused and speaks_of_running(text) and not are_days([mark]):
                log.warning(
                    "%s: the note %s is not read, as no train has its mark.", source, checks.shown(text)
                )


def _is_footnote(mark: str, text: str, is_used: bool, cells: int) -> bool:
    """In two cells, a mark and its text look like a row of a table with one train."""
    is_mark = is_used or len(mark) == 1 or (mark.isupper() and are_days([mark]))
    return is_mark and (cells == 1 or (len(text) > 5 and not re.search(r"\d:\d", text)))
