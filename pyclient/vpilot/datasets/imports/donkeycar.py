"""donkeycar's tubs, or a folder of them.

From its version 4, a tub is manifest.json, catalogs with a record on each line, and images/. Before that it was a
record_N.json beside each picture. Steering runs from -1 to 1 at the right, as ours does.
"""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.sample import Sample
from vpilot.config.text import decode, read_text
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports.folders import entries, folders, listing
from vpilot.datasets.imports.source import Source, json_number, read_bytes, read_json
from vpilot.datasets.imports.timeline import Timeline

MAX_MANIFEST = 64 << 20

_CATALOG, _RECORD = re.compile(r"catalog_(\d+)\.catalog"), re.compile(r"record_(\d+)\.json")
_PICTURE = "cam/image_array"
_MOST_STEERING = 2.0
_READ = {_PICTURE, "user/angle", "user/throttle", "user/mode", "milliseconds", "timestamp"}


def recognises(path: Path) -> bool:
    return bool(_tubs(path))


def samples(source: Source) -> Iterator[EncodedSample]:
    """A tub, a session, a pause and a deleted stretch each begin an episode."""
    tubs, timeline = _tubs(source.path), Timeline()
    source.notes.append("Steering is the tub's own, where 1 is that car's full lock. A negative throttle became brake.")
    for number, tub in enumerate(tubs):
        previous = None
        folder = listing(tub).get("images", tub)
        for share, index, record in _records(tub, source):
            source.done = (number + share) / len(tubs)
            where, written = f"record {index} of {tub.resolve().name}", str(record.get(_PICTURE) or "")
            if (labels := _labels(record, where, source)) is None:
                continue
            files = {}
            if not source.labels_only:
                path = source.find(folder, written) or source.find(tub, written)
                if not (picture := source.picture(path, written or where)):
                    continue
                files[picture.suffix] = picture.content
            session = record.get("_session_id")
            if (seconds := _seconds(record)) is None:
                source.count("Records with no time that can be read, which have no gameTime", where)
            place = timeline.place(seconds, is_new=previous != (session, index - 1))
            labels["name"] = f"{tub.resolve().name}_{index}"
            yield encode(Sample({**labels, **place}, {}), encoded=files)
            previous = session, index


def _tubs(path: Path) -> list[Path]:
    if path.is_file():
        is_part = path.name.lower() in ("manifest.json", "meta.json") or _CATALOG.fullmatch(path.name)
        return [path.parent] if is_part and _is_tub(path.parent) else []
    return sorted(filter(_is_tub, folders(path, 2)), key=lambda tub: re.sub(r"\d+", lambda n: n[0].zfill(20), str(tub)))


def _is_tub(folder: Path) -> bool:
    return bool(_numbered(folder, _CATALOG) or _numbered(folder, _RECORD))


def _numbered(folder: Path, pattern: re.Pattern[str]) -> list[tuple[int, Path]]:
    return sorted((int(match[1]), path) for path in entries(folder) if (match := pattern.fullmatch(path.name.lower())))


def _records(tub: Path, source: Source) -> Iterator[tuple[float, int, dict[str, Json]]]:
    """Those that count, each after the share of the tub that is done and its index."""
    if catalogs := _numbered(tub, _CATALOG):
        deleted, texts = _deleted(tub, source), _catalog_lines(catalogs)
    else:
        deleted, files = _excluded(tub), _numbered(tub, _RECORD)
        texts = ((done / len(files), index, decode(read_bytes(path))) for done, (index, path) in enumerate(files))
    for share, index, text in texts:
        try:
            record = json.loads(text.strip("\0"))  # which a loss of power leaves
            index = int(record.get("_index", index))
        except (ValueError, AttributeError, TypeError, OverflowError, RecursionError):
            source.count("Records left out because they are damaged", f"record {index} of {tub.resolve().name}")
            continue
        if index in deleted:
            source.count("Records left out because they were deleted in donkeycar")
        else:
            yield share, index, record


def _catalog_lines(catalogs: list[tuple[int, Path]]) -> Iterator[tuple[float, int, str]]:
    index = 0
    for number, (_, path) in enumerate(catalogs):
        lines = [line for line in decode(read_bytes(path)).split("\n") if line.strip()]
        for done, line in enumerate(lines):
            yield (number + done / len(lines)) / len(catalogs), index, line
            index += 1


def _deleted(tub: Path, source: Source) -> set[int]:
    """The manifest is five JSON values, and the last is about the catalogs."""
    present = listing(tub)
    if "manifest.json" not in present:
        source.count("Tubs with no manifest.json to tell which records were deleted", tub.resolve().name)
        return set()
    text = read_text(present["manifest.json"], MAX_MANIFEST)
    try:
        for _ in range(5):
            value, end = json.JSONDecoder().raw_decode(text := text.lstrip())
            text = text[end:]
        for name in value["paths"]:
            if name.lower() not in present:
                source.count("Catalogs that the manifest lists and the tub lacks", name)
        return set(map(int, value["deleted_indexes"]))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        advice = "move it away to import every record, deleted ones too"
        raise VpilotError(f"{present['manifest.json']} lacks a fifth line with deleted_indexes; {advice}") from None


def _excluded(tub: Path) -> set[int]:
    path = listing(tub).get("exclude.json")
    try:
        return set(map(int, read_json(path, MAX_MANIFEST))) if path else set()
    except (ValueError, TypeError, OverflowError):
        raise VpilotError(f"{path} should be a list of records' numbers") from None


def _labels(record: Mapping[str, Json], where: str, source: Source) -> dict[str, Json] | None:
    """The controls are those of whoever drove. While a model does, the user's are not what the car did."""
    mode = str(record.get("user/mode") or "user").strip().lower()
    steerer, driver = ("pilot" if mode in modes else "user" for modes in (("local", "local_angle"), ("local",)))
    steering = _number(record.get(f"{steerer}/angle", record.get(f"{steerer}/steering")))
    if steering is None or abs(steering) > _MOST_STEERING:
        source.count(f"Records left out because they have no {steerer}/angle from -1 to 1", where)
        return None
    if steerer == "pilot":
        source.count("Records in which a model steered, whose steering is the model's", where)
    labels: dict[str, Json] = {"steering": steering}
    if (throttle := _number(record.get(f"{driver}/throttle"))) is not None:
        labels |= {"throttle": max(throttle, 0.0), "brake": max(0.0, -throttle)}
    if (speed := _number(record.get("enc/speed", record.get("pos/speed")))) is not None:
        labels["speed"] = abs(speed)
    others: dict[str, Json] = {"mode": mode}
    for key, value in record.items():
        if key in _READ or key.startswith("_") or value is None:
            continue
        if isinstance(value, list | dict) or str(value).endswith((".jpg", ".png", ".npz")):
            source.count("Lists and further pictures left out of records", key)
        elif (number := _number(value)) is not None or isinstance(value, str | bool):
            others[re.sub(r"\W", "_", key, flags=re.ASCII)] = value if number is None else number
    return labels | {"tub": others}


def _number(value: Json) -> float | None:
    try:
        return json_number(value)
    except ValueError:
        return None


def _seconds(record: Mapping[str, Json]) -> float | None:
    if (milliseconds := _number(record.get("_timestamp_ms", record.get("milliseconds")))) is not None:
        return milliseconds / 1000
    with contextlib.suppress(KeyError, TypeError, ValueError):
        return (datetime.fromisoformat(record["timestamp"]) - datetime(2000, 1, 1)).total_seconds()
    return None
