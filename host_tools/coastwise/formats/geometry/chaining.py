"""Chain pieces of track by their ends, whatever their order and the way in which each was drawn."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from coastwise.errors import InputError
from coastwise.model.geometry import Points, offsets
from coastwise.model.steps import Floats

WIDEST_JOINT_M = 100
SAME_POINT_M = 0.1
NEAREST_ENDS = 8  # that an end may be joined to
REVERSAL_DEG = 150
_EARTH_RADIUS_M = 6_371_000


class Piece(NamedTuple):
    where: str  # in its file, for messages
    points: Points


class Laid(NamedTuple):
    """A piece in a chain: its index, and whether the chain runs against the way in which it was drawn."""

    piece: int
    is_reversed: bool

    @property
    def ends(self) -> tuple[int, int]:
        """Where the chain enters and leaves it. Piece n starts at end 2n, and stops at end 2n + 1."""
        return 2 * self.piece + self.is_reversed, 2 * self.piece + 1 - self.is_reversed


def chain(pieces: Sequence[Piece]) -> list[Laid]:
    """Lay all the pieces end to end, or name one that does not fit."""
    first, *others = chains(pieces)
    if not others:
        return first
    ends = _ends(pieces)
    loose = [end for each in others for end in (each[0].ends[0], each[-1].ends[1])]
    misses = np.abs(offsets(ends[loose][:, None], ends[[first[0].ends[0], first[-1].ends[1]]])).min(axis=1)
    end = loose[misses.argmin()]
    if forks := np.flatnonzero(np.isin(ends[loose], track_along(pieces, first))).tolist():
        end = loose[forks[0]]
    where, place = pieces[end // 2].where, f"latitude {ends[end].imag:.6f}, longitude {ends[end].real:.6f}"
    if forks:
        raise InputError(
            f"{where}: this piece forks from the rest of the track, at {place}. Keep only one track from end "
            "to end, without sidings, crossovers or a piece that is there twice."
        )
    raise InputError(
        f"{where}: this piece is {misses.min():.0f} m from the end of the track that the first piece is on, "
        f"and ends at {place}. Fill the gap, or leave out what is not the line's own track."
    )


def chains(pieces: Sequence[Piece]) -> list[list[Laid]]:
    """Join what meets within WIDEST_JOINT_M. The given order stands, unless another leaves smaller gaps.

    A chain starts with the earliest of its pieces if that is at an end, and otherwise runs as that was drawn.
    """
    ends = _ends(pieces)
    as_given = _in_order(ends)
    gaps = _gaps(as_given, ends)
    if (gaps <= SAME_POINT_M).all():
        return [as_given]
    found = list(_followed(_joints(pieces, ends), len(pieces)))
    is_closer = len(found) == 1 and _gaps(found[0], ends).sum() < gaps.sum() - SAME_POINT_M
    return found if is_closer or gaps.max() > WIDEST_JOINT_M else [as_given]


def track_along(pieces: Sequence[Piece], laid: Sequence[Laid]) -> Points:
    """Return a chain's points. Where two pieces meet exactly, that point comes twice."""
    return np.concatenate([pieces[each.piece].points[:: -1 if each.is_reversed else 1] for each in laid])


def _ends(pieces: Sequence[Piece]) -> Points:
    return np.array([piece.points[end] for piece in pieces for end in (0, -1)])


def _gaps(laid: Sequence[Laid], ends: Points) -> Floats:
    joints = np.array([(one.ends[1], other.ends[0]) for one, other in pairwise(laid)], dtype=int)
    return np.asarray(np.abs(offsets(*ends[joints.reshape(-1, 2)].T)))


def _in_order(ends: Points) -> list[Laid]:
    """Keep the pieces' order, and turn each so that it starts near the one before."""
    pairs = ends.reshape(-1, 2)
    gaps = np.abs(offsets(pairs[:-1, :, None], pairs[1:, None, :])).tolist()  # by joint, end and next end
    laid = [Laid(0, bool(gaps) and min(gaps[0][0]) < min(gaps[0][1]))]
    for piece, by_end in enumerate(gaps, start=1):
        to_start, to_stop = by_end[not laid[-1].is_reversed]
        laid.append(Laid(piece, to_stop < to_start))
    return laid


def _joints(pieces: Sequence[Piece], ends: Points) -> dict[int, int]:
    """Pair each end with at most one other, the surest first, and close no ring."""
    joints: dict[int, int] = {}
    far_end = {end: end ^ 1 for end in range(len(ends))}  # of the chain so far
    for one, other in _likely_joints(pieces, ends):
        if one not in joints and other not in joints and far_end[one] != other:
            joints[one], joints[other] = other, one
            first, last = far_end[one], far_end[other]
            far_end[first], far_end[last] = last, first
    return joints


def _likely_joints(pieces: Sequence[Piece], ends: Points) -> list[list[int]]:
    """List pairs of ends: the nearest first, then plain track before junctions, then the straightest way."""
    from scipy.spatial import KDTree

    lon, lat = np.radians(ends.real), np.radians(ends.imag)
    in_space = _EARTH_RADIUS_M * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    gaps, nearest = KDTree(in_space).query(in_space, NEAREST_ENDS + 1, distance_upper_bound=WIDEST_JOINT_M)
    ones, ranks = np.nonzero(np.isfinite(gaps) & (nearest // 2 != np.arange(len(ends))[:, None] // 2))
    others, meeting = nearest[ones, ranks], (gaps <= SAME_POINT_M).sum(axis=1)
    inner = [piece.points[end if len(piece.points) > 1 else 0] for piece in pieces for end in (1, -2)]
    outwards = offsets(inner, ends)
    turns = np.abs(np.angle(-outwards[ones] * outwards[others].conjugate(), deg=True))
    order = np.lexsort((turns, meeting[ones], turns > REVERSAL_DEG, gaps[ones, ranks] // SAME_POINT_M))
    return list(np.c_[ones, others][order].tolist())


def _followed(joints: dict[int, int], count: int) -> Iterator[list[Laid]]:
    def beyond(end: int) -> Iterator[Laid]:
        while end in joints:
            yield Laid(joints[end] // 2, bool(joints[end] % 2))
            end = joints[end] ^ 1

    taken: set[int] = set()
    for piece in range(count):
        if piece not in taken:
            first = Laid(piece, 2 * piece + 1 not in joints and 2 * piece in joints)
            before, after = (list(beyond(end)) for end in first.ends)
            laid = [*(Laid(each.piece, not each.is_reversed) for each in before[::-1]), first, *after]
            taken.update(each.piece for each in laid)
            yield laid
