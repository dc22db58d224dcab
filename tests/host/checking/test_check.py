import json
import re
import shlex

import pytest
from click.testing import CliRunner

from coastwise.cli import coastwise as cli
from coastwise.errors import InputError
from support.commands import coastwise, coastwise_json, refusal
from support.files import TABLES, write
from support.scenarios import scenario_file
from support.workbooks import workbook

STARTER = TABLES / "starter"
HEADER = "position_m,stop,speed_limit_kmh,gradient_permille,radius_m\n"


def check(*arguments):
    """The JSON, whose verdict must agree with how the command ends."""
    done = CliRunner().invoke(cli, ["check", *map(str, arguments), "--json"])
    assert done.exception is None or isinstance(done.exception, InputError), done.exception
    result = json.loads(done.stdout)
    assert result["ok"] == (done.exception is None)
    return result


def every(result, level):
    return [message for finding in result["files"] + result["together"] for message in finding[level]]


def starter(folder, name, *changes):
    text = (STARTER / name).read_text("utf-8")
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return write(folder / name, text)


def test_the_commands_that_init_prints_all_work(tmp_path):
    printed = coastwise("init", "my line", cwd=tmp_path).stdout.splitlines()
    change, *commands = (shlex.split(row) for row in printed if row.startswith("    "))
    folder = tmp_path / change[1]
    checked, _, driven = (coastwise_json(*command[1:], cwd=folder) for command in commands)
    assert not every(checked, "errors") + every(checked, "warnings")
    assert abs(driven["late_s"]) < 3
    assert check(folder / "line.cwt")["files"][0]["summary"].startswith("4 stops, 2 trips")
    (folder / "cut.bin").write_bytes((folder / "line.cwt").read_bytes()[:-9])
    assert not check(folder / "cut.bin")["ok"]


def test_init_overwrites_nothing(tmp_path):
    write(tmp_path / "timetable.csv", "mine")
    assert "already has timetable.csv" in refusal("init", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_files_kind_is_told_by_its_content(tmp_path):
    texts = {name: (STARTER / f"{name}.csv").read_text() for name in ("line", "timetable", "restrictions")}
    texts |= {
        "vehicle": (STARTER / "vehicle.toml").read_text(),
        "supply": (TABLES / "supply_3kv.toml").read_text("utf-8"),
        "curves": "sep=;\nSegment;Time (s);Energy kWh\nA;60;5\nA;70;4\n",
        "geometry": '{"type": "LineString", "coordinates": [[20, 50], [20, 50.1]]}',
        "unknown": "Dear all,\n",
    }
    for kind, text in texts.items():
        (finding,) = check(write(tmp_path / "file.txt", text))["files"]
        assert (finding["kind"], bool(finding["errors"])) == (kind, kind == "unknown")


def test_a_scenario_is_read_and_planned_with_the_files_that_it_names(tmp_path):
    sound = scenario_file(tmp_path / "a.toml", 'title = "Calm"\n[expect]\nmax_late_s = 5')
    faulty = scenario_file(tmp_path / "b.toml", "[[silence]]\nfrom_m = 9999")
    first, second = check(sound, faulty)["files"]
    assert (first["kind"], first["summary"]) == ("scenario", "Calm, 2 segments, 1 expectation")
    assert not first["errors"] and "b.toml, line 6" in second["errors"][0]


def test_a_workbook_is_checked_as_each_thing_that_it_holds(tmp_path):
    line = [["position_m", "stop", "speed_limit_kmh"], [0, "Alder", 50], [900, "Birch"]]
    times = [["stop", "arrival", "departure"], ["Alder", None, "8:00"], ["Burch", "8:03"]]
    result = check(workbook(tmp_path / "all.xlsx", Line=line, Times=times))
    assert [(each["kind"], len(each["errors"])) for each in result["files"]] == [
        ("line", 0),
        ("timetable", 1),
    ]
    assert 'Did you mean "Birch"' in every(result, "errors")[0]


def test_every_fault_of_every_file_is_reported_at_once(tmp_path):
    files = [
        starter(tmp_path, "line.csv", ("300,,90,6", "300,,9O,600"), ("5000,,,-9", "5000,,,x")),
        starter(tmp_path, "timetable.csv", ("101,Market", "101,Markt"), ("08:22:50", "8.22")),
        starter(tmp_path, "vehicle.toml", ("length_m", "lenght_m"), ("kmh = 120", "kmh = 1200")),
        starter(tmp_path, "restrictions.csv", ("5600,5750", "56000,57500")),
        tmp_path / "absent.csv",
    ]
    printed = coastwise("check", *files, status=2)
    for fault in (
        '"9O"',
        "not 600",
        '"x"',
        '"Markt"',
        '"8.22"',
        '"lenght_m"',
        "not 1200",
        "not between",
        "absent",
    ):
        assert fault in printed.stdout
    assert "9 errors" in printed.stderr


def test_a_long_list_of_faults_is_cut_short_elsewhere_but_whole_here(tmp_path):
    line = write(tmp_path / "line.csv", HEADER + "".join(f"{n}00,S{n},fast\n" for n in range(40)))
    assert "`coastwise check` lists 30 more" in refusal("run", line, STARTER / "vehicle.toml")
    assert len(every(check(line), "errors")) == 40


def test_each_trip_that_is_faster_than_flat_out_is_named(tmp_path):
    timetable = starter(tmp_path, "timetable.csv", ("08:09:05", "08:07:05"), ("08:28:00", "08:25:00"))
    first, second = every(check(STARTER / "line.csv", STARTER / "vehicle.toml", timetable), "errors")
    assert "College to Hilltop needs" in first
    assert "College to Riverside needs" in second


def test_a_stretch_that_many_trips_lack_time_for_is_named_once_with_the_worst(tmp_path):
    rows = (f"{n},Riverside,,{n}:00:00\n{n},Market,{n}:01:{10 if n == 9 else 20},\n" for n in range(6, 20))
    timetable = write(tmp_path / "times.csv", "trip,stop,arrival,departure\n" + "".join(rows))
    (error,) = every(check(STARTER / "line.csv", STARTER / "vehicle.toml", timetable), "errors")
    assert "row 9: Riverside to Market" in error and "gives 70 s" in error and "14 trips" in error


def test_too_little_effort_for_the_mass_gets_a_warning(tmp_path):
    text = re.sub(r"(?m)^mass_t = .*", "mass_t = 400", (STARTER / "vehicle.toml").read_text())
    weak = write(tmp_path / "weak.toml", re.sub(r"(?m)^force_kn = .*", "force_kn = 30", text, count=1))
    assert any("it starts at 0.0" in warning for warning in every(check(weak), "warnings"))


def test_it_says_how_it_read_each_column(tmp_path):
    text = "ELR,Miles,Chains,Station,Line speed (mph),Gradient,Elevation (m)\n"
    text += "X,0,0,A,50,1 in 80,3\nX,1,20,B,,,9\n"
    line = write(tmp_path / "line.csv", text)
    assert {each["heading"]: each["read_as"] for each in check(line)["files"][0]["columns"]} == {
        "ELR": "not read",
        "Miles": 'the position (miles.chains): "1 miles 20 chains" is 2011.68 m',
        "Chains": "added to Miles",
        "Station": "the stop",
        "Line speed (mph)": 'the speed limit (mph): "50" is 80.4672 km/h',
        "Gradient": 'the gradient (1 in): "1 in 80" is 12.5 ‰',
        "Elevation (m)": "the height, but not needed",
    }
    assert "  Chains            added to Miles" in CliRunner().invoke(cli, ["check", str(line)]).stdout


@pytest.mark.parametrize(
    ("text", "summary"),
    [
        ("unit,time,meter_kwh\nA,2027-01-04 08:00,10\nA,2027-01-04 08:01,12\n", "2 readings of 1 unit"),
        ("Date,Train,Energy (kWh)\n2027-01-04,101,85\n2027-01-05,101,83\n", "the energy of 2 trips"),
    ],
)
def test_a_meters_readings_are_known(tmp_path, text, summary):
    (found,) = check(write(tmp_path / "readings.csv", text))["files"]
    assert (found["kind"], found["summary"], found["errors"]) == ("meter", summary, [])


def test_stations_down_and_trains_across_are_a_timetable_with_its_days(tmp_path):
    text = "Train,1,3\nDays,Mon-Fri,Sat\nRiverside,0800,0900\nMarket,0803,0903\n"
    _, found = check(STARTER / "line.csv", write(tmp_path / "times.csv", text))["files"]
    assert (found["kind"], found["summary"]) == (
        "timetable",
        "2 trips, 08:00:00 to 09:03:00 (1 Mon-Fri, 1 Sat)",
    )


def test_each_climb_that_the_vehicle_cannot_make_is_named(tmp_path):
    line = write(tmp_path / "line.csv", HEADER + "0,A,50,150\n500,B,,0\n1000,C,,160\n1500,D\n")
    errors = every(check(line, STARTER / "vehicle.toml"), "errors")
    assert ["(A to B)" in errors[0], "(C to D)" in errors[1], len(errors)] == [True, True, 2]


@pytest.mark.parametrize(
    ("name", "change", "warning"),
    [
        ("line.csv", ("College", "Market"), '2 stops are called "Market"'),
        ("line.csv", ("3300,,90,12", "3300,,90,120"), "at km 3.300, 120 ‰ is steeper"),
        ("line.csv", ("70,,500", "70,,50"), "70 km/h is too fast for a radius of 50 m"),
        ("line.csv", ("300,,90,6", "300,,490,6"), "490 km/h is over 3 times"),
        ("line.csv", ("50.051847,20.038148", ","), "Hilltop lies beyond"),
        ("vehicle.toml", ("a_kn = 1.4", "a_kn = 0.014"), "resistance at rest"),
        ("vehicle.toml", ("power_kw = 1200", "power_kw = 120"), "reaches only"),
        ("restrictions.csv", ("5750,60", "5750,100"), "has no effect"),
    ],
)
def test_what_is_legal_but_unlikely_gets_a_warning(tmp_path, name, change, warning):
    result = check(starter(tmp_path, name, change), *[STARTER / "line.csv"] * (name == "restrictions.csv"))
    assert result["ok"]
    assert warning in every(result, "warnings")[0]


def test_the_terminal_shows_where_the_limit_drops_and_the_line_climbs(tmp_path):
    line = write(tmp_path / "line.csv", HEADER + "0,A,90,0\n3300,B,30,10\n6600,C\n")
    rows = CliRunner().invoke(cli, ["check", str(line)]).stdout.splitlines()
    assert "  limit     90 " + "█" * 33 in rows
    assert "             0 " + "█" * 66 in rows
    assert next(row for row in rows if "height" in row).split()[1] == "+33"
    assert "0 A, 1 B, 2 C" in "".join(rows)


def test_the_page_names_a_restriction_with_its_speed_and_times(tmp_path):
    slow = starter(tmp_path, "restrictions.csv", ("60,,,", "60,,2027-03-02 10:00,14:00"))
    check(STARTER / "line.csv", slow, "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "Bridge repairs" in page and "from 2027-03-02 10:00 to 2027-03-02 14:00" in page
    assert "How each column was read" in page


def test_the_page_draws_branches_and_keeps_names_as_text(tmp_path):
    text = "position_m,stop,speed_limit_kmh,lat,lon,branch\n0,<b>A $x$,50,52,21,\n1000,B,,52.009,21,\n"
    text += "0,<b>A $x$,,,,<i>Spur\n700,C,,52,21.0102,<i>Spur\n"
    check(write(tmp_path / "line.csv", text), "--report", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert page.count("<figure") == 3  # the map, and each route's profile
    assert "&lt;b&gt;A $x$" in page
    assert "<b>A" not in page
    assert "<i>Spur" not in page


def test_a_gateways_settings_are_checked_without_quoting_a_password(tmp_path):
    text = 'broker = "mqtts://localhost"\ncompany = "1285"\ncentre = "0085"\ndevice = "cab-1"\n'
    [finding] = check(write(tmp_path / "connect.toml", text))["files"]
    assert (finding["kind"], finding["summary"]) == ("gateway", "cab-1, at localhost:8883")
    [error] = every(check(write(tmp_path / "connect.toml", text + 'password = "horse"')), "errors")
    assert "password_file" in error and "horse" not in error
