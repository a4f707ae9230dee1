"""Lists of a picture's name and a steering angle, as Sully Chen's data.txt.

His 2017 set has `0.jpg -2.5`, and his 2018 set `0.jpg -2.5,2018-07-01 17:09:44:912`. Both are the steering wheel's
degrees, clockwise.
"""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from deepgtav.controls import STEERING_LOCK
from deepgtav.errors import VpilotError
from deepgtav.sample import Sample
from vpilot.config.text import read_text
from vpilot.datasets.encoding import EncodedSample, encode
from vpilot.datasets.imports import driving_log
from vpilot.datasets.imports.folders import head, parts_of, search
from vpilot.datasets.imports.source import Source, parse_number
from vpilot.datasets.imports.timeline import Timeline

STEERING_RATIO = 15  # of the steering wheel's angle to the front wheels', which no list gives
WHEEL_LOCK = round(STEERING_RATIO * math.degrees(STEERING_LOCK))  # degrees

_MOST_LOCKS = 2  # No wheel turns further.
_LARGEST_RADIANS = 10
_PICTURE = re.compile(r"""\.(?:jpe?g|png|bmp|webp|tiff?)(?=["'\s,;|]|$)""", re.IGNORECASE)
_AFTER_NAME = re.compile(
    r"""(?P<mark>["'\s,;|]++)(?P<angle>[^"'\s;|]+?)(?:["'\s,;|]++(?P<time>\d+[-/]\d+[-/]\d[^"',;|]*+))?["'\s,;|]*+"""
)
_TIME = re.compile(r"(\d{4})-(\d\d?)-(\d\d?)[ T](\d\d?):(\d\d?):(\d\d?)(?::(\d{1,3})|(\.\d+))?", re.ASCII)
_TRIMMED = " \t\"',;|"


class Row(NamedTuple):
    line: int
    name: str
    angle: float
    seconds: float | None


@dataclass(frozen=True)
class _Header:
    delimiter: str
    headings: list[str]
    angle: int  # its column


def recognises(path: Path) -> bool:
    return bool(_lists(path))


def samples(source: Source) -> Iterator[EncodedSample]:
    path, *others = _lists(source.path)
    if others:
        raise VpilotError(f"{source.path} holds several lists of angles; name one, such as {path}")
    rows, heading = read_list(path, source)
    lock = _full_lock(path, rows, heading, source)
    folder = source.finder.picture_folder([row.name for row in rows], path.parent, path)
    timeline, previous = Timeline(), None
    for done, row in enumerate(rows):
        source.done = done / len(rows)
        files = {}
        if not source.labels_only:
            if not (picture := source.picture(source.find(folder, row.name), row.name)):
                continue
            files[picture.suffix] = picture.content
        labels = {"steering": row.angle / lock + 0.0, "angle": row.angle, "name": PureWindowsPath(row.name).stem}
        place = timeline.place(row.seconds, is_new=parts_of(row.name)[:-1] != previous)
        yield encode(Sample({**labels, **place}, {}), encoded=files)
        previous = parts_of(row.name)[:-1]


def _lists(path: Path) -> list[Path]:
    found = [file for file in search(path, 1, (".txt", ".csv", ".tsv"), _PICTURE) if _is_list(head(file))]
    return [file for file in found if file.name.lower() == "data.txt"] or found


def _is_list(text: str) -> bool:
    """By its first row, which names one picture and has fewer numbers than a Udacity log."""
    header = None
    for line in text.split("\n")[:20]:
        if len(line) > driving_log.MAX_LINE or line.lstrip().startswith("#"):
            continue
        if pictures := [*_PICTURE.finditer(line)]:
            if header:
                return len(pictures) == 1 and not driving_log.has_all_columns(header.headings)
            rest = line[pictures[0].end() :]
            numbers = re.findall(r"(?<![\w.])[-+]?\.?\d", re.sub(r"\d+[-/]\d+[-/]\d.*", "", rest))
            return len(pictures) == 1 and 0 < len(numbers) < 4
        header = _header(line) or header
    return False


def read_list(path: Path, source: Source) -> tuple[list[Row], str | None]:
    """Its rows, and the heading of its angles if it has one."""
    text = read_text(path, driving_log.MAX_LOG).replace("\xa0", " ")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(_TRIMMED)]
    rows: list[Row] = []
    header = None
    for number, line in lines:
        try:
            if len(line) > driving_log.MAX_LINE:
                raise ValueError(f"it is longer than {driving_log.MAX_LINE} characters")
            if line.lstrip().startswith("#"):
                continue
            if picture := _PICTURE.search(line):
                rows.append(_row(number, line, picture.end(), header))
            elif found := _header(line):
                header = found
            elif rows:  # before the first row, it is a title
                raise ValueError("it names no picture")
        except (ValueError, csv.Error) as error:
            if number != lines[-1][0] or not rows:
                raise VpilotError(f"{path}, line {number}: {error}") from None
            source.notes.append(f"The last line ({number}) was left out: {error}.")
    if not rows:
        raise VpilotError(f"{path} has no row of a picture's name and an angle")
    if header and len(named := [*filter(None, header.headings)]) > 2:
        source.notes.append(
            f"Of the {len(named)} columns, only the picture, {header.headings[header.angle]!r} and a date are read."
        )
    return rows, header.headings[header.angle] if header else None


def _header(line: str) -> _Header | None:
    delimiter = max(",;\t|", key=line.count) if re.search("[,;\t|]", line) else " "
    headings = [heading.lower() for heading in driving_log.fields_of(line.strip(" "), delimiter)]
    if not re.search("im(a?g)|file|name|frame|path|cent|pic|photo", line.lower()) or len(headings) < 2:
        return None
    for word in ("steer", "angle"):
        if columns := [number for number, heading in enumerate(headings) if word in heading]:
            return _Header(delimiter, headings, next((n for n in columns if "angle" in headings[n]), columns[0]))
    return None


def _row(number: int, line: str, name_end: int, header: _Header | None) -> Row:
    fields = driving_log.fields_of(line.strip(" "), header.delimiter) if header else []
    names = [field for field in fields if _PICTURE.search(field + "\n") and _PICTURE.split(field)[-1] == ""]
    if header and names and len(fields) >= len(header.headings) and not any(fields[len(header.headings) :]):
        return Row(number, names[0], parse_number(fields[header.angle]), _seconds(line.replace(names[0], "")))
    rest = _AFTER_NAME.fullmatch(line, name_end)
    is_two = rest and "," in rest["angle"] and ("." in rest["angle"] or rest["mark"].endswith(","))
    if not rest or is_two or (header and header.angle > 1):
        advice = "its fields should be the header's" if header else "a list with more columns needs a header"
        raise ValueError(f"expected one angle after the name, got {line[name_end:].strip(_TRIMMED)[:60]!r}; {advice}")
    return Row(number, line[:name_end].strip(_TRIMMED), parse_number(rest["angle"]), _seconds(rest["time"] or ""))


def _seconds(text: str) -> float | None:
    if not (found := _TIME.search(text)):
        return None
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    whole = (datetime(year, month, day, hour, minute, second) - datetime(2000, 1, 1)).total_seconds()
    return whole + int(found[7] or 0) / 1000 + float(found[8] or 0)


def _full_lock(path: Path, rows: list[Row], heading: str | None, source: Source) -> float:
    """The list's angle at a steering of 1."""
    widest = max(rows, key=lambda row: abs(row.angle))
    peak, option = abs(widest.angle), "--full-lock gives the list's angle at full right lock"
    wheel = f"of the steering wheel, positive to the right, with {STEERING_RATIO} of them to one of the front wheels"
    unit = re.search(r"(?<![a-z])rad|deg|°", heading or "")
    if source.full_lock:
        lock, assumed = source.full_lock, ""
    elif unit and unit[0] == "rad":
        lock, assumed = math.radians(WHEEL_LOCK), f"radians {wheel}"
    elif not unit and peak <= 1 and rows[0].seconds is None:
        lock, assumed = 1, "steering from -1 to 1, positive to the right, since none is larger"
    elif not unit and heading and peak <= _LARGEST_RADIANS:
        raise VpilotError(f"{path}: angles of up to {peak:g} could be radians or degrees; {option}")
    else:
        lock, assumed = WHEEL_LOCK, f"degrees {wheel}"
    if peak > _MOST_LOCKS * abs(lock):
        cause = "a spreadsheet may have dropped its decimal point"
        raise VpilotError(
            f"{path}, line {widest.line}: {widest.angle:,.10g} is far past full lock; {cause}, or else {option}"
        )
    if assumed and not heading and len(rows) > 1 and peak and all(row.angle >= 0 and not row.angle % 1 for row in rows):
        raise VpilotError(
            f"{path}: its numbers are all whole and none is negative, as classes are; for angles, {option}"
        )
    source.notes.append(f"Steering is the list's angle over {lock:.4g}, and the label `angle` is the list's own.")
    if assumed:
        source.notes.append(f"The angles were taken for {assumed}. If they are not, {option}.")
    return lock
