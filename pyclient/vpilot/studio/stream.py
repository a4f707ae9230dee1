"""The live view's socket.

The page sends `{"set": settings}` and `{"next": true}`. It gets one `view` for each `next`, so a slow page skips
pictures and never lags, while the world and a recording keep their pace.
"""

import asyncio
import contextlib
import json
import logging
import queue
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from deepgtav.errors import DriverError, VpilotError, WireError
from vpilot.config.presets import validate
from vpilot.studio.choices import RATE, LiveSettings, StudioConfig
from vpilot.studio.gallery import DatasetRegistry
from vpilot.studio.replies import to_json

if TYPE_CHECKING:
    from vpilot.studio.live import LiveWorld

Post = Callable[[dict[str, object] | None], None]  # None ends the conversation

_log = logging.getLogger(__name__)


class LiveThread(threading.Thread):
    """Keeps a world in step with the clock and with the page's settings."""

    def __init__(
        self, config: StudioConfig, datasets: DatasetRegistry, post: Post, predecessor: "LiveThread | None"
    ) -> None:
        super().__init__(name="live view", daemon=True)
        self._config, self._datasets, self._post, self._predecessor = config, datasets, post, predecessor
        self._inbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._ending = threading.Event()
        self._settings = LiveSettings(map=next(iter(config.maps)))
        self._view_is_due = False

    def submit(self, message: object) -> None:
        self._inbox.put(message)

    def end(self) -> None:
        self._ending.set()

    def run(self) -> None:
        try:
            self._post(
                {"busy": "Starting the world. The very first start compiles the simulator, which takes a while."}
            )
            if self._predecessor:  # the game serves one client
                self._predecessor.end()
                self._predecessor.join()
                self._predecessor = None
            from vpilot.studio.live import LiveWorld

            with contextlib.closing(LiveWorld(self._config, self._keep)) as world:
                world.apply(self._settings)
                self._post({"wishes": self._settings.model_dump(mode="json")})
                self._loop(world)
            self._post({"ended": "The live view was opened in another page, or the studio was stopped."})
        except DriverError as error:
            _log.error("%s", error)
            self._post({"ended": f"The driver failed: {error.__cause__!r}. The terminal has its traceback."})
        except (VpilotError, OSError) as error:
            self._post({"ended": str(error)})
        except Exception as error:
            _log.exception("the live view failed")
            self._post({"ended": f"{type(error).__name__}: {error}"})
        finally:
            self._post(None)

    def _loop(self, world: "LiveWorld") -> None:
        due, is_fresh = time.monotonic(), True
        while not self._ending.wait(max(due - time.monotonic(), 0)):
            # A busy machine slows the world down; it does not hurry to catch up afterwards.
            due = max(due + 1 / RATE, time.monotonic())
            for _ in range(self._inbox.qsize()):
                is_fresh |= self._handle(world, self._inbox.get())
            if not self._settings.paused:
                world.step()
                is_fresh = True
            if self._view_is_due and is_fresh:
                self._view_is_due = is_fresh = False
                self._post({"view": world.view()})

    def _handle(self, world: "LiveWorld", message: object) -> bool:
        """Whether the picture may have changed."""
        if message == {"next": True}:
            self._view_is_due = True
            return False
        try:
            changes = message.get("set") if isinstance(message, dict) else None
            if not isinstance(changes, dict):
                raise VpilotError('expected {"set": {...}} or {"next": true}')
            settings = validate(LiveSettings, self._settings.model_dump() | changes, "live view")
            is_new_map = settings.map != self._settings.map
            if is_new_map or settings.model not in (None, self._settings.model):
                self._post({"busy": f"Loading {settings.map if is_new_map else settings.model}"})
            world.apply(settings)
            self._settings = settings
        except WireError:
            raise
        except VpilotError as error:
            self._post({"refused": str(error)})
        self._post({"wishes": self._settings.model_dump(mode="json")})
        return True

    def _keep(self, folder: Path, count: int) -> None:
        with contextlib.suppress(VpilotError):  # a recording without samples leaves no dataset
            self._post({"saved": {"dataset": self._datasets.add(folder), "path": str(folder), "samples": count}})


class LiveView:
    """There is one world. The page that connected last has it."""

    def __init__(self, config: StudioConfig, datasets: DatasetRegistry) -> None:
        self._config, self._datasets = config, datasets
        self._thread: LiveThread | None = None
        self.router = APIRouter()
        self.router.add_api_websocket_route("/api/live", self._serve)

    def close(self) -> None:
        """Waits until a recording is finished."""
        if self._thread:
            self._thread.end()
            self._thread.join(timeout=10)

    async def _serve(self, socket: WebSocket) -> None:
        loop = asyncio.get_running_loop()
        outbox: asyncio.Queue[str | None] = asyncio.Queue()

        def post(message: dict[str, object] | None) -> None:
            with contextlib.suppress(RuntimeError):  # the server has stopped
                loop.call_soon_threadsafe(outbox.put_nowait, to_json(message) if message else None)

        async def forward() -> None:
            with contextlib.suppress(WebSocketDisconnect, RuntimeError):
                while text := await outbox.get():
                    await socket.send_text(text)
                await socket.close()

        await socket.accept()
        thread = self._thread = LiveThread(self._config, self._datasets, post, self._thread)
        thread.start()
        sender = asyncio.create_task(forward())
        try:
            while (message := await socket.receive())["type"] == "websocket.receive":
                thread.submit(_parsed(message.get("text") or ""))
        finally:
            thread.end()
            sender.cancel()


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
