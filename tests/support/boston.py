"""Boston's Blue Line: its measured stop times (MassDOT / MBTA), on a profile that we constructed.

Run `python -m support.boston FOLDER` in tests/ to write the line and the timetable there.
"""

import csv
import gzip
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path
from statistics import median, quantiles

import coastwise as cw
from coastwise.units import clock
from support.files import SHARED, TABLES, write

STOP_TIMES = SHARED / "data/stop-times/2024-02-07.csv.gz"
METRO = TABLES / "metro.toml"
SHORTEST_DWELL_S = 20
# Rough distances from the western end, and a dip under the harbour. Neither is surveyed.
POSITIONS_M = (0, 350, 700, 1250, 2750, 3750, 4600, 6500, 7400, 8200, 9100, 9650)
GRADIENTS_PERMILLE = {0: 0, 750: -20, 1150: 0, 1300: -30, 1800: 0, 2150: 30, 2700: 0, 3000: 15, 3600: 0}


@cache
def dwells():
    """The measured dwells by direction and station, with the westbound stations in their order."""
    with gzip.open(STOP_TIMES, "rt", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["route_id"] == "Blue"]
    found = {"West": defaultdict(list), "East": defaultdict(list)}
    for row in sorted(rows, key=lambda row: int(row["stop_sequence"])):
        seconds = row["dwell_time_seconds"]
        found[row["direction"]][row["parent_station"]] += [float(seconds)] if seconds else []
    return found


def write_line(folder):
    stops = dict(zip(POSITIONS_M, reversed(dwells()["West"]), strict=True))
    rows = [
        f"{at},{stops.get(at, '')},{ {0: 40, 1250: 65}.get(at, '') },{GRADIENTS_PERMILLE.get(at, '')}"
        for at in sorted(stops.keys() | GRADIENTS_PERMILLE.keys())
    ]
    return write(folder / "blue.csv", "\n".join(["position_m,stop,speed_limit_kmh,gradient_permille", *rows]))


def write_timetable(folder, supplement_percent=10):
    """One westbound trip. Each published dwell is the shortest one, and the stop's median overrun."""
    west = dwells()["West"]
    runs = cw.run(write_line(folder), METRO, from_=len(west) - 1, to=0).segments
    first, *others = west
    rows, now = [f"{first},,08:00:00,"], 8 * 3600
    for stop, run in zip(others, runs, strict=True):
        arrival = now + round(run.time_s * (1 + supplement_percent / 100))
        if stop == others[-1]:
            rows.append(f"{stop},{clock(arrival)},,")
            break
        now = arrival + SHORTEST_DWELL_S + round(median(west[stop]) - quantiles(west[stop], n=10)[0])
        rows.append(f"{stop},{clock(arrival)},{clock(now)},{SHORTEST_DWELL_S}")
    return write(folder / "blue_timetable.csv", "\n".join(["stop,arrival,departure,dwell_s", *rows]))


if __name__ == "__main__":
    write_timetable(Path(sys.argv[1]))
