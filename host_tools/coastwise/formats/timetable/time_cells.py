"""A timetable's times in the railway's notations: 0705, 07 05, 07:07½, 0707H, 7.05, and 07/05 for passing."""

import re
from collections.abc import Callable, Iterable

from coastwise.formats.vocabulary import PASSES
from coastwise.parsing.cells import DASHES, Exact
from coastwise.parsing.times import counts_in_days, parse_time

_NO_CALL = re.compile(rf"[|¦│┃↓↑⁞⋮…·.<>~{''.join(DASHES[::-1])}]+|({PASSES})\.?", re.IGNORECASE)
_PASSING = re.compile(rf"({PASSES})\.? ?| ?\(?({PASSES})\)?|(?<=^\d\d)/(?=\d\d ?\D?$)", re.IGNORECASE)
_NOTATION = re.compile(r"(\d\d?)[: sux]?([0-5]\d)(?: ?([¼½¾H]| 1/2))?")  # s, u, x: set down, pick up, request
_DOTTED = re.compile(r"(\d\d?)(?:[.,]([0-5]\d?))?")  # a spreadsheet drops the last zeros of 7.10 and 8.00
_SECONDS = {None: "00", "¼": "15", "½": "30", "H": "30", " 1/2": "30", "¾": "45"}


def is_no_call(cell: str) -> bool:
    """Whether a cell is a dash, a bar, an arrow or a word that stands where a train has no time."""
    return bool(_NO_CALL.fullmatch(cell))


def is_passing(cell: str) -> bool:
    return bool(_PASSING.search(cell[:80]))


def looks_like_a_time(cell: str) -> bool:
    """Whether a cell is meant as a time, even if it cannot be read."""
    return bool(re.fullmatch(r"\d\d?[:.h]\d\d([:. ].*|\D{0,4})|0[.,]\d{5,}", as_clock(cell)))


def time_reader(cells: Iterable[str]) -> Callable[[str, str], float]:
    """Return a reader of a cell and its place, which knows the notation that all of a file's times prove."""
    times = {_bare(cell) for cell in cells if re.search(r"\d", cell)}
    in_days, has_dots = counts_in_days(times), _are_hours_and_minutes(times)
    # On only some times, "a" or "p" would be a footnote's mark.
    suffix = "M" if all(re.fullmatch(r"\d\d?:\d\d ?[AaPp]", time) for time in times) else ""
    return lambda cell, where: parse_time(as_clock(cell, has_dots) + suffix, where, in_days)


def _are_hours_and_minutes(times: set[str]) -> bool:
    """Whether all are like 7.05. In decimal hours, no whole minute ends in 1, 4, 6 or 9."""
    is_telling = any(re.fullmatch(r"0[2-9][.,]\d\d|([2-9]|[12]\d)[.,]\d[1469]", time) for time in times)
    return is_telling and all(map(_DOTTED.fullmatch, times))


def _bare(cell: str) -> str:
    return " ".join(_PASSING.sub("", cell[:80]).lstrip("'").split())


def as_clock(cell: str, has_dots: bool = False) -> str:
    """A time in a railway's notation as HH:MM:SS. Any other text is left as it is."""
    bare = _bare(cell)
    if has_dots and (dotted := _DOTTED.fullmatch(bare)):
        return f"{dotted[1]}:{dotted[2] or '':0<2}"
    if six := re.fullmatch(r"(\d\d)([0-5]\d)([0-5]\d)", bare):
        return ":".join(six.groups())
    found = _NOTATION.fullmatch(cell.shown if isinstance(cell, Exact) and cell.isdigit() else bare)
    return f"{found[1]}:{found[2]}:{_SECONDS[found[3]]}" if found else bare
