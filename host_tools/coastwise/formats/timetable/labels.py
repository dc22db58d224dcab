"""The words beside and above the times of a timetable that has stations down and trains across."""

import re

from coastwise.formats import vocabulary as v
from coastwise.formats.days import are_days
from coastwise.formats.timetable.columns import COLUMNS
from coastwise.parsing.cells import from_text
from coastwise.parsing.columns import Column
from coastwise.parsing.headings import IGNORE, REMARKS
from coastwise.parsing.quantities import key

_EVENTS = {v.ARRIVAL: rf"{v.ARRIVES}|ar|a", v.DEPARTURE: rf"{v.DEPARTS}|dp|d|o", v.PASSING_TIME: v.PASSES}
_LABELLED = re.compile(
    r"(.*\S)[\s,(]+(arr|d[eé]p|pass|arrival|departure|an|ab|przyj|odj|(?-i:[ad]))[.)]*", re.IGNORECASE
)
_ASIDE = r"plat|platform|pl|line|path|track|gl|gleis|voie|quai|peron|tor|eng|pth|prf|.*allowances?"


def event_of(cell: str) -> Column | None:
    """Which of a call's times a label such as "arr" stands for."""
    if len(cell) > 12 or cell[:1].isdigit():
        return None
    return next((event for event, labels in _EVENTS.items() if re.fullmatch(labels, key(cell))), None)


def without_event(cell: str) -> str:
    """A station's name, less any "arr" or "dep" after it."""
    return from_text(labelled[1] if (labelled := _LABELLED.fullmatch(cell[:200])) else cell)


def is_heading(text: str) -> bool:
    return bool(COLUMNS.matches(text) or re.fullmatch(f"{v.HARMLESS}|{REMARKS}|{IGNORE}.*", key(text)))


def is_remark(label: str) -> bool:
    return bool(re.fullmatch(REMARKS, key(label)))


def may_head_columns(label: str) -> bool:
    """Whether a row with this over the stations' names is the one that heads the columns."""
    return not label or not {v.STOP, v.TRIP}.isdisjoint(COLUMNS.matches(label))


def is_side_heading(text: str) -> bool:
    """Whether a text heads a column that describes the stations."""
    return not event_of(text) and not are_days([text]) and bool(is_heading(text) or v.POSITION.match(text))


def is_aside(label: str) -> bool:
    """Whether a label begins a row of platforms, running lines or allowances, which a plan does not need."""
    return bool(re.fullmatch(_ASIDE, key(label)))


def is_allowance(cell: str) -> bool:
    """Whether a cell is minutes in brackets, as [1] or (1½). The times already include them."""
    return bool(re.fullmatch(r"([\[({<]\d?[½H]?[])}>] ?)+", cell[:80]))
