"""Recordings of Udacity's driving simulator: driving_log.csv beside a folder IMG."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path, PureWindowsPath

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports import angles
from vpilot.datasets.imports.driving_log import IMAGE_END, METRES_PER_SECOND_PER_MPH, LogRow, read_log
from vpilot.datasets.imports.folders import head, listing, parts_of
from vpilot.datasets.imports.source import Source, read_rgb_file
from vpilot.datasets.imports.timeline import Timeline

_PREFIXES = ("", "left.", "right.")
_LOG_SUFFIXES = (".csv", ".tsv", ".txt")


def recognises(path: Path) -> bool:
    return bool(_logs(path))


def samples(source: Source) -> Iterator[EncodedSample]:
    path, *others = _logs(source.path)
    if others:
        raise VpilotError(f"{source.path} holds several logs; name one, such as {path}")
    log = read_log(path)
    source.notes += log.notes
    missing: Counter[str] = Counter()
    timeline = Timeline()
    for done, row in enumerate(log.rows):
        source.done = done / len(log.rows)
        files = {} if source.labels_only else _images(row, path.parent, source, missing)
        if not source.labels_only and not files:
            continue
        labels = {"steering": row.steering, "throttle": row.throttle, "brake": row.brake}
        labels |= {"speed": row.mph * METRES_PER_SECOND_PER_MPH}
        name = PureWindowsPath(row.images[0]).stem
        yield encode(Sample({**labels, **timeline.place(_seconds(row)), "name": name}, {}), encoded=files)
    if timeline.episode < 0:
        example = path.parent / "IMG" / PureWindowsPath(log.rows[0].images[0]).name
        raise VpilotError(f"none of the log's images can be read, such as {example}; --labels-only does without them")
    if missing["centre"]:
        source.notes.append(f"{missing['centre']} rows were left out: their centre image is missing or unreadable.")
    if missing["side"]:
        source.notes.append(f"{missing['side']} side images are missing or unreadable.")


def _logs(path: Path) -> list[Path]:
    entries = listing(path)
    if path.is_file():
        found = [path] if path.suffix.lower() in _LOG_SUFFIXES else []
    elif "driving_log.csv" in entries:
        found = [entries["driving_log.csv"]]
    elif "img" in entries:
        found = [entry for name, entry in entries.items() if name.endswith(".csv")]
    else:
        found = [log for entry in entries.values() if (log := listing(entry).get("driving_log.csv"))]
    return [log for log in found if log.is_file() and _is_log(log) and not angles.recognises(log)]


def _is_log(path: Path) -> bool:
    """By its name, or by a picture's name with more after it."""
    lines = head(path).split("\n")
    after = (line[found.end() :] for line in lines if (found := IMAGE_END.search(line)))
    return "driving_log" in path.name.lower() or any(re.search(r"\d", rest) for rest in after)


def _images(row: LogRow, folder: Path, source: Source, missing: Counter[str]) -> dict[str, bytes]:
    """Empty without the centre image."""
    files = {}
    for prefix, written in zip(_PREFIXES, row.images, strict=True):
        path = source.finder.find(folder, written)
        path = path or (source.finder.exactly(folder, ["img", *parts_of(written)[-1:]]) if written else None)
        try:
            image = read_rgb_file(path) if path else None
        except VpilotError:
            image = None
        if path and image:
            source.note_link(path)
            files[prefix + image.suffix] = image.content
        elif not prefix:
            missing["centre"] += 1
            break
        elif written:
            missing["side"] += 1
    return files


def _seconds(row: LogRow) -> float | None:
    stamp = re.search(r"\d{4}(_\d\d){5}_\d{3}", PureWindowsPath(row.images[0]).name)
    try:
        moment = datetime.strptime(stamp[0] if stamp else "", "%Y_%m_%d_%H_%M_%S_%f")
    except ValueError:
        return None
    return (moment - datetime(2000, 1, 1)).total_seconds()
