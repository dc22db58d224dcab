"""A route's speed limits: those on the map for each direction, and cautious guesses for the rest."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coastwise.formats.osm.elements import Tags
from coastwise.formats.osm.routes import Route
from coastwise.formats.osm.track import Track
from coastwise.model.line import HIGHEST_LIMIT_KMH, LOWEST_LIMIT_KMH
from coastwise.model.steps import Floats, Steps
from coastwise.units import KMH, MPH


class Practice(NamedTuple):
    """What a kind of railway can be expected to allow. Lateral accelerations take no account of cant."""

    guess_kmh: float
    guessed_lateral_mps2: float
    believed_lateral_mps2: float  # a mapped limit that gives more is taken to overlook the curve
    corner_cut_m: float  # a main line's tunnel may be drawn with a point every 600 m


_RAIL = Practice(60, 0.85, 2.8, 10)
PRACTICES = {
    "tram": Practice(40, 0.65, 1.5, 1),
    "light_rail": Practice(50, 0.65, 2.0, 1),
    "subway": Practice(50, 0.85, 2.0, 5),
    "monorail": Practice(40, 0.85, 2.0, 1),
    "funicular": Practice(15, 0.65, 1.5, 1),
}
SIDING_KMH, WALKING_KMH = 25, 5
SHORT_GUESS_M = 500  # up to this length, a guess is no higher than the mapped limits at its ends
SIGN_STEP = 5
_WALKING = re.compile(r"([a-z]{2}:)?(walk|living_street)")
_SPEED = re.compile(r"(?:[a-z]{2}:zone:?)?([0-9]{1,3}(?:[.,][0-9]+)?) ?(mph|km/?h|kph)?")


def practice_of(route: Route) -> Practice:
    return PRACTICES.get(route.tags["route"], _RAIL)


def by_way(track: Track, route: Route, value: Callable[[Tags, bool], float]) -> Steps:
    """Return a value along the track, from each way's tags and whether it is run backwards."""
    values = {
        edge: value(route.pieces[edge // 2][0] if edge >= 0 else {}, bool(edge % 2))
        for edge in set(track.edges.tolist())
    }
    return Steps.of(zip(track.along.round(2), map(values.__getitem__, track.edges.tolist()), strict=False))


def mapped_limit(tags: Tags, is_backwards: bool) -> float:
    """Return a way's limit for one direction, or infinity if it has none."""
    directed = _lowest_speed(tags.get("maxspeed:backward" if is_backwards else "maxspeed:forward", ""))
    return directed if directed < np.inf else _lowest_speed(tags.get("maxspeed", ""))


def _lowest_speed(tag: str) -> float:
    parts = re.split("[;|]", _WALKING.sub(str(WALKING_KMH), tag.lower()))
    found = filter(None, (_SPEED.fullmatch(part.strip()) for part in parts))
    speeds = [float(each[1].replace(",", ".")) * (MPH if each[2] == "mph" else KMH) for each in found]
    return min(
        (each for each in speeds if LOWEST_LIMIT_KMH <= each / KMH <= HIGHEST_LIMIT_KMH), default=np.inf
    )


def is_in_mph(route: Route) -> bool:
    texts = [text for tags, _ in route.pieces for key, text in tags.items() if key.startswith("maxspeed")]
    return 2 * sum("mph" in text for text in texts) > len(texts)


def limits_along(track: Track, route: Route, curvatures: Steps, guess: float | None) -> tuple[Steps, ...]:
    """Return the limits along the track, those against it, and where either is guessed."""
    practice, step = practice_of(route), SIGN_STEP * (MPH if is_in_mph(route) else KMH)

    def signed(speeds: ArrayLike) -> Floats:
        return np.asarray(np.floor(np.divide(speeds, step) + 1e-9).clip(1) * step)

    def usual(tags: Tags, _is_backwards: bool) -> float:
        on_main_track = guess or float(signed(practice.guess_kmh * KMH))
        return min(on_main_track, float(signed(SIDING_KMH * KMH))) if "service" in tags else on_main_track

    mapped = [
        by_way(track, route, mapped_limit),
        by_way(track, route, lambda tags, is_backwards: mapped_limit(tags, not is_backwards)),
    ]
    bounds = [*mapped, *map(_beside_short_gaps, mapped), by_way(track, route, usual)]
    starts = np.unique(np.hstack([-np.inf, curvatures.changes, *(steps.changes for steps in bounds)]))
    given, radii = np.array([steps.at(starts) for steps in mapped]), 1 / curvatures.at(starts).clip(1e-9)
    on_straight = np.where(given < np.inf, given, np.min([steps.at(starts) for steps in bounds], axis=0))
    in_curve = signed(np.sqrt(practice.guessed_lateral_mps2 * radii))
    is_guessed = given**2 / radii > practice.believed_lateral_mps2
    limits = np.where(is_guessed, np.minimum(in_curve, on_straight), given)
    limits = limits.round(9)  # so that a guess and a sign of one speed are equal
    return tuple(Steps.of(zip(starts, each, strict=True)) for each in (*limits, 1.0 * is_guessed.any(axis=0)))


def _beside_short_gaps(mapped: Steps) -> Steps:
    beside = np.minimum(np.r_[np.inf, mapped.values[:-1]], np.r_[mapped.values[1:], np.inf])
    lengths = np.diff(np.r_[-np.inf, mapped.changes, np.inf])
    return Steps(mapped.changes, np.where(lengths <= SHORT_GUESS_M, beside, np.inf))
