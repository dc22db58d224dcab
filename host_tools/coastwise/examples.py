"""The example files, which a wheel carries inside this package and a checkout keeps in tables/."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def example(name: str) -> Path:
    """Return the path of an example file, such as "metro.toml"."""
    installed = _PACKAGE / "examples" / name
    return installed if installed.exists() else _PACKAGE.parents[1] / "tables" / name
