"""Real trains' fixes, against the projection that comes with them."""

import numpy as np
import pytest

from support.train_logs import train_log


@pytest.mark.parametrize("number", [28876, 29304])
def test_a_clean_log_is_within_five_metres_for_99_percent_of_its_fixes(shared, number):
    log = train_log(shared, number)
    positions, _ = log.replay()
    assert np.mean(np.abs(positions - log.given_positions()) <= 5) >= 0.99


@pytest.mark.parametrize(("number", "jump"), [(29083, 150), (28586, 2500)])
def test_a_jump_never_moves_the_position_that_advice_is_based_on(shared, number, jump):
    log = train_log(shared, number)
    positions, advised = log.replay()
    assert np.abs(np.diff(log.project(log.fixes)[0])).max() > jump
    times, positions = log.times[advised], positions[advised]
    steps, seconds = np.diff(positions), np.diff(times)
    unbroken = np.diff(np.flatnonzero(advised)) == 1
    assert unbroken.sum() > 200
    # These trains never pass 35 m/s, nor go backwards.
    assert np.all((steps[unbroken] > -5) & (steps[unbroken] < 35 * seconds[unbroken] + 5))


def test_a_train_whose_fixes_are_far_off_from_the_start_is_not_advised_until_they_come_right(shared):
    log = train_log(shared, 30908)
    positions, advised = log.replay()
    off = log.project(log.fixes)[1]
    assert not advised[off > 30].any()
    assert advised[off < 5].mean() > 0.95
    assert np.abs(positions - log.given_positions())[advised].max() < 5


def test_while_fixes_are_far_off_the_position_stays_with_the_sound_ones_around_them(shared):
    log = train_log(shared, 29083)
    positions, advised = log.replay()
    along, off = log.project(log.fixes)
    between_sound = np.interp(log.times, log.times[off < 8], along[off < 8])
    assert (advised & (off > 50)).sum() > 20
    assert np.abs(positions - between_sound)[advised].max() < 20
