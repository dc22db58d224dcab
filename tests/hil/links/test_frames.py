"""The firmware's own frames, from a unit in another process."""

from contextlib import closing
from itertools import groupby

import pytest
from PIL import Image

from coastwise.depot.local_unit import find_micropython
from coastwise.errors import InputError
from coastwise.screen.remote import RemoteScreen
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.links.frames import FrameSaver
from coastwise_hil.links.process import ProcessLink
from coastwise_hil.links.serial_port import SerialLink
from coastwise_hil.trip.conditions import Conditions
from support.scenarios import power_cut
from support.screen import field, short_trip


def saved(link, folder, **conditions):
    with closing(link):
        FrameSaver(link, folder)
        record = Bench(short_trip()[0], link, Conditions(rate_hz=1, **conditions)).drive()
    return record, {path.name: Image.open(path).copy() for path in sorted(folder.glob("0*.png"))}


def test_a_frame_is_saved_at_each_change_of_advice_and_on_moving_off(tmp_path):
    for name in ("0099-080000-coast.png", "mine.png"):
        (tmp_path / name).touch()
    record, frames = saved(DirectLink(short_trip()[1]), tmp_path)
    changes = [
        next(same) for _, same in groupby(record.samples, lambda s: (s.answer.mode, s.answer.target_kmh))
    ]
    assert {sample.answer.time_field[:6] for sample in changes} <= {name[5:11] for name in frames}
    assert len(frames) == len(changes) + 2
    due, moving = (frames[name] for name in list(frames)[1:3] if "power" in name)
    assert field(due) != field(moving) and due.size == (320, 240)
    assert (tmp_path / "mine.png").exists()


@pytest.mark.parametrize("runtime", ["cpython", "micropython"])
def test_a_unit_in_another_process_draws_the_same_through_a_power_cut(tmp_path, runtime):
    if runtime == "micropython" and not find_micropython():
        pytest.skip("MicroPython is not installed")
    table = short_trip()[1]
    here, there = DirectLink(table, language="pl"), ProcessLink(table, runtime, language="pl")
    ours, theirs = (
        saved(link, tmp_path / str(id(link)), disturbances=[power_cut(900)])[1] for link in (here, there)
    )
    # The two plan at different speeds, so their countdowns may differ.
    assert [field(picture) for picture in theirs.values()][:6] == [
        field(picture) for picture in ours.values()
    ][:6]
    assert list(theirs.values())[-1] == list(ours.values())[-1]
    assert there.tones >= 4


def test_a_press_reaches_a_unit_in_another_process():
    with closing(ProcessLink(short_trip()[1], "cpython")) as link:
        link.wait_until_up("075959.00")
        day = link.frame().getpixel((0, 0))
        link.press("light")
        link.press("light")
        assert (day, link.frame().getpixel((0, 0))) == ((255, 255, 255), (0, 0, 0))


def test_a_viewer_with_no_unit_has_no_picture():
    with closing(RemoteScreen()) as screen:
        assert screen.frame(timeout=0.01) is None


def test_a_real_boards_frames_are_refused(tmp_path):
    with closing(SerialLink("loop://", 115_200)) as link, pytest.raises(InputError, match="--runtime pico"):
        FrameSaver(link, tmp_path / "frames")
    assert not (tmp_path / "frames").exists()
