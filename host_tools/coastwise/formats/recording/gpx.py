"""A recording as a GPX track."""

from coastwise.errors import InputError
from coastwise.formats.geometry.tying import coordinates
from coastwise.formats.recording.times import moment
from coastwise.formats.recording.values import FASTEST_MPS, height_in, number_in
from coastwise.model.recording import Fix
from coastwise.parsing import checks
from coastwise.parsing.text import TextFile
from coastwise.parsing.xml_file import Element, parse_xml


def read_gpx(file: TextFile) -> list[tuple[str, Fix]]:
    root = parse_xml(file)
    if root.tag != "gpx":
        raise InputError(f"{file.path}: this XML is not GPX. Export the trip as GPX, NMEA or CSV.")
    fixes = []
    for point in root.below("trkpt"):
        for stamp in point.named("time")[:1]:
            place = coordinates(number_in(point.get("lat")), number_in(point.get("lon")), point.where)
            height = next((height_in(each.text) for each in point.named("ele")), None)
            time = moment(stamp.text or "", stamp.where)
            fixes.append((point.where, Fix(time, place, _speed(point), height=height)))
    if not fixes:
        raise InputError(
            f"{file.path}: no track point has a time. Export the recorded track, with its times."
        )
    return fixes


def _speed(point: Element) -> float | None:
    """Read a track point's speed: GPX 1.0 has it in the point, and 1.1 among its extensions."""
    for speed in point.below("speed"):
        return checks.within(number_in(speed.text), 0, FASTEST_MPS, speed.where, "the speed", "m/s")
    return None
