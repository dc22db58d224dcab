"""The firmware as files, which stock MicroPython needs. A board never holds a mixture of two."""

import hashlib
from collections.abc import Mapping
from pathlib import PurePosixPath

from coastwise.depot.repl import Repl
from coastwise.depot.session import Progress

MAIN_FILE = "main.py"
_PACKAGE = "coastwise_unit"
_STAGED, _RETIRED = "coastwise_staged", "coastwise_retired"
# MicroPython looks here when the package is not in the root, which bridges the gap between two renames.
_STAND_IN = f"lib/{_PACKAGE}"
_FOLDERS = (_PACKAGE, _STAND_IN, _STAGED, _RETIRED)
_BLOCK_BYTES = 4096
_SPARE_BLOCKS = 4  # for the files in the root, and for littlefs to move in


def lacking_bytes(repl: Repl, files: Mapping[str, bytes]) -> int:
    """How much more flash the firmware among `files` needs, even with all earlier firmware removed."""
    room: int = repl.value(f"os.statvfs('/')[3] + sum(map(blocks, {_FOLDERS!r}))")
    return max(0, _blocks(_staged(files)) - room) * _BLOCK_BYTES


def install(repl: Repl, files: Mapping[str, bytes], progress: Progress) -> None:
    """Copy it beside the one in use, if there is room. What an interrupted run copied is not sent again."""
    repl.run(f"if mode({_STAND_IN!r}) and not mode({_PACKAGE!r}): os.rename({_STAND_IN!r}, {_PACKAGE!r})")
    repl.run(f"remove({_STAND_IN!r}); remove({_RETIRED!r})")
    wanted = _staged(files)
    for path, digest in repl.value(f"digests({_STAGED!r})").items():
        if path in wanted and digest == hashlib.sha256(wanted[path]).digest():
            del wanted[path]
        else:
            repl.remove(path)
    retire = f"if mode({_PACKAGE!r}): os.rename({_PACKAGE!r}, {_RETIRED!r})"
    if repl.value("os.statvfs('/')[3]") < _blocks(wanted):
        repl.run(f"{retire}\nremove({_RETIRED!r})")
    repl.run("\n".join(f"make_folder({folder!r})" for folder in [_STAGED, *_folders(wanted)]))
    done, total = 0, sum(map(len, wanted.values()))
    for path, content in wanted.items():
        progress(done, total)
        repl.write(path, content)
        done += len(content)
    # The whole folder is replaced, and with it any leftover x.py that would hide an x.mpy.
    repl.run(
        f"make_folder('lib'); os.rename({_STAGED!r}, {_STAND_IN!r})\n{retire}\n"
        f"os.rename({_STAND_IN!r}, {_PACKAGE!r}); remove({_RETIRED!r})\n"
        "if not os.listdir('lib'): os.rmdir('lib')"
    )


def remove(repl: Repl) -> None:
    """The image never runs these files, and the logs can use their room."""
    if _PACKAGE.encode() in (repl.load(MAIN_FILE) or b""):
        repl.remove(MAIN_FILE)  # first, so that stock MicroPython would never start what is half removed
    for folder in _FOLDERS:
        repl.remove(folder)


def _staged(files: Mapping[str, bytes]) -> dict[str, bytes]:
    return {_STAGED + path.removeprefix(_PACKAGE): content for path, content in files.items() if "/" in path}


def _folders(files: Mapping[str, bytes]) -> list[str]:
    return sorted({str(folder) for path in files for folder in PurePosixPath(path).parents[:-1]})


def _blocks(files: Mapping[str, bytes]) -> int:
    """A file of up to 512 bytes lies within its folder's two."""
    sizes = [len(content) for content in files.values() if len(content) > 512]
    return sum(size // _BLOCK_BYTES + 1 for size in sizes) + 2 * len(_folders(files)) + _SPARE_BLOCKS
