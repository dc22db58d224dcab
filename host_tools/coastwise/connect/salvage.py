"""Reading a journey's times and limits so that one bad value costs only its own time or limit.

Each function adds what it did, and why, to `faults`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from coastwise.connect.messages import fault_in, with_children
from coastwise.errors import InputError
from coastwise.formats.sfera.segments import NO_ADVICE, Constraint, Segment, temporary_constraints
from coastwise.formats.sfera.values import duration, instant

_DURATIONS = "arrivalWindow", "minimumDwellTime"


def drop_unreadable_times(segments: Sequence[Segment], faults: list[str]) -> None:
    """Take them out of the timing points, so that the table's times serve."""
    points = (point for segment in segments for point in segment.reference.named("TimingPointConstraints"))
    details = "TimingPointConstraints", "StoppingPointInformation", "StoppingPointDepartureDetails"
    for element in (element for point in points for element in point.below(*details)):
        for name in [name for name in element.attrib if name in _DURATIONS or name.endswith("Time")]:
            try:
                duration(element, name) if name in _DURATIONS else instant(element, name)
            except InputError as error:
                del element.attrib[name]
                faults.append(f"Ignored a time in a {fault_in(error)}")


def readable_constraints(segments: Sequence[Segment], faults: list[str]) -> Iterator[Constraint]:
    """Yield the temporary constraints, with a zone of no advice in place of each that cannot be read."""
    for segment in segments:
        for element in segment.reference.below("TemporaryConstraints"):
            alone = replace(segment, reference=with_children(segment.reference, [element]))
            try:
                yield from temporary_constraints([alone], ())
            except InputError as error:
                faults.append(f"No advice over an unreadable limit in a {fault_in(error)}")
                try:
                    yield Constraint(NO_ADVICE, "", *segment.area(element))
                except InputError:
                    yield Constraint(NO_ADVICE, "", segment.start, segment.end)
