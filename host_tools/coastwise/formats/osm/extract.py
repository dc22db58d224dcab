"""A pbf or XML file of any size. pyosmium streams it once for each question, and only the answer is kept."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from coastwise.errors import InputError, needs_extra
from coastwise.formats.osm.elements import NOWHERE, Member, Node, Relation, Way
from coastwise.parallel import tracked

# pyosmium's filter takes 4 MB for each block of 2**25 ids in which one is wanted. A route's nodes can lie in
# hundreds of blocks, so they are fetched in several passes. It takes no negative ids, as an editor writes.
ID_BLOCK, BLOCKS_IN_A_PASS, HIGHEST_FILTERED_ID = 2**25, 48, 2**40
SMALL_FILE_BYTES = 2**20  # which is quicker to read with no filter

Kept = TypeVar("Kept", Way, Node)


class Extract:
    def __init__(self, path: Path, format: str) -> None:
        with needs_extra("maps", f"{path}: reading pbf or XML needs pyosmium"):
            import osmium
        self.path = path
        self._osmium: Any = osmium
        # Given as it stands, a name such as "http:x" would be fetched.
        self._file = osmium.io.File(str(path.absolute()), format)

    def relations(self, tags: Collection[tuple[str, str]]) -> Iterable[Relation]:
        with self._reading("RELATION", self._osmium.filter.TagFilter(*tags)) as relations:
            for each in relations:
                members = [Member(member.type, member.ref, member.role) for member in each.members]
                yield Relation(each.id, dict(each.tags), members)

    def ways(self, ids: Collection[int]) -> dict[int, Way]:
        def copied(way: Any) -> Way:
            return Way(dict(way.tags), [node.ref for node in way.nodes], list(map(_point, way.nodes)))

        return self._with_ids("WAY", ids, copied)

    def nodes(self, ids: Collection[int]) -> dict[int, Node]:
        return self._with_ids("NODE", ids, lambda node: Node(dict(node.tags), _point(node)))

    def _with_ids(self, kind: str, ids: Collection[int], copied: Callable[[Any], Kept]) -> dict[int, Kept]:
        def found(*filters: Any) -> dict[int, Kept]:
            with self._reading(kind, *filters) as elements:
                return {each.id: copied(each) for each in elements if each.id in ids}

        if self.path.stat().st_size < SMALL_FILE_BYTES or not all(0 < id < HIGHEST_FILTERED_ID for id in ids):
            return found()
        blocks, kept = sorted({id // ID_BLOCK for id in ids}), dict[int, Kept]()
        passes = [set(blocks[at : at + BLOCKS_IN_A_PASS]) for at in range(0, len(blocks), BLOCKS_IN_A_PASS)]
        for chosen in tracked(passes, f"Reading {kind.lower()}s", len(passes)):
            kept |= found(self._osmium.filter.IdFilter([id for id in ids if id // ID_BLOCK in chosen]))
        return kept

    @contextmanager
    def _reading(self, kind: str, *filters: Any) -> Iterator[Any]:
        """Give the elements, each of which is valid only until the next."""
        try:
            with self._osmium.io.Reader(self._file, getattr(self._osmium.osm, kind)) as reader:
                yield self._osmium.OsmFileIterator(reader, *filters)
        except (RuntimeError, ValueError, IndexError, self._osmium.InvalidLocationError) as error:
            raise InputError(
                f"{self.path}: this is damaged, or not plain OpenStreetMap data ({str(error)[:200]}). "
                "Fetch it again. From Overpass, ask for JSON, or for XML without `out geom`."
            ) from None


def _point(node: Any) -> complex:
    return complex(node.location.lon, node.location.lat) if node.location.valid() else NOWHERE
