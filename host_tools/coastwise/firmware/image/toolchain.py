"""Compiles MicroPython in a folder of the user's cache, from Debian's source packages."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from coastwise.errors import OperationError
from coastwise.firmware.bundle import mpy_cross_path

FOLDER_SETTING = "COASTWISE_RIG"
CACHE_VERSION = 1  # raise it when a part that is built only once changes, so that it is rebuilt

DEBIAN_RELEASE = "trixie"  # MicroPython 1.25, with the Pico SDK and TinyUSB to match
DEBIAN_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
BUILD_TOOLS = ("apt-get", "dpkg-source", "cmake", "make", "gcc", "arm-none-eabi-gcc")
APT_PACKAGES = (
    "build-essential cmake debian-archive-keyring dpkg-dev gcc-arm-none-eabi gcc-multilib "
    "libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib"
)
# For a manifest. The port's own wants micropython-lib, which Debian lacks and the firmware does not use.
PORT_MODULES = 'freeze("$(PORT_DIR)/modules")'

Announce = Callable[[str], object]


def cache_folder() -> Path:
    default = platformdirs.user_cache_path("coastwise", appauthor=False) / f"rig-{CACHE_VERSION}"
    return Path(os.environ.get(FOLDER_SETTING) or default).resolve()


def missing_tools(tools: Iterable[str]) -> str:
    """List, with commas, the tools that are not on PATH."""
    return ", ".join(tool for tool in tools if not shutil.which(tool))


@contextmanager
def open_toolchain(announce: Announce, debian_mirror: str | None = None) -> Iterator["Toolchain"]:
    """Lock the cache folder, waiting for any other process, and yield a toolchain that works in it."""
    import fcntl  # which Windows lacks, as it does the toolchain

    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            with tempfile.TemporaryDirectory(prefix="building-", dir=folder) as scratch:
                yield Toolchain(folder, Path(scratch), announce, debian_mirror)
    except OSError as error:
        raise OperationError(
            f"{error.filename or folder}: {error.strerror}. Set {FOLDER_SETTING} to a folder with 1 GB free."
        ) from None


class Toolchain:
    """Runs build commands in the temporary folder `scratch`. What is moved to `folder` is kept."""

    def __init__(self, folder: Path, scratch: Path, announce: Announce, debian_mirror: str | None) -> None:
        self.folder, self.scratch = folder, scratch
        self._announce, self._mirror = announce, debian_mirror
        self._log = folder / "build.log"
        self._log.write_bytes(b"")

    def sources(self) -> Path:
        """MicroPython's tree, with Debian's packages standing in for its git submodules."""
        kept = self.folder / "micropython"
        if not kept.exists():
            self._announce("Fetching MicroPython's sources")
            self._fetch_sources().replace(kept)
        return kept

    def configure_for_pico(self, build: Path, manifest: Path, *settings: str) -> None:
        self.run(
            "cmake",
            f"-S{self.sources() / 'ports' / 'rp2'}",
            f"-B{build}",
            *settings,
            f"-DMICROPY_FROZEN_MANIFEST={manifest}",
            "-DPICO_BUILD_DOCS=0",
            "-DPICO_NO_PICOTOOL=1",  # or the SDK would fetch it with git
        )

    def make(self, folder: Path, *settings: str) -> None:
        self.run("make", "-C", folder, f"-j{os.cpu_count() or 1}", *settings)

    def write(self, name: str, text: str) -> Path:
        path = self.scratch / name
        path.write_text(text + "\n", encoding="utf-8")
        return path

    def run(self, *command: str | Path) -> None:
        environment = os.environ | {"MICROPY_MPYCROSS": str(mpy_cross_path())}
        with self._log.open("ab") as log:
            done = subprocess.run(
                command, cwd=self.scratch, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        if done.returncode:
            last_lines = "\n".join(self._log.read_text(errors="replace").splitlines()[-12:])
            raise OperationError(
                f"{last_lines}\n{Path(command[0]).name} failed, and {self._log} has all that it said. "
                f"Check the network, and that these are installed: {APT_PACKAGES}"
            )

    def _fetch_sources(self) -> Path:
        tree, apt = self.scratch / "micropython", self._private_apt()
        self.run(*apt, "update", "--error-on=any")
        self.run(*apt, "source", "--download-only", "micropython", "mbedtls")
        self.run(*apt, "download", "pico-sdk-source", "tinyusb-source")
        self.run("dpkg-source", "--extract", *self.scratch.glob("micropython_*.dsc"), tree)
        self.run("dpkg-source", "--extract", *self.scratch.glob("mbedtls_*.dsc"), "mbedtls")
        (self.scratch / "mbedtls").replace(tree / "lib" / "mbedtls")
        for name in ("pico-sdk", "tinyusb"):
            self.run("dpkg-deb", "--extract", *self.scratch.glob(f"{name}-source_*.deb"), name)
            (self.scratch / name / "usr" / "src" / name).replace(tree / "lib" / name)
        (tree / "lib" / "micropython-lib" / "README.md").touch()  # all that the build looks for
        return tree

    def _private_apt(self) -> list[str]:
        """apt-get with lists of its own, so that it needs no root and leaves the system's alone."""
        archive = f"[signed-by={DEBIAN_KEYRING}] {self._mirror or _system_mirror()} {DEBIAN_RELEASE} main"
        places = {
            "Etc::SourceList": self.write("sources.list", f"deb {archive}\ndeb-src {archive}"),
            "Etc::SourceParts": self.scratch / "apt-parts",
            "State::Lists": self.scratch / "apt-lists",
            "Cache": self.scratch / "apt-cache",
        }
        for folder in ("apt-parts", "apt-lists/partial", "apt-cache/archives/partial"):
            (self.scratch / folder).mkdir(parents=True)
        return ["apt-get", *(f"-oDir::{name}={place}" for name, place in places.items())]


def _system_mirror() -> str:
    query = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian", "Identifier: Packages"]
    if mirrors := subprocess.run(query, capture_output=True, text=True).stdout.split():
        return mirrors[0]
    raise OperationError(
        "apt knows no Debian mirror. Run `apt-get update`, or name one with --debian-mirror."
    )
