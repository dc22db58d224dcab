import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coastwise.studies.modular.formulas import Band, best_module_kw, mean_surplus_kw
from support.studies import example, results

CLIMB = """
[climb]
gradient_permille = 10
speed_kmh = 50
adhesion = 0.25
rating_factor = 1.1
locomotive_resistance_permille = 4
wagon_resistance_permille = 2
"""
BANDS = st.lists(st.tuples(st.integers(1, 5000), st.integers(0, 2000)), min_size=1, max_size=5).map(
    lambda rows: [Band(low, low + width, 1 / len(rows)) for low, width in rows]
)


def test_power_needed_lifts_wagons_and_locomotive_up_the_climb(tmp_path):
    found = results(tmp_path, f'kind = "modular"\nmasses_t = [[1000, 3], [2000, 1]]\n{CLIMB}')
    locomotive_t = 2000 * found["adhesive_share"]
    pull_kn = 9.81 * (2000 * (2 + 10) + locomotive_t * (4 + 10)) / 1000
    assert pull_kn == pytest.approx(0.25 * 9.81 * locomotive_t)
    assert found["greatest_need_kw"] == pytest.approx(1.1 * pull_kn * 50 / 3.6)
    # Half the heaviest train's need fits both trains exactly, and so beats a third of it.
    assert found["module_kw"] == pytest.approx(found["greatest_need_kw"] / 2)
    assert [band["modules"] for band in found["bands"]] == [1, 2]
    assert (found["mean_surplus_kw"], found["delta"]) == (pytest.approx(0, abs=1e-6), None)


@given(BANDS, st.integers(100, 6000))
def test_mean_surplus_is_that_of_counting_trains_one_by_one(bands, module_kw):
    needs = np.concatenate([np.linspace(band.low, band.high, 20_001) for band in bands])
    counted = (np.ceil(needs / module_kw) * module_kw - needs).mean()
    assert mean_surplus_kw(bands, module_kw) == pytest.approx(counted, abs=module_kw / 1000)


@given(BANDS, st.integers(1, 6), st.floats(0, 1))
def test_no_size_that_hauls_the_heaviest_train_beats_the_best(bands, most, share):
    greatest = max(band.high for band in bands)
    best, other = best_module_kw(bands, most), greatest / most + share * greatest
    assert best * most >= greatest * (1 - 1e-9)
    assert mean_surplus_kw(bands, best) <= mean_surplus_kw(bands, other) + 1e-5 * greatest


@pytest.mark.xdist_group("studies")
def test_runs_save_about_what_the_closed_form_says_and_nothing_with_every_module_coupled():
    simulated = example("modular").json()["simulated"]
    assert simulated["capped"]["saving_kwh"] == pytest.approx(simulated["estimated_saving_kwh"], rel=0.25)
    for band in simulated["bands"]:
        assert (band["capped"]["saving_kwh"] > 1) == (band["modules"] < 3)


def test_a_train_that_stalls_on_a_steeper_climb_than_the_ruling_one_is_named(tmp_path):
    line = "position_m,stop,speed_limit_kmh,gradient_permille\n0,A,60,25\n2000,B,,\n"
    simulation = '[simulation]\nline = "line.csv"\nvehicle = "TABLES/et22.toml"\n'
    text = f'kind = "modular"\nmasses_t = [[200, 1], [2000, 1]]\nmodule_kw = 1300\n{CLIMB}{simulation}'
    found = results(tmp_path, text, line_csv=line)
    light, heavy = found["simulated"]["bands"]
    assert light["capped"]["saving_kwh"] > 0
    assert "at 0 m (A to B): the 25 ‰ climb is too steep" in heavy["impossible"]
