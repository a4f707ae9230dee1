"""The routes that list the datasets, and give their summaries, pages and samples."""

import math
from collections.abc import Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, Field
from starlette.responses import Response

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from vpilot.studio.choices import Layer
from vpilot.studio.dataset_view import DatasetView, Overlay
from vpilot.studio.registry import DatasetRegistry
from vpilot.studio.replies import json_reply

PAGE = 24
THUMBNAIL = 480  # pixels across, at most
_CAPTION = ("episode", "step", "name", "weather", "clock", "speed", "steering", "collision")


class ViewOptions(BaseModel):
    """Which samples to show, and how."""

    where: str = ""
    layer: Layer = "rgb"
    overlay: list[Overlay] = []
    camera: str | None = None
    page: int = Field(0, ge=0)
    every: int = Field(1, ge=0, le=10**9)  # 0 spreads one page over the whole selection


class _Selection:
    """The samples that a request selects, shown as it asks."""

    def __init__(self, dataset: DatasetView, options: ViewOptions) -> None:
        self._dataset, self._options, self._camera = dataset, options, options.camera or None
        self.numbers = dataset.selection(options.where).numbers
        self.overlays = dataset.overlays(options.layer, self._camera)

    def sample(self, position: int, max_width: int | None = None) -> dict[str, Json]:
        """One damaged sample neither hides the rest of its page nor stops the player."""
        number = int(self.numbers[position])
        try:
            view = self._dataset.view(number, self._options.layer, self._camera, self._options.overlay, max_width)
        except (VpilotError, OSError) as error:
            view = {"number": number, "error": str(error)}
        return view | {"position": position}

    def card(self, position: int) -> dict[str, Json]:
        card = self.sample(position, THUMBNAIL)
        if "labels" in card:
            card["labels"] = {key: card["labels"][key] for key in _CAPTION if key in card["labels"]}
        return card


def gallery_routes(datasets: DatasetRegistry) -> APIRouter:
    router = APIRouter(prefix="/api/datasets")

    @router.get("")
    def listing() -> Response:
        return json_reply(datasets.listing())

    @router.get("/{number}/summary")
    def summary(number: int, where: str = "") -> Response:
        return json_reply(datasets[number].summary(where))

    @router.get("/{number}/samples")
    def page(number: int, options: Annotated[ViewOptions, Query()]) -> Response:
        dataset = datasets[number]
        selection = _Selection(dataset, options)
        matches = len(selection.numbers)
        positions: Sequence[int] = range(0, matches, options.every) if options.every else _spread(matches)
        pages = max(1, math.ceil(len(positions) / PAGE))
        shown = min(options.page, pages - 1)
        cards = [selection.card(position) for position in positions[shown * PAGE : (shown + 1) * PAGE]]
        counts = {"matches": matches, "total": len(dataset.dataset), "page": shown, "pages": pages}
        return json_reply({**counts, "overlays": selection.overlays, "samples": cards})

    @router.get("/{number}/samples/{position}")
    def sample(number: int, position: int, options: Annotated[ViewOptions, Query()]) -> Response:
        dataset = datasets[number]
        selection = _Selection(dataset, options)
        matches = len(selection.numbers)
        if not 0 <= position < matches:
            raise HTTPException(404, f"there is no sample {position} among {matches}")
        shared = {"matches": matches, "rate": dataset.rate, "overlays": selection.overlays}
        return json_reply(selection.sample(position) | shared)

    return router


def _spread(count: int) -> Sequence[int]:
    shown = min(count, PAGE)
    return [(2 * card + 1) * count // (2 * shown) for card in range(shown)]
