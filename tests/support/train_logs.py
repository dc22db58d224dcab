"""The GNSS logs of real trains near Brussels, replayed as NMEA over the track that each took."""

import csv
import json
from datetime import datetime
from functools import cache

import numpy as np

from support.cab import quick_cab
from support.positions import NOON, degree_lengths, gga, table_of


def _points(feature):
    return np.array([complex(*pair[:2]) for pair in feature["geometry"]["coordinates"]])


def _metres(difference, lat):
    east, north = degree_lengths(lat)
    return difference.real * east + 1j * difference.imag * north


def _lengths(points):
    return np.abs(_metres(np.diff(points), points.imag[1:]))


class TrainLog:
    def __init__(self, folder):
        self._folder = folder
        with next(folder.glob("*.csv")).open() as file:
            rows = list(csv.DictReader(file))
        stamps = [datetime.fromisoformat(row["timestamp"]) for row in rows]
        self.times = np.array([(stamp - stamps[0]).total_seconds() for stamp in stamps])
        self.fixes = np.array([complex(float(row["longitude"]), float(row["latitude"])) for row in rows])
        self._lay_track(self._features("calculation"))

    def given_positions(self):
        """The data set's own projection of each fix, in metres along the whole track.

        Its points are used and not its measures, which count within each piece of track.
        """
        return self.project(
            np.array([complex(*f["geometry"]["coordinates"]) for f in self._features("projection")])
        )[0]

    def project(self, points):
        """How far along the track its nearest point to each is, and how far from it."""
        corners = _metres(self.track[None, :] - points[:, None], points.imag[:, None])
        pieces = np.diff(corners)
        shares = (-corners[:, :-1] / pieces).real.clip(0, 1)
        misses = np.abs(corners[:, :-1] + shares * pieces)
        best = misses.argmin(axis=1)
        return self.along[best] + shares[np.arange(len(points)), best] * np.diff(self.along)[
            best
        ], misses.min(axis=1)

    def replay(self):
        """The unit's position at each fix or NaN, and whether it advised. All go as good, with no speed."""
        names = {0: "First", len(self.track) - 1: "Last"}
        rows = [
            (at, names.get(n, ""), 160, point)
            for n, (at, point) in enumerate(zip(self.along, self.track, strict=True))
        ]
        cab = quick_cab(table_of(rows))
        told = [cab.receive(gga(NOON + time, fix)) for time, fix in zip(self.times, self.fixes, strict=True)]
        return np.array([a.position for a in told], dtype=float), np.array([a.mode != "NONE" for a in told])

    def _features(self, name):
        return json.loads(next(self._folder.glob(f"*{name}.geojson")).read_text())["features"]

    def _lay_track(self, features):
        first, second = _points(features[0]), _points(features[1])[[0, -1]]
        track = [first[0] if abs(second - first[-1]).min() < abs(second - first[0]).min() else first[-1]]
        for feature in features:
            points = _points(feature)
            way = 1 if abs(points[0] - track[-1]) < abs(points[-1] - track[-1]) else -1
            track += list(points[::way])
        track = np.array(track)
        self.track = track[np.r_[True, _lengths(track) > 0.02]]
        self.along = np.r_[0, np.cumsum(_lengths(self.track))]


@cache
def train_log(shared, number):
    return TrainLog(shared / "data" / "train-gnss" / f"log_{number}")
