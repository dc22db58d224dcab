"""A played control centre. It speaks only to the device that its settings name."""

from collections.abc import Callable
from contextlib import suppress

from coastwise.connect.broker import Broker
from coastwise.connect.duty import Duty
from coastwise.connect.messages import OWN_MODE, Node, Train, envelope, node, read_message, topic_root
from coastwise.errors import InputError
from coastwise.formats.gateway_settings import Settings
from coastwise.formats.sfera.values import word
from coastwise.parsing.xml_tree import Element
from coastwise_hil.connected.journey import Limits, PlayedJourney


class PlayedCentre:
    """`is_followed` says that the train has reported the newest version of `journey` to be in use."""

    def __init__(self, settings: Settings, note: Callable[[str], object]) -> None:
        self._settings, self._limits = settings, Limits()
        self.broker = Broker(settings, f"{settings.device}-centre", note)
        self.broker.topics = [f"{topic_root(settings, 'B2G')}/+/{settings.device}"]
        self.journey: PlayedJourney | None = None
        self.is_followed = False

    def expect(self, duty: Duty) -> None:
        train = Train(self._settings.company, duty.trip, duty.day)
        if not self.journey or self.journey.train != train:
            self.journey = PlayedJourney(duty, train, self._settings.centre, self._limits)

    def give(self, order: str) -> None:
        assert self.journey
        self.journey.amend(order)
        self.is_followed = False
        self._publish("event", "G2B_Event", node("G2B_EventPayload", self.journey.profile()))

    def step(self) -> None:
        for delivery in iter(self.broker.receive, None):
            if self.journey and delivery.topic.startswith(
                f"{self.journey.train.topic(self._settings, 'B2G')}/"
            ):
                with suppress(InputError):
                    self._answer(read_message(delivery.payload), self.journey)

    def _answer(self, message: Element, journey: PlayedJourney) -> None:
        if message.named("DAS_HandshakeRequest"):
            reply = node("DAS_HandshakeAcknowledgement", node("DAS_OperatingModeSelected", **OWN_MODE))
        elif message.below("JP_Request"):
            reply = node("G2B_ReplyPayload", journey.profile())
        elif requests := message.below("SP_Request"):
            reply = node(
                "G2B_ReplyPayload", *(journey.segment_profile(word(each, "SP_ID")) for each in requests)
            )
        else:
            self.is_followed |= any(
                word(each, "JP_Version") == str(journey.version) for each in message.below("JP_InUse")
            )
            return
        self._publish("G2B", "G2B_Reply", reply, message)

    def _publish(self, topic_kind: str, kind: str, body: Node, reply_to: Element | None = None) -> None:
        assert self.journey
        topic = f"{self.journey.train.topic(self._settings, topic_kind)}/{self._settings.device}"
        self.broker.publish(topic, envelope(kind, body, self._settings, reply_to))
