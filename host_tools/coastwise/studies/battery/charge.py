"""The battery's charge along a diagram."""

from dataclasses import dataclass, replace

import numpy as np

from coastwise.model.state import State
from coastwise.model.steps import Floats
from coastwise.model.timetable import Trip
from coastwise.model.vehicle import Vehicle
from coastwise.optimiser.run import Run
from coastwise.studies.battery.diagram import Diagram
from coastwise.studies.battery.driving import Driven
from coastwise.studies.trains import battery_of
from coastwise.units import KILO, KWH, PERCENT, clock


@dataclass(frozen=True, eq=False)
class Stage:
    """A stand at a stop, and the run from it."""

    trip: Trip
    departure: float
    run: Run  # with the charge that it starts on
    charging: float  # seconds on a charger, up to the departure
    charged: float  # the share of the capacity that this gave

    @property
    def lowest(self) -> float:
        return float(self.run.charges.min())

    @property
    def times(self) -> Floats:
        return np.asarray(self.departure + np.r_[0, np.cumsum(self.run.durations)])


class Day:
    """A vehicle's charge over the runs of a diagram. It runs on below zero, to show how much is lacking.

    Auxiliaries stay on between trips.
    """

    def __init__(self, diagram: Diagram, vehicle: Vehicle, driven: Driven, may_charge: bool = True) -> None:
        self.diagram, self.vehicle, self.driven = diagram, vehicle, driven
        self.by_trip: list[list[Stage]] = [[] for _ in driven]
        state, now = State.at_start(vehicle), diagram.trips[0].departure
        for trip, runs, stages in zip(diagram.trips, driven, self.by_trip, strict=True):
            for call, run in zip(trip.calls, runs, strict=False):
                departure = call.leaves(now)
                has_charger = may_charge and call.name in diagram.chargers
                charging = max(departure - now - diagram.connecting, 0) if has_charger else 0
                waited = state.after_standing(vehicle, departure - now - charging)
                state = waited.after_standing(vehicle, charging, diagram.charger_power)
                followed = Run(replace(run.segment, vehicle=vehicle, start=state), run.energy)
                stages.append(Stage(trip, departure, followed, charging, state.charge - waited.charge))
                state, now = followed.end, departure + run.time
        self.stages = [stage for stages in self.by_trip for stage in stages]
        self.lowest = min(stage.lowest for stage in self.stages)

    @property
    def range(self) -> float | None:
        """The metres from full to the reserve, on such trips with no layovers. None if they use no charge."""
        battery, used = battery_of(self.vehicle), 0.0
        for stage, onward in zip(self.stages, [*self.stages[1:], None], strict=True):
            dwell = onward.departure - stage.times[-1] if onward and onward.trip is stage.trip else 0
            powers = np.r_[stage.run.powers, self.vehicle.auxiliary_power]
            used += battery.charge_used(np.r_[stage.run.durations, dwell], powers).sum()
        length = sum(stage.run.segment.length for stage in self.stages)
        takes_charge = used > 0 and sum(stage.run.balance.net for stage in self.stages) > 0
        return length * (1 - self.diagram.reserve) / used if takes_charge else None

    @property
    def flat(self) -> str | None:
        """Where and why the battery goes flat, if it does."""
        if self.lowest >= 0:
            return None
        index, stage = next(each for each in enumerate(self.stages) if each[1].lowest < 0)
        node, battery = int((stage.run.charges < 0).argmax()), battery_of(self.vehicle)
        since = max((number for number in range(index + 1) if self.stages[number].charged > 0), default=0)
        left = self.stages[since]
        run_since = (
            sum(each.run.segment.length for each in self.stages[since:index])
            + stage.run.segment.steps[:node].sum()
        )
        origin = left.run.segment.way.line.stops[left.run.segment.origin].name
        return (
            f"{stage.run.segment.place(node)}: the battery is flat at {clock(stage.times[node])}, "
            f'on trip "{stage.trip.name}". '
            f"It left {origin} at {clock(left.departure)} with {left.run.charges[0] / PERCENT:.0f} % of "
            f"{battery.full_capacity / KWH:.0f} kWh, which lasts {run_since / KILO:.1f} km."
        )
