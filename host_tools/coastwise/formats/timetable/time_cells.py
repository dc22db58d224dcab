"""A timetable's times in the railway's notations: 0705, 07 05, 07:07½, 0707H, and 07/05 for passing."""

import re

from coastwise.formats.vocabulary import PASSES
from coastwise.parsing.cells import DASHES, Exact

_NO_CALL = re.compile(rf"[|¦│┃↓↑⁞⋮…·.<>~{''.join(DASHES[::-1])}]+|({PASSES})\.?", re.IGNORECASE)
_PASSING = re.compile(rf"({PASSES})\.? ?| ?\(?({PASSES})\)?|(?<=^\d\d)/(?=\d\d ?\D?$)", re.IGNORECASE)
_NOTATION = re.compile(r"(\d\d?)[: sux]?([0-5]\d)(?: ?([¼½¾H]| 1/2))?")  # s, u, x: set down, pick up, request
_SECONDS = {None: "00", "¼": "15", "½": "30", "H": "30", " 1/2": "30", "¾": "45"}


def is_no_call(cell: str) -> bool:
    """Whether a cell is a dash, a bar, an arrow or a word that stands where a train has no time."""
    return bool(_NO_CALL.fullmatch(cell))


def is_passing(cell: str) -> bool:
    return bool(_PASSING.search(cell[:80]))


def looks_like_a_time(cell: str) -> bool:
    """Whether a cell is meant as a time, even if it cannot be read."""
    return bool(re.fullmatch(r"\d\d?[:.h]\d\d([:. ].*|\D{0,4})|0[.,]\d{5,}", as_clock(cell)))


def as_clock(cell: str) -> str:
    """A time in a railway's notation as HH:MM:SS. Any other text is left as it is."""
    bare = " ".join(_PASSING.sub("", cell[:80]).lstrip("'").split())
    if six := re.fullmatch(r"(\d\d)([0-5]\d)([0-5]\d)", bare):
        return ":".join(six.groups())
    found = _NOTATION.fullmatch(cell.shown if isinstance(cell, Exact) and cell.isdigit() else bare)
    return f"{found[1]}:{found[2]}:{_SECONDS[found[3]]}" if found else bare
