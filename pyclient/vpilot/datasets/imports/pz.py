"""VPilot's .pz recordings: pickled samples of protocol 1, with raw frames."""

import itertools
import math
import mmap
from collections.abc import Iterator
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.limits import DEFAULT_FRAME
from deepgtav.replies import decode_frame, frame_length
from deepgtav.sample import FIRST_CAMERA, Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports import frame_size, gzip_stream, pickle_stream
from vpilot.datasets.imports.pickle_stream import Record
from vpilot.datasets.imports.source import Source

RESPAWN_METRES = 50  # no car gets this far between two samples
_LOOK_AHEAD_BYTES = 32 << 20  # a session may open with black frames, which say nothing of their size


def recognises(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(3) == gzip_stream.GZIP_MAGIC or path.suffix.lower() == ".pz"


def samples(source: Source) -> Iterator[EncodedSample]:
    """A new session, frame size or respawn starts an episode. Frames become PNG, so no pixel changes."""
    episode, size = -1, source.size
    for session in _sessions(source):
        for _, group in itertools.groupby(session, key=lambda record: len(record["frame"])):
            run = iter(group)
            head = [next(run)]
            head += itertools.islice(run, min(60, _LOOK_AHEAD_BYTES // len(head[0]["frame"])))
            size = _size([record["frame"] for record in head], size, source, is_first=episode < 0)
            previous, step = None, 0
            for record in itertools.chain(head, run):
                if previous is None or _respawned(previous, record):
                    episode, step = episode + 1, 0
                yield _encoded(record, size, episode, step, source.path)
                previous, step = record, step + 1


def _sessions(source: Source) -> Iterator[Iterator[Record]]:
    length = source.path.stat().st_size
    with source.path.open("rb") as file:
        if file.read(3) != gzip_stream.GZIP_MAGIC:
            raise VpilotError(f"{source.path} is {'not gzip data, as a .pz file is' if length else 'empty'}")
        # On Windows, mapping a file moves its position, so from here on only the map is read.
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:

            def advance(position: int) -> None:
                source.done = position / length

            for number, span in enumerate(itertools.pairwise([*gzip_stream.session_starts(content), length]), start=1):
                yield _session(source, number, gzip_stream.inflated(content, *span, advance))


def _session(source: Source, number: int, chunks: Iterator[bytes | None]) -> Iterator[Record]:
    count, gaps = 0, []
    try:
        for record in pickle_stream.records(chunks):
            if record is None:
                gaps.append(count)
            else:
                count += 1
                yield record
    except pickle_stream.RefusedError as error:
        raise VpilotError(f"{source.path} is refused: {error}") from None
    if inside := [str(before) for before in gaps if before < count]:
        positions = ", ".join(inside[:10]) + (f" and {len(inside) - 10} more" if len(inside) > 10 else "")
        source.notes.append(f"Session {number} has lost samples to damage, after the first {positions} that were kept.")
    if count in gaps:
        source.notes.append(f"Session {number} is cut off or damaged after {count} samples.")


def _size(frames: list[bytes], known: frame_size.Size | None, source: Source, is_first: bool) -> frame_size.Size:
    length = len(frames[0])

    def fits(size: frame_size.Size | None) -> bool:
        return size is not None and frame_length(size) == length

    if source.size and fits(source.size):
        return source.size
    options = ", ".join(f"{width}x{height}" for width, height in frame_size.candidates(length)) or "no usual size"
    if source.size and is_first:
        raise VpilotError(
            f"--size {source.size[0]}x{source.size[1]} does not fit {length:,} bytes a frame; {options} would"
        )
    size = frame_size.infer(frames[:: max(1, len(frames) // 6)]) or (known if fits(known) else None)
    if size is None and fits(DEFAULT_FRAME):
        size = DEFAULT_FRAME
        source.notes.append("The pictures do not show their size, so VPilot's default was taken; --size overrides it.")
    if size is None:
        raise VpilotError(f"{source.path} does not store its frame size: pass --size; {length:,} bytes fit {options}")
    if size != known:
        source.notes.append(f"Frames of {length:,} bytes were read as {size[0]}x{size[1]}.")
    return size


def _respawned(before: Record, after: Record) -> bool:
    try:
        return math.dist(before["location"], after["location"]) > RESPAWN_METRES
    except (KeyError, TypeError, ValueError, OverflowError):
        return False


def _encoded(record: Record, size: frame_size.Size, episode: int, step: int, path: Path) -> EncodedSample:
    rgb = decode_frame(record["frame"], size)
    labels = {key: value for key, value in record.items() if key not in ("frame", "buffers")}
    try:
        return encode(Sample(labels | {"episode": episode, "step": step}, {("rgb", FIRST_CAMERA): rgb}), "png")
    except (AttributeError, TypeError, ValueError, OverflowError):
        raise VpilotError(f"{path}: the labels of sample {step} in episode {episode} are not the protocol's") from None
