"""`coastwise connect` against a real broker."""

import io
import os
import select
import subprocess
import sys
from contextlib import ExitStack, closing
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from paho.mqtt import client as paho

from coastwise.cli import coastwise as cli
from coastwise.connect.broker import Broker
from coastwise.errors import InputError, OperationError
from coastwise.formats.gateway_settings import read_settings
from coastwise_unit.table import Table
from coastwise_unit.unit import Unit
from support.broker import SETTINGS, Mosquitto, certificate, eventually, free_port, program
from support.centre import EIGHT, journey, limit, message, point, reply_to, table
from support.files import ROOT, write
from support.positions import computer, sentence
from support.terminals import raw_terminal, repeating

TRAIN = "1285/4711_2027-03-01"
PASSWORD = "correct horse"


class Centre:
    """Answers as a control centre would, by paho alone."""

    def __init__(self, port):
        self.newest, self.heard = journey(1), []
        self.client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(f"90940/4/B2G/{TRAIN}/cab-1", 2)
        client.on_message = self._answer
        client.connect("127.0.0.1", port)
        client.loop_start()

    def push(self, newest):
        self.newest = newest
        self.client.publish(f"90940/4/event/{TRAIN}", message("Event", newest), 2)

    def has_heard(self, path):
        return any(root.find(f".//{path}") is not None for root in self.heard)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()

    def _answer(self, client, _, request):
        self.heard.append(ElementTree.fromstring(request.payload))
        if reply := reply_to(self.heard[-1], self.newest):
            client.publish(f"90940/4/G2B/{TRAIN}/cab-1", reply, 2)


class Train(ExitStack):
    """A train computer, the gateway as a process, and a unit. The train is held at 50 km/h after Cedar."""

    def __init__(self, folder, settings):
        super().__init__()
        self.unit = Unit(
            Table(io.BytesIO(table())), lambda data: os.write(self._unit, data), first_steps=2000
        )
        self.unit.receive(sentence("PCWT,20270301,4711,"))
        self._back = b""
        (self._unit, port), (self._source, source) = (self.enter_context(raw_terminal()) for _ in range(2))
        (folder / "table.cwt").write_bytes(table())
        command = ["connect", settings, folder / "table.cwt", "--port", port, "--source", source]
        self._log = folder / "notes.txt"
        with self._log.open("w") as log:
            self.process = subprocess.Popen([sys.executable, "-m", "coastwise", *command], stderr=log)
        self.callback(self.process.wait)
        self.callback(self.process.kill)
        eventually(lambda: "is running" in self.notes)
        self.enter_context(repeating(self._carry))

    @property
    def notes(self):
        return self._log.read_text()

    @property
    def is_alone(self):
        return not self.unit.orders or self.unit.orders.is_alone

    def advice(self):
        """The mode, target and lateness with which a fix from now on is answered at the source."""
        self._back = b""
        eventually(lambda: self._back.count(b"$PCWA") > 1)
        fields = self._back.split(b"$PCWA")[1].split(b"*")[0].decode().split(",")
        return fields[2], fields[3], fields[8]

    def _carry(self):
        ready = select.select([self._unit, self._source], [], [], 0.1)[0]
        if self._unit in ready:
            self.unit.receive(os.read(self._unit, 4096))
        if self._source in ready:
            self._back += os.read(self._source, 4096)
        if not ready:
            os.write(self._source, computer(EIGHT + 420, 15_300, 14))


def test_an_update_goes_from_the_broker_to_the_advice_also_after_the_broker_has_been_killed(tmp_path):
    with (
        Mosquitto(tmp_path) as broker,
        closing(Centre(broker.port)) as centre,
        Train(tmp_path, broker.settings(tmp_path)) as train,
    ):
        eventually(lambda: not train.is_alone and train.advice()[0] == "POWER")
        centre.push(journey(2, Deal=point("Deal", "08:07:30")))  # in 30 s, for 1700 m
        eventually(lambda: float(train.advice()[2] or 0) > 45)
        centre.push(journey(3, S3=limit(200, 900, 40)))
        eventually(lambda: train.advice()[:2] == ("BRAKE", "40"))
        eventually(lambda: centre.has_heard("PositionSpeed[@SP_ID='S3'][@location='700']"))

        broker.kill()
        eventually(lambda: train.is_alone)
        assert train.advice()[:2] == ("BRAKE", "40") and "the connection was lost" in train.notes
        centre.newest = journey(4, S3=limit(200, 900, 30))  # which nobody could push
        broker.start()
        eventually(lambda: train.advice()[:2] == ("BRAKE", "30") and not train.is_alone)
        centre.push(journey(5, S3=limit(200, 900, 20)))
        eventually(lambda: train.advice()[:2] == ("BRAKE", "20"))

        centre.client.publish(f"90940/4/event/{TRAIN}", b"<broken", 2)
        eventually(lambda: "Dropped a message, line 1: this is not XML (unclosed token).\n" in train.notes)
        train.process.terminate()
        assert train.process.wait() == 0 and "Unexpected" not in train.notes


def test_oversized_and_flooding_messages_are_dropped_with_a_reason(tmp_path):
    notes = []
    with (
        Mosquitto(tmp_path) as mosquitto,
        closing(Centre(mosquitto.port)) as centre,
        closing(Broker(read_settings(mosquitto.settings(tmp_path)), "cab-1", notes.append)) as broker,
    ):

        def gets_through():
            centre.client.publish("a", b"later")
            return ("a", b"later") in list(iter(broker.receive, None))

        broker.topics = ["a"]
        broker.wait_until_up()
        for payload in (bytes(4 * 2**20 + 1), bytes(4 * 2**20)):
            centre.client.publish("a", payload, 1)
        assert len(eventually(broker.receive).payload) == 4 * 2**20
        assert notes == ["Dropped a message of over 4 MB."]
        for _ in range(600):
            centre.client.publish("a", b"flood", 1)
        eventually(lambda: "Dropping messages, as they come faster than 16 or 1 MB a second." in notes)
        eventually(gets_through)


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """A broker with TLS and a password, and the folder of its files."""
    folder = tmp_path_factory.mktemp("secure")
    certificate(folder, "stranger")
    pem, key = certificate(folder, "broker")
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "users", "cab", PASSWORD], check=True)
    with Mosquitto(
        folder, f"certfile {pem}", f"keyfile {key}", f"password_file {folder / 'users'}"
    ) as broker:
        yield broker, folder


def log_in(settings, password=None):
    done = CliRunner().invoke(
        cli, ["connect", str(settings), "--check"], env={"COASTWISE_MQTT_PASSWORD": password}
    )
    said = done.output + str(done.exception or "")
    assert done.exception is None or isinstance(done.exception, OperationError)
    assert "horse" not in said
    return said


LOGIN = 'username = "cab"', 'ca_file = "broker.pem"'


def test_tls_and_a_password_work_from_the_environment_or_a_file(secure):
    broker, folder = secure
    logged_in = f"Logged in to 127.0.0.1:{broker.port}, with TLS.\n"
    assert log_in(broker.settings(folder, *LOGIN, scheme="mqtts"), PASSWORD) == logged_in
    write(folder / "secret", f"\ufeff{PASSWORD}\r\n")
    assert log_in(broker.settings(folder, *LOGIN, 'password_file = "secret"', scheme="mqtts")) == logged_in


@pytest.mark.parametrize(
    ("lines", "scheme", "password", "words"),
    [
        (LOGIN, "mqtts", "wrong horse", "refused the login (not authorized). Check username in"),
        (LOGIN, "mqtts", None, "the password in COASTWISE_MQTT_PASSWORD"),
        ([LOGIN[0], 'ca_file = "stranger.pem"'], "mqtts", PASSWORD, "certificate is not trusted (self"),
        (LOGIN[:1], "mqtts", PASSWORD, "Check ca_file"),
        (LOGIN[:1], "mqtt", PASSWORD, "Check the scheme"),
        (LOGIN, "wss", PASSWORD, "Check the scheme"),
    ],
)
def test_a_wrong_password_certificate_or_scheme_is_named(secure, lines, scheme, password, words):
    broker, folder = secure
    assert words in log_in(broker.settings(folder, *lines, scheme=scheme), password)


def test_a_trusted_certificate_for_another_host_is_refused(tmp_path):
    pem, key = certificate(tmp_path, "broker", "127.0.0.2")
    with Mosquitto(tmp_path, f"certfile {pem}", f"keyfile {key}", "allow_anonymous true") as broker:
        assert "not valid for '127.0.0.1'" in log_in(broker.settings(tmp_path, LOGIN[1], scheme="mqtts"))


def test_a_websocket_works_with_tls(tmp_path):
    pem, key = certificate(tmp_path, "broker")
    listener = "protocol websockets", "socket_domain ipv4", f"certfile {pem}", f"keyfile {key}"
    plain = f"listener {free_port()} 127.0.0.1"  # without which Mosquitto 2.0.11 does not start
    with Mosquitto(tmp_path, *listener, plain, "allow_anonymous true") as broker:
        assert "with TLS" in log_in(broker.settings(tmp_path, LOGIN[1], scheme="wss"))


def test_a_client_certificate_works(tmp_path):
    (pem, key), (own, _) = certificate(tmp_path, "broker"), certificate(tmp_path, "cab")
    demands = f"certfile {pem}", f"keyfile {key}", f"cafile {own}", "require_certificate true"
    with Mosquitto(tmp_path, *demands, "allow_anonymous true") as broker:
        assert "Check the scheme" in log_in(broker.settings(tmp_path, LOGIN[1], scheme="mqtts"))
        files = 'certificate_file = "cab.pem"', 'key_file = "cab.key"'
        assert "Logged in" in log_in(broker.settings(tmp_path, LOGIN[1], *files, scheme="mqtts"))


def test_fixes_pass_while_the_login_is_refused(secure, tmp_path):
    broker, folder = secure
    with Train(tmp_path, broker.settings(folder, *LOGIN, scheme="mqtts")) as train:
        eventually(lambda: "refused the login" in train.notes)
        eventually(lambda: train.advice()[0] == "POWER")
        assert train.is_alone


GOOD = SETTINGS.format("mqtts://localhost")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD.replace("broker =", "#"), "broker is missing"),
        (
            SETTINGS.format("mqtt://broker.invalid"),
            "line 2: only a broker on this computer may go without TLS",
        ),
        (SETTINGS.format("mqtts://cab:horse@localhost"), "a login does not belong in the URL"),
        (SETTINGS.format("localhost:8883"), 'write the broker as "mqtts://HOST:PORT"'),
        (SETTINGS.format("mqtts://localhost:horse"), 'write the broker as "mqtts://HOST:PORT"'),
        (GOOD + 'password = "horse"', 'Did you mean "password_file"?'),
        (GOOD + 'username = "cab"\npassword_file = "horse"', "password_file must name a file"),
        (GOOD + 'ca_file = "connect.toml"', "holds no certificate"),
        (GOOD + 'certificate_file = "connect.toml"', "the certificate and its key must match"),
        (GOOD.replace('"0085"', "85"), "centre must be a company code"),
        (GOOD.replace("cab-1", "cab/#"), "device must be"),
        (GOOD.replace("version = 1", "version = 2"), "newer than this Coastwise"),
    ],
)
def test_wrong_settings_are_refused_without_quoting_a_password(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        read_settings(write(tmp_path / "connect.toml", text))
    assert words in str(refusal.value) and "horse" not in str(refusal.value)


def test_stored_settings_open():
    settings = read_settings(ROOT / "tests/stored/1/connect.toml")
    assert (settings.host, settings.port, settings.websocket_path) == ("broker.invalid", 8443, "/sfera")
    assert (settings.company, settings.centre, settings.device) == ("1285", "0085", "cab-1")
    assert (settings.topic_prefix, settings.username, settings.tls.check_hostname) == ("test/", "cab", True)


def test_without_paho_it_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "paho.mqtt", None)
    done = CliRunner().invoke(cli, ["connect", str(write(tmp_path / "connect.toml", GOOD)), "--check"])
    assert isinstance(done.exception, InputError) and "pip install '.[connect]'" in str(done.exception)
