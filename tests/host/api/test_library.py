"""The public library: the same results as the commands, from numbers, dates and paths."""

import dataclasses
import json
import pickle
import re
import subprocess
import sys
from datetime import date, time, timedelta, timezone
from html.parser import HTMLParser
from importlib.resources import files

import numpy as np
import pytest
from click.testing import CliRunner

import coastwise as cw
import coastwise_hil
from coastwise.cli import coastwise as cli
from support.files import ROOT, TABLES, write

LINE, METRO, TIMES = (TABLES / name for name in ("urban_line.csv", "metro.toml", "urban_timetable.csv"))
STARTER = {
    name.partition(".")[0]: TABLES / "starter" / name
    for name in ("line.csv", "vehicle.toml", "timetable.csv", "restrictions.csv")
}
LEVEL = [
    {"position_m": 0, "stop": "A", "speed_limit_kmh": 72},
    {"position_m": np.float64(1000.125), "stop": "B", "speed_limit_kmh": float("nan")},
]
# It gains and loses 1 m/s², with nothing to hold it back.
TROLLEY = {
    "mass_t": 100,
    "top_speed_kmh": 100,
    "resistance": {"a_kn": 0},
    "traction": {"force_kn": 100, "efficiency_percent": 100},
    "friction_brake": {"force_kn": np.int64(100)},
}


def command(*arguments):
    done = CliRunner().invoke(cli, [*map(str, arguments), "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def as_printed(result):
    return json.loads(json.dumps(result.to_dict()), parse_float=lambda text: round(float(text), 6))


@pytest.fixture(scope="module")
def plan():
    return cw.plan(LINE, METRO, to=2, supplement_percent=10)


def test_the_guides_sweep_takes_ten_lines_and_equals_twelve_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sweep = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/guides/python.md").read_text("utf-8"))[1]
    assert len(sweep.splitlines()) <= 10
    namespace = {}
    exec(sweep, namespace)
    plotted = [list(curve.get_ydata()) for curve in namespace["plt"].gca().lines[-3:]]
    namespace["plt"].close("all")
    for load, energies in zip((0, 50, 100), plotted, strict=True):
        loaded = write(
            tmp_path / "v.toml", METRO.read_text().replace("load_percent = 50", f"load_percent = {load}")
        )
        printed = [
            command("plan", LINE, loaded, "--supplement", s, "-o", "t")["energy_kwh"] for s in (2, 5, 10, 20)
        ]
        assert energies == pytest.approx(printed, abs=1e-6)


def test_a_table_has_the_bytes_that_the_command_writes(tmp_path):
    line = cw.read_line(STARTER["line"])
    made = cw.plan(
        line,
        cw.read_vehicle(str(STARTER["vehicle"])),
        timetable=cw.read_timetable(STARTER["timetable"], line),
        restrictions=cw.read_restrictions(STARTER["restrictions"], line),
        tolerance_s=20,
        valid_from=date(2027, 1, 4),
        valid_until=date(2027, 1, 10),
    )
    inputs = [
        STARTER["line"],
        STARTER["vehicle"],
        "--timetable",
        STARTER["timetable"],
        "--restrictions",
        STARTER["restrictions"],
    ]
    options = ["--tolerance", 20, "--valid-from", "2027-01-04", "--valid-until", "2027-01-10", "--loads", "0"]
    printed = command("plan", *inputs, *options, "-o", tmp_path / "t.cwt")
    assert cw.build_table(made, loads_percent=[0]) == (tmp_path / "t.cwt").read_bytes()
    assert as_printed(made).items() <= printed.items()
    assert (made.energy_kwh, list(made.trips)) == (pytest.approx(printed["energy_kwh"]), printed["trips"])


def test_a_line_and_a_vehicle_made_in_code_run_as_newton_says():
    run = cw.run(cw.make_line(LEVEL), cw.make_vehicle(**TROLLEY))
    assert run.running_time_s == pytest.approx(20 + 600.125 / 20 + 20, abs=0.01)
    kinetic_kwh = 100e3 * 20**2 / 2 / 3.6e6
    assert (run.energy_kwh, run.balance_kwh.friction_brake) == pytest.approx((kinetic_kwh,) * 2, rel=1e-4)
    trace = run.trace
    assert np.interp(10, trace.time_s, trace.position_m) == pytest.approx(50, abs=0.1)
    assert (trace.position_m[-1], trace.speed_kmh.max()) == pytest.approx((1000.125, 72))
    assert (trace.mode[0], *trace.mode[-2:]) == ("POWER", "BRAKE", "WAIT")


def test_a_variation_leaves_the_original_alone_and_never_raises_a_limit():
    line, trolley = cw.make_line(LEVEL), cw.make_vehicle(**TROLLEY)
    everywhere = {"from_m": -10, "to_m": 2000}
    cases = {
        (line.with_limit(**everywhere, limit_kmh=36), trolley): 10 + 900.125 / 10 + 10,
        (line.with_limit(**everywhere, limit_kmh=90), trolley): 70.006,
        (line, trolley.replace(traction={"force_kn": 50})): 40 + 400.125 / 20 + 20,
        (line, trolley.replace(full_load_t=200, load_percent=50)): 40 + 200.125 / 20 + 40,
        (line, trolley): 70.006,
    }
    assert [cw.run(*case).running_time_s for case in cases] == pytest.approx(list(cases.values()), abs=0.02)


def test_a_table_records_what_was_varied(tmp_path):
    line = cw.read_line(LINE).with_limit(from_m=100, to_m=300, limit_kmh=30)
    varied = cw.plan(line, cw.read_vehicle(METRO).replace(load_percent=0), to=1, supplement_percent=5)
    (tmp_path / "t.cwt").write_bytes(cw.build_table(varied))
    options = command("inspect", tmp_path / "t.cwt")["options"]
    assert options == {
        "limit_kmh from 100 to 300 m": 30,
        "vehicle load_percent": 0,
        "supplement": 5,
        "to": "1",
    }


def test_a_vehicle_that_is_not_toml_takes_only_another_load(shared):
    vehicle = cw.read_vehicle(
        shared / "data" / "railtoolkit" / "trainruns" / "data" / "trains" / "local.yaml"
    )
    assert vehicle.replace(load_percent=0).gross_mass_t == 68
    with pytest.raises(cw.InputError, match="make_vehicle"):
        vehicle.replace(mass_t=50)


def test_run_curves_and_allocate_agree_with_their_commands_and_with_the_plan(plan, tmp_path):
    run, curves = cw.run(LINE, METRO, to=2, supplement_percent=10), cw.curves(LINE, METRO, to=2)
    assert (
        as_printed(run)["strategies"]
        == command("run", LINE, METRO, "--to", 2, "--supplement", 10)["strategies"]
    )
    assert as_printed(curves) == command("curves", LINE, METRO, "--to", 2, "-o", tmp_path / "c.csv")
    assert sum(each.time_s[0] for each in curves.segments) * 1.1 == pytest.approx(
        plan.running_time_s, abs=0.01
    )
    for source in curves, tmp_path / "c.csv":
        split = cw.allocate(source, running_time_s=plan.running_time_s)
        assert (split.energy_kwh, run.energy_kwh) == pytest.approx((plan.energy_kwh,) * 2, rel=0.005)


def test_a_plans_trace_runs_through_its_dwell(plan):
    trace = plan.trace
    assert trace.time_s[-1] == pytest.approx(plan.running_time_s + 30, abs=0.01)
    assert trace.energy_kwh[-1] == pytest.approx(plan.energy_kwh)
    assert (np.diff(trace.time_s) > 0).all() and (trace.speed_kmh <= trace.limit_kmh + 1e-9).all()


def test_results_cannot_be_changed_and_can_be_sent_to_another_process(plan):
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.energy_kwh = 0
    with pytest.raises(ValueError, match="read-only"):
        plan.trace.speed_kmh[0] = 1
    assert cw.build_table(pickle.loads(pickle.dumps(plan))) == cw.build_table(plan)


def test_a_plan_shows_its_report_in_a_notebook_with_names_as_text():
    rows = [LEVEL[0] | {"stop": '"><script>&amp;'}, LEVEL[1]]
    made, tags = cw.plan(cw.make_line(rows), METRO, supplement_percent=10), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(made._repr_html_())
    ((tag, attributes),) = tags
    assert tag == "iframe" and attributes["srcdoc"] == made.to_html()
    assert "<svg" in made.to_html() and "<script>&" not in made.to_html()


@pytest.mark.parametrize(
    ("arguments", "parameter", "message"),
    [
        ({"supplement_percent": -1}, "supplement_percent", "from 0 to 1000"),
        ({"supplement_percent": float("nan")}, "supplement_percent", "not a number"),
        ({"supplement_percent": "10"}, "supplement_percent", "not a number"),
        ({"running_time_s": 100}, "running_time_s", "exactly one of timetable, supplement_percent and"),
        (
            {"supplement_percent": None, "running_time_s": 10},
            "running_time_s",
            "but running_time_s gives 10 s",
        ),
        ({"to": "Nowhere"}, "to", 'has no stop "Nowhere"'),
        ({"to": 99}, "to", "from 0 to"),
        ({"from_": 1}, "to", "Change from_ or to"),
        ({"tolerance_s": 5}, "tolerance_s", "no effect without timetable"),
        ({"depart": time(8, tzinfo=timezone(timedelta(hours=1)))}, "depart", "in UTC"),
        ({"valid_from": date(1900, 1, 1)}, "valid_from", "not from 2000 to 2099"),
        ({"recovery": "fast"}, "recovery", "not known"),
        ({"line": METRO}, "line", "metro.toml: this is a vehicle"),
        ({"vehicle": 7}, "vehicle", "Give a Vehicle, or a file's path"),
        ({"supplement_percent": np.array([5, 10])}, "supplement_percent", "not a number"),
        ({"restrictions": "missing.csv"}, "restrictions", "missing.csv: cannot be read"),
        ({"supplement_percent": None, "to": None, "timetable": TIMES, "trip": "x"}, "trip", 'no trip "x"'),
    ],
)
def test_a_wrong_argument_is_named_in_the_librarys_own_words(arguments, parameter, message):
    with pytest.raises(cw.InputError) as refusal:
        cw.plan(**{"line": LINE, "vehicle": METRO, "to": 1, "supplement_percent": 10} | arguments)
    assert refusal.value.parameter == parameter
    assert message in str(refusal.value) and "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("call", "parameter", "message"),
    [
        (lambda: cw.read_vehicle(METRO).replace(load=50), "load", '"load" is not known'),
        (lambda: cw.read_vehicle(METRO).replace(load_percent=500), "load_percent", "from 0 to 200"),
        (lambda: cw.make_line([LEVEL[0], LEVEL[1] | {"speed_limit_kmh": "8O"}]), "rows", "row 3"),
        (lambda: cw.make_line({"position_m": [0, 1]}), "rows", "a list of rows"),
        (lambda: cw.make_line(LEVEL).with_limit(from_m=2e3, to_m=3e3, limit_kmh=9), "to_m", "0 to 1000 m"),
        (lambda: cw.example("metro"), "name", 'Did you mean "metro.toml"'),
        (lambda: cw.build_table(LINE), "plan", "what `plan` returns"),
    ],
)
def test_what_is_made_in_code_is_checked_as_a_file_is(call, parameter, message):
    with pytest.raises(cw.InputError, match=re.escape(message)) as refusal:
        call()
    assert refusal.value.parameter == parameter


def test_numpys_numbers_do_as_pythons():
    given = {"to": np.int64(1), "supplement_percent": np.linspace(5, 10, 2)[1], "dwell_s": np.float32(20)}
    plain = {"to": 1, "supplement_percent": 10, "dwell_s": 20}
    assert cw.run(LINE, METRO, **given).energy_kwh == cw.run(LINE, METRO, **plain).energy_kwh
    assert cw.build_table(cw.plan(LINE, METRO, **given)) == cw.build_table(cw.plan(LINE, METRO, **plain))


def test_importing_is_light_and_warnings_become_notes_with_nothing_printed():
    script = f"""
import sys, coastwise as cw, coastwise_hil
assert not {{'numpy', 'numba', 'matplotlib', 'click'}} & set(sys.modules)
notes = cw.plan({str(LINE)!r}, {str(METRO)!r}, to=1, running_time_s=3000).notes
assert len(notes) == 1 and 'are not used' in notes[0], notes
assert not {{'matplotlib', 'click', 'coastwise.cli'}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


@pytest.mark.parametrize("package", [cw, coastwise_hil])
def test_every_public_name_is_typed_documented_and_in_the_manual(package):
    manual = (ROOT / "docs/reference/python.md").read_text("utf-8")
    assert files(package).joinpath("py.typed").is_file()
    for name in package.__all__:
        assert getattr(package, name).__doc__ and re.search(rf"[`.]{name}[`(]", manual), name
