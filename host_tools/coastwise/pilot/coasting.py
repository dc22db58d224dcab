"""Running resistance, from the coasting that is hidden in recorded speeds.

No handle position is recorded, and a coast loses speed more gently than a speed jitters. So each block is
taken to be in one of four hidden states, which tend to last: coasting, holding a speed exactly, holding it
loosely, or anything else. The resistance is the one that makes the recordings likeliest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coastwise.model.steps import Floats
from coastwise.model.vehicle import Vehicle
from coastwise.pilot.blocks import LOCAL_ERROR, Blocks, half_width

FACTORS = np.geomspace(0.3, 3.3, 49)  # on the vehicle's own resistance
STAY_CHANCE = 0.85  # that a block is in the state of the one before
WANDER_MPS2, ANY_MPS2 = 0.08, 1.25
MODEL_ERROR_MPS2 = 0.005  # wind, load, and the shape of the resistance curve
LEAST_EVIDENCE = 30.0  # in log likelihood, that there is any coasting at all
_ROW = 32  # blocks


class Coasting(NamedTuple):
    factor: float
    half_width: float


def fit_coasting(blocks: Blocks, vehicle: Vehicle) -> Coasting | None:
    """Return the factor on the vehicle's resistance, or None if no coasting can be seen."""
    blocks = blocks.where(np.argsort(blocks.batches, kind="stable")[: len(blocks.speeds) // _ROW * _ROW])
    if not len(blocks.speeds):
        return None
    drag = vehicle.resistance(blocks.speeds) / vehicle.inertia
    none = _likelihoods(blocks, drag, np.array([1e6]))
    gains = _likelihoods(blocks, drag, FACTORS) - none
    best = int(gains.sum(axis=1).argmax())
    # A speed that only wanders gains as it loses, so it would show a negative resistance just as well.
    mirrored = (_likelihoods(blocks, drag, -FACTORS[[best]]) - none).sum()
    if best in (0, len(FACTORS) - 1) or gains[best].sum() < max(LEAST_EVIDENCE, 3 * mirrored):
        return None

    def estimate(rows: NDArray[np.bool_]) -> float:
        total = gains[:, rows].sum(axis=1)
        top = int(np.clip(total.argmax(), 1, len(FACTORS) - 2))
        before, peak, after = total[top - 1 : top + 2]
        shift = np.clip((after - before) / (2 * (2 * peak - before - after) + 1e-12), -1, 1)
        return float(np.interp(top + shift, range(len(FACTORS)), FACTORS))

    batches = blocks.batches[::_ROW]
    factor = estimate(batches >= 0)
    return Coasting(
        factor, float(np.hypot(half_width(batches, estimate), _from_gradients(blocks, drag, factor)))
    )


def _from_gradients(blocks: Blocks, drag: Floats, factor: float) -> float:
    """Half the interval that the gradients' errors add. More passes over one place do not lessen it."""
    is_like = abs(blocks.accelerations + blocks.slopes + factor * drag) < 2 * _coasting_noise(blocks)
    shares = np.unique(blocks.places[is_like], return_counts=True)[1] / is_like.sum()
    error = blocks.slope_errors[is_like].mean() / LOCAL_ERROR * np.sqrt((shares**2).sum())
    return float(2 * error / drag[is_like].mean())


def _coasting_noise(blocks: Blocks) -> Floats:
    return np.asarray(np.sqrt(blocks.noise**2 + blocks.slope_errors**2 + MODEL_ERROR_MPS2**2))


def _likelihoods(blocks: Blocks, drag: Floats, factors: Floats) -> Floats:
    """Return the log likelihood of each row of blocks at each factor, by the forward algorithm."""
    rates, noise = blocks.accelerations.reshape(-1, _ROW), blocks.noise.reshape(-1, _ROW)
    held = [_normal(rates, np.hypot(noise, spread)) for spread in (MODEL_ERROR_MPS2, WANDER_MPS2)]
    slopes, drag, unsure = (each.reshape(-1, _ROW) for each in (blocks.slopes, drag, _coasting_noise(blocks)))
    chances, total = np.full((4, len(factors), len(rates)), 0.25), np.zeros((len(factors), len(rates)))
    for step in range(_ROW):
        chances = STAY_CHANCE * chances + (1 - STAY_CHANCE) / 4
        chances[0] *= _normal((rates + slopes)[:, step] + factors[:, None] * drag[:, step], unsure[:, step])
        chances[1:3] *= np.array([each[:, step] for each in held])[:, None]
        chances[3] /= 2 * ANY_MPS2
        total += np.log(likelihood := chances.sum(axis=0))
        chances /= likelihood
    return total


def _normal(values: Floats, deviations: Floats) -> Floats:
    return np.asarray(np.exp(-((values / deviations) ** 2) / 2) / (deviations * np.sqrt(2 * np.pi)))
