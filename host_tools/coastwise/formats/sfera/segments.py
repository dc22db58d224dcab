"""A journey's segments end to end: limits, gradients, curves and coordinates in the journey's metres."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice, pairwise

import numpy as np

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import Tie, coordinates, geometry_through
from coastwise.formats.importing.merging import OFF_LINE_M, UNKNOWN
from coastwise.formats.sfera.messages import Messages
from coastwise.formats.sfera.values import instant, number, one_of, required, word
from coastwise.model import line as bounds
from coastwise.model.geometry import Geometry
from coastwise.model.steps import Steps, during, flagged, lowest
from coastwise.parsing import checks
from coastwise.parsing.problems import Problems
from coastwise.parsing.xml_file import Element
from coastwise.units import KMH, PERMILLE

MOST_SEGMENTS = 5000
MOST_ELEMENTS = 500_000
MOST_OF_A_KIND = {
    "TimingPoint": 10_000,
    "TimingPointConstraints": 5000,
    "TemporaryConstraints": 1000,
    "NoAdvicePresentedToDriver": 1000,
}
MOST_SPEED_PROFILES = 16  # of a segment
TIGHT_CURVE_M = 300  # the radius allowed for where none is given
_LIMIT_RANGE = bounds.LOWEST_LIMIT_KMH, bounds.HIGHEST_LIMIT_KMH, "km/h"
_REFERENCE, _REASON = "temporaryConstraintReference", "TemporaryConstraintReason"
ASR, NO_ADVICE = "ASR", "NoAdvicePresentedToDriver"  # the kinds of temporary constraint that are read


@dataclass(frozen=True)
class Constraint:
    """A temporary limit or a zone with no advice, in the journey's metres."""

    kind: str
    name: str
    start: float
    end: float
    limit: float | None = None
    since: datetime | None = None
    until: datetime | None = None


@dataclass(frozen=True)
class Segment:
    """A segment of the journey. `reference` is the element with its times, and `profile` with its track."""

    reference: Element
    profile: Element
    start: float
    length: float
    is_reversed: bool

    @property
    def end(self) -> float:
        return self.start + self.length

    def location(self, element: Element, name: str = "location") -> float:
        return required(element, name, 0, self.length, "m")

    def position(self, location: float) -> float:
        return self.end - location if self.is_reversed else self.start + location

    def area(self, element: Element) -> tuple[float, float]:
        first, last = (number(element, f"{edge}Location", 0, self.length, "m") for edge in ("start", "end"))
        qualifier = word(element, "startEndQualifier")
        first, last = None if qualifier == "Ends" else first, None if qualifier == "Starts" else last
        # On a reversed segment, an open end could mean either one. The whole segment is the safe reading.
        if qualifier == "WholeSP" or (self.is_reversed and None in (first, last)):
            return self.start, self.end
        ends = self.position(first or 0), self.position(self.length if last is None else last)
        return min(ends), max(ends)

    def steps(self, profile: Element, value: Callable[[Element], float | None]) -> Steps:
        """Read a Start and its Changes. A Change at 0 overrides the Start, and one at the end is void."""
        rows = [(-np.inf, np.nan)]
        for child in profile.named(
            *{child.tag for child in profile if child.tag.endswith(("Start", "Change"))}
        ):
            if (found := value(child)) is not None:
                rows.append((-1.0 if child.tag.endswith("Start") else self.location(child), found))
        nominal = Steps.of(sorted(rows, key=lambda row: row[0]))
        if self.is_reversed:
            return during(self.start, self.end, Steps(self.end - nominal.changes[::-1], nominal.values[::-1]))
        return during(self.start, self.end, Steps(self.start + nominal.changes, nominal.values))


def read_segments(journey: Element, messages: Messages) -> list[Segment]:
    references = journey.named("SegmentProfileReference", "SegmentProfileList")
    if not 1 <= len(references) <= MOST_SEGMENTS:
        raise InputError(
            f"{journey.where}: the journey has {len(references)} segments. Give from 1 to {MOST_SEGMENTS:,}."
        )
    segments: list[Segment] = []
    with Problems() as problems:
        for reference in references:
            with problems.caught():
                profile = messages.segment(reference)
                length = required(profile, "SP_Length", 0, bounds.LONGEST_SEGMENT_M, "m")
                is_reversed = one_of(reference, "SP_Direction", "Nominal", "Reverse") == "Reverse"
                segments.append(
                    Segment(reference, profile, segments[-1].end if segments else 0, length, is_reversed)
                )
    _check_size(journey, segments)
    return segments


def _check_size(journey: Element, segments: Sequence[Segment]) -> None:
    """Bound the work, which the files' size does not: a journey may use one profile many times."""
    elements = (found for s in segments for part in (s.reference, s.profile) for found in part.iter())
    counts = Counter(found.tag for found in islice(elements, MOST_ELEMENTS + 1))
    counts["elements"] = counts.total()
    for kind, most in (MOST_OF_A_KIND | {"elements": MOST_ELEMENTS}).items():
        if counts[kind] > most:
            raise InputError(f"{journey.where}: the journey has over {most:,} {kind}. Import it in parts.")


def joined(segments: Sequence[Segment], steps_of: Callable[[Segment], Steps]) -> Steps:
    """Join the segments' steps. The first value also holds behind the journey, and the last beyond it."""
    rows: list[tuple[float, float]] = []
    for segment in segments:
        if segment.length:
            steps = steps_of(segment)
            starts = np.r_[segment.start, steps.changes_within(segment.start, segment.end)]
            rows += zip(starts, steps.at(starts), strict=True)
    return Steps.of(rows, default=np.nan)


def limits(segment: Segment, systems: Collection[str]) -> Steps:
    """The lowest of the profiles for the train's protection systems, or of them all if none is for it."""
    profiles = segment.profile.below("StaticSpeedProfile")
    if len(profiles) > MOST_SPEED_PROFILES:
        raise InputError(
            f"{segment.profile.where}: over {MOST_SPEED_PROFILES} speed profiles. Keep the train's."
        )
    fitting = [profile for profile in profiles if not protection_systems(profile).isdisjoint(systems)]
    general = [profile for profile in profiles if not protection_systems(profile)]
    each = [segment.steps(profile, _limit) for profile in (fitting + general if fitting else profiles)]
    return lowest([UNKNOWN, *each])


def protection_systems(element: Element) -> set[str]:
    return {(found.text or "").strip() for found in element.below("ATP_System_Identifier")}


def gradients(segment: Segment) -> Steps:
    """Read the mean gradients. GradientSteepest is for supervising brakes, and would overstate the work."""

    def gradient(element: Element) -> float:
        value = required(
            element, "gradientValue", -bounds.STEEPEST_PERMILLE, bounds.STEEPEST_PERMILLE, "mm/m"
        )
        if value and not word(element, "gradientDirection"):
            raise InputError(
                f"{element.where}: the gradient has no gradientDirection. Add Uphill or Downhill."
            )
        is_down = one_of(element, "gradientDirection", "Uphill", "Downhill") == "Downhill"
        if value < 0 and not is_down:
            raise InputError(
                f"{element.where}: an Uphill gradient is negative. Correct the sign or the direction."
            )
        return abs(value) * PERMILLE * (-1 if is_down != segment.is_reversed else 1)

    found = segment.profile.below("Gradient", "GradientAverage")
    return segment.steps(found[0], gradient) if found else UNKNOWN


def curvatures(segment: Segment) -> Steps:
    found = segment.profile.below("Curves")
    return segment.steps(found[0], _curvature) if found else UNKNOWN


def temporary_constraints(segments: Sequence[Segment], times: Sequence[datetime]) -> list[Constraint]:
    """List those that are in force at any time during the journey."""
    found = []
    for segment in segments:
        for element in segment.reference.below("TemporaryConstraints"):
            since, until = instant(element, "startTime"), instant(element, "endTime")
            if times and ((since and since > max(times)) or (until and until < min(times))):
                continue
            restrictions = element.below("AdditionalSpeedRestriction")
            speeds = (number(each, "ASR_Speed", *_LIMIT_RANGE) for each in (element, *restrictions))
            limit = min((speed * KMH for speed in speeds if speed), default=None)
            kind = ASR if restrictions or limit else word(element, "temporaryConstraintType")
            if kind in (ASR, NO_ADVICE):
                names = (word(each, _REFERENCE) for each in element.below(element.tag, _REASON))
                name = checks.name(next(filter(None, names), ""), element.where)
                found.append(Constraint(kind, name, *segment.area(element), limit, since, until))
    return found


def no_advice_zones(segments: Sequence[Segment]) -> list[Constraint]:
    """List those of the segments' own profiles, which hold for every journey."""
    areas = (segment.area(area) for segment in segments for area in segment.profile.below(NO_ADVICE))
    return [Constraint(NO_ADVICE, "", *area) for area in areas]


def quiet_zones(segments: Sequence[Segment], constraints: Sequence[Constraint]) -> Steps:
    """Where no advice is wanted, or a limit is not known."""
    return flagged((at.start, at.end) for at in (*no_advice_zones(segments), *constraints) if not at.limit)


def coordinate_ties(segments: Sequence[Segment]) -> list[Tie]:
    ties = [
        Tie(
            place.where,
            segment.position(segment.location(balise)),
            coordinates(
                required(place, "latitude", -90, 90), required(place, "longitude", -180, 180), place.where
            ),
        )
        for segment in segments
        for balise in segment.profile.below("VirtualBalise")
        for place in balise.named("VirtualBalisePosition")
    ]
    return sorted(ties, key=lambda tie: tie.position)


def geometry_if_dense(ties: Sequence[Tie], curves: Steps, first: float, last: float) -> Geometry | None:
    """Join the ties, or return None if the track may stray from straight lines between them."""
    if len(ties) < 2:
        return None
    # Beyond an end tie the track runs on straight, which strays as a chord of twice the length does.
    edges = [2 * first - ties[0].position, *(tie.position for tie in ties), 2 * last - ties[-1].position]
    for start, end in pairwise(edges):
        met = curves.at(np.r_[start, curves.changes_within(start, end)])
        sharpest = np.nan_to_num(met, nan=1 / TIGHT_CURVE_M).max()
        if end > start and (end - start) ** 2 * sharpest / 8 > OFF_LINE_M:
            return None
    return geometry_through(ties)


def _limit(element: Element) -> float | None:
    limit = number(element, "SSP_Speed", *_LIMIT_RANGE)
    return limit and limit * KMH


def _curvature(element: Element) -> float:
    radius = abs(required(element, "curveRadius", -1e9, 1e9, "m"))
    return radius and 1 / checks.within(
        radius, bounds.TIGHTEST_RADIUS_M, 1e9, element.where, "curveRadius", "m"
    )
