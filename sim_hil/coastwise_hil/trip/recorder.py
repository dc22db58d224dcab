"""A day on the bench as a logger in the cab would have recorded it, once a second and with its errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time

import numpy as np

from coastwise.model.geometry import metres_per_degree
from coastwise.model.steps import Floats
from coastwise.parsing.cells import csv_bytes
from coastwise.report import line_profile
from coastwise.units import KWH
from coastwise_hil.plant.sensors import FIRST_DAY, WANDER_S
from coastwise_hil.trip.record import Record

HEIGHT_WANDER_S = 60.0


@dataclass(frozen=True)
class Logger:
    """The standard deviations of a logger's errors. Those of position and height drift."""

    position_m: float = 1.5  # east and north each
    height_m: float = 3.0
    speed_mps: float = 0.1


def recording_csv(records: Sequence[Record], seed: int, logger: Logger | None = None) -> bytes:
    """Return the trips as a recording of the train's front, with an exact meter."""
    logger, chance = logger or Logger(), np.random.default_rng(seed)
    midnight = datetime.combine(records[0].plan.trip.day or FIRST_DAY, time(), UTC).timestamp()
    trips, used = [], 0.0
    for record in records:
        line = record.plan.line
        times, positions, speeds, _, energies = np.array([sample[:5] for sample in record.samples]).T
        seconds = np.arange(np.ceil(times[0]), times[-1] + 1e-6)
        front = np.interp(seconds, times, positions) * record.plan.trip.direction
        trips.append(
            (
                midnight + seconds,
                line.geometry.at(front) if line.geometry else front * line.sense,
                np.interp(seconds, times, speeds),
                np.interp(front, *line_profile.heights(line)),
                used + np.interp(seconds, times, energies),
            )
        )
        used += record.energy
    seconds, places, speeds, heights, meter = map(np.concatenate, zip(*trips, strict=True))

    def drift(size: float, time_constant: float) -> Floats:
        """A Gauss-Markov process."""
        kept, errors = np.exp(-1 / time_constant), chance.normal(0, size, len(seconds))
        for index in range(1, len(errors)):
            errors[index] = kept * errors[index - 1] + np.sqrt(1 - kept**2) * errors[index]
        return errors

    columns = {"time": seconds.astype(int), "position_m": places.real.round(2)}
    if np.iscomplexobj(places):
        east, north = metres_per_degree(places.imag)
        del columns["position_m"]
        columns["lat"] = (places.imag + drift(logger.position_m, WANDER_S) / north).round(7)
        columns["lon"] = (places.real + drift(logger.position_m, WANDER_S) / east).round(7)
    columns["speed_mps"] = abs(speeds + chance.normal(0, logger.speed_mps, len(seconds))).round(2)
    columns["height_m"] = (heights + drift(logger.height_m, HEIGHT_WANDER_S)).round(1)
    columns["meter_kwh"] = (meter / KWH).round(2)
    return csv_bytes(
        [list(columns), *zip(*(map(str, each.tolist()) for each in columns.values()), strict=True)]
    )
