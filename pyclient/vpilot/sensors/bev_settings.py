"""The keys of `bev=`."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from deepgtav import limits
from deepgtav.settings import BevGrid
from vpilot.config.fields import Settings, split_size

_Side = Annotated[int, Field(ge=1, le=limits.MAX_BEV_SIDE)]
_USUAL = BevGrid()


class Bev(Settings):
    size: Annotated[tuple[_Side, _Side], BeforeValidator(split_size)] = _USUAL.size  # width and height
    resolution: float = Field(_USUAL.resolution, ge=limits.BEV_RESOLUTIONS[0], le=limits.BEV_RESOLUTIONS[1])
    ahead: float = Field(_USUAL.ahead, ge=-limits.MAX_BEV_AHEAD, le=limits.MAX_BEV_AHEAD)
