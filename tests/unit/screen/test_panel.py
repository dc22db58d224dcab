"""The panel, buzzer and buttons of the emulated Pico, and their settings."""

from contextlib import ExitStack, closing

import pytest

from coastwise.firmware.bundle import build_bundle
from coastwise.firmware.image.build import build_image
from coastwise_hil.rig.config import configured
from coastwise_hil.rig.emulator import EmulatedPico
from coastwise_hil.rig.panel import EmulatedPanel
from coastwise_unit.ports.config import ConfigError, parse_config
from support.files import ROOT
from support.pico import require_rig
from support.positions import computer
from support.screen import EIGHT, ScreenedCab, short_trip

CONFIG = (ROOT / "firmware" / "config.toml").read_text()
# An instruction that crashes the unit, or hangs it, as the next sentence says.
SABOTAGE = b"""\
from coastwise_unit.ports import pico

class Board(pico.Board):
    def read(self, nap_ms):
        data = super().read(nap_ms)
        if data == b"hang\\n":
            __import__("time").sleep(60)
        return [][0] if data == b"crash\\n" else data

pico.Board = Board
pico.main()
"""


class Twins:
    """An emulated Pico, and the renderer under CPython, which are told the same."""

    def __init__(self, boards, files, uf2=None):
        self.board = boards.enter_context(closing(EmulatedPico(files, uf2=uf2)))
        self.panel = EmulatedPanel(self.board, files)
        self.cab = ScreenedCab(files["table.cwt"], language=parse_config(files["config.toml"])["language"])
        self.board.run(1000, until="line")
        self.board.run(5000, until="quiet")

    def tell(self, second, position, speed, repeats=1):
        for _ in range(repeats):
            self.cab.ask(EIGHT + second, position, speed)
            self.board.send_to_uart(computer(EIGHT + second, position, speed))
            self.board.run(1000, until="line")
            self.board.run(1000, until="quiet")

    def press(self, button):
        self.cab.screen.press(button)
        self.panel.press(button)
        self.board.run(1000, until="quiet")

    def pictures(self):
        self.panel.take_patches()  # which raises if the chip's rules were broken
        return self.panel.picture(), self.cab.look()


@pytest.fixture(scope="module")
def files():
    require_rig()
    return build_bundle(short_trip()[1])


@pytest.fixture
def boards():
    with ExitStack() as stack:
        yield stack


@pytest.mark.parametrize(
    ("panel", "language", "is_image"), [("st7789", "en", False), ("ili9341", "pl", True)]
)
def test_the_bytes_on_spi_decode_to_the_renderers_picture(files, boards, panel, language, is_image):
    files = configured(files, panel=panel, language=language)
    twins, seen = Twins(boards, files, build_image() if is_image else None), set()
    # The presses are apart, or the board would begin to step the dot by its own clock, which the twin lacks.
    for step in [(-20, 0, 0), (-19, 0, 0), (2, 0, 0), "light", (10, 60, 9), "light", (55, 660, 9), "advice"]:
        if isinstance(step, str):
            twins.press(step)
        else:
            twins.tell(*step, repeats=8 if step[0] != -19 else 1)
        glass, rendered = twins.pictures()
        assert glass == rendered, step
        seen.add(glass.tobytes())
    assert len(seen) == 8


def test_a_panel_can_be_mounted_upside_down_and_a_fault_or_a_hang_darkens_it(files, boards):
    twins = Twins(boards, configured(files, upside_down=1) | {"main.py": SABOTAGE})
    for fault, dark_after_ms in ((b"crash\n", 20), (b"hang\n", 3000)):
        twins.tell(10, 60, 9, repeats=16)  # a Pico plans only between fixes
        glass, rendered = twins.pictures()
        assert glass == rendered.rotate(180)
        twins.board.send_to_uart(fault)
        twins.board.run(dark_after_ms)
        assert twins.panel.picture() is None, fault
        if fault == b"crash\n":
            twins.board.run(1000)
            twins.board.run(5000, until="quiet")


def test_the_buzzer_sounds_briefly_before_a_change(files, boards):
    twins = Twins(boards, files)
    twins.tell(44, 520, 14, repeats=8)
    for second in range(1, 14):
        twins.tell(44 + second, 520 + 14 * second, 14)
        if twins.cab.screen.tones:
            break
    twins.board.run(300)
    twins.panel.take_patches()
    (tone,) = twins.panel.tones
    assert tone.hz == pytest.approx(1400, rel=0.01) and 80 < tone.ended - tone.began < 200


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"st7789"\n', '"st7735"\n', 'panel cannot be "st7735". Choose from: "st7789", "ili9341", "none"'),
        ('"en"', "en", 'language cannot be en. Choose from: "en", "pl"'),
        ("dc_pin = 8", "", "dc_pin is missing. A panel needs"),
        ("mosi_pin = 11", "mosi_pin = 19", "mosi_pin: SPI 1 cannot use GP19"),
        ("trip_pin = 7", "trip_pin = 1", "trip_pin: GP1 is not free, as rx_pin has it"),
        ("backlight_pin = 13", "backlight_pin = 26", "shares a PWM timer"),
        ("# service_baud", "service_baud", "service_tx_pin is missing"),
    ],
)
def test_wiring_that_cannot_work_is_named(old, new, message):
    assert old in CONFIG
    with pytest.raises(ConfigError, match=message):
        parse_config(CONFIG.replace(old, new).encode())


def test_the_screen_can_be_left_out_of_the_config():
    assert "panel" not in parse_config(CONFIG[: CONFIG.index("# The driver's screen")].encode())
