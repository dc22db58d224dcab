"""The versions of one train's journey, and the segment profiles that they refer to."""

from collections.abc import Sequence
from dataclasses import dataclass

from coastwise.connect.messages import with_children
from coastwise.connect.salvage import drop_unreadable_times, readable_constraints
from coastwise.errors import InputError
from coastwise.formats.sfera.messages import NO_CONTENT, Messages, zone_of
from coastwise.formats.sfera.segments import (
    MOST_SEGMENTS,
    Constraint,
    Segment,
    no_advice_zones,
    read_segments,
)
from coastwise.formats.sfera.timing import Point, read_points
from coastwise.formats.sfera.values import number, one_of, word
from coastwise.parsing.xml_tree import Element

_STATUSES = "Valid", "Update", "Overwrite", *NO_CONTENT


@dataclass(frozen=True)
class Journey:
    profile: Element
    segments: list[Segment]
    points: list[Point]
    constraints: list[Constraint]
    faults: list[str]


def version_of(profile: Element) -> int | None:
    version = number(profile, "JP_Version", 0, 2**32)
    return None if version is None else int(version)


def references_of(profile: Element) -> list[Element]:
    return profile.named("SegmentProfileReference")


def track_of(reference: Element) -> tuple[str, str, bool]:
    """Return what tells one way through a segment from any other. A new version is the same track."""
    return (
        zone_of(reference),
        word(reference, "SP_ID"),
        word(reference, "SP_Direction").casefold() == "reverse",
    )


class Journeys:
    """`current` is the newest journey that has been read. A newer is `awaited` until its segments come."""

    def __init__(self, train_length: float) -> None:
        self._train_length = train_length
        self._segments = Messages()
        self.current: Journey | None = None
        self.awaited: Element | None = None

    def is_current(self, profile: Element) -> bool:
        """Whether a JourneyProfile has the version of `current`, and the centre still stands by it."""
        is_void = one_of(profile, "JP_Status", *_STATUSES) in NO_CONTENT
        return bool(self.current and not is_void and version_of(profile) == version_of(self.current.profile))

    def take(self, profile: Element, is_reply: bool) -> str:
        """Take a JourneyProfile of this train, or return why it is ignored."""
        status, version = one_of(profile, "JP_Status", *_STATUSES), version_of(profile)
        newest = self.current.profile if self.current and self.awaited is None else self.awaited
        held = None if newest is None else version_of(newest)
        if status in NO_CONTENT:
            return f"its status is {status}"
        if version is not None and held is not None and version <= held:
            return f"version {version} is no newer than version {held}"
        if not 1 <= len(references_of(profile)) <= MOST_SEGMENTS:
            raise InputError(f"{profile.where}: a journey must have from 1 to {MOST_SEGMENTS:,} segments.")
        whole = (
            None if newest is None or status == "Overwrite" else _spliced(newest, profile, status == "Update")
        )
        may_have_missed_one = not is_reply and (held is None or version != held + 1)
        if status == "Update" and (whole is None or may_have_missed_one):
            raise InputError(f"{profile.where}: this Update does not follow from the journey that is held.")
        self.awaited = profile if whole is None else whole
        self._read_if_complete()
        return ""

    def take_segments(self, profiles: Sequence[Element]) -> None:
        """Only those that are missing are kept, so that no sender can fill the memory."""
        missing = {word(reference, "SP_ID") for reference in self.missing()}
        self._keep([profile for profile in profiles if word(profile, "SP_ID") in missing])
        self._read_if_complete()

    def missing(self) -> list[Element]:
        """List the awaited journey's references to segments that are not here in that version."""
        references = [] if self.awaited is None else references_of(self.awaited)
        return [reference for reference in references if self._profile(reference) is None]

    def _profile(self, reference: Element) -> Element | None:
        try:
            return self._segments.segment(reference)
        except InputError:
            return None

    def _keep(self, more: Sequence[Element]) -> None:
        in_use = [segment.profile for segment in self.current.segments] if self.current else []
        awaited = map(self._profile, [] if self.awaited is None else references_of(self.awaited))
        kept = dict.fromkeys([*in_use, *(profile for profile in awaited if profile is not None), *more])
        self._segments = Messages()
        self._segments.add(kept)

    def _read_if_complete(self) -> None:
        if self.awaited is not None and not self.missing():
            profile, self.awaited = self.awaited, None
            segments, faults = read_segments(profile, self._segments), list[str]()
            drop_unreadable_times(segments, faults)
            # Times that cannot be kept are no reason to lose the limits that came with them.
            points, _ = read_points(segments, self._train_length, must_be_in_order=False)
            constraints = [*readable_constraints(segments, faults), *no_advice_zones(segments)]
            self.current = Journey(profile, segments, points, constraints, faults)


def _spliced(held: Element, profile: Element, keeps_rest: bool) -> Element | None:
    """Put a journey that begins on the way after the held one's start. None unless they meet at one place."""
    old, new = references_of(held), references_of(profile)
    tracks, first, last = list(map(track_of, old)), track_of(new[0]), track_of(new[-1])
    if tracks.count(first) != 1:
        return None
    start = tracks.index(first)
    rest = old[tracks.index(last, start) + 1 :] if keeps_rest and last in tracks[start:] else []
    return with_children(profile, [*old[:start], *new, *rest])
