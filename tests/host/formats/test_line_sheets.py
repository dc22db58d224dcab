"""Lines in the headings and units of different railways."""

import pytest

from coastwise.checking.files import check_files
from coastwise.errors import InputError
from coastwise.formats.curves import read_curves
from coastwise.formats.readers import read_line
from coastwise.formats.recording.reader import read_recording
from coastwise.parsing.text import read_text
from support.files import write
from support.workbooks import workbook

MILE = 1609.344
OWN = ["position_m", "stop", "speed_limit_kmh", "gradient_permille"]


@pytest.fixture
def read(tmp_path):
    return lambda text: read_line(write(tmp_path / "line.csv", text))


def figures(line):
    """The stops' positions, and the first limit and gradient in km/h and ‰."""
    assert [stop.name for stop in line.stops] == ["A", "B"]
    start, end = (stop.position for stop in line.stops)
    return start, end, line.limits.at(start + 1) * 3.6, line.gradients.at(start + 1) * 1000


@pytest.mark.parametrize(
    "text",
    [
        "Chainage (m),Station,Speed (kph),Grade (%)\n12345,A,80,-1.25\n15200,B,,",
        "Chainage,Stop name,Speed,Gradient\n(km),,(km/h),(mm/m)\n12.345,A,80,-12.5\n15.2,B,,",
        "Chainage,Station,Line speed,Gradient\nK12+345,A,80 km/h,1 in 80 falling\nK15+200,B,-,level",
        "km,Station,kph,Gradient 1 in,Rise/Fall\n12.345,A,80,80,F\n15.2,B,,,",
        "km;Betriebsstelle;Vmax [km/h];Neigung [‰]\n12,3+45;A;80;-12,5\n15,2+00;B;;",
        "PK;Gare;Vitesse limite (km/h);Déclivité (mm/m)\n12,345;A;80;-12,5\n15,2;B;;",
        "Lp.;Km osi;Nazwa stacji;Prędkość maks. [km/h];i [‰]\n1;12,345;A;80;-12,5\n2;15,200;B;;",
        "km,Station,Speed (km/h),Elevation (m)\n12.345,A,80,135.6875\n15.2,B,,100",
        "km,Station,km/h,Gradient (‰)\n12,,80,-12.5\n12.345,A,ditto,〃\n15.2,B,,",
        "km,Location,Stop,km/h,Gradient (‰)\n12.345,A,Y,80,-12.5\n13,Mill Jn,N,,\n15.2,B,Y,,",
        "km,Name,Type,km/h,Gradient (‰)\n12.345,A,Station,80,-12.5\n13,S12,Signal,,\n15.2,B,Halt,,",
    ],
)
def test_metric_lines_read_alike(read, text):
    line = read(text)
    assert figures(line) == pytest.approx((12345, 15200, 80, -12.5))
    assert line.speed_unit == "kmh"


@pytest.mark.parametrize(
    "text",
    [
        "Miles,Chains,Station,Line speed (mph),Gradient\n12,40,A,50,1 in 100 R\n14,60,B,,Level",
        "M,Ch,Station,mph,Gradient (1 in)\n12,40,A,50,100\n14,60,B,,",
        "Mileage,Station,PSR,Gradient\n12m 40ch,A,50 mph,1:100\n14m 1320yd,B,,",
        "Mileage (m.ch),Station,Speed (mph),Gradient\n12.4,A,50,1%\n14.60,B,,",
        "Mileage (miles.yards),Station,Speed (mph),Gradient\n12.088,A,50,1%\n14.1320,B,,",
        "MP,Station,MAS (mph),Grade (%)\n12.5,A,50,1\n14.75,B,,",
        "Miles,Station,Speed (mph),Grade %\n12½,A,50,1\n14 3/4,B,,",
        "All speeds are in mph\nMiles,Station,Vmax,Grade %\n12.5,A,50,1\n14.75,B,,",
        "Distances in ft; speeds in MPH; grades in percent\nSta,Stop,Speed,Grade\n660+00,A,50,1\n778+80,B,,",
        "Mileage,Station,Speed,Gradient\n12.40,A,50,100\n14.60,B,,\nMileages in miles and chains\n"
        "(speeds in mph; gradients 1 in)",
        "From,To,Station,mph,Grade %\n12m 40ch,14m 60ch,A,50,1\n14m 60ch,15m 0ch,B,20,0",
        "Stationing (ft),Station name,Civil speed (mph),Grade %\n660+00,A,50,1\n778+80,B,,",
    ],
)
def test_imperial_lines_read_alike(read, text):
    line = read(text)
    assert figures(line) == pytest.approx((12.5 * MILE, 14.75 * MILE, 50 * MILE / 1000, 10))
    assert line.speed_unit == "mph"


@pytest.mark.parametrize(
    ("heading", "cell", "radius_m"),
    [
        ("Radius (ft)", "1000", 304.8),
        ("Radius (chains)", "40", 804.672),
        ("Degree of curve", "2°30'", 698.55),
    ],
)
def test_a_curve_is_a_radius_or_degrees_in_a_hundred_feet(read, heading, cell, radius_m):
    line = read(f"km,stop,km/h,{heading}\n0,A,50,{cell}\n1,B,,straight")
    assert line.curvatures.at([1, 1001]) == pytest.approx([1 / radius_m, 0], rel=1e-4)


def test_coordinates_may_be_in_degrees_minutes_and_seconds(read):
    line = read("km,stop,km/h,Latitude,Longitude\n0,A,50,33°30'00″S,70°15'W\n1.109,B,,33°30'36″S,70°15'W")
    assert line.geometry.at(1109) == pytest.approx(-70.25 - 33.51j)


def test_a_unit_that_a_cells_format_shows_counts_as_if_typed(tmp_path):
    rows = [OWN, [(1.5, '0.0" km"'), "A", (30, '0" mph"'), (60, '"1 in "0')], [(2345, '0"+"000'), "B"]]
    found = figures(read_line(workbook(tmp_path / "line.xlsx", Line=rows)))
    assert found == pytest.approx((1500, 2345, 30 * MILE / 1000, 1000 / 60))
    rows[2][0] = (12.3, '0"m".00"ch"')
    assert figures(read_line(workbook(tmp_path / "line.xlsx", Line=rows)))[1] == pytest.approx(12.375 * MILE)
    rows[1][3] = (0.012, "0.0%")
    assert figures(read_line(workbook(tmp_path / "line.xlsx", Line=rows)))[3] == pytest.approx(12)


@pytest.mark.parametrize(
    ("value", "code", "permille"),
    [
        (-8, '0.0" ‰";[Red]0.0" ‰"', -8),
        (-8, '0.0"‰";(0.0"‰")', -8),
        (-80, '"1 in "0;[Red]"1 in "0', -12.5),
        (-80, '[<0]"1 in "0" F";"1 in "0" R"', -12.5),
        (80, '[<0]"1 in "0" F";"1 in "0" R"', 12.5),
        (1.5, r"0.0\ [$%-407]", 15),
        (4, '"i="0.0', 4),
    ],
)
def test_a_format_keeps_the_sign_and_gives_the_unit(tmp_path, value, code, permille):
    rows = [OWN, [0, "A", 50, (value, code)], [900, "B"]]
    assert figures(read_line(workbook(tmp_path / "line.xlsx", Line=rows)))[3] == pytest.approx(permille)


def test_a_stop_that_is_merged_over_its_platforms_rows_is_one_stop(tmp_path):
    rows = [OWN, [0, "A", 50, 0], [40, None, 70], [900, "B"]]
    line = read_line(workbook(tmp_path / "line.xlsx", merged=["B2:B3"], Line=rows))
    assert figures(line) == pytest.approx((0, 900, 50, 0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Mileage,Station,mph\n12.34,A,40\n14.60,B,", "could be decimal miles, miles.chains"),
        ("Miles,Chains,Station,mph\n12,84,A,40\n14,60,B,", "A mile is 80 chains"),
        ("Miles,Chains,Station,mph\n12,4,A,40\n,60,B,", 'row 3: "Miles" is empty'),
        ("Miles,Station,Speed limit\n1,A,40\n2,B,", '"Speed limit" has no unit'),
        ("km,Station,km/h,Gradient\n1,A,40,1.5\n2,B,,", '"Gradient" has no unit'),
        ("Chainage,Station,km/h\n12+50,A,40\n14+50,B,", "needs three digits of metres"),
        ("Miles,Station,mph\n1,A,20/40\n2,B,", "Keep the one number that applies"),
        ("Miles,Station,Up speed (mph),Down speed (mph)\n1,A,40,50\n2,B,,", "back_speed_limit"),
        (
            "MP,Station,Passenger speed (mph),Freight speed (mph)\n1,A,79,60\n2,B,,",
            "two columns for the speed",
        ),
        ("Station,Distance from previous (km),km/h\nA,0,40\nB,2,", "Add the distances up"),
        ("km,Station,km/h,Steigung ‰,Gefälle ‰\n1,A,40,2,\n2,B,,,4", "Put falls in it with a minus sign"),
        ("PK,Gare,km/h,Rampe (mm/m),Pente (mm/m)\n1,A,40,2,\n2,B,,,4", "Put falls in it with a minus sign"),
        ("Station,Distance (km),km/h\nA,,40\nB,2,\nC,3,", "the distances between stations"),
        ("Station,Distance (km),km/h\nA,0,40\nB,3,\nC,2,\nD,4,", "the distances between stations"),
        (
            "From km,To km,km/h,Station\n0,1,40,A\n1,2,60,\n2.5,3,40,B",
            "row 4: the section before this one ends",
        ),
        ("From,To,Miles,mph\nAsh,Bay,2,40\nBay,Cove,5,60", "may count from the start"),
        ("km,Station,Vmax\n0,A,40\nFrom here in mph\n1,,50\n2,B,", "row 3: the position"),
        ("From km,To km,km/h\n0,1,40\n1,2,60", "must name its stops"),
        (
            "From,To,Length (m),km/h,Grade %\nAsh,Bay,900,40,1\nBay,Cove,800,60,",
            "this section has no gradient",
        ),
        ("km,Station,km/h,Lejtés\n1,A,40,2\n2,B,,-4", "may hold the gradient"),
        ("km,Station,km/h,TSR (km/h)\n1,A,40,20\n2,B,,", "a sheet of their own"),
        ("Remark,km,Station,km/h\n,1,A,40\n,2,B,60\nTotal,3,,100", "row 4: this looks like a row of totals"),
    ],
)
def test_what_could_mean_two_things_is_refused_with_the_cause(read, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(text)
    assert "Did you mean" not in str(refusal.value)  # a heading with another unit would change the numbers


@pytest.mark.parametrize(("heading", "rise", "fall"), [("+/-", "+", "-"), ("Up/Down", "U", "D")])
def test_a_column_of_the_gradients_signs_is_not_dropped(read, heading, rise, fall):
    with pytest.raises(InputError, match="rises or falls"):
        read(f"km,Station,km/h,Gradient (‰),{heading}\n1,A,40,2,{rise}\n2,B,,4,{fall}")


def test_a_column_may_be_left_unread_on_purpose(read, caplog):
    assert figures(read("km,Station,km/h,ignore Lejtés\n1,A,40,2\n2,B,,-4")) == (1000, 2000, 40, 0)
    assert not caplog.text


@pytest.mark.parametrize(("last", "is_noted"), [("4.05", True), ("4.85", False)])
def test_miles_that_look_like_miles_and_chains_get_a_note(read, caplog, last, is_noted):
    read(f"Miles,Station,mph\n0.12,A,40\n1.34,,50\n2.79,,60\n{last},B,")
    assert ("12 miles 34 chains" in caplog.text) == is_noted


def test_a_junction_among_locations_gets_a_note(read, caplog):
    assert len(read("km,Location,km/h\n0,A,50\n1,Mill Jn,\n2,B,").stops) == 3
    assert "read as a stop, even Mill Jn" in caplog.text


def test_curves_and_recordings_have_the_same_units(tmp_path):
    text = "Section,Running time (min),Energy (MJ)\nA,1½,36\nA,2,18"
    (curve,), _ = read_curves(read_text(write(tmp_path / "curves.csv", text)))
    assert (curve.times.tolist(), curve.energies.tolist()) == ([90, 120], [36e6, 18e6])
    text = "Time,Position (miles),Speed (mph)\n08:00:00,1,45\n08:00:01,1.0125,45"
    fix = read_recording(write(tmp_path / "trip.csv", text)).fixes[1]
    assert tuple(fix)[:3] == pytest.approx((28801, 1.0125 * MILE, 20.1168))


@pytest.mark.parametrize(
    "text",
    [
        "From,To,Distance (km),km/h,Radius (m)\nAsh,Bay,2,72,500\nBay,Cove,1.5,36,",
        "From station,To station,From km,To km,km/h,Radius (m)\nAsh,Bay,0,2,72,500\nBay,Cove,2,3.5,36,",
        "von km;bis km;Vmax;Bahnhof;Bogenradius\n0;2;72;Ash;500\n2,0;3,5;36;Bay;\n3,50;;;Cove;",
    ],
)
def test_a_line_may_be_a_list_of_sections(tmp_path, text):
    (finding,) = check_files([write(tmp_path / "line.csv", text)], None)
    line = finding.content
    assert [(stop.name, stop.position) for stop in line.stops] == [("Ash", 0), ("Bay", 2000), ("Cove", 3500)]
    assert line.limits.at([1, 2001]) == pytest.approx([20, 10])
    assert line.curvatures.at([1, 2001]) == pytest.approx([1 / 500, 0])


def test_restrictions_that_adjoin_are_no_sections(tmp_path):
    text = "From km,To km,km/h,Location\n0,1,40,Ash\n1,2,20,Bay"
    assert check_files([write(tmp_path / "slow.csv", text)], None)[0].kind == "restrictions"


@pytest.mark.parametrize(
    ("cells", "is_noted"), [("0 2 2.5 3", True), ("1 2 4 7", True), ("0 2 4.5 7", False)]
)
def test_check_says_that_distances_count_from_the_start(tmp_path, cells, is_noted):
    text = "Station,Distance (km),km/h\nA,{},40\nB,{},\nC,{},\nD,{},".format(*cells.split())
    (finding,) = check_files([write(tmp_path / "line.csv", text)], None)
    assert finding.columns[1].read_as.startswith("the distance from the start (km)")
    assert ("between stations" in str(finding.warnings)) == is_noted


def test_a_running_total_is_read_before_the_distances_beside_it(read):
    line = read("Station,Distance (km),Total (km),km/h\nA,0,0,40\nB,2,2,\nC,3,5,")
    assert [stop.position for stop in line.stops] == [0, 2000, 5000]


def test_a_heading_that_spells_out_its_unit_keeps_it_against_a_title(read, caplog):
    assert figures(read("Speeds in mph\nposition_m,stop,speed_limit_kmh\n0,A,40\n900,B,"))[
        2
    ] == pytest.approx(40)
    assert "a title or a note says mph" in caplog.text


def test_a_place_of_an_unknown_kind_gets_a_note(read, caplog):
    line = read("km,Name,Art,km/h\n0,A,Bf,50\n1,Forst,Bk,\n1.5,Werk,Anst,\n2,B,Hp,")
    assert [stop.name for stop in line.stops] == ["A", "Werk", "B"]
    assert "read as a stop, even Werk" in caplog.text
