"""The gateway's settings file. No message quotes the broker's URL or the password."""

import os
import re
import ssl
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from coastwise.errors import InputError
from coastwise.parsing.text import TextFile, read_bytes, read_text
from coastwise.parsing.toml_entry import Entry
from coastwise.parsing.toml_file import read_toml

VERSION = 1
PASSWORD_VARIABLE = "COASTWISE_MQTT_PASSWORD"
_LONGEST_PASSWORD_BYTES = 65_535  # that MQTT can carry
_USUAL_PORTS = {"mqtts": 8883, "wss": 443, "mqtt": 1883, "ws": 80}
_FILES = ("password_file", "ca_file", "certificate_file", "key_file")
KEYS = ["broker", "company", "centre", "device", "topic_prefix", "username", *_FILES]
_COMPANY_CODE = r"[0-9A-Z]{4}", 'a company code of four characters in quotes, like "1285"'


@dataclass(frozen=True)
class Settings:
    path: Path
    host: str
    port: int
    websocket_path: str | None
    tls: ssl.SSLContext | None
    username: str
    password_file: Path | None
    company: str
    centre: str
    device: str
    topic_prefix: str

    @property
    def address(self) -> str:
        return f"{self.host}:{self.port}"

    def password(self) -> bytes | None:
        """Read it afresh, since a token may have been renewed."""
        if not self.password_file:
            return os.environ.get(PASSWORD_VARIABLE, "").encode() or None
        content = read_bytes(self.password_file)
        if len(content) > _LONGEST_PASSWORD_BYTES:
            raise InputError(f"{self.password_file}: this is too long for a password. Check the file.")
        return content.removeprefix(b"\xef\xbb\xbf").strip(b"\r\n")


def read_settings(path: Path) -> Settings:
    return settings_in(read_text(path))


def settings_in(file: TextFile) -> Settings:
    top = read_toml(file, VERSION, KEYS)
    scheme, host, port, url_path = _broker(top)
    is_secure = scheme in ("mqtts", "wss")
    if not is_secure:
        if not _is_loopback(host):
            raise top.fault("broker", "only a broker on this computer may go without TLS. Use mqtts or wss.")
        top.refuse_idle(_FILES[1:], "without TLS")
    top.needs("password_file", "username")
    top.needs("key_file", "certificate_file")
    return Settings(
        file.path,
        host,
        port,
        (url_path or "/mqtt") if scheme.startswith("ws") else None,
        _tls(top) if is_secure else None,
        top.text("username", ""),
        _password_file(top),
        _matching(top, "company", *_COMPANY_CODE),
        _matching(top, "centre", *_COMPANY_CODE),
        _matching(top, "device", r"[\w.-]{1,64}", 'up to 64 letters, digits and dashes, like "tram-7"'),
        _matching(top, "topic_prefix", r"[\w./-]{0,100}", 'letters, digits and slashes, like "test/"', ""),
    )


def _broker(top: Entry) -> tuple[str, str, int, str]:
    written = str(top.required("broker")).strip()
    if "@" in written or "?" in written:
        raise top.fault("broker", "a login does not belong in the URL. Use username and password_file.")
    with suppress(ValueError):
        url = urlsplit(written)
        if url.scheme in _USUAL_PORTS and url.hostname:
            return url.scheme, url.hostname, url.port or _USUAL_PORTS[url.scheme], url.path
    raise top.fault("broker", 'write the broker as "mqtts://HOST:PORT" or "wss://HOST:PORT/PATH".')


def _password_file(top: Entry) -> Path | None:
    try:
        return top.path("password_file") if "password_file" in top else None
    except InputError:  # which would quote a password that was written here by mistake
        raise top.fault("password_file", "password_file must name a file, from this file's folder.") from None


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _tls(top: Entry) -> ssl.SSLContext:
    """Return a context that verifies the broker's certificate and its name. Nothing turns that off."""
    authority, certificate, key = (top.path(name) if name in top else None for name in _FILES[1:])
    try:
        context = ssl.create_default_context(cafile=authority)
    except OSError:
        raise top.fault("ca_file", f"{authority} holds no certificate. Give one in PEM form.") from None
    try:
        if certificate:
            context.load_cert_chain(certificate, key, password="")  # or OpenSSL would ask at the terminal
    except OSError:
        raise top.fault(
            "certificate_file", "the certificate and its key must match, in PEM form with no passphrase."
        ) from None
    return context


def _matching(top: Entry, key: str, pattern: str, wanted: str, default: str | None = None) -> str:
    value = top.required(key) if default is None else top.values.get(key, default)
    if not isinstance(value, str) or not re.fullmatch(pattern, value, re.ASCII):
        raise top.fault(key, f"{key} must be {wanted}.")
    return value
