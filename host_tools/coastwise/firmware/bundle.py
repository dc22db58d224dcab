"""The files that go onto a Pico."""

import hashlib
import json
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import coastwise_unit
from coastwise.errors import InputError, OperationError
from coastwise.firmware import short_names
from coastwise.firmware.inlining import with_constants_inlined
from coastwise.firmware.untyped import without_typing
from coastwise.parsing.output import write_outputs
from coastwise.parsing.text import read_start
from coastwise_unit.ports.config import CONFIG_FILE, ConfigError, parse_config
from coastwise_unit.resources import EDITION_FILE
from coastwise_unit.store import TABLE_FILE

# What was written to a folder, with digests, so that a later build can tell its own files from the user's.
RECEIPT_FILE = ".coastwise-bundle.json"
_PACKAGE = Path(coastwise_unit.__file__).parent
_MAIN = "main.py"
_WITHOUT_LINE_NUMBERS = "-O3"  # they would take 2 KB of the heap, and a fault still names its function
_NOT_FOR_A_PICO = ("ports/posix*.py", "screen/soft_framebuf.py")
_LARGEST_CONFIG_BYTES = 16_384
_CONFIG_VERSION = re.compile(rb"(?m)^(?:\xef\xbb\xbf)?[ \t]*version[ \t]*=[ \t]*(\d{1,9})")
# A language is kept whole in the heap. It needs no comments, nor the keys that stand for themselves.
_IDLE_LINE = re.compile(rb"(?m)^(?:#.*|(.+) = \1|)\r?\n")
_DATA = ("screen/fonts.bin", "screen/fonts-licence.txt", "screen/languages/*.txt")


def mpy_cross_path() -> Path:
    try:
        import mpy_cross
    except (ImportError, SystemExit):
        raise OperationError("MicroPython's compiler is missing. Run `pip install mpy-cross`.") from None
    mpy_cross.fix_perms()
    return Path(mpy_cross.mpy_cross)


def compile_module(source: bytes, name: str) -> bytes:
    """Compile `source` to MicroPython bytecode, with `name` as its file in tracebacks."""
    with tempfile.TemporaryDirectory(prefix="coastwise-") as folder:
        path, output = Path(folder, "module.py"), Path(folder, "module.mpy")
        path.write_bytes(source)
        command = [str(mpy_cross_path()), _WITHOUT_LINE_NUMBERS, "-s", name, "-o", str(output), str(path)]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise OperationError(f"{name}: MicroPython cannot compile it.\n{done.stderr.strip()}")
        return output.read_bytes()


def firmware_sources() -> dict[str, bytes]:
    """Return the package as a Pi runs it: the content of each file, by its path."""
    paths = _matching("**/*.py", *_DATA)
    return {path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes() for path in paths}


def firmware_edition() -> str:
    """The release, and a digest that tells one state of the firmware's source from another."""
    content = b"".join(content for _, content in sorted(firmware_sources().items())).replace(b"\r\n", b"\n")
    return f"{version('coastwise')}+{_digest(content)[:8]}"


def _matching(*patterns: str) -> set[Path]:
    return {path for pattern in patterns for path in _PACKAGE.glob(pattern)}


def pico_modules() -> dict[str, bytes]:
    """The source of each module that a Pico runs, by its path on the board."""
    paths = sorted(_matching("**/*.py") - _matching(*_NOT_FOR_A_PICO))
    sources = {path.relative_to(_PACKAGE.parent).as_posix(): path.read_bytes() for path in paths}
    sources = short_names.with_short_attributes(
        short_names.with_short_constants(with_constants_inlined(sources))
    )
    sources = short_names.with_short_parameters(short_names.with_short_shared_attributes(sources))
    package = {name: without_typing(source) for name, source in sources.items()}
    return {_MAIN: _board_file(_MAIN).read_bytes()} | package


def pico_resources() -> dict[str, bytes]:
    """The shipped config, and the package's files that are not code, by their path in the package."""
    data = {path.relative_to(_PACKAGE).as_posix(): path.read_bytes() for path in sorted(_matching(*_DATA))}
    data |= {name: _IDLE_LINE.sub(b"", content) for name, content in data.items() if "languages" in name}
    return {
        CONFIG_FILE: _board_file(CONFIG_FILE).read_bytes(),
        EDITION_FILE: firmware_edition().encode(),
    } | data


def build_bundle(table: bytes | None = None) -> dict[str, bytes]:
    """Return the files for a Pico with stock MicroPython, by their paths on the board."""
    modules, resources = pico_modules(), pico_resources()
    files = {_MAIN: modules.pop(_MAIN), CONFIG_FILE: resources.pop(CONFIG_FILE)}
    files |= {f"{_PACKAGE.name}/{name}": content for name, content in resources.items()}
    for name, source in modules.items():
        # With its suffix, the file in tracebacks would be one more name in the heap.
        files[name[:-2] + "mpy"] = compile_module(source, Path(name).stem)
    if table is not None:
        files[TABLE_FILE] = table
    return files


def bytecode_size(files: dict[str, bytes]) -> int:
    return sum(len(content) for name, content in files.items() if name.endswith(".mpy"))


def write_bundle(files: dict[str, bytes], folder: Path) -> None:
    """Replace an earlier bundle in `folder`, but no file that the user made or edited."""
    try:
        _write_bundle(dict(files), folder)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot be written ({error.strerror}). Choose another folder."
        ) from None


def _write_bundle(files: dict[str, bytes], folder: Path) -> None:
    ours = _untouched_files(folder)
    config = folder / CONFIG_FILE
    if config.exists() and CONFIG_FILE not in ours:
        read_config(config)
        del files[CONFIG_FILE]
    for name, content in files.items():
        path = folder / name
        if path.exists() and name not in ours and path.read_bytes() != content:
            raise InputError(
                f"{path}: this file is yours, and is in the way. Move it, or choose another folder."
            )

    stale = {name for name in ours if name.startswith(f"{_PACKAGE.name}/") and name not in files}
    receipt = {name: digest for name, digest in ours.items() if name not in stale}
    receipt |= {name: _digest(content) for name, content in files.items()}
    files[RECEIPT_FILE] = json.dumps({"version": 1, "sha256": receipt}, indent=1, sort_keys=True).encode()
    for name in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
    write_outputs({folder / name: content for name, content in files.items()})
    for name in stale:
        (folder / name).unlink()


def _untouched_files(folder: Path) -> dict[str, str]:
    """The digests of the files in `folder` that are still as an earlier build left them."""
    try:
        receipt = dict(json.loads((folder / RECEIPT_FILE).read_bytes())["sha256"])
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return {}
    return {
        name: digest
        for name, digest in receipt.items()
        if (path := folder / name).is_file()
        and path.resolve().is_relative_to(folder.resolve())
        and _digest(path.read_bytes()) == digest
    }


def read_config(path: Path) -> bytes:
    """Read a unit's config file, and refuse one that a board would not accept."""
    content = read_start(path, _LARGEST_CONFIG_BYTES + 1)
    if len(content) > _LARGEST_CONFIG_BYTES:
        raise InputError(f"{path}: a config has {_LARGEST_CONFIG_BYTES:,} bytes at most. Check the path.")
    check_config(content, str(path))
    return content


def check_config(content: bytes, place: str) -> None:
    if (stated := _CONFIG_VERSION.search(content)) and int(stated[1]) > 1:
        raise InputError(f"{place}: version {int(stated[1])} is newer than this Coastwise. Upgrade it.")
    try:
        parse_config(content)
    except ConfigError as error:
        raise InputError(f"{place}, {error}") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _board_file(name: str) -> Path:
    """Find main.py or the config: inside this package in a wheel, and in firmware/ in a checkout."""
    installed = Path(__file__).parents[1] / "board" / name
    return installed if installed.exists() else _PACKAGE.parent / name
