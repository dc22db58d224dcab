"""The profiles in a set of files, whatever their order and their envelopes."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from coastwise.errors import InputError, suggest
from coastwise.formats.sfera.values import number, text_below, word
from coastwise.parsing import checks
from coastwise.parsing.xml_file import Element, read_xml
from coastwise.wording import listed

MOST_FILES = 2000
MOST_BYTES_IN_ALL = 64 * 2**20
NO_CONTENT = ("Invalid", "Unavailable")


class Messages:
    def __init__(self, paths: Sequence[Path] = (), encoding: str | None = None) -> None:
        files = [file for path in paths for file in (_xml_in(path) if path.is_dir() else [path])]
        if (
            len(files) > MOST_FILES
            or sum(file.stat().st_size for file in files if file.is_file()) > MOST_BYTES_IN_ALL
        ):
            raise InputError(
                f"{paths[0]}: the files are over the limit of {MOST_FILES:,}, or of "
                f"{MOST_BYTES_IN_ALL >> 20} MB in all. Give only those of one journey."
            )
        self.source = listed(map(str, paths))
        self._journeys: dict[str, list[Element]] = defaultdict(list)
        self._by_id: dict[tuple[str, str], list[Element]] = defaultdict(list)
        for file in files:
            profiles = read_xml(file, encoding).below(
                "JourneyProfile", "SegmentProfile", "TrainCharacteristics"
            )
            if not profiles and file in paths:
                raise InputError(
                    f"{file}: this holds no JourneyProfile, SegmentProfile or TrainCharacteristics. "
                    "Leave it out."
                )
            self.add(profiles)

    def add(self, profiles: Iterable[Element]) -> None:
        for profile in profiles:
            if profile.tag == "JourneyProfile":
                self._journeys[train_number(profile)].append(profile)
            else:
                self._by_id[profile.tag, word(profile, "SP_ID") or word(profile, "TC_ID")].append(profile)

    def journey(self, train: str | None) -> Element:
        """The train's newest journey profile."""
        if not self._journeys:
            raise InputError(
                f"{self.source}: there is no JourneyProfile, which orders the segments. Add its file."
            )
        if train is None and len(self._journeys) > 1:
            raise InputError(
                f"{self.source}: there are journeys of the trains {listed(sorted(self._journeys))}. "
                "Choose one with --trip."
            )
        if train is not None and train not in self._journeys:
            raise InputError(
                f"--trip: there is no train {checks.shown(train)}. {suggest(train, self._journeys)}"
            )
        profiles = self._journeys[train or min(self._journeys)]
        if len(days := {text_below(profile, "StartDate") for profile in profiles}) > 1:
            raise InputError(
                f"{self.source}: the train has journeys on {listed(sorted(days))}. Give one day's."
            )
        newest = max(profiles, key=lambda profile: number(profile, "JP_Version", 0, 2**32) or 0)
        if (status := word(newest, "JP_Status")) in (*NO_CONTENT, "Update"):
            raise InputError(
                f'{newest.where}: JP_Status is "{status}", so this is no whole journey. Get a valid one.'
            )
        return newest

    def segment(self, reference: Element) -> Element:
        name, zone = word(reference, "SP_ID"), zone_of(reference)
        named = [
            found for found in self._by_id["SegmentProfile", name] if zone in ("", zone_of(found) or zone)
        ]
        found = _in_version(named, reference, "SP")
        if found is None:
            fault = "is here only in another version" if named else "is in none of the files"
            raise InputError(
                f"{reference.where}: the segment {checks.shown(name)} {fault}. Add its SegmentProfile."
            )
        if (status := word(found, "SP_Status")) in NO_CONTENT:
            raise InputError(f'{found.where}: SP_Status is "{status}". Get a valid segment profile.')
        return found

    def train(self, reference: Element) -> Element | None:
        return _in_version(self._by_id["TrainCharacteristics", word(reference, "TC_ID")], reference, "TC")


def train_number(journey: Element) -> str:
    return text_below(journey, "OperationalTrainNumber") or text_below(journey, "Core") or "1"


def _xml_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.[xX][mM][lL]") if not path.name.startswith("."))


def zone_of(element: Element) -> str:
    """Return the infrastructure manager, within which a segment's name is unique."""
    return (element.findtext("SP_Zone/IM_ID") or "").strip()


def _in_version(profiles: Sequence[Element], reference: Element, prefix: str) -> Element | None:
    """The version that is referred to, or the newest that fits if it is not fully given."""

    def version(element: Element) -> list[list[str]]:
        return [_sortable(word(element, f"{prefix}_Version{part}")) for part in ("Major", "Minor")]

    wanted = version(reference)
    fitting = [
        profile
        for profile in profiles
        if all([] in pair or pair[0] == pair[1] for pair in zip(wanted, version(profile), strict=True))
    ]
    return max(fitting, key=version, default=None)


def _sortable(version: str) -> list[str]:
    """Split a version, which may be any text, so that "9" sorts before "10" and equals "09"."""
    parts = re.findall(r"[0-9]+|[^0-9]+", version)
    return [part.zfill(checks.LONGEST_NAME) if part.isdigit() else part for part in parts]
