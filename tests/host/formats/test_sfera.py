"""SFERA journeys, constructed so that each value is known."""

from datetime import date

import pytest

from coastwise.errors import InputError
from coastwise.formats.readers import read_line, read_vehicle
from coastwise.formats.sfera.importer import import_sfera
from coastwise.formats.sfera.messages import Messages
from coastwise.units import KMH, PERMILLE
from support.feeds import ReadBack, lat_lon
from support.files import write

TRACK = """<SP_Characteristics>
<StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="99"/>
<StaticSpeedProfileChange location="0" SSP_Speed="120"/>
<StaticSpeedProfileChange location="500" SSP_Speed="60"/>
</StaticSpeedProfile>
<GradientSteepest><GradientSteepestStart gradientValue="35" gradientDirection="Uphill"/></GradientSteepest>
<Gradient><GradientStart gradientValue="4" gradientDirection="Uphill"/>
<GradientChange location="500" gradientValue="7" gradientDirection="Downhill"/></Gradient>
<Curves><CurveStart curveRadius="0"/><CurveChange location="500" curveRadius="800"/></Curves>
</SP_Characteristics>"""
FEATURES = """trainWeight="200" trainLength="100" trainMaxSpeed="140" rotatingMassFactor="1.08"
rolloutCoefficientA="2500" rolloutCoefficientB="36" rolloutCoefficientC="6" comfortableBraking="0.7"
maximumRegenerativeForce="150000" maximumRegenerativeBraking="2000000">
<TractionForceCurve><TractionForceCurveDataPoint speed="140" tractionForce="60000"/>
<TractionForceCurveDataPoint speed="0" tractionForce="200000"/></TractionForceCurve"""
TRAIN = '<TrainCharacteristicsRef TC_ID="T" TC_VersionMajor="1" location="0" trainLength="110"/>'


def at(clock):
    return f"2027-05-17T{clock}:00Z" if len(clock) == 5 else clock


def timing(point, arrival="", departure="", kind="Stopping_Point", more="", details=""):
    times = f'TP_latestArrivalTime="{at(arrival)}"' if arrival else ""
    leaves = (
        f'<StoppingPointDepartureDetails departureTime="{at(departure)}" {details}/>' if departure else ""
    )
    return (
        f'<TimingPointConstraints TP_StopSkipPass="{kind}" {times} {more}><TimingPointReference>'
        f'<TP_ID_Reference TP_ID="{point}"/></TimingPointReference>{leaves}</TimingPointConstraints>'
    )


def segment(name, points, inside=TRACK, balises=""):
    places = "".join(f'<TimingPoint TP_ID="{point}" location="{place}"/>' for point, place in points.items())
    return (
        f'<SegmentProfile SP_ID="{name}" SP_VersionMajor="1" SP_Length="2000">'
        f"<SP_Points>{places}{balises}</SP_Points>{inside}</SegmentProfile>"
    )


def journey(first=None, second=None, direction="Nominal"):
    first = first or timing("A", departure="08:00") + timing("B", "08:04", "08:05")
    return (
        "<JourneyProfile><TrainIdentification><OTN_ID><teltsi_OperationalTrainNumber>42"
        "</teltsi_OperationalTrainNumber></OTN_ID></TrainIdentification>"
        f'<SegmentProfileReference SP_ID="1" SP_VersionMajor="1">{first}</SegmentProfileReference>'
        f'<SegmentProfileReference SP_ID="2" SP_VersionMajor="1" SP_Direction="{direction}">'
        f"{second or timing('C', '08:09')}</SegmentProfileReference></JourneyProfile>"
    )


def train(features=FEATURES):
    inside = f"<TC_Features {features}></TC_Features>"
    return f'<TrainCharacteristics TC_ID="T" TC_VersionMajor="1">{inside}</TrainCharacteristics>'


FIRST = segment("1", {"A": 0, "P": 900, "B": 2000})
SECOND = segment("2", {"B": 0, "Q": 1000, "C": 1800})


@pytest.fixture
def load(tmp_path):
    def load(*texts, line=None, trip=None):
        paths = [write(tmp_path / f"{index}.xml", text) for index, text in enumerate(texts)]
        return ReadBack(
            import_sfera(Messages(paths, None), trip, line and read_line(line), None), tmp_path / "out"
        )

    return load


def values(line, *positions):
    return [
        (
            round(line.limits.at(at) / KMH),
            round(line.gradients.at(at) / PERMILLE),
            round(line.curvatures.at(at) * 800),
        )
        for at in positions
    ]


def test_segments_are_laid_end_to_end(load):
    found = load(journey(), FIRST, SECOND)
    assert found.positions == {"A": 0, "B": 2000, "C": 3800}
    assert values(found.line, 0, 499, 500, 2000, 2600) == [
        (120, 4, 0),
        (120, 4, 0),
        (60, -7, 1),
        (120, 4, 0),
        (60, -7, 1),
    ]
    calendar = found.trips["42"].calendar
    assert [calendar.runs_on(date(2027, 5, day)) for day in (16, 17, 18)] == [False, True, False]
    assert not found.line.notes


def test_old_names_namespaces_envelopes_and_any_order_give_the_same_files(load):
    clean = [path.read_bytes() for path in load(journey(), FIRST, SECOND).paths.values()]
    message = f'<s:Reply xmlns:s="urn:a" xmlns="urn:b"><s:Payload>{SECOND}{journey()}</s:Payload></s:Reply>'
    old_names = {
        "SegmentProfileReference": "SegmentProfileList",
        "StoppingPointDepartureDetails": "StoppingPointInformation",
        "TP_latestArrivalTime": "TP_PlannedLatestArrivalTime",
        "teltsi_": "",
        "Gradient>": "GradientAverage>",
        "GradientStart": "GradientAverageStart",
        "GradientChange": "GradientAverageChange",
    }
    for new, old in old_names.items():
        assert new in message
        message = message.replace(new, old)
    assert [path.read_bytes() for path in load(FIRST, message).paths.values()] == clean


def test_a_reversed_segment_is_met_from_its_end_and_climbs_where_it_fell(load):
    found = load(journey(direction="Reverse"), FIRST, segment("2", {"C": 100}))
    assert found.positions["C"] == 3900
    assert values(found.line, 2000, 3499, 3501) == [(60, 7, 1), (60, 7, 1), (120, -4, 0)]


@pytest.mark.parametrize(("fitted", "limit_kmh"), [("", 100), ("ETCS", 140), ("ATB", 100)])
def test_the_trains_protection_system_chooses_the_limits_or_else_the_lowest_hold(load, fitted, limit_kmh):
    profiles = "".join(
        f'<StaticSpeedProfile><StaticSpeedProfileStart SSP_Speed="{speed}" SSP_Front="true"/>'
        f"<ATP_System_Identifier>{system}</ATP_System_Identifier></StaticSpeedProfile>"
        for system, speed in (("ETCS", 140), ("TBL", 100))
    )
    systems = (
        f"><Train_ATP_Systems><ATP_System_Identifier>{fitted}</ATP_System_Identifier></Train_ATP_Systems"
    )
    found = load(
        journey(second=timing("C", "08:09") + TRAIN),
        FIRST,
        segment("2", {"C": 1800}, profiles),
        train(systems),
    )
    assert values(found.line, 3000)[0][0] == limit_kmh
    assert "until its rear has cleared" in found.said


@pytest.mark.parametrize(
    ("when", "limits_kmh"),
    [
        ("", [120, 40, 40, 60]),
        (f'endTime="{at("07:00")}"', [120, 120, 60, 60]),
        (f'startTime="{at("08:03")}"', [120, 40, 40, 60]),
    ],
)
def test_a_temporary_limit_holds_if_it_is_in_force_during_the_journey(load, when, limits_kmh):
    restriction = (
        f'<TemporaryConstraints temporaryConstraintType="ASR" startEndQualifier="StartsEnds" {when} '
        'startLocation="300" endLocation="700">'
        '<AdditionalSpeedRestriction ASR_Speed="40"/></TemporaryConstraints>'
    )
    found = load(journey(second=timing("C", "08:09") + restriction), FIRST, SECOND)
    assert [limit for limit, *_ in values(found.line, 2299, 2300, 2699, 2700)] == limits_kmh
    assert ("40 km/h from 2300 m to 2700 m" in found.notes) == (40 in limits_kmh)


def test_a_zone_with_no_advice_is_kept(load):
    zone = '<SP_Areas><NoAdvicePresentedToDriver startEndQualifier="Ends" endLocation="300"/></SP_Areas>'
    found = load(journey(), FIRST, segment("2", {"C": 1800}, TRACK + zone))
    assert list(found.line.quiet.at([1999, 2001, 2299, 2301])) == [0, 1, 1, 0]


def test_windows_dwells_skipped_stops_and_border_points(load):
    first = (
        timing("A", "23:55", "23:58")
        + timing("P", "2027-05-18T01:59:30+02:00", kind="Passing_Point", more='arrivalWindow="PT20S"')
        + timing("B", "2027-05-18T00:02:00Z")
    )
    second = (
        timing("B", departure="2027-05-18T00:04:00Z", details='minimumDwellTime="PT1M5S"')
        + timing("Q", "2027-05-18T00:06:00Z", kind="Skipped_Stopping_Point")
        + timing("C", "2027-05-18T00:08:00Z")
    )
    found = load(journey(first, second), FIRST, SECOND)
    assert found.cells("stop", "arrival", "departure", "dwell_s", "timing", "position_m") == [
        ("A", "", "23:58:00", "", "", ""),
        ("P", "23:59:30", "23:59:10", "", "pass", "900"),
        ("B", "24:02:00", "24:04:00", "65", "yes", ""),
        ("Q", "24:06:00", "", "", "pass", ""),
        ("C", "24:08:00", "", "", "yes", ""),
    ]
    assert (list(found.positions), found.stops_of("42")) == (["A", "B", "Q", "C"], "A B C")


def test_a_journey_that_begins_and_ends_on_the_move_says_how_it_is_planned(load):
    first = timing("A", "08:00", kind="Passing_Point") + timing("B", "08:02", "08:03")
    found = load(journey(first, timing("C", "08:05", kind="Passing_Point")), FIRST, SECOND)
    assert found.cells("stop", "arrival", "departure") == [("A", "", "07:58:00"), ("B", "08:02:00", "")]
    assert "passes A on the move at 08:00:00" in found.notes
    assert "no advice from there to C" in found.notes


def test_a_zone_of_timing_points_stands_for_its_first(load):
    zone = '<TimingPointZoneReference identifier="Yard"/>'
    second = SECOND.replace(
        'location="1000"/>', 'location="1000"><TimingPointZone identifier="Yard"/></TimingPoint>'
    )
    assert (
        load(journey().replace('<TP_ID_Reference TP_ID="C"/>', zone), FIRST, second).stops_of("42") == "A B Q"
    )


def test_a_journey_with_no_times_gives_only_a_line(load):
    found = load(journey(timing("A"), timing("C")), FIRST, SECOND)
    assert (list(found.paths), list(found.positions)) == (["line"], ["A", "C"])
    assert "--supplement" in found.said


def test_missing_limits_and_gradients_are_assumed_and_noted(load):
    found = load(journey(), FIRST, segment("2", {"C": 1800}, ""))
    assert values(found.line, 1999, 2001) == [(60, -7, 1), (160, 0, 0)]
    assert "B to C, so 160 km/h is assumed" in found.notes
    assert "B to C, so a level line" in found.notes


def test_a_line_file_fills_only_the_gaps_and_gives_its_metres(load, tmp_path):
    known = write(
        tmp_path / "known.csv",
        "position_m,stop,speed_limit_kmh,gradient_permille\n200,C,90,9\n2000,B,,\n4000,A,,",
    )
    first = (
        timing("A", departure="08:00")
        + timing("P", "08:02", kind="Passing_Point")
        + timing("B", "08:04", "08:05")
    )
    found = load(journey(first), FIRST, segment("2", {"C": 1800}, ""), line=known)
    assert values(found.line, 1000, 3000, 3900) == [(90, 9, 0), (60, 7, 1), (120, -4, 0)]
    assert ("P", "3100") in found.cells("stop", "position_m")
    assert not found.line.notes


@pytest.mark.parametrize(("spacing", "is_kept"), [(250, True), (1000, False)])
def test_coordinates_are_kept_only_if_the_curves_stay_close_to_them(load, spacing, is_kept):
    def balises(start):
        points = [(place, *lat_lon(start + place).split(",")) for place in range(0, 2001, spacing)]
        text = '<VirtualBalise location="{}">'
        text += '<VirtualBalisePosition latitude="{}" longitude="{}"/></VirtualBalise>'
        return "".join(text.format(*point) for point in points)

    found = load(
        journey(),
        segment("1", {"A": 0, "B": 2000}, balises=balises(0)),
        segment("2", {"C": 1800}, balises=balises(2000)),
    )
    assert (found.line.geometry is not None, "too few for GNSS" not in found.said) == (is_kept, is_kept)


def test_train_characteristics_become_a_vehicle_in_the_right_units(load):
    found = load(journey(second=timing("C", "08:09") + TRAIN), FIRST, SECOND, train())
    vehicle = read_vehicle(found.paths["vehicle"])
    assert (vehicle.empty_mass, vehicle.length, vehicle.top_speed / KMH) == pytest.approx((200_000, 110, 140))
    assert (*vehicle.davis, vehicle.rotating_share) == pytest.approx((2500, 36, 6, 0.08), rel=1e-5)
    assert [value for point in vehicle.traction.table for value in point] == pytest.approx(
        [0, 2e5, 140 / 3.6, 6e4]
    )
    assert (vehicle.electric_brake.force, vehicle.electric_brake.power) == (150_000, 2_000_000)
    assert vehicle.deceleration_limit == 0.7
    assert "assumes a traction efficiency of 85 %" in found.said


def test_too_few_characteristics_name_what_is_missing(load):
    found = load(journey(second=timing("C", "08:09") + TRAIN), FIRST, SECOND, train('trainMaxSpeed="160"'))
    assert "vehicle" not in found.paths
    assert "lack trainWeight, rolloutCoefficientA, TractionForceCurve" in found.said


def test_the_newest_journey_of_the_chosen_train_is_taken(load):
    newer = journey(second=timing("C", "08:11")).replace(
        "<JourneyProfile>", '<JourneyProfile JP_Version="2">'
    )
    files = newer, journey(), journey().replace(">42", ">43"), FIRST, SECOND
    assert load(*files, trip="42").trips["42"].arrival == 8 * 3600 + 660
    with pytest.raises(InputError, match=r"trains 42, 43\. Choose one with --trip"):
        load(*files)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('<SegmentProfile SP_ID="2"', '<SegmentProfile SP_ID="3"', 'segment "2" is in none of the files'),
        ('"1" SP_Length', '"2" SP_Length', "only in another version"),
        ('TP_ID="C" location="1800"', 'TP_ID="C" location="2800"', "location must be from 0 to 2000 m"),
        ('TP_ID="C" location', 'TP_ID="D" location', 'has no timing point "C"'),
        ('SSP_Speed="60"', 'SSP_Speed="6O"', r"xml, line 4: SSP_Speed .* not a number"),
        ('"Downhill"', '"Down"', "Write Uphill or Downhill"),
        ("T08:09", "T07:09", "C has the time 07:09:00, earlier than 08:05:00"),
        ("17T08:09", "27T08:09", "C is reached over 20 hours after leaving A"),
        ("T08:09:00Z", "", "is not a time"),
        ("<JourneyProfile>", '<JourneyProfile JP_Status="Invalid">', 'JP_Status is "Invalid"'),
        ("<JourneyProfile>", '<!DOCTYPE a [<!ENTITY b "c">]><JourneyProfile>', "DOCTYPE"),
        ("<OTN_ID>", "<a>" * 99 + "</a>" * 99 + "<OTN_ID>", "nests more than"),
        ("</SP_Points>", "<NoAdvicePresentedToDriver/>" * 501 + "</SP_Points>", "over 1,000 NoAdvice"),
        ("JourneyProfile", "Other", "holds no JourneyProfile"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(*(text.replace(old, new) for text in (journey(), FIRST, SECOND)))


def calling_at_b(*args, **details):
    return journey(timing("A", departure="08:00") + timing("B", *args, **details))


def in_seconds(hours, minutes, seconds=0):
    return hours * 3600 + minutes * 60 + seconds


@pytest.mark.parametrize("version", ["2027a", "20270517103000", "9" * 5000])
def test_a_version_may_be_any_text(load, version):
    files = (each.replace('Major="1"', f'Major="{version}"') for each in (journey(), FIRST, SECOND))
    assert load(FIRST.replace('"2000"', '"2500"'), *files).positions["B"] == 2000


def test_the_newest_version_is_found_by_the_numbers_in_it(load):
    versions = {"v9": 2100, "v10": 2200, "v2": 2300}
    seconds = (
        segment("2", {"C": 1800})
        .replace("SP_Length", f'SP_VersionMinor="{minor}" SP_Length')
        .replace("1800", f"{at - 400}")
        for minor, at in versions.items()
    )
    assert load(journey(), FIRST, *seconds).positions["C"] == 2000 + 1800


@pytest.mark.parametrize(
    ("alignment", "offset", "mark"), [("Front", -80, 1920), ("Middle", 0, 2055), ("Rear", 15, 2125)]
)
def test_a_mark_is_where_the_front_stands(load, alignment, offset, mark):
    moved = calling_at_b("08:04", "08:05", more=f'TP_alignment="{alignment}"').replace(
        '<StoppingPointDepartureDetails departureTime="2027-05-17T08:05',
        f'<StoppingPointInformation stoppingPointOffset="{offset}"/>'
        '<StoppingPointDepartureDetails departureTime="2027-05-17T08:05',
    )
    # The stop is on a border, so it comes again, with neither attribute.
    moved = moved.replace('"Nominal">', f'"Nominal">{TRAIN}{timing("B", "08:04", "08:05")}')
    found = load(moved, FIRST, SECOND, train())
    assert found.positions == {"A": 0, "B": mark, "C": 3800} and f"B ({mark - 2000:+} m)" in found.said


def test_an_alignment_for_a_train_of_unknown_length_is_noted(load):
    found = load(calling_at_b("08:04", "08:05", more='TP_alignment="Rear"'), FIRST, SECOND)
    assert found.positions["B"] == 2000 and "rear at B, but the files give no trainLength" in found.said


@pytest.mark.parametrize(
    ("details", "leaves", "words"),
    [
        (f'earliestDepartureTime="{at("08:05")}"', in_seconds(8, 5), "need not wait"),
        (f'earliestDepartureTime="{at("08:05")}" leaveASAP="true"', in_seconds(8, 5), "need not wait"),
        ('leaveASAP="true"', None, "need not wait"),
        ('leaveASAP="false" trainHold="true"', in_seconds(8, 6), "trainHold is not read"),
    ],
)
def test_a_train_may_be_let_go_early(load, details, leaves, words):
    found = load(calling_at_b("08:04", "08:06", details=details), FIRST, SECOND)
    assert found.trips["42"].calls[1].earliest_departure == leaves and words in found.said


def test_a_trip_that_is_to_start_at_once_keeps_its_time(load):
    first = timing("A", departure="08:00", details='leaveASAP="1"') + timing("B", "08:04", "08:05")
    assert load(journey(first), FIRST, SECOND).trips["42"].departure == in_seconds(8, 0)


@pytest.mark.parametrize(("arrival", "leaves"), [((8, 4, 30), (8, 4)), ((8, 24, 0), (8, 19))])
def test_a_stop_may_be_due_after_its_published_departure(load, arrival, leaves):
    first = timing("A", departure="08:00") + timing(
        "B", "2027-05-17T{:02}:{:02}:{:02}Z".format(*arrival), "08:04"
    )
    found = load(journey(first, timing("C", "08:29")), FIRST, SECOND)
    call = found.trips["42"].calls[1]
    assert (call.latest_arrival, call.earliest_departure) == (in_seconds(*arrival), in_seconds(*leaves))
    assert "TP_latestArrivalTime is after departureTime at: B" in found.said


@pytest.mark.parametrize(
    ("kind", "inside", "words"),
    [
        ("ASR", "<AdditionalSpeedRestriction/>", "has no ASR_Speed"),
        ("ASR", "", "has no ASR_Speed"),
        ("NoAdvicePresentedToDriver", "", "advice is off"),
    ],
)
def test_advice_is_off_where_a_temporary_limit_is_not_given(load, kind, inside, words):
    constraint = (
        f'<TemporaryConstraints temporaryConstraintType="{kind}" temporaryConstraintReference="W7" '
        f'startLocation="300" endLocation="700">{inside}</TemporaryConstraints>'
    )
    found = load(journey(second=constraint + timing("C", "08:09")), FIRST, SECOND)
    assert found.line.quiet.at([2299, 2301, 2699, 2701]).tolist() == [0, 1, 1, 0]
    assert words in found.notes and "W7 from 2300 m to 2700 m" in found.notes


def test_timing_points_that_are_merged_are_named(load):
    first = timing("A", departure="08:00") + timing("P", "08:03", kind="Passing_Point") + timing("B", "08:04")
    found = load(journey(first), FIRST.replace('"900"', '"1990"'), SECOND)
    assert found.stops_of("42") == "A B C" and "merged: P with B" in found.said


@pytest.mark.parametrize(
    ("inside", "words"),
    [
        (
            '<Signal><SignalInformation><MaxSpeed speed="40"/></SignalInformation></Signal>',
            "MaxSpeed. Add any",
        ),
        ("<SP_Areas><SwitchOffRegenerativeBrakeArea/></SP_Areas>", "for: SwitchOffRegenerativeBrakeArea."),
        ('<SP_Areas><Tunnel tunnelFactor="2"/></SP_Areas>', "for: tunnelFactor."),
    ],
)
def test_what_bears_on_the_driving_but_is_not_read_is_named(load, inside, words):
    assert "not read" not in load(journey(), FIRST, SECOND).said
    assert words in load(journey(), segment("1", {"A": 0, "B": 2000}, TRACK + inside), SECOND).said


def test_a_restriction_with_no_speed_is_named_by_its_reason(load):
    reason = '<TemporaryConstraintReason temporaryConstraintReference="W17"/>'
    constraint = f'<TemporaryConstraints temporaryConstraintType="ASR">{reason}</TemporaryConstraints>'
    assert "W17 from 2000 m" in load(journey(second=timing("C", "08:09") + constraint), FIRST, SECOND).notes


def test_a_train_that_changes_on_the_way_is_noted_though_no_vehicle_is_written(load):
    slower = TRAIN.replace('location="0"', 'location="900" trainMaxSpeed="60"')
    assert (
        "changes the train" in load(journey(second=timing("C", "08:09") + TRAIN + slower), FIRST, SECOND).said
    )
