"""What lifting each restriction saves, with all the others left in force."""

from collections.abc import Sequence

from coastwise.errors import OperationError
from coastwise.model.line import Way
from coastwise.model.restriction import Restriction
from coastwise.optimiser.segment import Segment, segment_between
from coastwise.parallel import in_parallel
from coastwise.planning.plan import total_energy, total_time
from coastwise.studies.findings import Figures
from coastwise.studies.modernisation.journeys import Journey, drive, drive_in, roll_up
from coastwise.studies.modernisation.project import Project
from coastwise.units import KMH, KWH


def rank(project: Project, baseline: Sequence[Journey]) -> tuple[list[Figures], list[str]]:
    """Lift each restriction in turn, and sort by the saving: that with times kept, where there is one.

    Also return the reason for each run that a lifting makes impossible.
    """

    def lift(restriction: Restriction) -> tuple[Figures, list[str]]:
        gains, impossible = {}, []
        for journey in baseline:
            try:
                if journey.runs:
                    gains[journey.train] = _gain(project, journey, restriction)
            except OperationError as error:
                impossible.append(f"{journey.train.name}, with {restriction.name} lifted: {error}")
        sooner, kept = (
            [(train, gain[key]) for train, gain in gains.items() if gain[key] is not None]
            for key in ("saving_kwh", "saving_in_same_time_kwh")
        )
        sense = project.baseline.clear_line.sense
        return {
            "name": restriction.name,
            "from_m": restriction.start * sense,
            "to_m": restriction.end * sense,
            "limit_kmh": restriction.limit / KMH,
            "time_saved_s_a_day": sum(train.a_day * gain["time_saved_s"] for train, gain in gains.items()),
            "saving": roll_up(project, sooner),
            "saving_in_same_time": roll_up(project, kept) if kept else None,
            "trains": list(gains.values()),
        }, impossible

    liftings = in_parallel(lift, project.baseline.restrictions, "Lifting restrictions")
    liftings.sort(key=lambda each: -(each[0]["saving_in_same_time"] or each[0]["saving"])["kwh_a_day"])
    return [figures for figures, _ in liftings], [reason for _, reasons in liftings for reason in reasons]


def touches(restriction: Restriction, segment: Segment) -> bool:
    """Whether a restriction binds on a segment. It holds until the train's rear has cleared it."""
    if restriction.direction == -segment.way.direction:
        return False
    enters, leaves = sorted(end * segment.way.direction for end in (restriction.start, restriction.end))
    return bool(enters < segment.positions[-1] and leaves + segment.vehicle.length > segment.positions[0])


def _gain(project: Project, journey: Journey, restriction: Restriction) -> Figures:
    """What one journey saves: time and energy by arriving sooner, or else more energy in the same time."""
    vehicle, direction = journey.runs[0].segment.vehicle, journey.runs[0].segment.way.direction
    way = Way.along(project.baseline.line(direction, lifted=restriction), vehicle, direction)
    before = [run for run in journey.runs if touches(restriction, run.segment)]
    segments = [
        segment_between(way, vehicle, run.segment.origin, run.segment.destination, run.segment.start)
        for run in before
    ]
    sooner, saved_in_same_time = [drive(project, segment) for segment in segments], None
    # No timetable is as tight as flat out, and its first seconds of slack would flatter the saving.
    if project.driving != "fastest":
        on_time = [drive_in(project, each, run.time) for each, run in zip(segments, before, strict=True)]
        saved_in_same_time = (total_energy(before) - total_energy(on_time)) / KWH
    return {
        "name": journey.train.name,
        "time_saved_s": total_time(before) - total_time(sooner),
        "saving_kwh": (total_energy(before) - total_energy(sooner)) / KWH,
        "saving_in_same_time_kwh": saved_in_same_time,
    }
