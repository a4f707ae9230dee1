"""Accepts clients, and gives each a thread and a world. The kernels release the GIL, so they use all the cores."""

import ipaddress
import logging
import os
import socket
import threading
from typing import Self

from deepgtav import limits
from deepgtav.errors import ClosedError, VpilotError
from deepgtav.framing import Channel
from vpilot_sim.server.access import Access
from vpilot_sim.server.account import Account
from vpilot_sim.server.budget import Budgets, in_mib
from vpilot_sim.server.connection import Connection, Deadlines
from vpilot_sim.server.map_pool import MapPool
from vpilot_sim.server.trial import run_trial
from vpilot_sim.session.library import Library
from vpilot_sim.session.session import Session

_log = logging.getLogger(__name__)
_POLL_INTERVAL = 0.2  # s between checks of whether the server is closing


class Server:
    """Listens from the moment it is made. In a `with` block it serves from a thread of its own."""

    def __init__(
        self,
        bind: str = "127.0.0.1",
        port: int = limits.PORT,
        library: Library | None = None,
        access: Access | None = None,
        deadlines: Deadlines | None = None,
        budgets: Budgets | None = None,
    ) -> None:
        self._library = library or Library()
        self._access = access or Access()
        self._deadlines = deadlines or Deadlines()
        self._budgets = budgets or Budgets()
        self._closing = threading.Event()
        self._maps = MapPool(self._library, self._budgets.server, self._closing)
        self._clients: dict[Channel, threading.Thread] = {}
        self._socket = _listen(bind, port, self._access)
        host, self.port = self._socket.getsockname()[:2]
        self.address = _format_address(host, self.port)

    def warm_up(self) -> None:
        """Compile the kernels and load the server's own maps and assets, so that no client waits or finds a mistake."""
        needed = run_trial(self._library)
        for name in self._library.given or self._library.names[:1]:
            self._maps.preload(name)
        if (needed := needed + self._maps.ledger.used) > self._budgets.server:
            raise VpilotError(
                f"--memory: expected at least {in_mib(needed)} for these maps and one client, "
                f"got {in_mib(self._budgets.server)}"
            )

    def serve_forever(self) -> None:
        try:
            while not self._closing.is_set():
                self._accept()
        finally:
            self.close()

    def close(self) -> None:
        """Stop listening, and end every connection."""
        self._closing.set()
        self._socket.close()
        for channel in list(self._clients):
            channel.abort()

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self.serve_forever, name="vpilot-server", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        for thread in list(self._clients.values()):
            thread.join()

    def _accept(self) -> None:
        try:
            connection, address = self._socket.accept()
        except TimeoutError:
            return
        except OSError as error:  # the client has gone already, or the process is out of files
            if not self._closing.wait(_POLL_INTERVAL):
                _log.warning("could not accept a client: %s", error)
            return
        channel = Channel(connection, _format_address(*address[:2]))
        trusted = self._access.trusts(address[0])
        if not trusted and self._access.token is None:
            _log.warning("%s: refused, since it is in no allowed network", channel.peer)
            channel.close()
        elif len(self._clients) >= limits.MAX_CLIENTS:
            _log.warning("%s: refused, since there are %d clients already", channel.peer, limits.MAX_CLIENTS)
            channel.close()
        else:
            self._clients[channel] = threading.Thread(target=self._serve, args=(channel, trusted), daemon=True)
            self._clients[channel].start()

    def _serve(self, channel: Channel, trusted: bool) -> None:
        def check() -> None:
            if self._closing.is_set():
                raise ClosedError(f"closed the connection to {channel.peer}")
            channel.wait(0)  # which raises if the client has left

        account = Account(self._maps, self._budgets.client, check)
        session = Session(self._library, admit=account.admit)
        try:
            Connection(channel, session, account, self._access, trusted, self._deadlines).run()
        finally:
            session.drop_renderers()
            del session
            account.close()
            channel.close()
            del self._clients[channel]


def _listen(bind: str, port: int, access: Access) -> socket.socket:
    try:
        address = ipaddress.ip_address("127.0.0.1" if bind.lower() == "localhost" else bind)
    except ValueError:
        raise VpilotError(f"--bind: expected an IP address of this machine, or 0.0.0.0 for all, got {bind!r}") from None
    if access.is_open and not address.is_loopback:
        raise VpilotError(f"listening on {bind} would let anyone in: give --token, or --allow with a network")
    family = socket.AF_INET if address.version == 4 else socket.AF_INET6
    try:
        listener = socket.create_server((str(address), port), family=family, backlog=2 * limits.MAX_CLIENTS)
    except OSError as error:
        cause = os.strerror(error.errno) if os.name == "posix" and error.errno else error
        raise VpilotError(f"cannot listen on {_format_address(bind, port)}: {cause}") from None
    listener.settimeout(_POLL_INTERVAL)
    return listener


def _format_address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
