"""Figures as text."""

import math
from collections.abc import Iterator, Mapping


def flatten(figures: Mapping[str, object], above: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], object]]:
    """Each value of nested dictionaries, with the keys that lead to it."""
    for name, value in figures.items():
        if isinstance(value, Mapping):
            yield from flatten(value, (*above, name))
        else:
            yield (*above, name), value


def shown(value: object, digits: int = 10) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "–"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)
