"""What a trip on the bench meets. Positions are the line model's, which rise from its first stop."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from coastwise.model.line import Stop
from coastwise.model.vehicle import Vehicle
from coastwise_hil.plant.disturbances import Disturbance, RedSignal
from coastwise_hil.plant.real_train import RealTrain
from coastwise_hil.plant.sensors import REST_NOISE_MPS, Sensing
from coastwise_hil.trip.blocks import TURNAROUND_S


@dataclass(frozen=True)
class Conditions:
    rate_hz: float = 2.0
    sensing: Sensing = field(default_factory=Sensing)
    vehicle: Vehicle | None = None  # the train that really runs, if it is not the planned one
    weight: float = 1.0  # its true mass, over what the vehicle says
    headwind: float = 0.0  # m/s, and negative from behind
    adhesion: float | None = None  # at rest, if the rail is not as the vehicle says
    names_trip: bool = True  # whether $PCWT says which trip this is
    load_percent: int | None = None  # what $PCWT says of the load
    delays: Mapping[int, float] = field(default_factory=dict)  # seconds held longer, by stop
    longer_dwells: Mapping[int, float] = field(default_factory=dict)  # seconds over the shortest, by stop
    overshoots: Mapping[int, float] = field(default_factory=dict)  # metres past the mark, by stop
    skipped_stops: Collection[int] = ()
    signal_stops: Mapping[float, float] = field(default_factory=dict)  # seconds held, by position
    red_signals: Sequence[RedSignal] = ()
    disturbances: Sequence[Disturbance] = ()
    real_train: RealTrain | None = None  # or else it stops on every mark, with its antenna at the front
    roofs: Collection[Stop] = ()  # near which there is no GNSS
    turnaround: float = TURNAROUND_S  # after the trip before, unless the timetable gives less
    reads_screen: bool = False  # whether the bench looks at what a standing train is shown

    def unit_settings(self, vehicle: Vehicle) -> dict[str, bytes]:
        """Files for the unit's store. An exact train's unit knows that its antenna is at the front."""
        if not self.real_train and self.sensing.kind == "computer":
            return {}
        fitting = self.real_train or RealTrain(antenna=0, is_antenna_told=True, is_single_ended=True)
        return fitting.unit_settings(vehicle.length, self.sensing.seed)


def usual_conditions(real_train: RealTrain | None) -> Conditions:
    """A real train has a 1 Hz receiver and nothing else. An exact one has a train computer."""
    if not real_train:
        return Conditions()
    return Conditions(1.0, Sensing("gnss", rest_noise=REST_NOISE_MPS), real_train=real_train)
