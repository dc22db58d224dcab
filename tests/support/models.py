"""Small lines and vehicles whose runs can be worked out by hand."""

from dataclasses import replace

from coastwise.model.line import Line, Stop
from coastwise.model.steps import Steps
from coastwise.model.vehicle import Effort, Vehicle
from coastwise.optimiser.segment import lay_out

# 1 m/s² either way, with no resistance and no losses.
IDEAL = Vehicle("Ideal", "ideal.toml", 100e3, 40.0, (0, 0, 0), Effort(100e3), friction_brake=100e3)
COMMUTER = replace(
    IDEAL,
    davis=(1500, 20, 6),
    traction=Effort(110e3, 1.2e6),
    electric_brake=Effort(90e3, 1.5e6),
    traction_efficiency=0.85,
    regeneration_efficiency=0.6,
    deceleration_limit=1.0,
)


def line(stops, limits_kmh, gradients_permille=()):
    return Line(
        "Test",
        "test.csv",
        tuple(Stop(chr(65 + index), position) for index, position in enumerate(stops)),
        Steps.of((position, limit / 3.6) for position, limit in limits_kmh),
        Steps.of((position, gradient / 1000) for position, gradient in gradients_permille),
        Steps.of([]),
    )


def made_segment(vehicle, length, limits_kmh, gradients_permille=()):
    return lay_out(line([0, length], limits_kmh, gradients_permille), vehicle, [0, 1])[0]
