"""Works out the size of raw frames, which a .pz file does not store."""

from collections.abc import Sequence

import numpy as np

from deepgtav.limits import MAX_SIDE
from deepgtav.replies import frame_length

Size = tuple[int, int]

_MAX_ASPECT = 8


def stride(width: int) -> int:
    return frame_length((width, 1))


def candidates(length: int) -> list[Size]:
    """The sizes whose padded rows fill exactly `length` bytes."""
    sizes = [(width, length // stride(width)) for width in range(2, MAX_SIDE + 1) if length % stride(width) == 0]
    return [size for size in sizes if 2 <= size[1] <= MAX_SIDE and max(size) <= _MAX_ASPECT * min(size)]


def infer(frames: Sequence[bytes]) -> Size | None:
    """The size at which each row clearly looks most like the next, if there is one. The frames are equally long."""
    sizes = candidates(len(frames[0]))
    if len(sizes) < 2:
        return sizes[0] if sizes else None
    pixels = np.stack([np.frombuffer(frame, np.uint8) for frame in frames]).astype(np.int16)
    row_difference = {
        row: float(np.abs(pixels[:, row:] - pixels[:, :-row]).mean()) for row in {stride(width) for width, _ in sizes}
    }
    best, *others = sorted(row_difference, key=row_difference.__getitem__)
    if others and not row_difference[best] < 0.9 * row_difference[others[0]]:
        return None
    *narrower, widest = [size for size in sizes if stride(size[0]) == best]
    if narrower:
        # Three bytes of padding look like one more pixel, but one that is black in every row.
        rows = pixels.reshape(-1, best)
        if not rows[:, -3:].any() and rows[:, -6:-3].any():
            return narrower[0]
    return widest
