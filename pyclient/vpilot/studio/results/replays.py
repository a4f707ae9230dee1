"""The one thread that replays runs, and the runs that it has ready."""

import asyncio
import contextlib
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

from deepgtav.errors import VpilotError
from vpilot.config.digests import SIMULATOR
from vpilot.link import Link, connect
from vpilot.studio.results.folder import ResultFolder
from vpilot.studio.results.moment import moment
from vpilot.studio.results.playback import Playback
from vpilot.workers.journal import Row

Answer = TypeVar("Answer")

_SLICE = 200  # steps that are driven before another request has its turn
_MOST_LINKS = 2
_MOST_STEPS, _STEPS_OF_A_RUN = 100_000, 1000  # kept at 2 kB each; a run counts as at least so many
_MOST_MAPS, _MOST_AHEAD = 24, 12  # maps and long runs that are prepared
_LONG = 150.0  # s


class Replays:
    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(1, "replays")
        self._links: dict[object, Link] = {}
        self._playbacks: dict[object, Playback] = {}
        self._closed = threading.Event()
        self._preparing: threading.Thread | None = None

    async def moment(self, folder: ResultFolder, run: int, seconds: float) -> Row:
        return await self._call(lambda: moment(self._playback(folder, run), seconds))

    async def summary(self, folder: ResultFolder, run: int) -> Row:
        """Of the whole run. Its `note` says how far the replay can be trusted."""
        playback = await self._call(lambda: self._playback(folder, run))
        while not playback.finished:
            await self._call(lambda: playback.advance(playback.reached + _SLICE))
        changed = await asyncio.to_thread(folder.changed_inputs)
        return await self._call(playback.summary) | {"note": _note(playback.difference, changed)}

    def prepare(self, folders: Callable[[], Sequence[ResultFolder]]) -> None:
        """In the background, load the simulator, build the maps' scenery, and replay the longest runs."""
        self._preparing = threading.Thread(target=self._prepare, args=[folders], name="scenery", daemon=True)
        self._preparing.start()

    def close(self) -> None:
        self._closed.set()
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._preparing:
            self._preparing.join(timeout=5)

    async def _call(self, work: Callable[[], Answer]) -> Answer:
        return await asyncio.wrap_future(self._thread.submit(work))

    def _playback(self, folder: ResultFolder, run: int) -> Playback:
        """It outlasts the growth of its folder."""
        assets = tuple(folder.copies.get(name, name) for name in folder.job.assets)
        world = assets, tuple(folder.copies.items())
        link = _recent(self._links, world, lambda: connect(assets=assets, copies=folder.copies))
        playback = _recent(self._playbacks, (folder.identity(run), world), lambda: Playback(folder, run, link))
        if len(self._links) > _MOST_LINKS:
            del self._links[next(iter(self._links))]
        kept = self._playbacks
        while len(kept) > 2 and sum(max(one.steps, _STEPS_OF_A_RUN) for one in kept.values()) > _MOST_STEPS:
            del kept[next(iter(kept))]
        return playback

    def _prepare(self, folders: Callable[[], Sequence[ResultFolder]]) -> None:
        """What fails here is said when a run is opened."""
        from vpilot_sim.session.warm_up import build_map

        runs = [(folder, row) for folder in folders() for row in folder.replayable()]
        maps = dict.fromkeys(folder.copies.get(name, name) for folder, row in runs if (name := row["map"]))
        for folder, row in runs[:1]:
            self._replay_ahead(folder, row["run"], 0)
        for name in list(maps)[1:_MOST_MAPS]:
            with contextlib.suppress(VpilotError, OSError):
                if not self._closed.is_set():
                    build_map(name, True, self._closed.is_set)
        for folder, row in sorted(runs, key=lambda run: -run[1]["seconds"])[:_MOST_AHEAD]:
            if row["seconds"] > _LONG:
                self._replay_ahead(folder, row["run"], sys.maxsize)

    def _replay_ahead(self, folder: ResultFolder, run: int, steps: int) -> None:
        with contextlib.suppress(VpilotError, OSError, RuntimeError, CancelledError):  # the last two once closed
            playback = self._thread.submit(self._playback, folder, run).result()
            self._thread.submit(moment, playback, 0.0).result()
            while not playback.finished and playback.reached < steps:
                self._thread.submit(playback.advance, playback.reached + _SLICE).result()


def _recent(kept: dict[object, Answer], key: object, make: Callable[[], Answer]) -> Answer:
    """The least recently used stays first."""
    kept[key] = value = kept.pop(key) if key in kept else make()
    return value


def _note(difference: float | None, changed: Sequence[str]) -> str | None:
    files = ", ".join(name for name in changed if name != SIMULATOR)
    if difference is not None:
        if files:
            cause = f"{files} has changed"
        elif changed:
            cause = "it was driven with another version"
        else:
            cause = "it was driven in another world, such as the game, or its files were edited"
        return (
            f"This version of the simulator no longer reproduces this run from {difference:.1f} s on: {cause}. "
            "The line, the faults and the controls are the stored ones. Later pictures and speeds are not."
        )
    if changed:
        cause = f"{files} has changed since this run" if files else "This run is from another version of the simulator"
        return f"{cause}. Its path and its result repeat, but the pictures and the traffic may differ."
    return None
