"""A review: runs added up by trip, by segment and by unit."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean

from coastwise.model.trip_log import Log, Note
from coastwise.review.duplicates import each_once
from coastwise.review.following import MODES
from coastwise.review.runs import Driving, Run, driving_off_trip
from coastwise.review.trips import Trip, by_unit, join_trips, pooled_names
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


def review_logs(logs: Sequence[Log], late_after: float) -> Review:
    trips, files = each_once(join_trips(logs)), by_unit(logs)
    segments: dict[str, list[Run]] = defaultdict(list)
    units: dict[str, list[Trip]] = {unit: [] for unit in files}
    for trip in trips:
        units[trip.unit].append(trip)
        for run in trip.runs:
            segments[run.name].append(run)
    whole, driving = Totals(run for trip in trips for run in trip.runs), Driving()
    driving.add(whole.driving)
    for passage in (passage for log in logs for passage in log.passages if not passage.segment):
        driving.add(driving_off_trip(passage))
    notes = [(unit, note) for unit, group in files.items() for log in group for note in log.notes]
    speed_units = {names.speed_unit for names in pooled_names(logs).values() if names.trips}
    return Review(
        [(trip, Totals(trip.runs)) for trip in trips],
        sorted(map(Totals, segments.values()), key=lambda totals: (not totals.measured, -totals.lost)),
        units,
        whole,
        driving,
        notes + [(trip.unit, note) for trip in trips for note in trip.notes],
        {log.source: log.damaged_bytes for log in logs if log.damaged_bytes},
        late_after,
        "mph" if speed_units == {"mph"} else "kmh",
    )
