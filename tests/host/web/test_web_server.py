"""The pages' server, as browsers and scripts meet it."""

import base64
import http.client
import io
import json
import socket
import time
from contextlib import ExitStack, closing, suppress

import pytest
from PIL import Image

from coastwise.errors import InputError, OperationError
from coastwise.web import commands, feed, handler, server
from coastwise.web.address import Address

JSON = {"Content-Type": "application/json"}
PRESS = b'{"press": "light"}'


@pytest.fixture
def site():
    return handler.Site({"index.html": b"<p>", "a.js": b""}, feed.Feed(), commands.Commands(commands.PRESS))


@pytest.fixture
def port(site):
    with server.Server(Address(), site) as running:
        yield running.server_address[1]


def ask(port, path, body=None, headers=None):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET" if body is None else "POST", path, body, headers or {})
        answer = connection.getresponse()
        answer.body = answer.read()
        return answer


def is_hung_up(connection):
    connection.settimeout(60)
    with suppress(ConnectionError):
        while connection.recv(1 << 16):
            pass
    return True


@pytest.mark.parametrize(
    ("listen", "address"),
    [
        (None, "127.0.0.1:8600"),
        ("9000", "127.0.0.1:9000"),
        ("0.0.0.0", "0.0.0.0:8600"),
        ("Cab.local:0", "cab.local:0"),
        ("[::1]:81", "[::1]:81"),
    ],
)
def test_pages_are_served_on_loopback_unless_told_otherwise(listen, address):
    assert str(Address.parse(listen, 8600)) == address


@pytest.mark.parametrize("listen", ["", ":", ":80", "65536", "host:port", "http://host:80", "²", "::1"])
def test_a_wrong_address_is_named(listen):
    with pytest.raises(InputError, match="--listen"):
        Address.parse(listen)


def test_a_port_in_use_is_named(site, port):
    with pytest.raises(OperationError, match=f"127.0.0.1:{port} is in use.*--listen"):
        server.Server(Address(port=port), site)


def test_a_state_carries_the_frame_pixel_for_pixel(site, port):
    frame = Image.effect_noise((320, 240), 80).convert("RGB")
    site.feed.publish(frame, 3)
    state = site.feed.state({})
    assert Image.open(io.BytesIO(base64.b64decode(state["frame"]))).tobytes() == frame.tobytes()
    assert state["fresh_ms"] < 3000
    assert json.loads(ask(port, "/state").body)["tone"]["count"] == 3


def test_a_frame_is_not_served_3_s_after_the_unit_drew_it(site, monkeypatch):
    site.feed.publish(Image.new("RGB", (320, 240)), 0)
    later = time.monotonic() + 3
    monkeypatch.setattr(feed.time, "monotonic", lambda: later)
    state = site.feed.state({})
    assert (state["frame"], state["fresh_ms"]) == (None, 0)


@pytest.mark.parametrize("origin", [{}, {"Origin": "http://127.0.0.1:PORT", "Sec-Fetch-Site": "same-origin"}])
def test_a_command_from_a_script_or_the_page_is_taken(site, port, origin):
    headers = JSON | {name: value.replace("PORT", str(port)) for name, value in origin.items()}
    assert ask(port, "/command", PRESS, headers).status == 202
    assert site.commands.take() == ("press", "light")


@pytest.mark.parametrize(
    ("headers", "body", "status"),
    [
        ({"Origin": "http://elsewhere.example"}, PRESS, 403),
        ({"Origin": "http://127.0.0.1:1"}, PRESS, 403),
        ({"Origin": "null"}, PRESS, 403),
        ({"Sec-Fetch-Site": "same-site"}, PRESS, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, PRESS, 403),
        ({"Content-Type": "text/plain"}, PRESS, 415),
        ({"Content-Length": "-1"}, b"", 411),
        ({"Content-Length": "999999"}, b"", 413),
        ({}, b"", 400),
        ({}, b"\xff\xfe\x00", 400),
        ({}, b"[" * 256, 400),
        ({}, b'["press"]', 400),
        ({}, b'{"press": "eject"}', 400),
        ({}, b'{"press": ["light"]}', 400),
        ({}, b'{"press": "light", "and": 1}', 400),
        ({}, b'{"hold": 30}', 400),
    ],
)
def test_any_other_command_is_refused(site, port, capsys, headers, body, status):
    assert ask(port, "/command", body, JSON | headers).status == status
    assert site.commands.take() is None
    assert not capsys.readouterr().err


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/", {"Host": "localhost:8600"}, 200),
        ("/", {"Host": "[::1]"}, 200),
        ("/", {"Sec-Fetch-Site": "cross-site"}, 200),
        ("/", {"Host": "rebound.example"}, 403),
        ("/state", {"Host": "127.0.0.1.rebound.example"}, 403),
        ("/state", {"Sec-Fetch-Site": "cross-site"}, 403),
        ("/state?seen=-1&trace=" + "9" * 5000, {}, 200),
        ("/../handler.py", {}, 404),
    ],
    ids=lambda value: str(value)[:40],
)
def test_only_the_site_is_served_and_only_under_its_own_names(port, path, headers, status):
    answer = ask(port, path, headers=headers)
    assert answer.status == status
    assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in answer.headers["Content-Security-Policy"]


def test_commands_are_bounded_in_rate_and_in_number(site, monkeypatch):
    def accepted():
        for count in range(1000):
            try:
                site.commands.offer(PRESS)
            except commands.RefusalError as refusal:
                assert refusal.status == 429
                return count
        return None

    monkeypatch.setattr(commands.time, "monotonic", iter([1] * 41 + [2] * 41).__next__)
    assert [accepted(), accepted()] == [40, 64 - 40]


def test_a_request_that_never_ends_is_hung_up_on(port, monkeypatch):
    monkeypatch.setattr(handler, "REQUEST_WITHIN_S", 0.2)
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\nHost: local")
        assert is_hung_up(connection)


def test_an_overlong_request_is_hung_up_on(port):
    with pytest.raises(ConnectionError):
        ask(port, "/", headers={"Cookie": "a" * 40_000})


def test_connections_are_bounded_and_given_back(port, monkeypatch):
    monkeypatch.setattr(handler, "REQUEST_WITHIN_S", 600)
    with ExitStack() as idle:
        for _ in range(32):
            idle.enter_context(socket.create_connection(("127.0.0.1", port)))
        with pytest.raises(ConnectionError):
            ask(port, "/")
    for _ in range(1000):
        with suppress(ConnectionError):
            assert ask(port, "/").status == 200
            return
        time.sleep(0.05)
    pytest.fail("no connection was given back")


def test_a_viewer_that_never_reads_holds_up_nobody(site, port):
    site.feed.publish(None, 0, lambda query: {"ballast": "x" * 20_000_000})
    with socket.create_connection(("127.0.0.1", port)) as deaf:
        deaf.sendall(b"GET /state HTTP/1.1\r\nHost: localhost\r\n\r\n")
        deaf.recv(1)
        site.feed.publish(None, 7)
        assert json.loads(ask(port, "/state").body)["tone"]["count"] == 7
