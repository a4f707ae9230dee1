"""The live view's socket.

The page sends `{"set": settings}`, `{"next": true}` and `{"save_route": true}`. It gets one `view` for each `next`, so
a slow page skips pictures and never lags, while the world and a recording keep their pace.
"""

import asyncio
import contextlib
import json

from fastapi import APIRouter, WebSocket, WebSocketDisconnect

from vpilot.studio.choices import StudioConfig
from vpilot.studio.registry import DatasetRegistry
from vpilot.studio.replies import to_json
from vpilot.studio.session import LiveSession

_CLOSE_SECONDS = 3.0  # for the world to let go of its host


class LiveView:
    """There is one world. The page that connected last has it."""

    def __init__(self, config: StudioConfig, datasets: DatasetRegistry) -> None:
        self._config, self._datasets = config, datasets
        self._session: LiveSession | None = None
        self.router = APIRouter()
        self.router.add_api_websocket_route("/api/live", self._serve)

    def close(self) -> None:
        """Waits until a recording is finished."""
        if self._session:
            self._session.end_and_save()
            self._session.join(_CLOSE_SECONDS)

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
        query = socket.query_params.get("set")
        session = self._session = LiveSession(self._config, self._datasets, post, self._session, query)
        session.start()
        sender = asyncio.create_task(forward())
        try:
            while (message := await socket.receive())["type"] == "websocket.receive":
                session.submit(_parsed(message.get("text") or ""))
        finally:
            session.end()
            sender.cancel()


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
