"""A server's memory: who holds how much of it, and whether there is room for more."""

import contextlib
import math
import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass

from deepgtav.errors import MessageError
from vpilot_sim.server.footprint import MIB, PROGRAM

POLL_INTERVAL = 0.1  # s between looks at whether a client that waits is still there
SMALL = 32 * MIB  # an ordinary client needs no more
_KEPT_FOR_SMALL = 1 / 16  # of the server's memory, so that such a client finds room beside greedy ones


@dataclass(frozen=True)
class Budgets:
    """In bytes."""

    server: int = 8 << 30  # with the processes that it starts
    client: int = 2 << 30  # without its map, which others may share


def in_mib(size: float) -> str:
    return f"{math.ceil(size / MIB)} MiB"


class Ledger:
    """`reclaim` frees something that nobody uses, and says whether there was any. It is called under `lock`."""

    def __init__(self, limit: int, reclaim: Callable[[], bool]) -> None:
        self.lock = threading.Condition()
        self.limit, self._reclaim = limit, reclaim
        self._held: dict[Hashable, int] = {"program": PROGRAM}
        self._borrowed = 0  # of what is held, the part that will be given back whatever the clients do

    @property
    def used(self) -> int:
        with self.lock:
            return sum(self._held.values())

    def record(self, owner: Hashable, size: int) -> None:
        """Of memory that is taken already, or that was reserved."""
        with self.lock:
            self._held[owner] = size
            if not size:
                del self._held[owner]
            self.lock.notify_all()

    def reserve(self, owner: Hashable, size: int, purpose: str, check: Callable[[], object]) -> None:
        """Let the owner hold at least that much. It waits only for borrowed memory; `check` may raise meanwhile."""
        limit = self.limit if size <= SMALL else int(self.limit * (1 - _KEPT_FOR_SMALL))
        with self.lock:
            while size > (own := self._held.get(owner, 0)):
                free = limit - self.used + own
                if size <= free:
                    self._held[owner] = size
                elif not self._reclaim():
                    if size > free + self._borrowed:
                        raise MessageError(
                            f"server: {purpose} needs {in_mib(size)} of memory, and {in_mib(max(free, 0))} is free; "
                            "ask for less, try later, or give vpilot serve more --memory"
                        )
                    self.lock.wait(POLL_INTERVAL)
                    check()

    @contextlib.contextmanager
    def borrowed(self, size: int, purpose: str, check: Callable[[], object]) -> Iterator[None]:
        """For work that ends by itself, so that others can wait for it instead of being refused."""
        owner = object()
        with self.lock:
            self.reserve(owner, size, purpose, check)
            self._borrowed += size
        try:
            yield
        finally:
            with self.lock:
                self._borrowed -= size
                self.record(owner, 0)
