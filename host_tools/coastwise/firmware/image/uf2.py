"""UF2, the file that a Pico's boot ROM takes by drag and drop: blocks that each fill one page of flash."""

import struct

_BLOCK = struct.Struct("<8I476sI")  # two marks, flags, address, size, number, count, family, data, a mark
_START_MARKS, _END_MARK = (0x0A324655, 0x9E5D5157), 0x0AB16F30
_HAS_FAMILY, _RP2040 = 0x2000, 0xE48BFF56
_FLASH_ADDRESS, _PAGE_BYTES = 0x10000000, 256
FLASH_BYTES = 16 << 20  # the most that an RP2040 can address


def to_uf2(flash: bytes) -> bytes:
    """Make a UF2 file that writes `flash` from the first address, and leaves later sectors alone."""
    pages = range(0, len(flash), _PAGE_BYTES)
    return b"".join(
        _BLOCK.pack(
            *_START_MARKS,
            _HAS_FAMILY,
            _FLASH_ADDRESS + start,
            _PAGE_BYTES,
            number,
            len(pages),
            _RP2040,
            flash[start : start + _PAGE_BYTES],
            _END_MARK,
        )
        for number, start in enumerate(pages)
    )


def is_whole_uf2(uf2: bytes) -> bool:
    """Whether `uf2` is a complete file for an RP2040. With a block missing, a board would not boot."""
    if not uf2 or len(uf2) % _BLOCK.size:
        return False
    count = len(uf2) // _BLOCK.size
    return all(
        (*marks, last, flags, family) == (*_START_MARKS, _END_MARK, _HAS_FAMILY, _RP2040)
        and (size, number, total) == (_PAGE_BYTES, index, count)
        and 0 <= address - _FLASH_ADDRESS < FLASH_BYTES
        for index, (*marks, flags, address, size, number, total, family, _, last) in enumerate(
            _BLOCK.iter_unpack(uf2)
        )
    )


def from_uf2(uf2: bytes) -> bytes:
    """Return what `uf2` writes to an RP2040's erased flash, up to its last page."""
    flash = bytearray()
    for first, second, flags, address, size, _, _, family, data, last in _BLOCK.iter_unpack(uf2):
        is_block = (first, second, last) == (*_START_MARKS, _END_MARK)
        if is_block and (flags, family, size) == (_HAS_FAMILY, _RP2040, _PAGE_BYTES):
            start = address - _FLASH_ADDRESS
            flash = flash.ljust(start, b"\xff")
            flash[start : start + _PAGE_BYTES] = data[:_PAGE_BYTES]
    return bytes(flash)
