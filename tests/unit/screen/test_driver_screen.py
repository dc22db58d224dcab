"""What the driver sees and hears, and what the buttons do."""

from contextlib import closing
from itertools import pairwise

import numpy as np
import pytest

from coastwise.screen.remote import RemoteScreen
from coastwise_hil.bench.trip import Bench
from coastwise_hil.links.direct import DirectLink
from coastwise_hil.trip.conditions import Conditions
from coastwise_unit.advice import Advice
from coastwise_unit.ports.posix_screen import PosixScreen
from coastwise_unit.screen import FIELD, HEIGHT, WIDTH
from coastwise_unit.screen.chime import Chime
from coastwise_unit.screen.settings import Settings
from coastwise_unit.store import Store
from support.screen import EIGHT, ScreenedCab, field, short_trip
from support.terminals import repeating

DOTS = (260, 210, WIDTH, HEIGHT)


@pytest.fixture
def cab():
    return ScreenedCab(short_trip()[1])


@pytest.fixture
def two_trips():
    return ScreenedCab(short_trip(has_two_trips=True)[1])


def ink(picture, box=FIELD):
    """Where the picture differs much from its corner, with its colour taken out."""
    grey = np.asarray(picture.crop(box).convert("L"), int)
    return abs(grey - grey[0, 0]) > 60


class Watched(DirectLink):
    def __init__(self, table):
        super().__init__(table)
        self.tone_fixes, self.pictures = [], []

    def exchange(self, sentences, time_field):
        answer, tones = super().exchange(sentences, time_field), self.tones
        self.pictures.append(self.frame())
        self.tone_fixes += [len(self.pictures) - 1] * (self.tones - tones)
        return answer


@pytest.fixture(scope="module")
def trip():
    """Each fix of a trip with a signal stop, and what was seen and heard."""
    plan, table = short_trip()
    link = Watched(table)
    return Bench(plan, link, Conditions(signal_stops={1000: 5})).drive().samples, link


def test_a_standing_train_is_told_only_that_departure_is_due(trip):
    samples, link = trip
    powered = [pair for pair in zip(samples, link.pictures, strict=True) if pair[0].answer.mode == "POWER"]
    standing = [(sample, picture) for sample, picture in powered if sample.speed == 0]
    assert {round(sample.position, -2) for sample, _ in standing} == {0, 700, 1000}
    (due,) = {field(picture) for _, picture in standing}
    assert due not in {field(picture) for sample, picture in powered if sample.speed > 1}
    assert not [fix for fix in link.tone_fixes if samples[fix].speed == 0]


def test_the_instructions_differ_in_shape_with_no_colour(trip):
    samples, link = trip
    shapes = {
        sample.answer.mode: ink(picture, (0, 0, 110, FIELD[3]))
        for sample, picture in zip(samples, link.pictures, strict=True)
        if sample.speed > 1 or sample.answer.mode == "WAIT"
    }
    assert {"WAIT", "POWER", "COAST", "BRAKE"} <= set(shapes)
    for mode, shape in shapes.items():
        for other in set(shapes) - {mode}:
            assert (shape & shapes[other]).sum() < 0.6 * (shape | shapes[other]).sum()


def test_no_signal_colour_is_ever_shown(trip):
    for picture in trip[1].pictures[::10]:
        red, green, blue = np.asarray(picture, int).T
        assert (np.maximum(red, green) <= blue + 8).all()


@pytest.mark.parametrize("rate_hz", [1, 5])
def test_one_tone_leads_each_change_by_a_reaction_time(rate_hz):
    plan, table = short_trip()
    link, tones = DirectLink(table), []
    link.frame()
    link.unit.listeners.append(lambda unit: tones.append(link._screen.tones))
    samples = Bench(plan, link, Conditions(rate_hz=rate_hz)).drive().samples
    heard = zip(samples[1:], pairwise(tones[-len(samples) :]), strict=True)
    sounded = [sample.time for sample, (before, after) in heard if after > before]
    changes = [
        after.time
        for before, after in pairwise(samples)
        if before.answer.mode != after.answer.mode and min(before.speed, after.speed) > 1
    ]
    assert len(changes) >= 4
    assert [change - tone for tone, change in zip(sounded, changes, strict=True)] == pytest.approx(
        [1.5] * len(changes), abs=0.4 + 0.6 / rate_hz
    )


def test_a_change_that_comes_unannounced_sounds_at_once():
    chime = Chime()
    heard = [chime.is_due(mode, Advice(mode), 100) for mode in ("COAST", "COAST", "BRAKE", "BRAKE", "NONE")]
    assert heard == [False, False, True, False, False]


def test_a_muted_unit_is_silent():
    plan, table = short_trip()
    link = DirectLink(table)
    link.press("sound")
    Bench(plan, link, Conditions(rate_hz=1)).drive()
    link.frame()
    assert link.tones == 0


def test_in_silence_the_field_empties_and_the_dot_moves_on(cab):
    cab.settled(EIGHT + 10, 80, 10)
    advised, pictures = cab.look(), []
    for _ in range(12):
        cab.unit.wait(500)
        cab.screen.wait(500)
        pictures.append(cab.look())
    assert ink(pictures[-1]).sum() < ink(advised).sum() / 8
    assert not ink(pictures[-1], (0, 172, 232, HEIGHT)).any()
    assert all(a.crop(DOTS) != b.crop(DOTS) for a, b in pairwise(pictures[2:]))


def test_the_dot_moves_every_second_of_a_trip(trip):
    pictures = trip[1].pictures
    assert all(a.crop(DOTS) != b.crop(DOTS) for a, b in pairwise(pictures[::2]))


def test_a_second_of_the_countdown_redraws_little_and_an_unchanged_fix_nothing(cab):
    cab.stand(EIGHT - 28, 3)
    cab.pixels_sent = 0
    cab.stand(EIGHT - 26, 1)
    assert cab.pixels_sent == 0
    cab.stand(EIGHT - 25, 1)
    assert 0 < cab.pixels_sent < WIDTH * HEIGHT / 20


@pytest.mark.parametrize("slices", [1, 7, 30])
def test_drawing_that_is_cut_short_leaves_no_trace(cab, slices):
    fresh = ScreenedCab(short_trip()[1])
    fixes = [(-5, 0, 0), (1, 0, 0), (9, 60, 9), (40, 500, 15), (50, 660, 9), (60, 900, 9), (-5, 0, 0)]
    for count, (time, position, speed) in enumerate(fixes):
        for unit in (cab, fresh):
            unit.settled(EIGHT + time, position, speed)
        if count == 1:
            cab.look()
        for _ in range(slices):
            cab.screen.draw()
    assert cab.look() == fresh.look()


def test_advice_goes_off_at_once_and_comes_back(cab):
    cab.settled(EIGHT + 10, 80, 10)
    advised = cab.look()
    cab.screen.press("advice")
    assert ink(cab.look()).sum() < ink(advised).sum() / 8
    assert cab.ask(EIGHT + 10, 80, 10).mode == "NONE"
    cab.screen.press("advice")
    cab.ask(EIGHT + 10, 80, 10)
    assert cab.look() == advised


def test_each_press_of_the_light_dims_until_day_comes_round_again(cab):
    cab.stand(EIGHT - 20, 1)
    lightness = []
    for _ in range(6):
        lightness.append(np.asarray(cab.look()).mean())
        cab.screen.press("light")
    assert lightness[:5] == sorted(set(lightness), reverse=True) and lightness[5] == lightness[0]
    assert lightness[2] < lightness[0] / 5


def test_settings_are_written_only_at_a_standstill_and_outlast_a_restart(tmp_path):
    table, store = short_trip()[1], Store(str(tmp_path))
    cab = ScreenedCab(table, store)
    cab.ask(EIGHT + 10, 80, 10)
    for button in ("light", "light", "sound", "language"):
        cab.screen.press(button)
    for second in range(1, 9):
        cab.ask(EIGHT + 10 + second, 80 + 10 * second, 10)
    assert not (tmp_path / "screen").exists()
    cab.stand(EIGHT - 20, 2)
    restarted, plain = ScreenedCab(table, store), ScreenedCab(table)
    for unit in (restarted, plain):
        unit.stand(EIGHT - 20, 2)
    assert restarted.look() == cab.look() != plain.look()


def test_on_a_pi_a_setting_is_stored_at_once_so_that_no_signal_can_lose_it(cab, tmp_path):
    store = Store(str(tmp_path))
    with closing(RemoteScreen()) as viewer:
        screen = PosixScreen(viewer.port, "en", store)
        screen.attach(cab.unit)
        cab.ask(EIGHT + 10, 80, 10)
        viewer.press("language")
        with repeating(lambda: screen.step(0)):
            assert viewer.frame(60)
    assert Settings(store, "en").language == "pl"


@pytest.mark.parametrize("record", [b"", b"\x01", b"\x02\x02\x01pl", b"\x01\xff\x01pl", b"\x01\x00\x00\xff"])
def test_settings_that_cannot_be_read_give_way_to_the_usual(cab, tmp_path, record):
    (tmp_path / "screen").write_bytes(record)
    assert ScreenedCab(short_trip()[1], Store(str(tmp_path))).look() == cab.look()


def test_the_trip_left_on_show_is_chosen(two_trips):
    assert two_trips.stand(EIGHT - 60, 3).mode == "NONE"  # both fit
    for _ in range(2):
        two_trips.screen.press("trip")
        two_trips.look()
    assert two_trips.stand(EIGHT - 57, 4).mode == "NONE"
    assert two_trips.stand(EIGHT - 53, 4).next_in == 4 * 60 + 50


def test_a_stray_press_keeps_the_present_trip(two_trips):
    two_trips.tell("PCWT,,second,")
    two_trips.stand(EIGHT - 60, 3)
    two_trips.screen.press("trip")
    assert two_trips.stand(EIGHT - 57, 8).next_in == 4 * 60 + 50


def test_no_trip_can_be_chosen_on_the_move(two_trips):
    two_trips.stand(EIGHT - 60, 3)
    two_trips.screen.press("trip")
    offered = two_trips.look()
    two_trips.ask(EIGHT - 57, 1, 1)
    moving = two_trips.look()
    two_trips.screen.press("trip")
    assert two_trips.look() == moving and field(moving) != field(offered)
    assert two_trips.stand(EIGHT - 56, 8, position=2).mode == "NONE"
