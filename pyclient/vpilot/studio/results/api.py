"""The routes of the Results tab. The page knows a folder by its number, and can name no path."""

import asyncio
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from starlette.responses import Response

from deepgtav.errors import VpilotError
from vpilot.studio.folders import unique_name
from vpilot.studio.maps import road_shapes
from vpilot.studio.replies import json_reply
from vpilot.studio.results.folder import ResultFolder, folder_stamp
from vpilot.studio.results.replays import Replays
from vpilot.workers.journal import Row
from vpilot_sim.maps.store import load_map

MapName = Annotated[str, Query(alias="map")]


class ResultRegistry:
    """A folder is read when it is first asked for, and again once it has changed."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths, real = list(paths), [path.resolve() for path in paths]
        self._names = [unique_name(path, set(real) - {path}) for path in real]
        self._folders: dict[int, ResultFolder] = {}
        self._lock = threading.Lock()

    def __getitem__(self, number: int) -> ResultFolder:
        if not 0 <= number < len(self._paths):
            raise HTTPException(404, f"there is no folder of results {number}")
        with self._lock:
            path = self._paths[number]
            if number not in self._folders or self._folders[number].stamp != folder_stamp(path):
                self._folders[number] = ResultFolder(path)
            return self._folders[number]

    def folders(self) -> list[ResultFolder]:
        return [self[number] for number in range(len(self._paths))]

    def listing(self) -> list[Row]:
        named = zip(self._names, self.folders(), strict=True)
        return [{"name": name, **folder.entry()} for name, folder in named]


def result_routes(results: ResultRegistry, replays: Replays) -> APIRouter:
    """What a folder lacks is an answer with a `problem`, and only a wrong request is an error."""
    router = APIRouter(prefix="/api/results")

    async def holding(number: int, run: int) -> ResultFolder:
        folder = await asyncio.to_thread(results.__getitem__, number)
        if run not in folder.rows:
            raise HTTPException(404, f"there is no run {run}")
        return folder

    def driven_on(number: int, name: str) -> ResultFolder:
        if not (folder := results[number]).has_map(name):
            raise HTTPException(404, "no run was driven on that map")
        return folder

    @router.get("")
    def listing() -> Response:
        return json_reply(results.listing())

    @router.get("/{number}/runs")
    def table(number: int) -> Response:
        return json_reply(results[number].table)

    @router.get("/{number}/roads")
    def roads(number: int, name: MapName) -> Response:
        source = driven_on(number, name).copies.get(name, name)
        try:
            return json_reply(road_shapes(load_map(source)))
        except (VpilotError, OSError) as error:
            return json_reply({"problem": f"The roads cannot be drawn: {error}"})

    @router.get("/{number}/traces")
    def traces(number: int, name: MapName) -> Response:
        return json_reply(driven_on(number, name).traces(name))

    @router.get("/{number}/runs/{run}")
    async def replay(number: int, run: int) -> Response:
        folder = await holding(number, run)
        try:
            replayed = await replays.summary(folder, run)
        except (VpilotError, OSError) as error:
            replayed = {"problem": str(error)}
        return json_reply(await asyncio.to_thread(folder.trace, run) | replayed)

    @router.get("/{number}/runs/{run}/moment")
    async def moment(number: int, run: int, seconds: Annotated[float, Query(ge=0, le=1e9)] = 0.0) -> Response:
        folder = await holding(number, run)
        try:
            return json_reply(await replays.moment(folder, run, seconds))
        except (VpilotError, OSError) as error:
            return json_reply({"problem": str(error)})

    return router
