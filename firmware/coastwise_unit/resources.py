"""The package's files that are not code. The image has them frozen in, and elsewhere they lie beside it."""

import io
import os

from coastwise_unit.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from io import BufferedIOBase

EDITION_FILE = "edition"  # in the package's own folder, so that the two are replaced together
_FOLDER = __file__[: __file__.rfind("resources")]

FILES: "dict[str, bytes]" = {}
try:
    FILES = __import__("coastwise_unit.frozen_files").frozen_files.FILES  # made with the image
except ImportError:
    pass


def open_resource(name: str) -> "BufferedIOBase":
    """MicroPython's BytesIO reads frozen bytes where they are, in flash."""
    return io.BytesIO(FILES[name]) if FILES else open(_FOLDER + name, "rb")


def resource_names(folder: str) -> list[str]:
    if FILES:
        return [name[len(folder) + 1 :] for name in FILES if name.startswith(folder + "/")]
    return os.listdir(_FOLDER + folder)


def edition() -> str:
    """Which firmware this is. Only one that was built or installed knows."""
    try:
        with open_resource(EDITION_FILE) as file:
            return file.read().decode()
    except OSError:
        return ""
