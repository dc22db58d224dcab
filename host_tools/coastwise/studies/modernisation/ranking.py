"""What lifting each restriction saves, with all the others left in force."""

from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.errors import OperationError
from coastwise.model.line import Way
from coastwise.model.restriction import Restriction
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.parallel import in_parallel
from coastwise.planning.plan import total_energy, total_time
from coastwise.studies.modernisation.journeys import Journey, Total, drive, drive_in, roll_up
from coastwise.studies.modernisation.project import Project, Train


@dataclass(frozen=True)
class Gain:
    """What one journey saves: `time` and `energy` by arriving sooner, or else `energy_in_same_time`."""

    train: Train
    time: float
    energy: float
    energy_in_same_time: float | None


@dataclass(frozen=True)
class Lifting:
    restriction: Restriction
    gains: list[Gain]
    saved: Total
    saved_in_same_time: Total | None
    impossible: list[str]

    @property
    def time_a_day(self) -> float:
        return sum(gain.train.a_day * gain.time for gain in self.gains)


def rank(project: Project, baseline: Sequence[Journey]) -> list[Lifting]:
    """Lift each restriction in turn, and sort by the saving: that with times kept, where there is one."""

    def lift(restriction: Restriction) -> Lifting:
        gains, impossible = [], []
        for journey in baseline:
            try:
                gains += [_gain(project, journey, restriction)] if journey.runs else []
            except OperationError as error:
                impossible.append(f"{journey.train.name}, with {restriction.name} lifted: {error}")
        saved = roll_up([(gain.train, gain.energy) for gain in gains], project.days_a_year)
        kept = [
            (gain.train, gain.energy_in_same_time) for gain in gains if gain.energy_in_same_time is not None
        ]
        on_time = roll_up(kept, project.days_a_year) if kept else None
        return Lifting(restriction, gains, saved, on_time, impossible)

    liftings = in_parallel(lift, project.baseline.restrictions, "Lifting restrictions")
    return sorted(liftings, key=lambda lifting: -(lifting.saved_in_same_time or lifting.saved).a_day)


def touches(restriction: Restriction, segment: Segment) -> bool:
    """Whether a restriction binds on a segment. It holds until the train's rear has cleared it."""
    if restriction.direction == -segment.way.direction:
        return False
    enters, leaves = sorted(end * segment.way.direction for end in (restriction.start, restriction.end))
    return bool(enters < segment.positions[-1] and leaves + segment.vehicle.length > segment.positions[0])


def _gain(project: Project, journey: Journey, restriction: Restriction) -> Gain:
    first = journey.runs[0].segment
    line = project.baseline.line(first.way.direction, lifted=restriction)
    way = Way.along(line, first.vehicle, first.way.direction)
    pairs = [
        (
            run,
            segment_between(
                way, first.vehicle, run.segment.origin, run.segment.destination, run.segment.start
            ),
        )
        for run in journey.runs
        if touches(restriction, run.segment)
    ]
    before, sooner = [run for run, _ in pairs], [drive(project, segment) for _, segment in pairs]
    saved_in_same_time = None
    # No timetable is as tight as flat out, and its first seconds of slack would flatter the saving.
    if project.driving != "fastest":
        on_time = [drive_in(project, segment, run.time) for run, segment in pairs]
        saved_in_same_time = total_energy(before) - total_energy(on_time)
    time, energy = total_time(before) - total_time(sooner), total_energy(before) - total_energy(sooner)
    return Gain(journey.train, time, energy, saved_in_same_time)
