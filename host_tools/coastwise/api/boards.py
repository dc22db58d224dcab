"""`place_boards`: where to coast with no unit fitted, as a list and as a card for drivers."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from coastwise.api import arguments, planning
from coastwise.api.planning import Plan
from coastwise.api.provenance import taking_notes
from coastwise.api.results import Result
from coastwise.errors import InputError
from coastwise.planning import boards as planner
from coastwise.planning.plan import TripPlan
from coastwise.report import route_card

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Boards(Result):
    """Each segment's coasting point and speed, which `to_dict` lists. Its page is the route card."""

    notes: tuple[str, ...]
    _boards: planner.Boards = field(repr=False)
    _trips: Sequence[TripPlan] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        return {"segments": [route_card.figures(board) for board in self._boards.values()]}

    def to_html(self) -> str:
        return route_card.card_page(self._boards, self._trips)


def place_boards(plan: Plan) -> Boards:
    """Place coasting boards for a plan, as `coastwise plan --boards` does.

    A plan with no timetable has one trip, so the way back is planned alike and added.
    """
    planning.check_plan(plan)
    with taking_notes(*plan.notes) as notes:
        trips = [*plan._service.trips, *(_way_back(plan) if plan._arguments["timetable"] is None else ())]
        boards = planner.place_boards(trips, plan._service.delays)
    return Boards(tuple(notes), boards, trips)


def _way_back(plan: Plan) -> list[TripPlan]:
    given = plan._arguments
    _, stops = arguments.route_between(given["line"]._model, given["from_"], given["to"])
    first = stops[0] if given["from_"] is None else given["from_"]
    last = stops[-1] if given["to"] is None else given["to"]
    try:
        return planning.plan(**{**given, "from_": last, "to": first})._service.trips
    except InputError as error:
        log.warning("There are no boards for the way back. %s", error)
        return []
