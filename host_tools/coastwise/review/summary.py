"""A review: runs added up by trip, by segment and by unit."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from coastwise.model.trip_log import Log, Note
from coastwise.review.duplicates import each_once
from coastwise.review.following import MODES
from coastwise.review.runs import Driving, Run, driving_off_trip
from coastwise.review.trips import Trip, join_trips
from coastwise_unit.advice import COAST


class Totals:
    """Sums over runs. Energy, plan and baseline cover only the runs that were seen whole."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs = list(runs)
        self.measured = [run for run in self.runs if run.energy is not None]
        self.energy = sum(run.energy or 0 for run in self.measured)
        self.planned = sum(run.segment.planned_energy for run in self.measured)
        self.baseline = sum(run.segment.baseline_energy for run in self.measured)
        self.driving = Driving()
        for run in self.runs:
            self.driving.add(run.driving)

    @property
    def lost(self) -> float:
        return self.energy - self.planned

    @property
    def over_plan(self) -> float | None:
        return self.lost / self.planned if self.planned > 0 else None

    @property
    def saving(self) -> float | None:
        return 1 - self.energy / self.baseline if self.baseline > 0 else None

    @property
    def followed(self) -> float | None:
        return self.driving.share_followed(*MODES)

    @property
    def coasted(self) -> float | None:
        return self.driving.share_followed(COAST)


@dataclass(frozen=True)
class Review:
    trips: list[tuple[Trip, Totals]]
    segments: list[Totals]  # those where most is lost first
    units: dict[str, list[Trip]]
    whole: Totals
    driving: Driving  # on no trip too
    notes: list[tuple[str, Note]]  # with their units
    damaged: dict[str, int]  # bytes, by file
    late_after: float
    speed_unit: str  # "mph" if every cab screen showed that

    def share_on_time(self, trips: Iterable[Trip]) -> float | None:
        """Return the share on time, of the trips that were seen to reach their last stop."""
        return mean(trip.late <= self.late_after for trip in trips if trip.late is not None)


def mean(values: Iterable[float | None]) -> float | None:
    """Return the mean of the values that are not None, or None if there are none."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def review_logs(logs: Iterable[Log], late_after: float) -> Review:
    """Review logs that come by unit and oldest first. Each is read once, and then let go."""
    units: dict[str, list[Trip]] = {}
    driving, notes, damaged = Driving(), list[tuple[str, Note]](), {}
    speed_units: dict[int | None, str] = {}  # by table

    def noted(log: Log) -> Log:
        """Take what a log holds besides its trips."""
        units[log.unit] = []
        notes.extend((log.unit, note) for note in log.notes)
        if log.damaged_bytes:
            damaged[log.source] = log.damaged_bytes
        for table, names in log.names.items():
            if names.trips and speed_units.get(table) != "mph":
                speed_units[table] = names.speed_unit
        for passage in log.passages:
            if not passage.segment:
                driving.add(driving_off_trip(passage))
        return log

    trips = each_once(join_trips(map(noted, logs)))
    segments: dict[str, list[Run]] = defaultdict(list)
    for trip in trips:
        units[trip.unit].append(trip)
        for run in trip.runs:
            segments[run.name].append(run)
    whole = Totals(run for trip in trips for run in trip.runs)
    driving.add(whole.driving)
    return Review(
        [(trip, Totals(trip.runs)) for trip in trips],
        sorted(map(Totals, segments.values()), key=lambda totals: (not totals.measured, -totals.lost)),
        units,
        whole,
        driving,
        notes + [(trip.unit, note) for trip in trips for note in trip.notes],
        damaged,
        late_after,
        "mph" if set(speed_units.values()) == {"mph"} else "kmh",
    )
