"""CPython's stand-in against MicroPython's own framebuf."""

import subprocess
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coastwise.depot.local_unit import find_micropython
from coastwise_unit.screen import soft_framebuf
from support.pico import require_rig

DRAW = """
def draw(size, paper, colours, blits):
    pixels = bytearray(b"\\x55" * (2 * size[0] * size[1] + 6))
    target = framebuf.FrameBuffer(pixels, size[0], size[1], framebuf.RGB565)
    palette = framebuf.FrameBuffer(bytearray(colours), 4, 1, framebuf.RGB565)
    target.fill(paper)
    for levels, width, height, x, y, key in blits:
        source = framebuf.FrameBuffer(bytearray(levels), width, height, framebuf.GS2_HMSB)
        target.blit(source, x, y, -1 if key < 0 else colours[2 * key] | colours[2 * key + 1] << 8, palette)
    return list(pixels)
"""
SERVE = f"import framebuf, sys\n{DRAW}\nwhile True:\n    print(draw(*eval(sys.stdin.readline())))"

side, place = st.integers(1, 14), st.integers(-15, 15)
blit = st.tuples(st.binary(min_size=56, max_size=56), side, side, place, place, st.integers(-1, 3))


@pytest.fixture(scope="module", params=["installed", "the rig's"])
def micropython(request):
    executable = find_micropython() if request.param == "installed" else require_rig().unix32
    if not executable:
        pytest.skip("MicroPython is not installed")
    process = subprocess.Popen(
        [executable, "-c", SERVE], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    )
    with process, closing(process.stdout):
        yield process
        process.kill()


@settings(max_examples=200)
@given(
    st.tuples(
        st.tuples(side, side), st.integers(0, 0xFFFF), st.binary(min_size=8, max_size=8), st.lists(blit)
    )
)
def test_any_fill_and_blits_give_the_same_pixels(micropython, drawing):
    ours = {"framebuf": soft_framebuf}
    exec(DRAW, ours)
    print(drawing, file=micropython.stdin, flush=True)
    assert micropython.stdout.readline().strip() == str(ours["draw"](*drawing))
