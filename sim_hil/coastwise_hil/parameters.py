"""What the bench's parameters may be. Commands and scenario files take the same values."""

from coastwise import parameters
from coastwise.units import HOUR

RANGES = {
    "mass_percent": (50, 150),
    "antenna_m": (0, 5000),
    "mark_error_m": (0, 100),
    "stop_scatter_m": (0, 30),
    "rate_hz": (1, 10),
    "lag_s": (0, 1),
    "clock_step_s": (-600, 600),
    "turnaround_s": (0, HOUR),
    "follow_on": (0, 500),
    "seed": (0, 2**32 - 1),
    "delay_s": (0, 4 * HOUR),
    "trips": (1, 100_000),
    "overrun_percent": (0, 100),
    "overrun_mean_s": (0, 600),
    "mass_spread_percent": (0, 50),
    "trips_a_day": parameters.TRIPS_A_DAY_RANGE,
    "price": (0, 1_000_000),
}
SENSORS = ("computer", "gnss", "gnss+odometer", "gnss+computer")
RUNTIMES = ("cpython", "micropython", "pico")
TRIPS_A_DAY = parameters.TRIPS_A_DAY
PRICE_A_KWH, PRICE_A_LITRE = 0.15, 1.5
USUAL_PACE, FASTEST_PACE = 5, 1000  # simulated seconds to a real one
