"""Made-up trials with a known saving. Days differ far more than chance between trips would explain."""

from datetime import date, timedelta

import numpy as np

from coastwise.model.trip_log import Segment, Stop, TimetabledTrip
from coastwise.review.runs import TRACK, Driving, Run
from coastwise.review.trips import Trip
from coastwise_unit.table import ADVISED, UNADVISED

MONDAY = date(2027, 1, 4)
KWH = 3.6e6
SEGMENT_KWH = (4, 11, 7)
STOPS = [Stop(name, 1000 * number) for number, name in enumerate("ABCD")]
SEGMENTS = [
    Segment(0, index, index, index + 1, 120 * index, 100 + 120 * index, True, kwh * KWH, kwh * KWH)
    for index, kwh in enumerate(SEGMENT_KWH)
]


def made_up_trial(seed, design="day", days=10, saving=0.0, later_s=0.0, slower=0.0, fuller=0.0):
    """Yield its trips. Advised ones are `later_s` later, run `slower` and carry a load that is `fuller`.

    A segment that takes 1 % longer needs 2 % less energy, and a full load needs 20 % more than none.
    """
    chance = np.random.default_rng(seed)
    advised_days = chance.permutation(days) % 2
    for day in range(days):
        weather, crowds = 1 + chance.normal(0, 0.04), chance.normal(0, 8)
        keenness = 1 + chance.normal(0, 0.3)  # of that day's drivers
        for number in range(4 if day % 7 >= 5 else 12):
            is_advised = (advised_days[day] + number * (design == "trip")) % 2
            load, late = chance.uniform(0.2, 0.7) + fuller * is_advised, 40 + crowds + chance.exponential(20)
            runs = []
            for segment in SEGMENTS:
                stretch = np.exp(chance.normal(0, 0.02) + slower * is_advised)
                energy = segment.planned_energy * weather * (1 + 0.2 * load) / stretch**2
                energy *= (1 - saving * keenness * is_advised) * (1 + chance.normal(0, 0.05))
                arrival = segment.arrival + late + later_s * is_advised
                ends = STOPS[segment.index : segment.index + 2]
                times = arrival - 100 * stretch, arrival
                runs.append(Run(segment, *ends, np.empty(0, TRACK), Driving(), 0, *times, energy, load=load))
            timetabled = TimetabledTrip(f"T{number}", 3600 * (6 + number), 0, len(STOPS))
            arm = ADVISED if is_advised else UNADVISED
            yield Trip("Tram 7", timetabled, MONDAY + timedelta(day), runs, arm)
