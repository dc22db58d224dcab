"""A battery train's closed forms, in their paper's units. `share` is β, the battery's part of the mass."""

from collections.abc import Callable

Resistance = Callable[[float], float]  # daN/t at a speed in km/h
FASTEST_KMH = 1000.0


def consumption_wh_per_tkm(resistance_dan_per_t: float, efficiency: float) -> float:
    """Consumption at a steady speed on level track: j = 2.78 w0 / η."""
    return 2.78 * resistance_dan_per_t / efficiency


def range_km(share: float, energy_kwh_per_t: float, wh_per_tkm: float) -> float:
    """Range on one charge: L = 1000 β q / j."""
    return 1000 * share * energy_kwh_per_t / wh_per_tkm


def speed_kmh(share: float, power_kw_per_t: float, efficiency: float, force_dan_per_t: float) -> float:
    """The speed at which a force f takes all the battery's power: v = 360 β p η / f."""
    return 360 * share * power_kw_per_t * efficiency / force_dan_per_t


def starting_force_dan_per_t(acceleration_mps2: float, rotating_factor: float) -> float:
    """The force that an acceleration takes: 100 (1 + γ) a."""
    return 100 * rotating_factor * acceleration_mps2


def limiting_speed_kmh(
    share: float, power_kw_per_t: float, efficiency: float, resistance: Resistance, surplus_dan_per_t: float
) -> float:
    """The root of v = 360 β p η / (w0(v) + f). With no surplus force f, it is the top speed."""
    low, high = 0.0, FASTEST_KMH
    while high - low > 1e-6:
        speed = (low + high) / 2
        force = resistance(speed) + surplus_dan_per_t
        if force <= 0 or speed < speed_kmh(share, power_kw_per_t, efficiency, force):
            low = speed
        else:
            high = speed
    return high
