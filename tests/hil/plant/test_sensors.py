from types import SimpleNamespace

import pynmea2
import pytest

from coastwise.formats.readers import read_line
from coastwise_hil.plant.sensors import Sensing, Sensors
from support.files import TABLES


def burst(**sensing):
    train = SimpleNamespace(position=0.0, speed=10.0, track=SimpleNamespace(direction=1))
    return Sensors(read_line(TABLES / "urban_line.csv"), Sensing("gnss", **sensing)).sentences(train, 3600.5)


def parsed(data):
    return {
        type(one).__name__: one for one in (pynmea2.parse(line, check=True) for line in data.decode().split())
    }


def test_a_burst_is_nmea_that_fits_the_wire_ten_times_a_second():
    data = burst(noise_m=0)
    kinds = parsed(data)
    assert set(kinds) == {"RMC", "VTG", "GGA", "GSA", "GSV"}
    assert (kinds["RMC"].latitude, kinds["GGA"].longitude) == pytest.approx((52.1, 19.4), abs=1e-6)
    assert kinds["VTG"].spd_over_grnd_kmph == pytest.approx(36, abs=1)
    assert len(data) * 10 < 115_200 / 10


def test_the_seed_alone_decides_the_noise():
    assert burst(seed=4) == burst(seed=4) != burst(seed=5)
