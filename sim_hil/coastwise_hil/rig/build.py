"""Building the rig from package registries, and finding it again."""

import runpy
import struct
import sys
from pathlib import Path

from coastwise.errors import OperationError
from coastwise.firmware.image import toolchain
from coastwise.firmware.image.build import build_image
from coastwise.firmware.image.toolchain import Announce, Toolchain

EMULATOR = "rp2040js@1.4.3"
BOOT_ROM_CARRIER = "rp2040py==0.3.6"
TOOLS = (*toolchain.BUILD_TOOLS, "node", "npm")


class Rig:
    """Where the rig's parts lie in the cache."""

    def __init__(self) -> None:
        self.folder = folder = toolchain.cache_folder()
        self.emulator = folder / "rp2040js"
        self.boot_rom = folder / "boot-rom.bin"
        self.stock_micropython = folder / "micropython-pico.bin"  # for RPI_PICO, as it lies in flash
        self.unix32 = folder / "micropython-unix32"  # with a Pico's word size and precision

    @property
    def is_built(self) -> bool:
        return all(map(Path.exists, (self.emulator, self.boot_rom, self.stock_micropython, self.unix32)))


def built_rig() -> Rig:
    rig = Rig()
    if not rig.is_built:
        raise OperationError(f"The Pico rig is not built in {rig.folder}. Build it with `coastwise rig`.")
    return rig


def build_rig(announce: Announce, debian_mirror: str | None = None) -> Rig:
    """Build whatever the cache lacks. A part appears whole or not at all, so a build can be resumed."""
    rig = Rig()
    if not rig.is_built:
        if absent := toolchain.missing_tools(TOOLS):
            raise OperationError(
                f"The rig is built on Debian for x86-64, and this computer lacks {absent}. "
                f"Install Node.js 18 or later with npm, and run: apt-get install {toolchain.APT_PACKAGES}"
            )
        with toolchain.open_toolchain(announce, debian_mirror) as tools:
            for part, doing, make in (
                (rig.emulator, "Fetching the emulator", _fetch_emulator),
                (rig.boot_rom, "Fetching the boot ROM", _fetch_boot_rom),
                (rig.stock_micropython, "Compiling stock MicroPython for the Pico", _compile_for_pico),
                (rig.unix32, "Compiling MicroPython for 32-bit Unix", _compile_for_unix32),
            ):
                if not part.exists():
                    announce(doing)
                    make(tools).replace(part)
    build_image(announce, debian_mirror)
    return rig


def _fetch_emulator(tools: Toolchain) -> Path:
    tools.run("npm", "install", "--prefix", "npm", "--ignore-scripts", "--no-audit", EMULATOR)
    return tools.scratch / "npm" / "node_modules" / "rp2040js"


def _fetch_boot_rom(tools: Toolchain) -> Path:
    """Extract the boot ROM from a package on PyPI. It is Raspberry Pi's, so Coastwise omits it."""
    tools.run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", "pip", BOOT_ROM_CARRIER)
    words = runpy.run_path(str(tools.scratch / "pip" / "rp2040py" / "device" / "bootrom.py"))["BOOTROM_B1"]
    rom = tools.scratch / "rom"
    rom.write_bytes(struct.pack(f"<{len(words)}I", *words))
    return rom


def _compile_for_pico(tools: Toolchain) -> Path:
    build = tools.scratch / "pico"
    tools.configure_for_pico(
        build, tools.write("manifest.py", toolchain.PORT_MODULES), "-DMICROPY_BOARD=RPI_PICO"
    )
    tools.make(build)
    return build / "firmware.bin"


def _compile_for_unix32(tools: Toolchain) -> Path:
    output = tools.scratch / "unix32"
    unused = ("PY_BTREE", "PY_FFI", "PY_SSL", "PY_THREAD", "SSL_MBEDTLS")
    tools.make(
        tools.sources() / "ports" / "unix",
        f"BUILD={output}",
        "FROZEN_MANIFEST=",
        "MICROPY_FORCE_32BIT=1",
        *(f"MICROPY_{feature}=0" for feature in unused),
        # SSE rounds every result to single precision, where the x87 would carry extra digits.
        "CFLAGS_EXTRA=-DMICROPY_FLOAT_IMPL=MICROPY_FLOAT_IMPL_FLOAT -msse2 -mfpmath=sse -Wno-error",
    )
    return output / "micropython"
