"""The live view's socket.

The page sends `{"set": wishes}` and `{"next": true}`. It gets one `view` for each `next`, so a slow page skips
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
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from deepgtav.errors import VpilotError, WireError
from vpilot.config.presets import validate
from vpilot.studio.choices import RATE, LiveSettings, Setup
from vpilot.studio.gallery import DatasetRegistry
from vpilot.studio.replies import to_json

Post = Callable[[dict[str, Any] | None], None]  # None ends the conversation

_log = logging.getLogger(__name__)


class Runner(threading.Thread):
    """Keeps a world in step with the clock and with the page's wishes."""

    def __init__(self, setup: Setup, shelf: DatasetRegistry, post: Post, predecessor: "Runner | None") -> None:
        super().__init__(name="live view", daemon=True)
        self._setup, self._shelf, self._post, self._predecessor = setup, shelf, post, predecessor
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._ending = threading.Event()
        self._wishes = LiveSettings(map=next(iter(setup.maps)))
        self._view_is_due = False

    def tell(self, message: Any) -> None:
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

            with contextlib.closing(LiveWorld(self._setup, self._keep)) as world:
                world.apply(self._wishes)
                self._post({"wishes": self._wishes.model_dump(mode="json")})
                self._loop(world)
            self._post({"ended": "The live view was opened in another page, or the studio was stopped."})
        except (VpilotError, OSError) as error:
            self._post({"ended": str(error)})
        except Exception as error:
            _log.exception("the live view failed")
            self._post({"ended": f"{type(error).__name__}: {error}"})
        finally:
            self._post(None)

    def _loop(self, world: Any) -> None:
        due, is_fresh = time.monotonic(), True
        while not self._ending.wait(max(due - time.monotonic(), 0)):
            # A busy machine slows the world down; it does not hurry to catch up afterwards.
            due = max(due + 1 / RATE, time.monotonic())
            for _ in range(self._inbox.qsize()):
                is_fresh |= self._heed(world, self._inbox.get())
            if not self._wishes.paused:
                world.step()
                is_fresh = True
            if self._view_is_due and is_fresh:
                self._view_is_due = is_fresh = False
                self._post({"view": world.view()})

    def _heed(self, world: Any, message: Any) -> bool:
        """Whether the picture may have changed."""
        if message == {"next": True}:
            self._view_is_due = True
            return False
        try:
            changes = message.get("set") if isinstance(message, dict) else None
            if not isinstance(changes, dict):
                raise VpilotError('expected {"set": {...}} or {"next": true}')
            wishes = validate(LiveSettings, self._wishes.model_dump() | changes, "live view")
            if wishes.map != self._wishes.map or wishes.model not in (None, self._wishes.model):
                self._post({"busy": f"Loading {wishes.map if wishes.map != self._wishes.map else wishes.model}"})
            world.apply(wishes)
            self._wishes = wishes
        except WireError:
            raise
        except VpilotError as error:
            self._post({"refused": str(error)})
        self._post({"wishes": self._wishes.model_dump(mode="json")})
        return True

    def _keep(self, folder: Path, count: int) -> None:
        with contextlib.suppress(VpilotError):  # a take without samples leaves no dataset
            self._post({"saved": {"dataset": self._shelf.add(folder), "path": str(folder), "samples": count}})


class LiveView:
    """There is one world. The page that connected last has it."""

    def __init__(self, setup: Setup, shelf: DatasetRegistry) -> None:
        self._setup, self._shelf = setup, shelf
        self._runner: Runner | None = None
        self.router = APIRouter()
        self.router.add_api_websocket_route("/api/live", self._converse)

    def close(self) -> None:
        """Waits until a recording is finished."""
        if self._runner:
            self._runner.end()
            self._runner.join(timeout=10)

    async def _converse(self, socket: WebSocket) -> None:
        loop = asyncio.get_running_loop()
        outbox: asyncio.Queue[str | None] = asyncio.Queue()

        def post(message: dict[str, Any] | None) -> None:
            with contextlib.suppress(RuntimeError):  # the server has stopped
                loop.call_soon_threadsafe(outbox.put_nowait, to_json(message) if message else None)

        async def speak() -> None:
            with contextlib.suppress(WebSocketDisconnect, RuntimeError):
                while text := await outbox.get():
                    await socket.send_text(text)
                await socket.close()

        await socket.accept()
        runner = self._runner = Runner(self._setup, self._shelf, post, self._runner)
        runner.start()
        speaker = asyncio.create_task(speak())
        try:
            while (message := await socket.receive())["type"] == "websocket.receive":
                runner.tell(_parsed(message.get("text") or ""))
        finally:
            runner.end()
            speaker.cancel()


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
