"""A constructed train 4711 as a table and as SFERA messages, and a gateway between a unit and a mock broker.

line, m    10000 Ash ..... 12000 Birch ..... 13500 Junction ..... 15000 Cedar ..... 17000 Deal
segments   9900 [ S1 ] 11000 [ S2 ] 13000 [ S3, reversed ] 16000 [ S4 ] 17200
"""

import io
import tempfile
from collections import deque
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import coastwise as cw
from coastwise.connect.broker import Delivery
from coastwise.connect.duty import Tables
from coastwise.connect.gateway import Gateway
from coastwise.formats.gateway_settings import read_settings
from coastwise_hil.trip.answer import Answer
from coastwise_unit.table import FAR, Table
from coastwise_unit.unit import Unit
from support.broker import SETTINGS
from support.files import TABLES, write
from support.positions import computer, sentence

EIGHT = 8 * 3600
LINE = "position_m,stop,speed_limit_kmh\n10000,Ash,80\n12000,Birch,\n15000,Cedar,\n17000,Deal,\n"
TIMETABLE = """trip,stop,arrival,departure,timing,position_m
4711,Ash,,08:00:00,,
4711,Birch,08:02:20,08:02:50,yes,
4711,Junction,08:04:25,,pass,13500
4711,Cedar,08:06:00,08:06:30,yes,
4711,Deal,08:08:50,,yes,
4712,Deal,,08:20:00,,
4712,Cedar,08:22:20,08:22:50,yes,
4712,Birch,08:26:00,08:26:30,yes,
4712,Ash,08:28:50,,yes,
"""
SEGMENTS = {
    "S1": (1100, {"Ash": 100}),
    "S2": (2000, {"Birch": 1000}),
    "S3": (3000, {"Junction": 2500, "Signal": 2000, "Cedar": 1000}),
    "S4": (1200, {"Deal": 1000}),
}
ZONE = "<SP_Zone><IM_ID>0085</IM_ID></SP_Zone>"
ACCEPTED = """<DAS_HandshakeAcknowledgement reportingTime="PT1S"><DAS_OperatingModeSelected
DAS_architecture="BoardAdviceCalculation" DAS_connectivity="Connected"/></DAS_HandshakeAcknowledgement>"""


@cache
def table():
    with tempfile.TemporaryDirectory() as folder:
        line, timetable = write(Path(folder, "line.csv"), LINE), write(Path(folder, "trips.csv"), TIMETABLE)
        return cw.build_table(cw.plan(line, TABLES / "metro.toml", timetable=timetable))


def at(time):
    return f"2027-03-01T{time}Z"


def point(name, arrival=None, departure=None, kind="Stopping_Point", more=""):
    times = f'TP_latestArrivalTime="{at(arrival)}"' if arrival else ""
    details = f'<StoppingPointDepartureDetails departureTime="{at(departure)}"/>' if departure else ""
    return f"""<TimingPointConstraints TP_StopSkipPass="{kind}" {times} {more}>
    <TimingPointReference><TP_ID_Reference TP_ID="{name}"/></TimingPointReference>{details}
    </TimingPointConstraints>"""


def passing(name, time, more=""):
    return point(name, time, kind="Passing_Point", more=more)


def limit(start, end, limit_kmh, more=""):
    speed = f'ASR_Speed="{limit_kmh}"' if limit_kmh else ""
    return f"""<TemporaryConstraints temporaryConstraintType="ASR" startEndQualifier="StartsEnds" {more}
    startLocation="{start}" endLocation="{end}"><AdditionalSpeedRestriction {speed}/>
    </TemporaryConstraints>"""


POINTS = {
    "Ash": point("Ash", None, "08:00:00"),
    "Birch": point("Birch", "08:02:20", "08:02:50"),
    "Junction": passing("Junction", "08:04:25"),
    "Cedar": point("Cedar", "08:06:00", "08:06:30"),
    "Deal": point("Deal", "08:08:50", more='TP_Information="End_of_Journey"'),
}


def journey(version, status="Valid", route=SEGMENTS, train="4711", reverse=("S3",), **changed):
    """`changed` replaces a timing point by its name, or adds to a segment by its own."""
    references = "".join(
        f"""<SegmentProfileReference SP_ID="{name}" SP_VersionMajor="1" SP_VersionMinor="0"
        SP_Direction="{"Reverse" if name in reverse else "Nominal"}">{ZONE}
        {"".join((POINTS | changed).get(each, "") for each in [*places, name])}</SegmentProfileReference>"""
        for name, (_, places) in route.items()
    )
    return f"""<JourneyProfile JP_Status="{status}" JP_Version="{version}"><TrainIdentification><OTN_ID>
    <teltsi_Company>1285</teltsi_Company><teltsi_OperationalTrainNumber>{train}</teltsi_OperationalTrainNumber>
    <teltsi_StartDate>2027-03-01</teltsi_StartDate></OTN_ID></TrainIdentification>{references}</JourneyProfile>"""


def profiles(route=SEGMENTS):
    return "".join(
        f"""<SegmentProfile SP_ID="{name}" SP_VersionMajor="1" SP_VersionMinor="0" SP_Length="{length}">{ZONE}
        <SP_Points>{"".join(f'<TimingPoint TP_ID="{each}" location="{at}"/>' for each, at in places.items())}
        </SP_Points></SegmentProfile>"""
        for name, (length, places) in route.items()
    )


def message(kind, body):
    body = (
        body
        if "DAS_Handshake" in body or kind == "Request"
        else f"<G2B_{kind}Payload>{body}</G2B_{kind}Payload>"
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?><SFERA_G2B_{kind}Message>
    <MessageHeader SFERA_version="4.00" message_ID="from-the-centre" sourceDevice="TMS"
    timestamp="{at("08:00:00")}">
    <Sender>0085</Sender><Recipient>1285</Recipient></MessageHeader>{body}</SFERA_G2B_{kind}Message>""".encode()


def reply_to(request, newest, route=SEGMENTS):
    """What a control centre answers, or None."""
    for tag, body in {
        "DAS_HandshakeRequest": ACCEPTED,
        "JP_Request": newest,
        "SP_Request": profiles(route),
    }.items():
        if request.find(f".//{tag}") is not None:
            return message("Reply", body)
    return None


class MockBroker:
    def __init__(self):
        self.topics, self.subscription, self.drops = (), object(), 0
        self.inbox, self.published = deque(), []

    def publish(self, topic, payload):
        self.published.append((topic, ElementTree.fromstring(payload)))

    def receive(self):
        return self.inbox.popleft() if self.inbox else None


class Onboard:
    """A real unit and gateway, on a clock of the test's. The centre answers while there is a `newest`."""

    def __init__(
        self, folder, content=None, duty="20270301,4711", position=10_000, time=EIGHT - 20, company="1285"
    ):
        self.content, self._duty, self.position, self.time = content or table(), duty, position, time
        self.table_file = folder / "table.cwt"
        self.table_file.write_bytes(self.content)
        text = SETTINGS.format("mqtt://localhost").replace("1285", company)
        self._settings = read_settings(write(folder / "connect.toml", text))
        self.broker, self.notes, self.sent, self._heard = MockBroker(), [], [], bytearray()
        self.speed, self.newest, self.route, self.is_deaf = 0, None, SEGMENTS, False
        self._now, self._answered = 0.0, 0
        self.watch = lambda: None
        self.restart_unit()
        self.restart_gateway()

    def restart_unit(self):
        self.unit = Unit(Table(io.BytesIO(self.content)), self._hear, first_steps=2000)
        self.unit.receive(sentence(f"PCWT,{self._duty},"))

    def restart_gateway(self):
        self.gateway = Gateway(
            self._settings,
            Tables([self.table_file]),
            self.broker,
            self._send,
            self.notes.append,
            self.notes.append,
        )

    def run(self, seconds=3):
        """Run with the train's clock and place held still."""
        for _ in range(seconds):
            self.unit.receive(computer(self.time, self.position, self.speed))
            for _ in range(32):
                self._now += 1 / 32
                heard, self._heard = bytes(self._heard), bytearray()
                self.gateway.hear(heard, self._now)
                self.gateway.step(self._now)
                self._play_centre()
        return self

    def deliver(self, payload):
        self.broker.inbox.append(Delivery(self.broker.topics[0], payload))
        return self.run()

    def follow(self, newest):
        """Push a journey, which the centre then also gives when asked."""
        self.newest = newest
        self.run(1)
        return self.deliver(message("Event", newest))

    def advice_at(self, time, position, speed):
        self.time, self.position, self.speed = time, position, speed
        return self.run(12).answer

    def published(self, tag):
        return [found for _, root in self.broker.published for found in root.iter(tag)]

    @property
    def limits(self):
        """The ends in metres and the speed in km/h of each that the unit holds."""
        return sorted(
            tuple(value / 100 for value in each[:3])
            for name, each in self.unit.orders.limits.by_id.items()
            if name
        )

    @property
    def times(self):
        windows = self.unit.trip_state.amendments.windows.values()
        return sorted(b",".join(window.fields[2:]).decode() for window in windows)

    @property
    def ending(self):
        endings = [each for each in self.unit.trip_state.live_limits() if each[1] == FAR]
        return (endings[0][0] / 100, endings[0][3]) if endings else None

    def _play_centre(self):
        unanswered, self._answered = self.broker.published[self._answered :], len(self.broker.published)
        for _, request in unanswered:
            if self.newest and (reply := reply_to(request, self.newest, self.route)):
                self.broker.inbox.append(Delivery(self.broker.topics[0], reply))

    def _send(self, body):
        self.sent.append(body)
        if not self.is_deaf:
            self.unit.receive(sentence(body))
            self.watch()

    def _hear(self, data):
        self._heard += data
        if data.startswith(b"$PCWA"):
            self.answer = Answer.parse(data[1:-5].split(b","))
