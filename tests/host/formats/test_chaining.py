"""Pieces of track in any order and direction."""

import json
import random
from itertools import pairwise

import numpy as np
import pytest

from coastwise.errors import InputError
from coastwise.formats.geometry.chaining import Piece, chain, chains, track_along
from coastwise.formats.readers import read_line
from coastwise.model.geometry import distances_along, offsets
from support.feeds import METRES_PER_DEGREE_EAST, METRES_PER_DEGREE_NORTH
from support.files import write

STEM, LOOP = [-900, -500, 0], [300 - 100j, 600, 300 + 100j]
TRACKS = {
    "long pieces": [0, 700, 1400 + 100j, 2000, 2600 - 300j],
    "pieces shorter than the widest joint": [0, 12, 30, 41, 75 + 5j, 90 + 9j],
    "a loop at the end": [*STEM, *LOOP, 0],
    "a loop, with its stem there twice": [*STEM, *LOOP, *STEM[::-1]],
    "a track that crosses itself": [-300, 0, 300, 300 + 300j, 300j, 0, -300j],
}


def on_earth(points):
    metres = np.asarray(points, dtype=complex)
    return 7 + 45j + metres.real / METRES_PER_DEGREE_EAST + 1j * metres.imag / METRES_PER_DEGREE_NORTH


def pieces_of(*parts):
    return [Piece(f"piece {number}", on_earth(part)) for number, part in enumerate(parts, start=1)]


def jumbled(corners, seed, short_by=0.0):
    chance = random.Random(seed)
    parts = [[start, end - (end - start) * short_by] for start, end in pairwise(corners)]
    return pieces_of(*(part[:: chance.choice([1, -1])] for part in chance.sample(parts, len(parts))))


@pytest.mark.parametrize("name", TRACKS)
def test_pieces_in_any_order_and_direction_make_the_track_again(name):
    corners = on_earth(TRACKS[name])
    for seed in range(30):
        pieces = jumbled(TRACKS[name], seed)
        track = track_along(pieces, laid := chain(pieces))
        assert distances_along(track)[-1] == pytest.approx(distances_along(corners)[-1])
        # A closed track that is in order by chance starts where its first piece does.
        assert {track[0], track[-1]} == {corners[0], corners[-1]} or laid == sorted(laid)


def test_a_crossing_is_taken_straight_over():
    corners = on_earth(TRACKS["a track that crosses itself"]).tolist()
    pieces = jumbled(TRACKS["a track that crosses itself"], 1)
    track = track_along(pieces, chain(pieces)).tolist()
    assert [*track[::2], track[-1]] in (corners, corners[::-1])


def test_small_gaps_are_bridged():
    for seed in range(10):
        pieces = jumbled([0, 700, 1400, 2000], seed, short_by=0.05)
        assert distances_along(track_along(pieces, chain(pieces)))[-1] == pytest.approx(1970, abs=1)


def test_what_does_not_meet_makes_several_chains():
    found = chains(pieces_of([0, 500], [3000, 2000], [900, 500]))
    assert found == [[(0, False), (2, True)], [(1, False)]]


@pytest.mark.parametrize(
    ("stray", "words"),
    [
        (
            [2000, 1300],
            r"piece 2: this piece is 300 m from the end .* latitude 45.000000, longitude 7.016488",
        ),
        ([500, 700 + 300j], r"piece 2: this piece forks .* latitude 45.000000, longitude 7.006341"),
    ],
)
def test_a_piece_that_does_not_fit_is_named_with_its_place(stray, words):
    with pytest.raises(InputError, match=words):
        chain(pieces_of([0, 500], stray, [500, 1000]))


@pytest.mark.parametrize("seed", range(6))
def test_a_jumbled_ring_is_tied_to_its_line_with_a_note(tmp_path, caplog, seed):
    ring = [0, 500, 1000, 1000 + 500j, 500 + 500j, 500j, 0]
    parts = [[[point.real, point.imag] for point in piece.points] for piece in jumbled(ring, seed)]
    track = write(tmp_path / "t.json", json.dumps({"type": "MultiLineString", "coordinates": parts}))
    stops = zip([0, 1000, 2200, 3000], "ABCD", on_earth([200, 1000 + 200j, 100 + 500j, 200]), strict=True)
    rows = [f"{at},{name},50,{point.imag},{point.real}" for at, name, point in stops]
    file = write(tmp_path / "line.csv", "\n".join(["position_m,stop,speed_limit_kmh,lat,lon", *rows]))
    found = read_line(file, geometry=track).geometry.at([800, 1300, 2300, 2800])
    assert np.abs(offsets(found, on_earth(ring[2:4] + ring[5:]))).max() < 1
    assert "chained by their ends" in caplog.text
