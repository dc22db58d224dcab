"""A property test meets the same examples in every run."""

import importlib

from hypothesis import given, settings
from hypothesis import strategies as st

from support.files import write


def examples():
    drawn = []

    @settings(max_examples=300)
    @given(st.integers(1000, 9999))
    def draw(number):
        drawn.append(number)

    draw()
    return drawn


def test_the_examples_do_not_depend_on_which_modules_are_loaded(tmp_path, monkeypatch):
    before = examples()
    write(tmp_path / "many_constants.py", f"NUMBERS = {list(range(1000, 9999, 37))}\n")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("many_constants")
    assert examples() == before
