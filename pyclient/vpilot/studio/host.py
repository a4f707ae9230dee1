"""A link to a host that may hang, for a caller that must go on answering its page."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent import futures
from typing import Any, TypeVar

from deepgtav.controls import Controls
from deepgtav.errors import ClosedError
from deepgtav.sample import Sample
from vpilot.link.base import Keys, LinkWrapper
from vpilot.link.remote import RemoteLink

Result = TypeVar("Result")

STALL_SECONDS = 2.5  # without an answer, after which the page is told
_POLL_SECONDS = 0.25
_CLOSE_SECONDS = 1.0


class WatchedLink(LinkWrapper):
    """Talks to the host on a thread of its own.

    While an answer is late, the caller's thread runs `keep_waiting`, which may give it up for good by returning False.
    `on_stall` gets a sentence once it is very late, and None when the wait is over.
    """

    def __init__(
        self, host: str, token: str | None, keep_waiting: Callable[[], bool], on_stall: Callable[[str | None], None]
    ) -> None:
        self._host, self._keep_waiting, self._on_stall = host, keep_waiting, on_stall
        self._calls: queue.SimpleQueue[tuple[Callable[[], Any], futures.Future[Any]] | None] = queue.SimpleQueue()
        self._remote: RemoteLink | None = None
        self._thread = threading.Thread(target=self._run, name="live view's host", daemon=True)
        self._thread.start()

        def connect() -> RemoteLink:
            self._remote = RemoteLink(host, token)
            return self._remote

        try:
            super().__init__(self._call(connect, "Is it running?"))
        except BaseException:
            self._calls.put(None)
            raise

    def start(self, scenario: Keys, dataset: Keys) -> Sample:
        return self._call(lambda: self.link.start(scenario, dataset), "It may still be building the world.")

    def configure(self, scenario: Keys, dataset: Keys, respawn: bool = True, recentre: bool = False) -> Sample:
        return self._call(lambda: self.link.configure(scenario, dataset, respawn, recentre))

    def step(self, controls: Controls) -> Sample:
        return self._call(lambda: self.link.step(controls))

    def close(self) -> None:
        self._calls.put(None)
        self._thread.join(_CLOSE_SECONDS)
        self._abort()

    def _call(self, function: Callable[[], Result], advice: str = "The view goes on when it does.") -> Result:
        answer: futures.Future[Result] = futures.Future()
        self._calls.put((function, answer))
        late, is_stalled = time.monotonic() + STALL_SECONDS, False
        try:
            while not futures.wait([answer], _POLL_SECONDS).done:
                if not self._keep_waiting():
                    self._abort()
                    raise ClosedError(f"gave up waiting for {self._host}")
                if not is_stalled and time.monotonic() >= late:
                    is_stalled = True
                    self._on_stall(f"{self._host} does not answer. {advice}")
        finally:
            if is_stalled:
                self._on_stall(None)
        return answer.result()

    def _abort(self) -> None:
        if self._remote:
            self._remote.abort()

    def _run(self) -> None:
        while call := self._calls.get():
            function, answer = call
            try:
                answer.set_result(function())
            except Exception as error:
                answer.set_exception(error)
        if self._remote:
            self._remote.close()
