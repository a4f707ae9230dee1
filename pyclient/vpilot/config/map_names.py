"""Lists of maps, as users write them."""

import re
from collections.abc import Iterable

MAX_MAPS = 100_000


def expand_maps(entries: Iterable[str]) -> list[str]:
    """With a range such as country:1..20 or town:1..20+europe written out. Raises ValueError."""
    names: list[str] = []
    for entry in entries:
        span = re.fullmatch(r"([A-Za-z]+):(\d+)\.\.(\d+)((?:\+\w*)*)", entry)
        if span and not 0 <= int(span[3]) - int(span[2]) < MAX_MAPS - len(names):
            raise ValueError(f"maps: a range must rise, and give at most {MAX_MAPS} maps, got {entry!r}")
        names += [f"{span[1]}:{seed}{span[4]}" for seed in range(int(span[2]), int(span[3]) + 1)] if span else [entry]
    return names
