"""A real MQTT broker on loopback, with one simulated instrument attached to it from inside."""

import asyncio
import logging
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from amqtt.adapters import StreamReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.plugins.base import BaseAuthPlugin

# It warns of every client that hangs up.
logging.getLogger("amqtt").addHandler(logging.NullHandler())
logging.getLogger("transitions").addHandler(logging.NullHandler())


class LoopbackBroker:
    """Runs on a thread of its own, and admits one login.

    Attributes
    ----------
    on_message, on_client
        Are called on that thread: with each topic and payload that a client publishes, and when one logs in.
    """

    def __init__(self, user: str, password: str, port: int = 0) -> None:
        self.login = (user, password)
        self.on_message: Callable[[str, bytes], None] = lambda topic, payload: None
        self.on_client: Callable[[], None] = lambda: None
        self._socket = socket.create_server(("127.0.0.1", port))
        self.target = f"127.0.0.1:{self._socket.getsockname()[1]}"
        self._reachable = True
        self._clients: set[asyncio.StreamWriter] = set()
        self._outbox: asyncio.Queue[tuple[str, bytes] | None] = asyncio.Queue()
        started: Future[asyncio.AbstractEventLoop] = Future()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve(started)), name="broker", daemon=True)
        self._thread.start()
        self._loop = started.result()

    def publish(self, topic: str, payload: bytes) -> None:
        self._call(lambda: self._outbox.put_nowait((topic, payload)))

    def set_reachable(self, reachable: bool) -> None:
        """Play a network that drops every client, and turns them away until it is back."""
        self._reachable = reachable
        if not reachable:
            self._call(self._drop_clients)

    def close(self) -> None:
        self._call(lambda: self._outbox.put_nowait(None))
        self._thread.join()

    def _call(self, action: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The broker has been closed.
            self._loop.call_soon_threadsafe(action)

    def _drop_clients(self) -> None:
        for client in self._clients:
            client.transport.abort()

    async def _serve(self, started: Future[asyncio.AbstractEventLoop]) -> None:
        try:
            # An external listener, because the broker's own cannot say which free port it took.
            listeners = {"default": {"type": "external"}}
            self._broker = Broker({"listeners": listeners, "plugins": {f"{__name__}.{Doorway.__name__}": {}}})
            self._broker.plugins_manager.get_plugin(Doorway.__name__).owner = self
            await self._broker.start()
            server = await asyncio.start_server(self._admit, sock=self._socket)
        except Exception as error:
            started.set_exception(error)
            return
        loop = asyncio.get_running_loop()
        loop.set_exception_handler(_report_unless_hung_up)
        started.set_result(loop)
        while message := await self._outbox.get():
            await self._broker.internal_message_broadcast(*message, qos=0)
        server.close()
        self._drop_clients()
        await self._broker.shutdown()

    async def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.add(writer)
        try:
            if self._reachable:
                writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                await self._broker.external_connected(
                    StreamReaderAdapter(reader), StreamWriterAdapter(writer), "default"
                )
        finally:
            self._clients.discard(writer)
            writer.close()


class Doorway(BaseAuthPlugin):  # type: ignore[misc]
    """The broker's plug-in, through which its owner checks logins and hears messages."""

    owner: LoopbackBroker

    @dataclass
    class Config:
        """It has no options."""

    async def authenticate(self, *, session: Any) -> bool:
        if admitted := (session.username, session.password) == self.owner.login:
            self.owner.on_client()
        return admitted

    async def on_broker_message_broadcast(self, *, client_id: str, message: Any) -> None:
        self.owner.on_message(message.topic, bytes(message.data))


def _report_unless_hung_up(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    if not isinstance(context.get("exception"), ConnectionError | asyncio.CancelledError):
        loop.default_exception_handler(context)
