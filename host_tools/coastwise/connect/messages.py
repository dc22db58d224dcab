"""SFERA 4.00 messages: their topics, their envelopes and the parts that both ends write."""

import re
import uuid
from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import NamedTuple
from xml.etree import ElementTree

from coastwise.errors import InputError
from coastwise.formats.gateway_settings import Settings
from coastwise.formats.sfera.messages import zone_of
from coastwise.formats.sfera.values import text_below, word
from coastwise.parsing import checks
from coastwise.parsing.archive import CHUNK
from coastwise.parsing.xml_tree import Element, parse_tree

SFERA_VERSION, MAJOR_VERSION = "4.00", "4"
OWN_MODE = {"DAS_architecture": "BoardAdviceCalculation", "DAS_connectivity": "Connected"}
_REMEDY = re.compile(r"(?<=\.) [A-Z][^.]*\.$")

Node = ElementTree.Element


class Train(NamedTuple):
    company: str
    number: str
    day: date

    def __str__(self) -> str:
        return f"{self.number} of {self.day}"

    def topic(self, settings: Settings, kind: str) -> str:
        """A device's own topic has its name after a further slash."""
        return f"{topic_root(settings, kind)}/{self.number}_{self.day}"

    def identification(self) -> Node:
        names = "Company", "OperationalTrainNumber", "StartDate"
        parts = (node(f"teltsi_{name}", str(value)) for name, value in zip(names, self, strict=True))
        return node("TrainIdentification", node("OTN_ID", *parts))

    def is_named_by(self, element: Element) -> bool:
        return (
            text_below(element, "Company") == self.company
            and text_below(element, "OperationalTrainNumber").lstrip("0") == self.number.lstrip("0")
            and text_below(element, "StartDate").startswith(self.day.isoformat())
        )


def topic_root(settings: Settings, kind: str) -> str:
    return f"{settings.topic_prefix}90940/{MAJOR_VERSION}/{kind}/{settings.company}"


def node(tag: str, *content: Node | str | None, **attributes: object) -> Node:
    """Make an element of text or children. Whatever is None is left out."""
    made = Node(tag, {name: _written(value) for name, value in attributes.items() if value is not None})
    made.extend(part for part in content if isinstance(part, Node))
    made.text = "".join(part for part in content if isinstance(part, str))
    return made


def with_children(element: Element, children: Iterable[Element]) -> Element:
    """Copy an element that was read, with other children."""
    copy = Element(element.tag, element.attrib)
    copy.source, copy.line = element.source, element.line
    copy.extend(children)
    return copy


def fault_in(error: InputError) -> str:
    """Return where and what the fault is, without the remedy, which is for somebody with a file to mend."""
    return _REMEDY.sub("", str(error).splitlines()[0])


def zone_node(reference: Element) -> Node:
    return node("SP_Zone", node("IM_ID", zone_of(reference)))


def _written(value: object) -> str:
    return value.isoformat().replace("+00:00", "Z") if isinstance(value, datetime) else str(value)


def envelope(kind: str, body: Node, settings: Settings, reply_to: Element | None = None) -> bytes:
    """Wrap a body as a message of a kind such as "B2G_Request" or "G2B_Reply"."""
    ends = [(settings.company, "DAS"), (settings.centre, "TMS")]
    (sender, source), (recipient, destination) = ends if kind.startswith("B2G") else ends[::-1]
    request = None if reply_to is None else reply_to.find("MessageHeader")
    header = node(
        "MessageHeader",
        node("Sender", sender),
        node("Recipient", recipient),
        SFERA_version=SFERA_VERSION,
        message_ID=uuid.uuid4(),
        correlation_ID=None if request is None else request.get("message_ID"),
        timestamp=datetime.now(UTC).replace(microsecond=0),
        sourceDevice=source,
        destinationDevice=destination,
    )
    message: bytes = ElementTree.tostring(
        node(f"SFERA_{kind}Message", header, body), "UTF-8", xml_declaration=True
    )
    return message


def read_message(payload: bytes) -> Element:
    """Return the root of a message, or of an event's payload that comes with no envelope."""
    root = parse_tree((payload[start : start + CHUNK] for start in range(0, len(payload), CHUNK)), "message")
    if root.tag == "G2B_EventPayload":
        return root
    headers = root.named("MessageHeader")
    if not root.tag.startswith("SFERA_") or not headers:
        raise InputError(f"{root.where}: {checks.shown(root.tag)} is not a SFERA message with a header.")
    if (version := word(headers[0], "SFERA_version")).partition(".")[0] != MAJOR_VERSION:
        raise InputError(f"{root.where}: SFERA_version is {checks.shown(version)}, not {SFERA_VERSION}.")
    return root
