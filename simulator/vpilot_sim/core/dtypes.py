"""Structured dtypes, written as keyword arguments."""

import numpy as np
from numpy.typing import DTypeLike


def record(**fields: DTypeLike) -> np.dtype:
    """Aligned like a C struct. A tuple gives an array field's type and shape."""
    return np.dtype(list(fields.items()), align=True)
