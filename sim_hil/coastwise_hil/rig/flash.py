"""A Pico's 2 MB of flash: MicroPython, and then a littlefs file system."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from littlefs import LittleFS, LittleFSError, UserContext

from coastwise.errors import OperationError
from coastwise.firmware.image.build import FILE_SYSTEM_START

_FILE_SYSTEM_BYTES = 1408 * 1024
_SECTOR_BYTES, _PAGE_BYTES = 4096, 256


def flash_image(micropython: bytes, files: Mapping[str, bytes]) -> bytes:
    """Return the whole flash. With no `files`, the file system is erased, as on a new board."""
    if not files:
        return micropython.ljust(FILE_SYSTEM_START + _FILE_SYSTEM_BYTES, b"\xff")
    return micropython.ljust(FILE_SYSTEM_START, b"\xff") + bytes(_filled(files).context.buffer)


def free_blocks(files: Mapping[str, bytes]) -> int:
    return _FILE_SYSTEM_BYTES // _SECTOR_BYTES - _filled(files).used_block_count


def read_file(image: bytes, name: str) -> bytes | None:
    volume = _mounted(image)  # an open file does not keep it alive
    try:
        with volume.open(name, "rb") as file:
            return bytes(file.read())
    except FileNotFoundError:
        return None


def names(image: bytes, folder: str) -> list[str]:
    volume = _mounted(image)
    return sorted(volume.listdir(folder)) if folder in volume.listdir("/") else []


def _mounted(image: bytes) -> LittleFS:
    volume = _volume()
    volume.context.buffer[:] = image[FILE_SYSTEM_START:]
    volume.mount()
    return volume


def _filled(files: Mapping[str, bytes]) -> LittleFS:
    volume = _volume()
    volume.format()
    volume.mount()
    try:
        for name, content in files.items():
            volume.makedirs(str(PurePosixPath("/", name).parent), exist_ok=True)
            with volume.open(name, "wb") as file:
                file.write(content)
    except (LittleFSError, OSError):
        raise OperationError(
            f"The files take {sum(map(len, files.values())):,} bytes, which a Pico's {_FILE_SYSTEM_BYTES:,} "
            "cannot hold. Plan a smaller table."
        ) from None
    return volume


def _volume() -> LittleFS:
    """Set littlefs up as MicroPython does. The cache's size decides which small files take no block."""
    return LittleFS(
        UserContext(_FILE_SYSTEM_BYTES),
        mount=False,
        block_size=_SECTOR_BYTES,
        block_count=_FILE_SYSTEM_BYTES // _SECTOR_BYTES,
        prog_size=_PAGE_BYTES,
        read_size=32,
        cache_size=4 * _PAGE_BYTES,
    )
