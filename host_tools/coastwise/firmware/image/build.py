"""Building the image. The interpreter is compiled once, and a change to the firmware only links it anew.

The image runs nothing from the file system: its boot.py and main.py come before any that are there, and
it imports only what is frozen. To tell it from stock MicroPython, an installer at the REPL compares
`getattr(sys.implementation, "_build", "")` with BUILD_NAME. `coastwise_unit.resources.edition()` then
says which firmware it holds.
"""

import hashlib
import shutil
from collections.abc import Mapping
from pathlib import Path

from coastwise.errors import OperationError
from coastwise.firmware.bundle import compile_module, pico_modules, pico_resources
from coastwise.firmware.image import toolchain
from coastwise.firmware.image.toolchain import Announce, Toolchain
from coastwise.firmware.image.uf2 import to_uf2

BUILD_NAME = "COASTWISE"
FILE_SYSTEM_START = 640 * 1024  # in flash, on a Pico

_BOARD = Path(__file__).with_name("board")
_BOOT = b'import sys\n\nsys.path[:] = [".frozen"]\n'
_RESOURCES_MODULE = "coastwise_unit/frozen_files.py"
_MANIFEST = f'{toolchain.PORT_MODULES}\nfreeze_mpy("frozen")\n'
_IMAGES_KEPT = 12


def build_image(announce: Announce = lambda doing: None, debian_mirror: str | None = None) -> bytes:
    """Build the image as a UF2 file, or return the cached one of the same sources."""
    board = {path.name: path.read_bytes() for path in _BOARD.iterdir()}
    modules = pico_modules() | {
        "boot.py": _BOOT,
        _RESOURCES_MODULE: f"FILES = {pico_resources()!r}\n".encode(),
    }
    home = toolchain.cache_folder() / f"image-{_digest(board)}"
    image = home / f"{_digest(modules)}.uf2"
    if image.exists():
        return image.read_bytes()
    if absent := toolchain.missing_tools(toolchain.BUILD_TOOLS):
        raise OperationError(
            f"The image is built on Debian, and this computer lacks {absent}. "
            f"Run: apt-get install {toolchain.APT_PACKAGES}\n"
            "With no toolchain, put stock MicroPython on the board, and run `coastwise depot install`."
        )
    with toolchain.open_toolchain(announce, debian_mirror) as tools:
        if not image.exists():  # another process may have built it meanwhile
            _configure(tools, home, board, announce)
            (tools.scratch / image.name).write_bytes(to_uf2(_link(tools, home, modules)))
            (tools.scratch / image.name).replace(image)
            for old in sorted(home.glob("*.uf2"), key=lambda path: path.stat().st_mtime)[:-_IMAGES_KEPT]:
                old.unlink()
        return image.read_bytes()


def _configure(tools: Toolchain, home: Path, board: Mapping[str, bytes], announce: Announce) -> None:
    if (home / "build" / "Makefile").exists():
        announce("Freezing the firmware into MicroPython")
        return
    pins = tools.sources() / "ports" / "rp2" / "boards" / "RPI_PICO" / "pins.csv"
    announce("Compiling MicroPython for the image, which takes a few minutes the first time")
    write_folder(home / "board", {**board, pins.name: pins.read_bytes()})
    (home / "manifest.py").write_text(_MANIFEST, encoding="utf-8")
    tools.configure_for_pico(
        home / "build",
        home / "manifest.py",
        f"-DMICROPY_BOARD={BUILD_NAME}",
        f"-DMICROPY_BOARD_DIR={home / 'board'}",
    )


def _link(tools: Toolchain, home: Path, modules: Mapping[str, bytes]) -> bytes:
    """Freeze `modules` into MicroPython, and return the image as it lies in flash."""
    bytecode = {name[:-2] + "mpy": compile_module(source, name) for name, source in modules.items()}
    write_folder(home / "frozen", bytecode)
    tools.make(home / "build")
    flash = (home / "build" / "firmware.bin").read_bytes()
    if len(flash) > FILE_SYSTEM_START:
        raise OperationError(
            f"The image takes {len(flash):,} bytes, and only {FILE_SYSTEM_START:,} lie before the file "
            "system. Remove a language or some glyphs."
        )
    return flash


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make `folder` hold these files, and no others."""
    shutil.rmtree(folder, ignore_errors=True)
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _digest(files: Mapping[str, bytes]) -> str:
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
