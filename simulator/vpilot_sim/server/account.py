"""One client's share of a server. What it asks for is reserved before any of it is allocated."""

import contextlib
import threading
from collections.abc import Callable, Iterator

from deepgtav.errors import MessageError
from vpilot_sim.core.cpu import cores
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.server.budget import SMALL, in_mib
from vpilot_sim.server.footprint import MIB, session_bytes, world_bytes
from vpilot_sim.server.map_pool import MapPool
from vpilot_sim.server.process import trim_heap
from vpilot_sim.session.demand import Demand

# With many more threads at work than cores, the one that holds the GIL waits for a core, and every client with it.
_large_samples = threading.Semaphore(max(4, 2 * cores()))


class Account:
    """`check` raises once the client has gone, and ends any wait on its behalf.

    Attributes:
        turn: To hold while a sample is made. Clients that need more than an ordinary one take turns.
    """

    def __init__(self, maps: MapPool, limit: int, check: Callable[[], object]) -> None:
        self._maps, self._ledger, self._limit, self._check = maps, maps.ledger, limit, check
        self.turn: contextlib.AbstractContextManager[object] = contextlib.nullcontext()
        self._map: str | None = None
        self._session_bytes = self._world_bytes = 0

    @contextlib.contextmanager
    def admit(self, demand: Demand) -> Iterator[RoadMap]:
        """For a `Session`, which has dropped its renderers. Its old world lives until the new one has started."""
        self._within_limit(session_bytes(demand, lanes=0))  # before a map is built in vain
        name, road_map = self._maps.acquire(demand.map, bool(demand.sizes), self._check)
        left: str | None = name
        before = self._session_bytes
        try:
            lanes = len(road_map.lanes)
            needed, world = self._within_limit(session_bytes(demand, lanes)), world_bytes(demand.cars, lanes)
            self._ledger.reserve(self, max(needed, self._world_bytes + world), "that request", self._check)
            yield road_map
            left, self._map, self._session_bytes, self._world_bytes = self._map, name, needed, world
            self.turn = _large_samples if needed > SMALL else contextlib.nullcontext()
        finally:
            if before > min(self._session_bytes + MIB, SMALL):  # An ordinary client's next map reuses what is freed.
                trim_heap()
            self._settle(left)

    def close(self) -> None:
        """After the session has been freed."""
        self._session_bytes = 0
        trim_heap()
        self._settle(self._map)

    def _within_limit(self, needed: int) -> int:
        if needed > self._limit:
            raise MessageError(
                f"dataset: needs {in_mib(needed)} of the server's memory, and a client may have {in_mib(self._limit)}; "
                "ask for fewer pixels, buffers or cars, or give vpilot serve more --client-memory"
            )
        return needed

    def _settle(self, left_map: str | None) -> None:
        self._ledger.record(self, self._session_bytes)
        if left_map is not None:
            self._maps.release(left_map)
