"""The names of the maps that need no file, such as `town`, `town:7:4` and `town:7+europe+left`."""

import re
from typing import NamedTuple

from deepgtav.errors import VpilotError
from vpilot_sim.maps.roadmap import REGIONS, Region

KINDS = ("town", "highway", "country", "suburb")  # generated from a seed
BUILT_IN = (*KINDS, "track")
# The benchmark's maps, with the kind and the seed that made them. They ship, so that no generator can change them.
FROZEN = {f"benchmark-{n}": (kind, 9000 + n) for n, kind in enumerate(["town"] * 4 + ["country", "highway"], 1)}
_SEEDED = rf"({'|'.join(KINDS)})(?::(\d{{1,10}})(?::(\d{{1,3}}(?:\.\d{{1,3}})?))?)?"
_NAME = re.compile(rf"(?:track|{'|'.join(FROZEN)}|{_SEEDED})((?:\+\w*)*)", re.A | re.I)


class MapName(NamedTuple):
    kind: str  # or the name of a fixed map
    seed: int | None = None
    size: float = 1.0
    region: Region = "us"
    left_hand: bool = False

    def __str__(self) -> str:
        seed = "" if self.seed is None else f":{self.seed}" + (f":{self.size:g}" if self.size != 1 else "")
        return self.kind + seed + self.suffixes

    @property
    def suffixes(self) -> str:
        return ("" if self.region == "us" else f"+{self.region}") + "+left" * self.left_hand


def is_built_in(name: str) -> bool:
    """Whether this names a shipped or generated map, such as `town` or `town:7`, as opposed to a file."""
    return _NAME.fullmatch(name) is not None


def parse_name(name: str) -> MapName | None:
    """None if it is not a built-in map's."""
    if not (match := _NAME.fullmatch(name.lower())):
        return None
    suffixes = set(match[4].split("+")[1:])
    regions = [region for region in REGIONS if region in suffixes]
    if len(regions) > 1 or suffixes - {*regions, "left"}:
        raise VpilotError(f"a name may end in one region (+{' or +'.join(REGIONS)}) and in +left; got {match[4]}")
    seed, size = None if match[2] is None else int(match[2]), float(match[3] or 1)
    kind = match[1] or match[0].partition("+")[0]
    return MapName(kind, seed, size, regions[0] if regions else "us", "left" in suffixes)
