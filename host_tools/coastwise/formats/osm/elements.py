"""OpenStreetMap's nodes, ways and relations, whichever kind of file they come from."""

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple, Protocol

Tags = dict[str, str]
NOWHERE = complex("nan")


class Node(NamedTuple):
    tags: Tags
    point: complex


class Way(NamedTuple):
    tags: Tags
    nodes: list[int]
    points: list[complex]  # where the file repeats them on the way, and otherwise NOWHERE


class Member(NamedTuple):
    kind: str  # "n", "w" or "r"
    id: int
    role: str


class Relation(NamedTuple):
    id: int
    tags: Tags
    members: list[Member]


class MapFile(Protocol):
    """Gives those of the wanted elements that the file holds."""

    path: Path

    def relations(self, tags: Collection[tuple[str, str]]) -> Iterable[Relation]:
        """Return the relations that have any of the tags."""

    def ways(self, ids: Collection[int]) -> dict[int, Way]: ...

    def nodes(self, ids: Collection[int]) -> dict[int, Node]: ...
