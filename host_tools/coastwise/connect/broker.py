"""The connection to an MQTT broker. It keeps itself up, on a thread of its own."""

import ssl
import threading
import time
from collections.abc import Callable, Sequence
from queue import Empty, Full, Queue
from typing import TYPE_CHECKING, Any, NamedTuple

from coastwise.errors import InputError, OperationError, needs_extra
from coastwise.formats.gateway_settings import PASSWORD_VARIABLE, Settings

if TYPE_CHECKING:
    from paho.mqtt.client import Client, MQTTMessage

LARGEST_MESSAGE_BYTES = 4 * 2**20
# A message counts as at least this, so that one allowance bounds both their number and their size.
SMALLEST_CHARGE_BYTES = 64 * 2**10
BURST_BYTES, BYTES_A_SECOND = 16 * 2**20, 2**20
KEEP_ALIVE_S = 15
_RETRY_S = 1, 2, 5, 10, 30
_FLUSH_S = 0.3  # for the end of a session to get through before hanging up
_EXACTLY_ONCE = 2
_MOST_UNSENT = 100


class Delivery(NamedTuple):
    topic: str
    payload: bytes


class Broker:
    """Set `topics` to subscribe. `fault` says why the last connection failed, until the next succeeds."""

    def __init__(self, settings: Settings, client_id: str, note: Callable[[str], object]) -> None:
        with needs_extra("connect", "MQTT needs paho-mqtt"):
            from paho.mqtt import client
        self._paho, self._settings, self._client_id, self._note = client, settings, client_id, note
        self.topics: Sequence[str] = ()
        self.fault = ""
        self.drops = 0
        self._client: Client | None = None  # while logged in
        self._subscribed: tuple[Sequence[str], object] = (), None
        self._inbox: Queue[Delivery] = Queue(BURST_BYTES // SMALLEST_CHARGE_BYTES)
        self._allowance, self._counted_at = float(BURST_BYTES), time.monotonic()
        self._is_closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, daemon=True)
        self._thread.start()

    @property
    def subscription(self) -> object:
        """None until `topics` are subscribed to. It is a new object after each reconnection."""
        topics, token = self._subscribed
        return token if topics == self.topics else None

    def wait_until_up(self) -> None:
        """Raise the fault, if the first attempt to log in and subscribe fails."""
        while not (self.subscription if self.topics else self._client):
            if self.fault:
                raise OperationError(self.fault)
            time.sleep(0.02)

    def publish(self, topic: str, payload: bytes) -> None:
        """With no connection the message is lost, as it would be out of date by the next."""
        if client := self._client:
            client.publish(topic, payload, _EXACTLY_ONCE)

    def receive(self) -> Delivery | None:
        try:
            return self._inbox.get_nowait()
        except Empty:
            return None

    def close(self) -> None:
        self._is_closed.set()
        self._thread.join(2)

    def _keep_connected(self) -> None:
        failures = 0
        while not self._is_closed.is_set():
            began = time.monotonic()
            try:
                reason = self._connect()
            except (OSError, ValueError, InputError) as error:
                reason = self._explained(error)
            self._client, self._subscribed = None, ((), None)
            if not self._is_closed.is_set():
                self.fault = f"{self._settings.address}: {reason}"
                self._note(self.fault)
            failures = 0 if time.monotonic() - began > KEEP_ALIVE_S else min(failures, len(_RETRY_S) - 1)
            self._is_closed.wait(_RETRY_S[failures])
            failures += 1

    def _connect(self) -> str:
        """Hold one connection for as long as it lasts, and return why it ended."""
        client, settings, reasons = self._new_client(), self._settings, list[str]()
        asked: list[Sequence[str]] = []  # the topics of each subscription that is not yet acknowledged

        def on_connect(_: Any, __: Any, ___: Any, result: Any, ____: Any) -> None:
            if result.is_failure:
                source = "password_file" if settings.password_file else PASSWORD_VARIABLE
                reasons.append(
                    f"the broker refused the login ({str(result).lower()}). "
                    f"Check username in {settings.path}, and the password in {source}."
                )
            else:
                self._client, self.fault = client, ""

        def on_subscribe(_: Any, __: Any, ___: Any, results: Any, ____: Any) -> None:
            topics = asked.pop(0)
            if any(result.is_failure for result in results):
                reasons.append(f"the broker does not let this login read {topics[0]}. Ask for that right.")
            else:
                self._subscribed = topics, object()

        def on_disconnect(*_: Any) -> None:
            reasons.append(
                "the connection was lost."
                if self._client
                else "the broker hung up at once. Check the scheme, the port and any certificate_file."
            )

        client.on_connect, client.on_subscribe, client.on_disconnect = on_connect, on_subscribe, on_disconnect
        client.connect(settings.host, settings.port, KEEP_ALIVE_S)
        client.loop_start()
        held: Sequence[str] = ()
        while not reasons and not self._is_closed.wait(0.02):
            if self._client and (wanted := self.topics) != held:
                if held:
                    client.unsubscribe(list(held))
                if held := wanted:
                    asked.append(wanted)
                    client.subscribe([(topic, _EXACTLY_ONCE) for topic in wanted])
        if not reasons:
            time.sleep(_FLUSH_S)
        client.disconnect()
        client.loop_stop()
        return reasons[0] if reasons else ""

    def _new_client(self) -> "Client":
        settings = self._settings
        client: Client = self._paho.Client(
            self._paho.CallbackAPIVersion.VERSION2,  # type: ignore[attr-defined]
            self._client_id,
            transport="websockets" if settings.websocket_path else "tcp",
            reconnect_on_failure=False,
        )
        client.suppress_exceptions = True  # or one would end its thread, and the connection would hang
        client.max_queued_messages_set(_MOST_UNSENT)
        client.on_message = lambda _, __, message: self._admit(message)
        if settings.websocket_path:
            client.ws_set_options(settings.websocket_path)
        if settings.tls:
            client.tls_set_context(settings.tls)
        if settings.username:
            client.username_pw_set(settings.username, settings.password())  # type: ignore[arg-type]
        return client

    def _explained(self, error: Exception) -> str:
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"the broker's certificate is not trusted ({error.verify_message.rstrip('.')}). "
                f"Check ca_file and the broker's name in {self._settings.path}, and this computer's date."
            )
        if isinstance(error, ssl.SSLError | ConnectionResetError | self._paho.WebsocketConnectionError):
            return "the broker does not speak this protocol here. Check the scheme and the port."
        if isinstance(error, InputError):
            return str(error)
        reason = getattr(error, "strerror", None) or error
        return (
            f"the broker cannot be reached ({str(reason).lower()}). Check the network, the host and the port."
        )

    def _admit(self, message: "MQTTMessage") -> None:
        now, size = time.monotonic(), len(message.payload)
        self._allowance = min(self._allowance + (now - self._counted_at) * BYTES_A_SECOND, BURST_BYTES)
        self._counted_at, charge = now, max(size, SMALLEST_CHARGE_BYTES)
        if size > LARGEST_MESSAGE_BYTES:
            return self._drop(f"Dropped a message of over {LARGEST_MESSAGE_BYTES >> 20} MB.")
        try:
            if charge > self._allowance:
                raise Full
            self._inbox.put_nowait(Delivery(message.topic, bytes(message.payload)))
            self._allowance -= charge
        except Full:
            self._drop(
                f"Dropping messages, as they come faster than {BYTES_A_SECOND // SMALLEST_CHARGE_BYTES} "
                f"or {BYTES_A_SECOND >> 20} MB a second."
            )

    def _drop(self, reason: str) -> None:
        self.drops += 1
        self._note(reason)
