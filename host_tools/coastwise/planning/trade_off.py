"""What a plan with balanced recovery trades: energy against punctuality, under the delays that it expects."""

from collections import Counter
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from coastwise.model.delays import Recovery
from coastwise.planning import outlook as model
from coastwise.planning.improvement import improved
from coastwise.planning.outlook import Outlook, outlook
from coastwise.planning.plan import Pattern, Plan

POINTS_ON_A_CURVE = 10


class TradeOff:
    """Predictions for a whole service. Each is worked out when it is first asked for."""

    def __init__(self, plan: Plan, recovery: Recovery) -> None:
        self.recovery, self._present = recovery, model.sample(plan.trips)

    @cached_property
    def advised(self) -> Outlook:
        return outlook(self._present, self.recovery, model.advised)

    @cached_property
    def catching_up(self) -> Outlook:
        return outlook(self._present, self.recovery, model.catching_up)

    @cached_property
    def unadvised(self) -> dict[str, Outlook]:
        drivers = {"capping speed": model.capping, "coasting at boards": model.at_boards}
        return {name: outlook(self._present, self.recovery, driver) for name, driver in drivers.items()}

    @cached_property
    def when_improved(self) -> tuple[Recovery, Outlook]:
        """The cheapest way for the improved timetable to be as punctual as catching up at once is now."""
        aim = self.catching_up.on_time_share
        recovery = model.least_cost_for(self._improved, self.recovery, lambda met: met.on_time_share >= aim)
        return recovery, outlook(self._improved, recovery, model.advised)

    @cached_property
    def curves(self) -> dict[str, list[Outlook]]:
        """The outlook at each cost of lateness, for the present timetable and any that improves on it."""
        timetables = {"present timetable": self._present}
        if self._improved.keys() != self._present.keys():
            timetables["improved timetable"] = self._improved
        multiples = np.geomspace(model.CHEAPEST, model.DEAREST, POINTS_ON_A_CURVE)
        costs = (multiples * model.planned_price(self._present)).tolist()
        return {
            name: [outlook(each, replace(self.recovery, lateness_cost=cost), model.advised) for cost in costs]
            for name, each in timetables.items()
        }

    @cached_property
    def _improved(self) -> Counter[Pattern]:
        patterns: Counter[Pattern] = Counter()
        for pattern, weight in self._present.items():
            patterns[Pattern(improved(pattern.plan))] += weight
        return patterns


@lru_cache(maxsize=2)
def trade_off(plan: Plan) -> TradeOff | None:
    """Return a plan's trade-off, or None unless its recovery is balanced."""
    recovery = plan.trips[0].recovery
    return TradeOff(plan, recovery) if recovery else None
