"""A Mosquitto of the test's own, on a free loopback port."""

import getpass
import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress

import pytest

PATIENCE_S = 180
SETTINGS = 'version = 1\nbroker = "{}"\ncompany = "1285"\ncentre = "0085"\ndevice = "cab-1"\n'


def eventually(is_so):
    """Wait for a condition, for as long as an overloaded machine may need."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := is_so()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.05)
    return found


def program(name):
    return shutil.which(name, path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"])) or pytest.skip(
        f"{name} is not installed"
    )


def certificate(folder, name, address="127.0.0.1"):
    """The paths of a self-signed certificate and its key."""
    paths = folder / f"{name}.pem", folder / f"{name}.key"
    command = f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN={name}".split()
    command += ["-addext", f"subjectAltName=IP:{address}", "-out", paths[0], "-keyout", paths[1]]
    subprocess.run([program("openssl"), *command], check=True, capture_output=True)
    return paths


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


class Mosquitto:
    def __init__(self, folder, *configuration):
        self.port, self._file = free_port(), folder / "mosquitto.conf"
        lines = [f"user {getpass.getuser()}", "set_tcp_nodelay true", f"listener {self.port} 127.0.0.1"]
        self._file.write_text("\n".join([*lines, *(configuration or ["allow_anonymous true"]), ""]))

    def start(self):
        self._process = subprocess.Popen([program("mosquitto"), "-c", self._file], stderr=subprocess.DEVNULL)
        eventually(self._listens)
        return self

    def kill(self, *_):
        self._process.kill()
        self._process.wait()

    __enter__, __exit__ = start, kill

    def settings(self, folder, *more, scheme="mqtt"):
        path = folder / "connect.toml"
        path.write_text(SETTINGS.format(f"{scheme}://127.0.0.1:{self.port}") + "\n".join([*more, ""]))
        return path

    def _listens(self):
        assert self._process.poll() is None, "Mosquitto did not start"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
