"""The train that runs on the bench, and what its unit hears."""

from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.api.arguments import choice, number, refuse_other_type, several
from coastwise.errors import spelt, wrong
from coastwise.parameters import not_with
from coastwise.planning.plan import TripPlan
from coastwise_hil.parameters import RANGES, SENSORS
from coastwise_hil.plant.disturbances import ClockStep, Span
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.plant.sensors import Sensing
from coastwise_hil.trip.blocks import Block, stop_called
from coastwise_hil.trip.conditions import Conditions, usual_conditions

CLOCK_STEP_AFTER_S = 40  # from a trip's first fix
OF_A_REAL_TRAIN = ("antenna_m", "antenna_told", "single_ended", "mark_error_m", "stop_scatter_m")


@dataclass(frozen=True, kw_only=True)
class Fitting:
    """How the unit is fitted. The fields are options of `coastwise hil`, named as scenario files name them.

    By default the train stops on every mark, and a train computer gives its position twice a second. A
    `real_train` stands at platforms that are off the marks, and has GNSS once a second from its roof.
    """

    real_train: bool = False
    antenna_m: float | None = None
    antenna_told: bool = False
    single_ended: bool = False
    mark_error_m: float | None = None
    stop_scatter_m: float | None = None
    sensors: str | None = None
    rate_hz: float | None = None
    lag_s: float | None = None
    clock_step_s: float | None = None
    roofs: Sequence[str | int] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "roofs", several(self.roofs))
        for name, value in vars(self).items():
            if name in RANGES and value is not None:
                number(name, value, RANGES[name])
        if not self.real_train:
            not_with(f"without {spelt('real_train')}", **{name: vars(self)[name] for name in OF_A_REAL_TRAIN})
        if "+" not in (kind := choice("sensors", self._kind, SENSORS)):
            not_with(
                f"with {spelt('sensors')} {kind}",
                lag_s=self.lag_s,
                roofs=kind == "computer" and self.roofs,
            )

    @property
    def _kind(self) -> str:
        return self.sensors or ("gnss" if self.real_train else "computer")

    @property
    def _needs_track(self) -> bool:
        return self.real_train and self._kind != "computer"

    def _conditions(self, trips: Sequence[TripPlan], block: Block, seed: int = 0) -> Conditions:
        """Return what is the same on each of `trips`."""
        real, vehicle = None, trips[0].vehicle
        if self.real_train:
            errors = {"mark_error": self.mark_error_m, "stop_scatter": self.stop_scatter_m}
            given = {name: metres for name, metres in errors.items() if metres is not None}
            real = RealTrain(self.antenna_m, self.antenna_told, self.single_ended, **given)
        if (self.antenna_m or 0) > vehicle.length:
            raise wrong("antenna_m", f"the train of {vehicle.source} is only {vehicle.length:g} m long.")
        usual = usual_conditions(real)
        step = ClockStep(Span(after=CLOCK_STEP_AFTER_S, seconds=0), self.clock_step_s or 0)
        return Conditions(
            self.rate_hz or usual.rate_hz,
            Sensing(self._kind, seed=seed, rest_noise=usual.sensing.rest_noise, lag=self.lag_s or 0),
            disturbances=(step,) if self.clock_step_s else (),
            real_train=real,
            roofs=tuple(stop_called(trips, stop, "roofs") for stop in self.roofs),
            turnaround=block.turnaround_s,
        )


def as_fitting(fitting: Fitting | None) -> Fitting:
    refuse_other_type("fitting", fitting, Fitting | None, "Give a Fitting, such as Fitting(real_train=True).")
    return fitting or Fitting()
