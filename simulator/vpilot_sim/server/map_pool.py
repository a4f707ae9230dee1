"""The maps that a server has in memory. A client waits for its own map, and for no other."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from deepgtav.errors import MessageError, VpilotError, WireError
from vpilot_sim.core.cache import CacheMissError, read_only
from vpilot_sim.core.cpu import cores
from vpilot_sim.maps.names import MapName, parse_name
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.maps.store import load_seeded_map
from vpilot_sim.scenery.store import load_scenery
from vpilot_sim.server import footprint
from vpilot_sim.server.budget import POLL_INTERVAL, Ledger
from vpilot_sim.server.process import trim_heap
from vpilot_sim.session.library import Library
from vpilot_sim.session.warm_up import build_map

_UNUSED_SHARE = 1 / 16  # of the server's memory, for maps that no client is on


@dataclass(eq=False)
class _Entry:
    name: str
    seeded: MapName | None  # The others are few, and stay: the shipped maps, and those that the server was given.
    users: int = 0
    size: int = 0
    road_map: RoadMap | None = None
    has_scenery: bool = False
    loading: threading.Lock = field(default_factory=threading.Lock)

    def serves(self, scenery: bool) -> bool:
        return self.road_map is not None and (self.has_scenery or not scenery)


class MapPool:
    """Maps that are not in the cache folder are built by other processes, a few at a time."""

    def __init__(self, library: Library, memory: int, closing: threading.Event) -> None:
        self.ledger = Ledger(memory, self._evict_oldest)
        self._library, self._closing = library, closing
        self._entries: dict[str, _Entry] = {}  # the least recently used first
        self._builders = threading.Semaphore(max(2, cores() // 2))  # A client has one build at most.

    def preload(self, name: str) -> None:
        """One of the server's own, of any size, in this process and whatever the budget."""
        self._load(self._entry(name), scenery=True)

    def acquire(self, name: str | None, scenery: bool, check: Callable[[], object]) -> tuple[str, RoadMap]:
        """The map, and the name to `release` it by. While this waits, `check` may raise."""
        with self.ledger.lock:
            entry = self._entry(self._library.resolve(name))
            entry.users += 1
        try:
            if not entry.serves(scenery):
                with _holding(entry.loading, check):
                    if not entry.serves(scenery):
                        self._load_or_build(entry, scenery, check)
        except BaseException:
            self.release(entry.name)
            raise
        assert entry.road_map is not None
        return entry.name, entry.road_map

    def release(self, name: str) -> None:
        with self.ledger.lock:
            entry = self._entries.pop(name)
            entry.users -= 1
            if entry.users or entry.road_map is not None:
                self._entries[name] = entry
            while sum(entry.size for entry in self._unused()) > _UNUSED_SHARE * self.ledger.limit:
                self._evict_oldest()

    def _entry(self, name: str) -> _Entry:
        parsed = None if name in self._library.given else parse_name(name)
        return self._entries.setdefault(
            name, _Entry(name, parsed if parsed and parsed != MapName(parsed.kind) else None)
        )

    def _load_or_build(self, entry: _Entry, scenery: bool, check: Callable[[], object]) -> None:
        try:
            with contextlib.suppress(CacheMissError):
                with self.ledger.borrowed(footprint.LOADING, "loading that map", check), read_only():
                    self._load(entry, scenery)
                return
            with (
                _holding(self._builders, check) if entry.seeded else contextlib.nullcontext(),
                self.ledger.borrowed(footprint.BUILDING, "building that map", check),
            ):
                build_map(self._library.source(entry.name), scenery, self._closing.is_set)
                self._load(entry, scenery)  # which builds it again, if the cache folder cannot be written
        except (MessageError, WireError):
            raise
        except VpilotError as error:
            raise MessageError(f"scenario.map: {error}") from None

    def _load(self, entry: _Entry, scenery: bool) -> None:
        road_map, assets = entry.road_map, self._library.assets
        road_map = road_map or (load_seeded_map(entry.seeded) if entry.seeded else self._library.road_map(entry.name))
        size = 0
        if scenery:
            loaded = load_scenery(road_map, assets)
            size = footprint.scenery_bytes(loaded, bool(assets))
            if assets:
                self.ledger.record("textures with the assets'", loaded.texels.nbytes)
        entry.size = size + footprint.map_bytes(road_map)
        self.ledger.record(entry, entry.size)
        entry.road_map, entry.has_scenery = road_map, scenery

    def _unused(self) -> list[_Entry]:
        return [entry for entry in self._entries.values() if entry.seeded and not entry.users]

    def _evict_oldest(self) -> bool:
        for entry in self._unused()[:1]:
            del self._entries[entry.name]
            entry.road_map = None
            trim_heap()
            self.ledger.record(entry, 0)
            return True
        return False


@contextlib.contextmanager
def _holding(lock: "threading.Lock | threading.Semaphore", check: Callable[[], object]) -> Iterator[None]:
    while not lock.acquire(timeout=POLL_INTERVAL):
        check()
    try:
        yield
    finally:
        lock.release()
