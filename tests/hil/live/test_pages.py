"""The cab display and the live view, in headless Chromium."""

import io
import json
import os
import re
import signal
import threading
from base64 import b64decode
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from PIL import Image, ImageStat

from coastwise.formats.nmea_fields import time_field
from coastwise.screen.canvas import Look
from coastwise.web import feed, kiosk
from coastwise.web.address import Address
from coastwise.web.commands import PRESS, Commands
from coastwise.web.handler import Site
from coastwise.web.server import Server, page_files
from coastwise_hil.links.direct import DirectLink
from coastwise_unit.nmea import frame
from coastwise_unit.screen import BUTTONS, TONE_HZ, languages
from coastwise_unit.screen.settings import LIGHTS
from support.browser import chromium, is_lit, visit, wait_until
from support.files import TABLES, write
from support.screen import field
from support.served import serving
from support.trips import planned

pytestmark = pytest.mark.xdist_group("browser")
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs pseudo-terminals and signals")

AWKWARD = '<b>&"'
LINE = 'position_m,stop,speed_limit_kmh\n0,A,60\n700,"<b>&""",\n1500,C,\n2200,D,\n'
LINE_IN_MPH = """position_m,stop,speed_limit_mph
0,Mill,40
804.672,St Mary's Hospital (Main Entrance),
1609.344,University of the West and Science Park,
"""
METRO = TABLES / "metro.toml"
PICTURE = Image.effect_noise((320, 240), 80).convert("RGB")
HEAR_TONES = """window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function () { tones.push(this.frequency.value); start.call(this); };"""

PRESS_FROM_ELSEWHERE = """url => Promise.allSettled(
  [{mode: "no-cors"}, {headers: {"Content-Type": "application/json"}}].map(
    how => fetch(url + "command", {method: "POST", body: '{"press": "advice"}', ...how})))"""


@pytest.fixture(scope="module")
def browser():
    with chromium("--autoplay-policy=no-user-gesture-required") as started:
        yield started


@pytest.fixture(scope="module")
def line(tmp_path_factory):
    return write(tmp_path_factory.mktemp("line") / "line.csv", LINE)


class CabServer:
    """The cab display's server, with a stand-in for the unit."""

    def __init__(self):
        self.site = Site(
            page_files(Path(kiosk.__file__).with_name("kiosk_page")), feed.Feed(), Commands(PRESS)
        )
        self.picture, self.tones, self.is_silent, self.has_ended = PICTURE, 0, False, threading.Event()
        self.look = Look()

    def draw(self):
        while not self.has_ended.wait(0.1):
            if not self.is_silent:
                self.site.feed.publish(self.picture, self.tones, look=self.look)


@contextmanager
def cab_display(browser, **options):
    cab = CabServer()
    threading.Thread(target=cab.draw, daemon=True).start()
    try:
        with Server(Address(), cab.site) as server, visit(browser, server.url, **options) as page:
            wait_until(page, lambda: is_lit(page))
            yield cab, page
    finally:
        cab.has_ended.set()


def on_screen(page):
    png = page.evaluate("document.querySelector('.cab canvas').toDataURL()").partition(",")[2]
    return Image.open(io.BytesIO(b64decode(png))).convert("RGB").resize((320, 240), Image.Resampling.NEAREST)


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_the_cab_display_shows_the_frame_exactly_at_any_size(browser):
    with cab_display(browser) as (_, page):
        for width, height in [(800, 480), (480, 800), (1024, 768), (1920, 1080), (320, 240)]:
            page.set_viewport_size({"width": width, "height": height})
            wait_until(page, lambda: on_screen(page) == PICTURE)
            for part in (".screen", ".keys"):
                box = page.locator(part).bounding_box()
                assert min(box["x"], box["y"]) >= -1
                assert box["x"] + box["width"] <= width + 1 and box["y"] + box["height"] <= height + 1


def test_the_cab_display_has_the_units_buttons_for_a_keyboard_too_and_its_tone(browser):
    with cab_display(browser, script=HEAR_TONES) as (cab, page):
        for button in BUTTONS:
            page.keyboard.press("Tab")
            page.keyboard.press("Enter")
            assert cab.site.commands.take(60) == ("press", button)
        assert page.evaluate("tones") == []

        def is_heard():  # a tone that would be late is left out, so on a loaded machine it may take several
            cab.tones += 1
            return page.evaluate("tones")

        wait_until(page, is_heard)
        assert set(page.evaluate("tones")) == {TONE_HZ}


def test_the_buttons_speak_each_of_the_screens_languages(browser):
    with cab_display(browser) as (cab, page):
        labels = set()
        for language in languages():
            cab.look = Look(language=language)
            page.locator(f".keys[lang={language}]").wait_for()
            labels |= set(page.locator(".keys button").all_text_contents())
        assert len(labels) == len(BUTTONS) * len(languages())


def test_at_night_no_button_outshines_the_advice(browser, line):
    def brightest(picture):
        return ImageStat.Stat(picture.convert("L")).extrema[0][1]

    unit = DirectLink(planned(line, METRO, supplement_percent=20)[1])
    unit.exchange(frame(f"PCWO,{time_field(8 * 3600 - 60)},0,0"), time_field(8 * 3600 - 60))
    with cab_display(browser) as (cab, page):
        for _ in LIGHTS[1:]:
            unit.press("light")
            picture = unit.frame()
            cab.look, cab.picture = unit.look, picture
            wait_until(page, lambda: on_screen(page) == cab.picture)
            keys = Image.open(io.BytesIO(page.locator(".keys").screenshot()))
            assert 10 < brightest(keys) < brightest(picture)


@pytest.mark.parametrize("trouble", ["silent unit", "dead server", "frozen connection"])
def test_a_page_is_blank_within_3_s_and_comes_back(browser, trouble):
    """The page's clock is wound on, so that the test does not depend on the machine's speed."""
    with cab_display(browser, has_own_clock=True) as (cab, page):
        asked = []
        cab.is_silent = trouble == "silent unit"
        if not cab.is_silent:
            page.route("**/state*", lambda route: asked.append(trouble == "dead server" and route.abort()))
            wait_until(page, lambda: asked)
            page.clock.run_for(2900)
            assert not is_lit(page)
        wait_until(page, lambda: not is_lit(page))
        assert page.locator(".note").text_content() == "No connection to the unit"
        cab.is_silent = False
        page.unroute_all()
        wait_until(page, lambda: on_screen(page) == PICTURE)


def test_an_answer_that_was_held_up_on_the_way_is_not_shown(browser):
    with cab_display(browser, has_own_clock=True) as (cab, page):
        held = []
        page.route("**/state*", lambda route: held.append(route))
        wait_until(page, lambda: held)
        state = cab.site.feed.state({}) | {"fresh_ms": 1000}
        page.clock.run_for(1500)
        held[0].fulfill(json=state)
        wait_until(page, lambda: held[1:])
        assert not is_lit(page)


def test_another_site_can_neither_press_a_button_nor_frame_the_page(browser):
    with cab_display(browser) as (cab, page), browser.new_context() as context:
        elsewhere = context.new_page()
        elsewhere.route("**/other", lambda route: route.fulfill(content_type="text/html", body="<body>"))
        elsewhere.goto(page.url.replace("127.0.0.1", "localhost") + "other")
        with elsewhere.expect_request(page.url + "command"):
            elsewhere.evaluate(PRESS_FROM_ELSEWHERE, page.url)
        assert cab.site.commands.take() is None
        elsewhere.set_content(f'<iframe src="{page.url}"></iframe>')
        assert elsewhere.frames[1].locator("canvas").count() == 0


@posix_only
def test_unit_web_shows_the_firmwares_screen_obeys_its_buttons_and_blanks_with_it(browser, line, tmp_path):
    import tty

    table = tmp_path / "table.cwt"
    table.write_bytes(planned(line, METRO, supplement_percent=20)[1])
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    now, twin = time_field(8 * 3600 - 60), DirectLink(table.read_bytes())
    fix, heard = frame(f"PCWO,{now},0,0"), bytearray()
    twin.exchange(fix, now)
    steady = (0, 0, 320, 206)  # down to the name of the next stop

    def has_said(mode):
        os.write(ours, fix)
        with suppress(BlockingIOError):
            heard.extend(os.read(ours, 4096))
        return f"{now},{mode}".encode() in heard

    arguments = "unit", table, "--port", os.ttyname(theirs), "--web", "--listen", "0"
    with serving(*arguments) as (process, url), visit(browser, url, 800, 480) as page:
        wait_until(
            page, lambda: has_said("WAIT") and on_screen(page).crop(steady) == twin.frame().crop(steady)
        )
        heard.clear()
        page.get_by_role("button", name="Language").click()
        page.get_by_role("button", name="Zalecenia").click()
        wait_until(page, lambda: has_said("NONE"))
        os.close(ours)
        wait_until(page, lambda: not is_lit(page))
        assert process.wait(60) == 1
        assert "serial line was lost" in process.stderr.read()
    os.close(theirs)


def test_a_viewer_disturbs_a_live_trip_by_keyboard_and_the_command_gives_its_results(browser, line):
    arguments = "hil", line, METRO, "--supplement", 30, "--runtime", "cpython", "--live", "--json"
    with serving(*arguments, "--pace", 1, "--delay", "A:25") as (process, url), visit(browser, url) as page:

        def shows(selector, text):
            wait_until(page, lambda: text in page.locator(selector).first.text_content())

        def switch(key, name, to):
            page.keyboard.press(key)
            page.get_by_role("button", name=name, pressed=to).wait_for()

        def slack():
            return [float(text) for text in page.locator("#slack .now").all_text_contents()]

        wait_until(page, lambda: is_lit(page) and slack())
        switch("p", "Pause", True)
        assert page.locator("#slack .stop").all_text_contents() == [AWKWARD, "C", "D"]
        before = slack()
        page.keyboard.press("h")
        shows("#notice", "s longer at")
        page.keyboard.press("s")
        shows("#notice", "A signal")
        switch("g", "Cut the GNSS", True)
        switch("p", "Pause", False)
        shows("#late-basis", "no forecast")
        switch("g", "Cut the GNSS", False)
        switch("d", "Drive it yourself", True)
        page.get_by_role("button", name="20×").click()
        shows("#whereabouts", "doors closed")
        page.get_by_role("button", name="1×").click()
        for key in ("ArrowUp", "ArrowUp", "ArrowUp", "ArrowDown"):
            page.keyboard.press(key)
        shows("#notch", "Power 2")
        wait_until(page, lambda: page.locator("#speed").text_content() != "0 km/h")
        switch("p", "Pause", True)
        switch("d", "Drive it yourself", False)
        assert slack()[-1] < before[-1] - 3
        assert page.locator("main b:not(#notch)").count() == 0
        assert fits(page)
        page.set_viewport_size({"width": 360, "height": 740})
        assert fits(page)
        page.get_by_role("button", name="Max").click()
        page.keyboard.press("p")
        results = json.loads(process.communicate(timeout=600)[0])
        wait_until(page, lambda: not is_lit(page))
    assert process.returncode == 0
    assert results["segments"][0]["name"] == f"A to {AWKWARD}"
    assert {"Its position source was cut.", "A person took the controls."} < set(results["events"])
    assert results["baselines"] == {}


@posix_only
def test_the_live_demo_blanks_while_it_is_frozen_and_ctrl_c_abandons_it(browser, tmp_path):
    arguments = "demo", "--live", "--runtime", "cpython", "-o", tmp_path
    with serving(*arguments) as (process, url), visit(browser, url, reduced_motion="reduce") as page:
        wait_until(page, lambda: is_lit(page))
        process.send_signal(signal.SIGSTOP)
        page.get_by_text("gone silent").wait_for()
        wait_until(page, lambda: not is_lit(page) and not page.locator("#speed").is_visible())
        process.send_signal(signal.SIGCONT)
        wait_until(page, lambda: is_lit(page))
        process.send_signal(signal.SIGINT)
        printed, said = process.communicate(timeout=60)
    assert (process.returncode, printed) == (1, "")
    assert said.endswith("The trip was abandoned, so there are no results.\n")
    assert not list(tmp_path.iterdir())


@posix_only
def test_a_live_trip_in_mph_explains_its_delay_ends_with_its_saving_and_outlasts_ctrl_c(browser, tmp_path):
    line = write(tmp_path / "line.csv", LINE_IN_MPH)
    outputs = "--report", tmp_path / "trip.html", "--logs", tmp_path / "logs", "--json"
    arguments = "hil", line, METRO, "--supplement", 30, "--delay", "1:15", "--runtime", "cpython", *outputs
    with (
        serving(*arguments, "--live", "--pace", 1, start_new_session=True) as (process, url),
        visit(browser, url) as page,
    ):
        wait_until(page, lambda: is_lit(page))
        page.keyboard.press("p")
        page.get_by_text("the train is held 15 s at St Mary's Hospital").wait_for()
        page.get_by_text("limit 40 mph").wait_for()
        page.keyboard.press("s")
        page.get_by_text(re.compile(r"A signal \d+ yd ahead")).wait_for()
        page.get_by_text("at University of the West and Science Park, as the unit expects").wait_for()
        for width, type_px in (390, 16), (1280, 16), (1280, 32):
            page.set_viewport_size({"width": width, "height": 800})
            page.evaluate("px => document.documentElement.style.fontSize = px + 'px'", type_px)
            assert page.evaluate("layout.cutOff") == []
        advice = field(on_screen(page))
        page.keyboard.press("g")
        page.get_by_text("the unit has no forecast").wait_for()
        wait_until(page, lambda: field(on_screen(page)) != advice)  # though the trip is paused
        page.get_by_role("button", name="Max").click()
        page.keyboard.press("g")
        page.keyboard.press("p")
        page.get_by_text("than “unadvised”").wait_for()
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        assert not re.search(r"\bkm\b|\d m\b", page.locator("body").inner_text())
        results = json.loads(process.communicate(timeout=600)[0])
    assert process.returncode == 0
    assert f"on {results['energy_kwh']:.2f} kWh" in (tmp_path / "trip.html").read_text(encoding="utf-8")
    assert list((tmp_path / "logs").iterdir())


def test_a_trainee_is_told_of_an_overrun_at_once_and_again_at_the_end(browser, line):
    arguments = "hil", line, METRO, "--supplement", 30, "--runtime", "cpython", "--live", "--pace", 1
    with serving(*arguments) as (_, url), visit(browser, url) as page:
        banner = page.get_by_role("alert")
        wait_until(page, lambda: is_lit(page))
        for key in "d", *["ArrowUp"] * 4:  # with no wait for the bench to agree
            page.keyboard.press(key)
        page.get_by_text("Power 4").wait_for()
        page.get_by_role("button", name="20×").click()
        banner.get_by_text(f"The train overran {AWKWARD}.").wait_for()
        page.get_by_role("button", name="Max").click()
        banner.get_by_text("The trip has ended").wait_for()
        assert "ran through its last stop at 80 km/h" in banner.text_content()
        assert "No saving is given" in banner.text_content()
        assert "It overran C. It overran D." in banner.text_content()
        assert page.locator("#late").text_content() == "Overran"
