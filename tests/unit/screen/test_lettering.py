"""Fonts, languages, and whether words fit."""

import ast
import io
import unicodedata
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from coastwise_unit.position.reception import GARBLED, NO_SKY
from coastwise_unit.screen import HEIGHT, WIDTH, fonts, languages, layout
from coastwise_unit.screen.language import Language
from coastwise_unit.screen.painter import Cell, Painter
from coastwise_unit.table import Table
from support.files import ROOT
from support.screen import short_trip

LETTERS = [chr(code) for code in [*range(0xC0, 0x180), *range(0x400, 0x460)] if chr(code).isalpha()]
MODES = ("POWER", "HOLD", "COAST", "BRAKE", "WAIT")
NOTICES = ("new limit", "limit withdrawn", "new times", "advice resumes", "route changed", "stops changed")
NOTICES += ("limits in doubt",)


@pytest.fixture(scope="module")
def faces():
    loaded = fonts.Fonts()
    with closing(loaded.file):
        yield loaded


def words(code):
    lines = (
        (Path(fonts.__file__).parent / "languages" / f"{code}.txt").read_text(encoding="utf-8").splitlines()
    )
    return dict(line.split(" = ") for line in lines if line and not line.startswith("#"))


def reasons():
    """Every text in the core that can become an advice's reason, or be shown in its place."""
    found = {GARBLED, NO_SKY, "limits in doubt", "route changed", "stops changed", "no-advice zone"}
    for path in (ROOT / "firmware" / "coastwise_unit").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            sources = []
            if isinstance(node, ast.keyword) and node.arg == "reason":
                sources = [node.value]
            elif isinstance(node, ast.Call) and getattr(node.func, "attr", "") in ("withdraw", "_lose"):
                sources = node.args
            elif isinstance(node, ast.Assign):
                sources = [node.value] * ast.unparse(node.targets[0]).endswith((".trouble", ".reason"))
            elif isinstance(node, ast.Return) and node.value and path.name == "trip_state.py":
                sources = [node.value]
            values = [getattr(part, "value", None) for source in sources for part in ast.walk(source)]
            found |= {value for value in values if value and isinstance(value, str)}
    return found


def laid_out(faces, language, index, content, name=""):
    """The cell's runs, having checked that no ink leaves the cell and that no two runs collide."""
    table = Table(io.BytesIO(short_trip()[1]))
    if name:
        table.stop_name = lambda stop: name.encode()
    runs = layout.Layout(faces, Language(language), table).cells[index](*content)
    cell = Cell(*layout.CELLS[index])
    cell.stale.clear()
    painter = Painter(faces, None)
    painter._paint = lambda *_: ()
    list(painter.update(cell, runs, layout.DAY))
    left, top, right, bottom = cell.box
    for glyph in (glyph for glyphs in cell.glyphs for glyph in glyphs):
        assert left <= glyph[0] and top <= glyph[1] and glyph[2] <= right and glyph[3] <= bottom
    spans = sorted((run[3], run[2], run[2] + faces.width(run[0], run[1])) for run in runs if run)
    assert all(a[0] != b[0] or a[2] <= b[1] for a, b in zip(spans, spans[1:], strict=False))  # noqa: RUF007
    return [run for run in runs if run]


def test_the_cells_cover_the_screen_once():
    covered = [(x, y) for (a, b, c, d), _ in layout.CELLS for x in range(a, c) for y in range(b, d)]
    assert sorted(covered) == [(x, y) for x in range(WIDTH) for y in range(HEIGHT)]


@pytest.mark.parametrize("face", [fonts.SMALL, fonts.TEXT, fonts.WORD])
def test_each_latin_and_cyrillic_letter_has_a_glyph_that_keeps_its_accent(faces, face):
    def entry(letter):
        (slot,) = fonts.slots(letter)
        return faces.entry(face, slot)

    for letter in filter(str.isupper if face == fonts.WORD else bool, LETTERS):
        bare = unicodedata.normalize("NFD", letter)[0]
        assert entry(letter)[3] and entry(letter) != entry("?"), letter
        assert bare == letter or entry(bare) != entry(letter), letter


def test_figures_are_of_one_width(faces):
    for face in range(fonts.FIGURES + 1):
        assert len({faces.width(face, fonts.slots(digit)) for digit in "0123456789"}) == 1


def test_what_the_fonts_lack_is_a_question_mark():
    assert fonts.slots("宋a\n\x85") == fonts.slots("?a  ")


@pytest.mark.parametrize("language", languages())
def test_a_language_has_every_word_and_every_reason(language):
    assert len(reasons()) >= 18
    assert set(words(language)) == set(words("en")) >= reasons() | {*NOTICES, "on its own"}
    for key, text in words(language).items():
        assert text.count("{}") == key.count("{}")
        assert Language(language).say(key, "{}") == text
        assert fonts.slots("?")[0] not in fonts.slots(text)


@pytest.mark.parametrize("language", languages())
def test_a_languages_words_fit_whole(faces, language):
    contents = [
        [(mode, 188) for mode in MODES]
        + [
            ("WAIT", 599),
            ("WAIT", 59_000),
            ("COAST", None),
            ("DUE", None),
            ("TRIP", 0, "10/12"),
            ("TRIP", -1, "2/2"),
        ]
        + [("NONE", reason) for reason in reasons()],
        [(what, value) for what in (*MODES, "NONE", "chosen in") for value in (0, 10, 999, 5000)],
        [],
        [(metres,) for metres in (0, 990, 9900, 888_000)],
        [(seconds,) for seconds in (0, 999, -999, 10_000, -10_000)]
        + [(None, None, notice) for notice in NOTICES]
        + [(99, None, "on its own")],
    ]
    for index, cell in enumerate(contents):
        for content in cell:
            runs = laid_out(faces, language, index, content)
            assert not any(fonts.slots("…")[0] in run[1] for run in runs), content
    for mode in (*MODES, "DUE"):
        assert laid_out(faces, language, 0, (mode, None))[0][:2] == (
            fonts.WORD,
            fonts.slots(words(language)[mode]),
        )


def test_an_instruction_in_small_letters_is_shown_whole_in_the_face_that_has_them(faces, monkeypatch):
    monkeypatch.setattr(Language, "say", lambda *_: "Rollen")
    assert laid_out(faces, "en", 0, ("COAST", None))[0][:2] == (fonts.TEXT, fonts.slots("Rollen"))


@given(st.text(st.sampled_from([*"aąęgjŁńÓśWżŻ -/", *"ЖШЙдщё"]), min_size=1, max_size=150))
@example("Санкт-Петербург-Главный (Московский вокзал)")
def test_any_name_stays_in_its_place_and_is_cut_only_when_two_lines_are_full(faces, name):
    shown = [slot for run in laid_out(faces, "en", 2, (0,), name) for slot in run[1]]
    if shown != fonts.slots(name):
        assert shown == fonts.slots(name[: len(shown) - 1] + "…")
        assert faces.width(fonts.SMALL, shown) > 300
