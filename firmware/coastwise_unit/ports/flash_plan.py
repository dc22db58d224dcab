"""How a board's file system is shared out. The installer and the unit go by the same rule."""

_KB = 1024
_RESERVED_BYTES = 640 * _KB  # for firmware and logs: what a Pico has beside three tables of 256 KB
PICO_STORAGE_BYTES = 1408 * _KB
_LARGEST_SLOT_BYTES = 512 * _KB  # a table is read whole at each start, so more would delay advice


def slot_bytes(storage_bytes: int) -> int:
    """The largest table of which three fit, in whole blocks."""
    return max(0, min((storage_bytes - _RESERVED_BYTES) // 3 & -4096, _LARGEST_SLOT_BYTES))
