"""Structured dtypes, written as keyword arguments."""

import numpy as np


def record(**fields: str | tuple[str, int | tuple[int, ...]]) -> np.dtype:
    """Aligned like a C struct. A tuple gives an array field's type and shape."""
    return np.dtype(list(fields.items()), align=True)
