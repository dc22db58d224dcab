"""A recorded trip on the bench. The train moves as it was recorded, whatever the unit advises."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from coastwise.formats.nmea_fields import time_field
from coastwise.parallel import tracked
from coastwise.planning.plan import TripPlan
from coastwise.units import nearest_time
from coastwise_hil.bench.trip import PLATFORM_M
from coastwise_hil.links.link import Link
from coastwise_hil.links.wire import BLANK_AFTER_S
from coastwise_hil.plant.track import Track
from coastwise_hil.plant.train import Train
from coastwise_hil.trip.answer import Answer
from coastwise_hil.trip.conditions import Conditions
from coastwise_hil.trip.record import Record, Sample
from coastwise_unit.position.epochs import Receiver
from coastwise_unit.position.motion import GNSS_REST_SPEED


class Burst(NamedTuple):
    """Sentences up to the one that the unit answers. `time` is on the trip's clock."""

    sentences: bytes
    time_field: str
    time: float
    speed: float


def bursts_of(sentences: bytes, departure: float) -> Iterator[Burst]:
    """Divide a unit's input where its own reader would answer."""
    receiver, waiting, time, speed = Receiver(lambda fields: None), list[bytes](), departure, 0
    for line in sentences.splitlines(keepends=True):
        waiting.append(line)
        for epoch in [each for each in receiver.feed(line) if each.is_due][-1:]:
            speeds = (epoch.computer and epoch.computer[1], epoch.speed, epoch.wheel_speed, speed)
            time, speed = (
                nearest_time(epoch.time / 1000, time),
                next(each for each in speeds if each is not None),
            )
            yield Burst(
                b"".join(waiting), epoch.time_field.decode(), time, speed / 100 * (speed >= GNSS_REST_SPEED)
            )
            waiting = []


def play(plan: TripPlan, bursts: Sequence[Burst], link: Link) -> Record:
    """Send a recording, and note what the driver would have seen. Positions are the unit's own."""
    link.wait_until_up(time_field(bursts[0].time - 1))
    period = median(
        [after.time - burst.time for burst, after in pairwise(bursts) if after.time > burst.time] or [1.0]
    )
    seen: list[tuple[float, float, Answer]] = []
    for burst in tracked(bursts, "Playing the recording", len(bursts)):
        if seen:
            time, speed, answer = seen[-1]
            for missed in np.arange(time + period, burst.time - period / 2, period).tolist():
                seen.append((missed, speed, answer if missed < time + BLANK_AFTER_S else Answer()))
        seen.append((burst.time, burst.speed, link.exchange(burst.sentences, burst.time_field)))
    record = Record(plan, Conditions(rate_hz=1 / period), link.runtime)
    track, sense = Track(plan.line, plan.trip.direction, {}), plan.trip.direction * plan.line.sense
    marks = [track.stop_position(stop) for stop in plan.trip.stops]
    placed = [(time, answer.position * sense) for time, _, answer in seen if answer.position is not None]
    positions = np.interp([time for time, _, _ in seen], *np.array(placed or [(0, marks[0])]).T).tolist()
    train = Train(plan.vehicle, track, marks[0])
    record.samples = [
        Sample(time, position, speed, train.limit(position), 0.0, answer)
        for (time, speed, answer), position in zip(seen, positions, strict=True)
    ]
    record.departures = [next((each.time for each in record.samples if each.speed), seen[0][0])]
    record.arrivals = [_arrival(record.samples, mark, PLATFORM_M + plan.vehicle.length) for mark in marks[1:]]
    # Whatever was recorded after the last stop is of another trip.
    record.samples = [sample for sample in record.samples if sample.time <= record.arrivals[-1]]
    return record


def _arrival(samples: Sequence[Sample], mark: float, reach: float) -> float:
    """When the train first stood within `reach` of a mark or was past that, or else the last time."""
    there = (each for each in samples if each.position > (mark + reach if each.speed else mark - reach))
    return next(there, samples[-1]).time
