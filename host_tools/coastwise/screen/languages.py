"""The languages that the screen speaks."""

from coastwise.errors import InputError
from coastwise_unit.screen import languages


def check_language(code: str) -> str:
    if code not in languages():
        raise InputError(f'--language: the screen has no "{code}". Choose from: {", ".join(languages())}.')
    return code
