"""One page's use of the live view: a thread that keeps a world in step with the clock and with the page's messages."""

import collections
import contextlib
import gc
import logging
import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING

from deepgtav.errors import VpilotError, WireError
from vpilot.studio.choices import RATE, LiveSettings, SettingError, StudioConfig
from vpilot.studio.opening import open_world
from vpilot.studio.recording import Recorder, Saved, recorded_buffers
from vpilot.studio.registry import DatasetRegistry

if TYPE_CHECKING:  # These load the simulator, which the gallery does without.
    from vpilot.link import Link
    from vpilot.studio.live import LiveWorld

Post = Callable[[dict[str, object] | None], None]  # None ends the conversation

_STARTING = "Starting the world. The very first start compiles the simulator, which takes a while."
_REPLACED = "The live view was opened in another page, or the studio was stopped."

_log = logging.getLogger(__name__)


class LiveSession(threading.Thread):
    """It begins once its `predecessor` has ended, as the game serves one client. `query` is JSON of settings."""

    _world: "LiveWorld"

    def __init__(
        self,
        config: StudioConfig,
        datasets: DatasetRegistry,
        post: Post,
        predecessor: "LiveSession | None",
        query: str | None,
    ) -> None:
        super().__init__(name="live view", daemon=True)
        self._config, self._post, self._predecessor, self._query = config, post, predecessor, query
        self._recorder = Recorder(config.recordings, datasets.add, self._report_saved)
        self._inbox: collections.deque[object] = collections.deque()
        self._ending = threading.Event()
        self._unreported: list[Saved] = []  # recordings whose page had gone
        self._announced: dict[str, object] = {}  # the map and the route that the page has
        self._view_is_due, self._is_fresh = False, True

    def submit(self, message: object) -> None:
        self._inbox.append(message)

    def end(self) -> None:
        self._ending.set()

    def end_and_save(self) -> None:
        """From any thread. It returns once a recording is finished, whatever the world is busy with."""
        self.end()
        if predecessor := self._predecessor:
            predecessor.end_and_save()
        self._recorder.stop()

    def run(self) -> None:
        reason = _REPLACED
        try:
            self._post({"busy": _STARTING})
            self._take_over()
            if not self._ending.is_set():
                with self._connect() as link, contextlib.ExitStack() as stack:
                    stack.callback(self._recorder.stop)
                    self._open(link)
                    self._loop()
        except (VpilotError, OSError) as error:
            reason = _REPLACED if self._ending.is_set() else str(error)
        except Exception as error:
            _log.exception("the live view failed")
            reason = f"{type(error).__name__}: {error}"
        finally:
            self._post({"ended": reason})
            self._post(None)
            vars(self).pop("_world", None)
            gc.collect()  # A world and its model hold cycles, and the studio makes full collections rare.

    def _take_over(self) -> None:
        if predecessor := self._predecessor:
            predecessor.end_and_save()
            predecessor.join()
            for saved in predecessor._unreported:
                self._report_saved(saved)
            self._predecessor = None

    def _connect(self) -> "Link":
        from vpilot.link import connect
        from vpilot.studio.host import WatchedLink

        config = self._config
        if config.host is None or config.assets:  # Both together are refused.
            return connect(config.host, assets=config.assets)
        return WatchedLink(config.host, config.token, self._keep_waiting, lambda text: self._post({"stalled": text}))

    def _open(self, link: "Link") -> None:
        from vpilot.studio.live import LiveWorld

        self._world = LiveWorld(self._config, link, self._recorder)
        if refusals := open_world(self._world, self._config, self._query):
            self._post({"refused": "; ".join(refusal.rstrip(".") for refusal in refusals)})
        self._announce()

    def _loop(self) -> None:
        due = time.monotonic()
        while not self._ending.wait(max(due - time.monotonic(), 0)):
            # A busy machine slows the world down; it does not hurry to catch up afterwards.
            due = max(due + 1 / RATE, time.monotonic())
            for _ in range(len(self._inbox)):
                self._handle(self._inbox.popleft())
            try:
                self._advance()
            except SettingError as error:  # Only a model's can arise there.
                self._post({"refused": str(error)})
                self._world.drop_model()
                self._announce()
            if self._world.settings.recording and not self._recorder.is_recording:  # A write failed.
                self._world.apply(self._settings())
                self._announce()

    def _advance(self) -> None:
        if not self._world.settings.paused:
            self._world.step()
            self._is_fresh = True
        if self._view_is_due and self._is_fresh:
            self._post({"view": self._world.view()})
            self._view_is_due = self._is_fresh = False

    def _handle(self, message: object) -> None:
        if message == {"next": True}:
            self._view_is_due = True
            return
        try:
            if message == {"save_route": True}:
                self._save_route()
                return
            self._change(_changes(message))
        except WireError:
            raise
        except (VpilotError, OSError) as error:
            self._post({"refused": str(error)})
        self._announce()

    def _change(self, changes: dict[str, object] | None) -> None:
        if changes is None:
            raise VpilotError('expected {"set": {...}}, {"next": true} or {"save_route": true}')
        before = self._settings()
        settings = before.changed(changes)
        if not settings.recording:
            self._recorder.stop()
        if (is_new_map := settings.map != before.map) or settings.model not in (None, before.model):
            self._post({"busy": f"Loading {settings.map if is_new_map else settings.model}"})
        self._world.apply(settings)
        if settings.recording and not before.recording:
            self._recorder.start(recorded_buffers(settings))

    def _save_route(self) -> None:
        from vpilot.studio.placement import route_of
        from vpilot.studio.route_file import ROUTES_FILE, save_route

        settings = self._world.settings
        if (route := route_of(settings, self._config.maps[settings.map])) is None:
            raise VpilotError("there is no route to save; choose a destination first")
        self._post({"routes": save_route(route, self._config.recordings / ROUTES_FILE)})

    def _settings(self) -> LiveSettings:
        return self._world.settings.model_copy(update={"recording": self._recorder.is_recording})

    def _announce(self) -> None:
        """The roads and the route if they have changed, and then all settings."""
        from vpilot.studio.maps import road_shapes
        from vpilot.studio.placement import route_shape

        world, known = self._world, self._announced
        if known.get("map") != world.settings.map:
            self._post({"roads": world.road_map and road_shapes(world.road_map)})
        route = world.route and route_shape(world.route)
        if "route" not in known or known["route"] != route:
            self._post({"route": route})
        self._announced, self._is_fresh = {"map": world.settings.map, "route": route}, True
        self._post({"wishes": self._settings().model_dump(mode="json")})

    def _keep_waiting(self) -> bool:
        """While the host is silent. A recording can be stopped, and all else has to wait."""
        asked = (_changes(message) or {} for message in self._inbox.copy())
        if self._recorder.is_recording and any(changes.get("recording") is False for changes in asked):
            self._recorder.stop()
            self._post({"wishes": self._settings().model_dump(mode="json")})
        return not self._ending.is_set()

    def _report_saved(self, saved: Saved) -> None:
        self._post({"saved": saved})
        if self._ending.is_set():
            self._unreported.append(saved)


def _changes(message: object) -> dict[str, object] | None:
    changes = message.get("set") if isinstance(message, dict) else None
    return changes if isinstance(changes, dict) else None
