"""Recordings of Udacity's driving simulator: driving_log.csv beside a folder IMG."""

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path, PureWindowsPath

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.driving_log import LogRow, read_log
from vpilot.datasets.imports.source import Source, listing, read_rgb_file

METRES_PER_SECOND_PER_MPH = 0.44704
PAUSE_SECONDS = 2.0  # a longer gap between two pictures starts an episode

_PREFIXES = ("", "left.", "right.")
_LOG_SUFFIXES = (".csv", ".tsv", ".txt")


def recognises(path: Path) -> bool:
    return bool(_logs(path))


def samples(source: Source) -> Iterator[EncodedSample]:
    path, *others = _logs(source.path)
    if others:
        raise VpilotError(f"{source.path} holds several logs; name one, such as {path}")
    log = read_log(path)
    source.notes += ["Steering is the log's own, where 1 is 25 degrees. Speed was converted from mph.", *log.notes]
    find = _image_finder(path.parent)
    missing: Counter[str] = Counter()
    episode, step, start_time, previous = -1, 0, None, None
    for done, row in enumerate(log.rows):
        source.done = done / len(log.rows)
        files = {} if source.labels_only else _images(row, find, missing)
        if not source.labels_only and not files:
            continue
        timestamp = _timestamp(row)
        if episode < 0 or (timestamp and previous and not 0 <= (timestamp - previous).total_seconds() <= PAUSE_SECONDS):
            episode, step, start_time = episode + 1, 0, timestamp
        labels = {"steering": row.steering, "throttle": row.throttle, "brake": row.brake}
        labels |= {"speed": row.mph * METRES_PER_SECOND_PER_MPH, "episode": episode, "step": step}
        if timestamp and start_time:
            labels["gameTime"] = (timestamp - start_time).total_seconds()
        yield encode(Sample({**labels, "name": PureWindowsPath(row.images[0]).stem}, {}), encoded=files)
        step, previous = step + 1, timestamp
    if episode < 0:
        example = path.parent / "IMG" / PureWindowsPath(log.rows[0].images[0]).name
        raise VpilotError(f"none of the log's images can be read, such as {example}; --labels-only does without them")
    if missing["centre"]:
        source.notes.append(f"{missing['centre']} rows were left out: their centre image is missing or unreadable.")
    if missing["side"]:
        source.notes.append(f"{missing['side']} side images are missing or unreadable.")


def _logs(path: Path) -> list[Path]:
    if path.is_file():
        return [path] if path.suffix.lower() in _LOG_SUFFIXES else []
    entries = listing(path)
    if "driving_log.csv" in entries:
        return [entries["driving_log.csv"]]
    if "img" in entries:
        return [entry for name, entry in entries.items() if name.endswith(".csv")]
    return [log for entry in entries.values() if (log := listing(entry).get("driving_log.csv"))]


def _image_finder(folder: Path) -> Callable[[str], Path | None]:
    """Paths in a log are those of the PC that recorded it, so ever shorter ends of them are tried below `folder`."""
    entries = functools.cache(listing)

    def find(written: str) -> Path | None:
        parts = re.split(r"[\\/]+", written.lower())
        for candidate in (*(parts[start:] for start in range(len(parts))), ["img", parts[-1]]):
            path: Path | None = folder
            for part in candidate:
                path = entries(path).get(part.strip()) if path else None
            if path:
                return path
        return None

    return find


def _images(row: LogRow, find: Callable[[str], Path | None], missing: Counter[str]) -> dict[str, bytes]:
    """Empty without the centre image."""
    files = {}
    for prefix, written in zip(_PREFIXES, row.images, strict=True):
        path = find(written) if written else None
        try:
            image = read_rgb_file(path) if path else None
        except VpilotError:
            image = None
        if image:
            files[prefix + image[0]] = image[1]
        elif not prefix:
            missing["centre"] += 1
            break
        elif written:
            missing["side"] += 1
    return files


def _timestamp(row: LogRow) -> datetime | None:
    stamp = re.search(r"\d{4}(_\d\d){5}_\d{3}", PureWindowsPath(row.images[0]).name)
    try:
        return datetime.strptime(stamp[0], "%Y_%m_%d_%H_%M_%S_%f") if stamp else None
    except ValueError:
        return None
