"""The example files, which a wheel carries inside this package and a checkout keeps in tables/."""

from pathlib import Path

from coastwise.errors import suggest, wrong

_INSTALLED = Path(__file__).with_name("examples")
_FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "tables"


def example(name: str) -> Path:
    """Return the path of an example file, such as "metro.toml"."""
    if not (path := _FOLDER / name).exists():
        known = sorted(each.relative_to(_FOLDER).as_posix() for each in _FOLDER.rglob("*.*"))
        raise wrong("name", f'there is no example "{name}". {suggest(str(name), known)}')
    return path
