"""The quick estimate of traction energy, in the textbook's own units: km, km/h, N/kN and Wh/tkm."""

from dataclasses import dataclass

# Wh/tkm for each N/kN of resistance, and Wh/t for each (10 km/h)² of speed.
PER_RESISTANCE = 2.725
PER_SPEED_SQUARED = 1.073


@dataclass(frozen=True)
class Terms:
    """Where the energy goes, in Wh/tkm."""

    resistance: float
    profile: float
    braking: float
    starting: float
    drive: float

    @property
    def total(self) -> float:
        return self.resistance + self.profile + self.braking + self.starting + self.drive


@dataclass(frozen=True)
class Service:
    """The formula's inputs. Each is a key of a [[case]]."""

    stop_spacing_km: float  # L
    top_speed_kmh: float  # vm
    mean_speed_kmh: float  # vt
    braking_speed_kmh: float  # vh
    starting_speed_kmh: float  # vr, where the resistors are cut out
    train_factor: float  # K
    resistor_loss_percent: float  # ξ
    braking_factor: float  # k'
    starting_factor: float  # k''
    base_resistance_permille: float  # w0
    curve_resistance_permille: float  # wB
    descent_braking_permille: float  # isp
    mean_gradient_permille: float  # h/S
    efficiency_percent: float

    @property
    def profile_resistance(self) -> float:
        return self.curve_resistance_permille + self.descent_braking_permille + self.mean_gradient_permille

    def estimate(self) -> Terms:
        """q = [2.725 (w0 + wB + isp + h/S + vt vm / 100 K) + 1.073 / L (k' (vh/10)² + ξ k'' (vr/10)²)] / η"""
        air = self.mean_speed_kmh * self.top_speed_kmh / (100 * self.train_factor)
        per_stop = PER_SPEED_SQUARED / self.stop_spacing_km
        loss_share = self.resistor_loss_percent / 100
        at_wheel = (
            PER_RESISTANCE * (self.base_resistance_permille + air),
            PER_RESISTANCE * self.profile_resistance,
            per_stop * self.braking_factor * (self.braking_speed_kmh / 10) ** 2,
            per_stop * loss_share * self.starting_factor * (self.starting_speed_kmh / 10) ** 2,
        )
        return Terms(*at_wheel, drive=sum(at_wheel) * (100 / self.efficiency_percent - 1))
