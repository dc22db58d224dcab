"""The SFERA session: SBB's sample messages, and what must be ignored or dropped."""

import random
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import coastwise as cw
from coastwise.cli import coastwise as cli
from coastwise.connect.broker import Delivery
from coastwise.connect.journeys import Journeys, references_of
from coastwise.connect.messages import read_message
from support.centre import ACCEPTED, EIGHT, SEGMENTS, Onboard, journey, limit, message, point, profiles
from support.files import TABLES, write
from support.positions import sentence


@pytest.fixture
def cab(tmp_path):
    return Onboard(tmp_path).follow(journey(1))


@pytest.fixture
def samples(shared):
    return {
        path.stem.removeprefix("SFERA_"): path.read_bytes() for path in shared.glob("data/sfera-live/*.xml")
    }


def shape(element):
    return element.tag, sorted(element.attrib), [shape(child) for child in element]


def test_its_requests_have_the_topics_and_the_shape_of_sbbs(cab, samples):
    assert cab.broker.topics == [
        "90940/4/G2B/1285/4711_2027-03-01/cab-1",
        "90940/4/event/1285/4711_2027-03-01/cab-1",
        "90940/4/event/1285/4711_2027-03-01",
    ]
    assert {topic for topic, _ in cab.broker.published} == {"90940/4/B2G/1285/4711_2027-03-01/cab-1"}
    handshake, request, *_ = (
        root for _, root in cab.broker.published if root.tag == "SFERA_B2G_RequestMessage"
    )
    theirs = ElementTree.fromstring(samples["B2G_Request_JP_request"])
    assert shape(request)[::2] == shape(theirs)[::2]
    header, offer = ElementTree.fromstring(samples["B2G_RequestMessage_handshake"])
    assert shape(handshake[0]) == shape(header) and [each.text for each in handshake[0]] == ["1285", "0085"]
    assert handshake[1].tag == offer.tag
    assert handshake[1][0].attrib == offer[0].attrib | {"DAS_drivingMode": "DAS not connected to ATP"}


@pytest.mark.parametrize(
    ("name", "note"),
    [
        ("G2B_ReplyMessage_handshake", "has accepted train 4711 of 2027-03-01."),
        ("G2B_ReplyMessage_handshake_rejected", "refused the handshake: Connectivity not supported."),
        ("G2B_ReplyMessage_Error", 'error "26". Die Nachricht verwendet eine bereits verwendete message_ID.'),
        ("G2B_EventMessage_9315", "Ignored a delay of another train or day (1809)."),
        ("G2B_Event_JP_9315", "Ignored a journey for another train or day (9315)."),
        ("Event_8958_5000", "Ignored a journey for another train or day (8958)."),
        ("B2G_RequestMessage_handshake", "Ignored a message from a train."),
        ("B2G_Request_JP_request", "Ignored a message from a train."),
    ],
)
def test_each_of_sbbs_samples_is_understood(tmp_path, samples, name, note):
    assert len(samples) == 8
    cab = Onboard(tmp_path).run(1).deliver(samples[name])
    assert cab.notes[-1].endswith(note)
    assert bool(cab.published("JP_Request")) == (name == "G2B_ReplyMessage_handshake")


def test_sbbs_delay_of_the_own_train_changes_nothing(cab, samples):
    cab.deliver(
        samples["G2B_EventMessage_9315"].replace(b"1809", b"4711").replace(b"2025-05-17", b"2027-03-01")
    )
    assert 'a delay of "PT0M20S"' in cab.notes[-1] and cab.times == []


def test_sbbs_journey_for_train_9315_is_followed(tmp_path, shared, samples):
    line = write(
        tmp_path / "line.csv",
        "position_m,stop,speed_limit_kmh\n0,Geneve Aeroport,60\n500,Geneve,\n1000,Gland,\n",
    )
    timetable = write(
        tmp_path / "trips.csv",
        "trip,stop,arrival,departure\n9315,0,,08:00\n9315,1,08:01,08:02\n9315,2,08:03,\n",
    )
    table = cw.build_table(cw.plan(line, TABLES / "metro.toml", timetable=timetable))
    cab = Onboard(tmp_path, table, "20220104,9315", 0, company="1085").run(1)
    cab.deliver(samples["G2B_ReplyMessage_handshake"]).deliver(samples["G2B_Event_JP_9315"])
    assert [request.get("SP_ID") for request in cab.published("SP_Request")] == ["9315_1"]
    cab.deliver((shared / "data/sfera/labelled-4.00/SFERA_G2B_Reply_SP_request_9315.xml").read_bytes()).run(
        10
    )
    assert cab.gateway.is_linked and cab.ending is None
    assert cab.published("PositionSpeed")[-1].attrib == {"SP_ID": "9315_1", "location": "500", "speed": "0"}


def test_sbbs_diversion_of_train_8958_ends_the_advice(tmp_path, shared, samples):
    folder = shared / "data/sfera/sbb-8958-aarau-olten"
    assert CliRunner().invoke(cli, ["import", "sfera", str(folder), "-o", str(tmp_path)]).exit_code == 0
    text = (TABLES / "starter/vehicle.toml").read_text(encoding="utf-8")  # made fast enough for SBB's times
    vehicle = write(tmp_path / "fast.toml", text.replace("= 1200", "= 3000").replace("= 120\n", "= 160\n"))
    table = cw.build_table(cw.plan(tmp_path / "line.csv", vehicle, timetable=tmp_path / "timetable.csv"))

    def reply(pattern):
        roots = (ElementTree.parse(path).getroot() for path in folder.glob(pattern))
        return message("Reply", "".join(ElementTree.tostring(root, "unicode") for root in roots))

    departure = 14 * 3600 + 60
    cab = Onboard(tmp_path, table, "20250517,8958", 0, departure - 20).run(1)
    cab.deliver(samples["G2B_ReplyMessage_handshake"]).deliver(reply("*_JP_*")).deliver(reply("*_SP_*"))
    assert cab.gateway.is_linked and (cab.limits, cab.times, cab.ending) == ([], [], None)
    assert cab.advice_at(departure + 100, 1300, 20).mode != "NONE"
    cab.deliver(samples["Event_8958_5000"])
    assert {each.get("SP_ID") for each in cab.published("SP_Request")[-2:]} == {
        "8958_2_Woeschnau_2",
        "8958_3_Schoenenwerd",
    }
    cab.deliver(reply("*_SP_*"))
    assert "it takes the segment 8958_2_Woeschnau_2 in place of 8958_2_Woeschnau_1." in "".join(cab.notes)
    assert cab.gateway.is_linked and cab.times == []  # its times are 6.5 hours out
    assert cab.ending[0] == 1400 / 4  # from Aarau, a train could not brake any later for Wöschnau
    assert (cab.answer.mode, cab.unit.advice.reason) == ("NONE", "route changed")


def test_it_reports_the_position_and_the_forecast_arrival(cab):
    cab.advice_at(EIGHT + 290, 14_000, 17)
    *_, report = cab.published("B2G_StatusReport")
    assert [part.tag for part in report] == [
        "TrainIdentification",
        "PositionSpeed",
        "TimingPointEstimation",
        "JP_InUse",
    ]
    assert report[1].attrib == {"SP_ID": "S3", "location": "2000", "speed": "61"}
    assert report[2].get("TP_ID") == "Cedar" and report[2].findtext("SP_Zone/IM_ID") == "0085"
    assert "2027-03-01T08:05:55Z" <= report[2].get("forecastedArrival") <= "2027-03-01T08:06:05Z"


def test_it_answers_the_centres_requests(cab):
    cab.deliver(message("Request", "<G2B_Request><StatusReportRequest/></G2B_Request>"))
    cab.deliver(message("Request", "<G2B_Request><SessionTerminationRequest/></G2B_Request>"))
    replies = [root for _, root in cab.broker.published if root.tag == "SFERA_B2G_ReplyMessage"]
    assert [reply[1][0].tag for reply in replies] == ["B2G_StatusReport", "SessionTermination"]
    assert replies[0][0].get("correlation_ID") == "from-the-centre" and cab.unit.orders.is_alone


def test_a_handshake_for_another_mode_is_no_link(tmp_path):
    cab = Onboard(tmp_path).run(1).deliver(message("Reply", ACCEPTED.replace("Connected", "Standalone")))
    assert "another mode" in cab.notes[-1] and not cab.published("JP_Request")


def test_a_centre_that_goes_silent_behind_a_working_broker_is_noticed(cab):
    newest, cab.newest = cab.newest, None
    assert cab.run(80).unit.orders.is_alone and "does not answer" in cab.notes[-1]
    cab.newest = newest
    assert not cab.run(6).unit.orders.is_alone


SLOW = {"S2": limit(0, 100, 30)}
UNREADABLE = {"Birch": point("Elm")}


@pytest.mark.parametrize(
    ("payload", "note"),
    [
        (message("Event", journey(0, **SLOW)), "version 0 is no newer than version 1"),
        (message("Event", journey(1, **SLOW)), "version 1 is no newer than version 1"),
        (message("Event", journey(2, "Unavailable", **SLOW)), "its status is Unavailable"),
        (message("Event", journey(2, train="4713", **SLOW)), "another train or day"),
        (
            message("Event", journey(2, **SLOW)).replace(b"2027-03-01<", b"2027-03-02<"),
            "another train or day",
        ),
        (message("Event", journey(2, **SLOW)).replace(b">1285</tel", b">1286</tel"), "another train or day"),
        (message("Event", journey(2, **SLOW)).replace(b'"4.00"', b'"3.00"'), 'SFERA_version is "3.00"'),
        (message("Event", journey(2, **SLOW))[:-30], "this is not XML"),
        (message("Event", journey(99, **UNREADABLE)), 'has no timing point "Elm"'),
        (b"", "this is not XML"),
        (b"<html/>", "not a SFERA message"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "a DOCTYPE is not read"),
        (b"<a>" * 1000, "nests more than 32 deep"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_old_foreign_and_malformed_messages_change_nothing(cab, payload, note):
    cab.deliver(payload).run()
    assert note in cab.notes[-1] and cab.notes[-1].startswith(("Ignored", "Dropped"))
    assert cab.limits == [] and cab.gateway.is_linked and cab.run(12).ending is None
    assert cab.follow(journey(2, **SLOW)).limits == [(11_000, 11_100, 30)]


def test_segments_that_come_one_by_one_are_asked_for_once(tmp_path):
    cab = Onboard(tmp_path).run(1).deliver(message("Reply", ACCEPTED)).deliver(message("Reply", journey(1)))
    for name, segment in SEGMENTS.items():
        cab.broker.inbox.append(Delivery(cab.broker.topics[0], message("Reply", profiles({name: segment}))))
        cab.gateway.step(7)
    assert cab.gateway.is_linked and len(cab.published("SP_Request")) == len(SEGMENTS)


def test_after_a_dropped_message_it_asks_for_the_journey(cab):
    cab.newest = journey(2, **SLOW)
    cab.broker.drops += 1
    assert cab.run(5).limits == [(11_000, 11_100, 30)]


@pytest.mark.parametrize(
    ("bad", "zone", "note"),
    [
        (limit(300, 400, "fast"), (11_300, 11_400, 0), 'ASR_Speed "fast" is not a number'),
        (limit(300, 400, 30, 'endTime="soon"'), (11_300, 11_400, 0), 'endTime "soon" is not a time'),
        (limit(300, 9000, 30), (11_000, 13_000, 0), "endLocation must be from 0 to 2000 m"),
    ],
    ids=["speed", "time", "place"],
)
def test_an_unreadable_limit_stops_the_advice_over_itself_and_costs_no_other(cab, bad, zone, note):
    cab.follow(journey(2, S2=limit(0, 100, 30) + bad, S4=limit(0, 100, 40), Deal=point("Deal", "08:10:00")))
    assert set(cab.limits) == {(11_000, 11_100, 30), zone, (16_000, 16_100, 40)}
    assert cab.times == ["17000,081000.00,"] and cab.gateway.is_linked and note in "".join(cab.notes)


def test_an_unreadable_time_is_ignored_and_costs_no_other_nor_any_limit(cab):
    cab.follow(journey(2, Birch=point("Birch", "25:00:00", "08:03:10"), **SLOW))
    assert (cab.limits, cab.times, cab.ending) == ([(11_000, 11_100, 30)], ["12000,,080310.00"], None)
    assert 'TP_latestArrivalTime "2027-03-01T25:00:00Z" is not a time.' in "".join(cab.notes)


def test_while_the_newest_journey_cannot_be_read_there_is_no_advice_even_with_the_link_down(cab):
    cab.follow(journey(2, **SLOW)).follow(journey(3, **UNREADABLE)).run(10)
    assert (cab.answer.mode, cab.unit.advice.reason) == ("NONE", "limits in doubt")
    assert cab.unit.orders.is_alone and cab.limits == [(11_000, 11_100, 30)]
    cab.broker.subscription = None
    assert cab.run(40).answer.mode == "NONE"
    cab.broker.subscription = object()
    assert cab.follow(journey(4)).answer.mode == "WAIT" and cab.limits == []


def test_nor_is_there_while_its_segments_do_not_come(cab):
    cab.route = {}
    assert cab.follow(journey(2).replace('Minor="0"', 'Minor="1"')).answer.mode == "WAIT"
    assert cab.run(10).answer.mode == "NONE"


def test_nor_if_a_trips_first_journey_cannot_be_read_and_the_last_trips_limits_then_stay(cab):
    cab.follow(journey(2, **SLOW)).newest = journey(1, train="4712", **UNREADABLE)
    cab.unit.receive(sentence("PCWT,20270301,4712,"))
    cab.advice_at(EIGHT + 1190, 17_000, 0)
    assert (cab.run().answer.mode, cab.limits) == ("NONE", [(11_000, 11_100, 30)])


@pytest.mark.parametrize("reply", [journey(0, **SLOW), journey(1, "Invalid")], ids=["older", "void"])
def test_the_screen_says_no_link_while_the_centre_holds_another_journey(cab, reply):
    cab.newest = reply
    assert cab.run(85).unit.orders.is_alone
    assert not cab.follow(journey(2)).unit.orders.is_alone


def test_an_update_of_a_segment_that_is_run_twice_is_not_guessed_at():
    twice, update = (
        read_message(message("Event", text)).below("JourneyProfile")[0]
        for text in (journey(1), journey(2, "Update", {"S2": SEGMENTS["S2"]}))
    )
    twice.extend(references_of(twice))
    journeys = Journeys(100)
    journeys.take(twice, is_reply=True)
    with pytest.raises(cw.InputError, match="does not follow"):
        journeys.take(update, is_reply=False)


def test_a_message_for_many_other_trains_makes_one_note(cab):
    before = len(cab.notes)
    cab.deliver(message("Event", "".join(journey(1, train=str(number)) for number in range(1, 51))))
    assert cab.notes[before:] == ["Ignored a journey for another train or day (1, 2, 3, 4, 5 and 45 more)."]


def test_no_damaged_value_raises_an_exception(tmp_path):
    chance = random.Random(1)
    times = 'startTime="2027-03-01T07:00:00Z" endTime="2027-03-01T09:00:00Z"'
    parts = (journey(2, S2=limit(0, 100, 30, times), Deal=point("Deal", "08:10:00")) + profiles()).split('"')
    values = ["", "0", "-1", "1e9", "nan", "$*,", "S1", "Deal", "2099-12-31T23:59:59Z", "Reverse", "Update"]
    for _ in range(100):
        damaged = list(parts)
        for index in chance.sample(range(1, len(parts), 2), 2):
            damaged[index] = chance.choice(values)
        cab = Onboard(tmp_path).run(1)
        cab.deliver(message("Reply", ACCEPTED)).deliver(message("Reply", '"'.join(damaged)))
        assert "cannot read it" not in "".join(cab.notes)
