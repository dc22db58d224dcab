"""One train's SFERA session: the handshake, the requests that follow it, and the centre's messages."""

import math
from collections.abc import Callable
from enum import Enum, auto

from coastwise.connect.journeys import Journey, Journeys, version_of
from coastwise.connect.messages import (
    OWN_MODE,
    Node,
    Train,
    envelope,
    fault_in,
    node,
    read_message,
    zone_node,
)
from coastwise.errors import InputError
from coastwise.formats.gateway_settings import Settings
from coastwise.formats.sfera.messages import train_number
from coastwise.formats.sfera.values import duration, number, word
from coastwise.parsing import checks
from coastwise.parsing.xml_tree import Element
from coastwise.units import DAY
from coastwise.wording import listed

HANDSHAKE_WITHIN_S, REPLY_WITHIN_S = 5, 15
ASK_AGAIN_S = 60  # which also finds a centre that has gone silent behind a working broker
AFTER_A_DROP_S = 3  # the dropped message may have been a journey
UNREAD_FOR_S = 10  # then a newer journey is not just slow in coming
USUAL_REPORT_S = 10.0
_SEGMENTS_A_REQUEST = 50
_MORE_SEGMENTS_S = 1  # to wait for the rest, as each may come in a message of its own
_OFFERED_MODE = {"DAS_drivingMode": "DAS not connected to ATP", **OWN_MODE}


class Stage(Enum):
    HANDSHAKE = auto()
    CATCHING_UP = auto()  # the centre's newest journey is not the one that is held
    IN_STEP = auto()


class Session:
    """`status` makes the content of a status report. Times are monotonic seconds."""

    def __init__(
        self,
        train: Train,
        settings: Settings,
        journeys: Journeys,
        publish: Callable[[str, bytes], object],
        status: Callable[[], list[Node | None]],
        note: Callable[[str], object],
    ) -> None:
        self.train, self.journeys = train, journeys
        self._settings, self._publish, self._status, self._note = settings, publish, status, note
        own, event = f"/{settings.device}", train.topic(settings, "event")
        self.topics = [train.topic(settings, "G2B") + own, event + own, event]
        self._report_every, self._report_at = USUAL_REPORT_S, 0.0
        self.stage, self._awaits_reply = Stage.HANDSHAKE, False
        self._now = self._due = 0.0
        self._unread_since = math.inf  # a journey that is newer than the one held, or may be

    def is_in_doubt(self, now: float) -> bool:
        """Whether the centre has a journey that cannot be read. Losing the link does not end that."""
        return now >= self._unread_since + UNREAD_FOR_S

    def restart(self, after: float = 0) -> None:
        self.stage = Stage.HANDSHAKE
        self._ask_in(after)

    def step(self, now: float) -> None:
        """Send whatever is due. Call it only while subscribed."""
        self._now = now
        if now >= self._due:
            if self._awaits_reply:
                self._note(f"The control centre does not answer for train {self.train}.")
                self.stage = Stage.HANDSHAKE
            is_handshake = self.stage is Stage.HANDSHAKE
            self._send("B2G_Request", _handshake() if is_handshake else self._request())
            self._awaits_reply = True
            self._due = now + (HANDSHAKE_WITHIN_S if is_handshake else REPLY_WITHIN_S)
        if self.stage is not Stage.HANDSHAKE and now >= self._report_at:
            self._report_at = now + self._report_every
            self._send("B2G_Event", node("B2G_EventPayload", self._report()))

    def report_soon(self) -> None:
        self._report_at = self._now

    def end(self) -> None:
        if self.stage is not Stage.HANDSHAKE:
            self._send("B2G_Event", node("B2G_EventPayload", node("SessionTermination")))

    def take(self, payload: bytes, now: float) -> None:
        self._now = now
        try:
            self._take(read_message(payload))
        except InputError as error:
            self._note(f"Dropped a {fault_in(error)}")
            self.ask_soon()

    def ask_soon(self) -> None:
        """Ask for the journey soon, as a message has been dropped."""
        if self.stage is Stage.IN_STEP and not self._awaits_reply:
            self._due = min(self._due, self._now + AFTER_A_DROP_S)

    def _take(self, message: Element) -> None:
        if "G2B" not in message.tag:
            self._note("Ignored a message from a train.")
        elif message.tag == "SFERA_G2B_RequestMessage":
            self._answer(message)
        elif replies := message.named("DAS_HandshakeAcknowledgement", "DAS_HandshakeReject"):
            self._take_handshake(replies[0])
        elif own := message.below("OwnTrain"):
            self._take_delay(own[0])
        elif message.below("JourneyProfile", "SegmentProfile"):
            self._take_profiles(message)
        elif responses := message.below("G2B_MessageResponse"):
            self._take_response(responses[0])
        else:
            self._note(f"Ignored a message with no journey in it ({checks.shown(message.tag)}).")

    def _take_handshake(self, reply: Element) -> None:
        if self.stage is not Stage.HANDSHAKE:
            return
        modes = reply.named("DAS_OperatingModeSelected")
        chosen = [word(mode, name) for mode in modes for name in OWN_MODE]
        if chosen != list(OWN_MODE.values()):
            reasons = [reason.text or "" for reason in reply.named("HandshakeRejectReason")]
            why = listed(each.strip()[: checks.LONGEST_NAME] for each in reasons or ["it chose another mode"])
            self._note(f"The control centre refused the handshake: {why}.")
            self.restart(ASK_AGAIN_S)
            return
        self._report_every = max(_reporting_time(reply) or USUAL_REPORT_S, 1)
        self._note(f"The control centre has accepted train {self.train}.")
        self.stage, self.journeys.awaited = Stage.CATCHING_UP, None  # it may no longer be the newest
        self._ask_in(0)

    def _take_profiles(self, message: Element) -> None:
        journeys, is_reply = self.journeys, message.tag == "SFERA_G2B_ReplyMessage"
        before, awaited, missing = journeys.current, journeys.awaited, len(journeys.missing())
        is_confirmed = False
        if is_reply and self.stage is Stage.CATCHING_UP:
            self._ask_in(REPLY_WITHIN_S)  # unless this reply is of some use
        try:
            profiles = message.below("JourneyProfile")
            if others := [train_number(each) for each in profiles if not self.train.is_named_by(each)]:
                self._note(f"Ignored a journey for another train or day ({listed(others)}).")
            for profile in filter(self.train.is_named_by, profiles):
                is_confirmed = is_reply and journeys.is_current(profile)
                if (reason := journeys.take(profile, is_reply)) and not is_confirmed:
                    self._note(f"Ignored a journey, as {reason}.")
            journeys.take_segments(message.below("SegmentProfile"))
        except InputError:
            self._unread_since = min(self._unread_since, self._now)
            if self.stage is Stage.IN_STEP:
                self.stage = Stage.CATCHING_UP
                self._ask_in(AFTER_A_DROP_S)
            raise
        if journeys.awaited is not None:
            self._unread_since = min(self._unread_since, self._now)
        if self.stage is Stage.HANDSHAKE:
            return
        if journeys.awaited is not None:
            self.stage = Stage.CATCHING_UP
            if journeys.awaited is not awaited:
                self._ask_in(0)
            elif len(journeys.missing()) < missing:
                self._ask_in(_MORE_SEGMENTS_S)
        elif is_confirmed or journeys.current is not before:
            self._be_in_step()

    def _take_response(self, response: Element) -> None:
        if word(response, "result") == "OK":
            holds_newest = self.journeys.current and self.journeys.awaited is None
            if self._awaits_reply and self.stage is not Stage.HANDSHAKE and holds_newest:
                self._be_in_step()
            return
        for error in response.below("G2B_Error") or [response]:
            texts = sorted(error.named("AdditionalInfo"), key=lambda text: word(text, "language") != "en")
            words = listed(word(text, "text")[:200] for text in texts[:1])
            self._note(
                f"The control centre reports error {checks.shown(word(error, 'errorCode'))}. {words}".strip()
            )
        if self._awaits_reply:
            self.restart(REPLY_WITHIN_S)

    def _take_delay(self, own: Element) -> None:
        if not self.train.is_named_by(own):
            self._note(f"Ignored a delay of another train or day ({train_number(own)}).")
        elif delays := own.below("Delay"):
            delay = checks.shown(word(delays[0], "Delay"))
            self._note(f"The control centre reckons a delay of {delay}. The unit works out its own.")

    def _answer(self, request: Element) -> None:
        if request.below("StatusReportRequest"):
            self._send("B2G_Reply", node("B2G_ReplyPayload", self._report()), request)
        elif request.below("SessionTerminationRequest"):
            self._send("B2G_Reply", node("B2G_ReplyPayload", node("SessionTermination")), request)
            self._note("The control centre has ended the session.")
            self.restart(ASK_AGAIN_S)
        else:
            self._send(
                "B2G_Reply", node("B2G_ReplyPayload", node("B2G_MessageResponse", result="ERROR")), request
            )
            self._note("Refused a request that is neither for a status report nor to end the session.")

    def _be_in_step(self) -> None:
        self.stage, self._unread_since = Stage.IN_STEP, math.inf
        self._ask_in(ASK_AGAIN_S)

    def _ask_in(self, seconds: float) -> None:
        self._awaits_reply, self._due = False, self._now + seconds

    def _request(self) -> Node:
        """Ask for the missing segments, or else for any journey that is newer than the one in use."""
        requests = [
            node(
                "SP_Request",
                zone_node(reference),
                **{name: reference.get(name) for name in ("SP_ID", "SP_VersionMajor", "SP_VersionMinor")},
            )
            for reference in self.journeys.missing()[:_SEGMENTS_A_REQUEST]
        ]
        journey = node("JP_Request", self.train.identification(), in_use(self.journeys.current))
        return node("B2G_Request", *(requests or [journey]))

    def _report(self) -> Node:
        return node("B2G_StatusReport", self.train.identification(), *self._status())

    def _send(self, kind: str, body: Node, reply_to: Element | None = None) -> None:
        topic = f"{self.train.topic(self._settings, 'B2G')}/{self._settings.device}"
        self._publish(topic, envelope(kind, body, self._settings, reply_to))


def in_use(journey: Journey | None) -> Node | None:
    version = version_of(journey.profile) if journey else None
    return None if version is None else node("JP_InUse", JP_Version=version)


def _handshake() -> Node:
    modes = node("DAS_OperatingModesSupported", **_OFFERED_MODE)
    return node("DAS_HandshakeRequest", modes, statusReportsEnabled="true")


def _reporting_time(reply: Element) -> float | None:
    is_duration = word(reply, "reportingTime").startswith("P")
    return duration(reply, "reportingTime") if is_duration else number(reply, "reportingTime", 0, DAY)
