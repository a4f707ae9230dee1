"""Parses the driving_log.csv of Udacity's simulator, in the many forms that it has after a PC and a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from deepgtav.errors import VpilotError
from vpilot.config.text import read_text
from vpilot.datasets.imports.source import parse_number

MAX_LOG = 512 << 20
MAX_LINE = 4096
METRES_PER_SECOND_PER_MPH = 0.44704
LOCK_DEGREES = 25  # of that simulator's car

_IMAGES = ("centre", "left", "right")
_NUMBERS = ("steering", "throttle", "brake", "speed")  # in the order of the log's columns
# The first part of a word that is in a heading decides its column.
_HEADINGS = (
    *(("steer", "steering"), ("angle", "steering"), ("throttle", "throttle"), ("speed", "speed")),
    *(("brak", "brake"), ("break", "brake"), ("reverse", "brake")),
    *(("cent", "centre"), ("left", "left"), ("right", "right"), ("image", "centre"), ("img", "centre")),
)
IMAGE_END = re.compile(r"""\.(?:jpe?g|png)(?=["'\s]*(?:[,;|\s]|$))""", re.IGNORECASE)
_TRIMMED = " \t\"'"
# The units that a heading may name: its pattern, its name, and its worth in the simulator's own.
_PERCENT = ((r"%|percent|pct", "percent", 0.01),)
_UNITS = {
    "steering": (("deg|°", "degrees", 1 / LOCK_DEGREES), ("rad", "radians", math.degrees(1) / LOCK_DEGREES), *_PERCENT),
    "throttle": _PERCENT,
    "brake": _PERCENT,
    "speed": (
        (r"km|kph|kilomet", "km/h", 1 / 3.6 / METRES_PER_SECOND_PER_MPH),
        (r"mph|mile", "mph", 1.0),
        (r"(?<![a-z])(m\W?s|m_s|mps|m_per_s|met(er|re)s?)|speedmp?s", "m/s", 1 / METRES_PER_SECOND_PER_MPH),
        (r"knot|(?<![a-z])kts?\b", "knots", 1852 / 1609.344),
        (r"ft\W?s|ft_s|fps|feet", "ft/s", 3600 / 5280),
    ),
}
_LARGEST = (2.0, 2.0, 2.0, 250.0)  # People shift the steering of side images a little past 1.


@dataclass(frozen=True)
class LogRow:
    line: int
    images: tuple[str, ...]  # centre, left and right as written; "" for one that is not named
    steering: float
    throttle: float
    brake: float
    mph: float


@dataclass
class Log:
    rows: list[LogRow] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Header(NamedTuple):
    delimiter: str
    columns: list[str]  # with "" for one that is of no use
    units: dict[str, tuple[str, float]]  # of the columns that name one


class _AmbiguousError(ValueError):
    pass


def read_log(path: Path) -> Log:
    text = read_text(path, MAX_LOG).replace("\xa0", " ").replace("\u2212", "-")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip(_TRIMMED + ",;|")]
    log, header, ambiguous = Log(), None, []
    for number, line in lines:
        try:
            if len(line) > MAX_LINE:
                raise ValueError(f"it is longer than {MAX_LINE} characters")
            if line.lstrip().startswith("#"):
                continue
            if IMAGE_END.search(line):
                log.rows.append(_converted(_row(number, line, header), header.units if header else {}, path))
            elif columns := _header(line):
                header = columns
            elif log.rows:  # before the first row, it is a title or a spreadsheet's "sep=;"
                raise ValueError("it names no image")
        except _AmbiguousError:
            ambiguous.append(number)
        except (ValueError, csv.Error) as error:
            if number != lines[-1][0] or not log.rows:
                raise VpilotError(f"{path}, line {number}: {error}") from None
            log.notes.append(f"The last line ({number}) was left out: {error}.")
    if ambiguous:
        cause = "commas part both fields and decimals, and can be read in two ways"
        log.notes.append(f"{len(ambiguous)} rows were left out, from line {ambiguous[0]} on: {cause}.")
    if not log.rows:
        raise VpilotError(" ".join([f"{path} has no row of centre, left, right, {', '.join(_NUMBERS)}.", *log.notes]))
    units = {"speed": "mph"} | {column: unit for column, (unit, _) in (header.units if header else {}).items()}
    converted = " ".join(f"{column.capitalize()} was converted from {unit}." for column, unit in units.items())
    log.notes.insert(0, f"Steering is the log's own, where 1 is {LOCK_DEGREES} degrees. {converted}")
    return log


def _converted(row: LogRow, units: dict[str, tuple[str, float]], path: Path) -> LogRow:
    values = []
    for name, value, largest in zip(_NUMBERS, (row.steering, row.throttle, row.brake, row.mph), _LARGEST, strict=True):
        values.append(value * units.get(name, ("", 1))[1])
        if abs(values[-1]) > largest:
            raise VpilotError(
                f"{path}, line {row.line}: a {name} of {value:,.10g} is impossible; a spreadsheet may have dropped its "
                f"decimal point, so use the log as it was recorded, or name its unit in a header"
            )
    return replace(row, steering=values[0], throttle=values[1], brake=values[2], mph=values[3])


def fields_of(line: str, delimiter: str) -> list[str]:
    return [value.strip(_TRIMMED) for value in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def has_all_columns(headings: Sequence[str]) -> bool:
    return set(_NUMBERS) <= set(map(_column, headings))


def _column(heading: str) -> str:
    return next((column for part, column in _HEADINGS if part in heading), "")


def _header(line: str) -> _Header | None:
    delimiter = max(",;\t|", key=line.count)
    headings = [heading.lower() for heading in fields_of(line, delimiter)]
    columns, units = [*map(_column, headings)], {}
    for column in filter(columns.__contains__, _NUMBERS):
        for pattern, unit, worth in reversed(_UNITS[column]):
            if re.search(pattern, headings[columns.index(column)]):
                units[column] = unit, worth
    return _Header(delimiter, columns, units) if {"centre", "steering"} <= set(columns) else None


def _row(number: int, line: str, header: _Header | None) -> LogRow:
    if header:
        delimiter, columns, _ = header
        if missing := [name for name in _NUMBERS if name not in columns]:
            raise ValueError(f"the header has no column for {', '.join(missing)}")
        fields = fields_of(line, delimiter)
        if len(fields) >= len(columns) and not any(fields[len(columns) :]):
            named = dict(reversed(list(zip(columns, fields, strict=False))))
            images = tuple(named.get(name, "") for name in _IMAGES)
            return LogRow(number, images, *(parse_number(named[name]) for name in _NUMBERS))
        if [column for column in columns if column in _NUMBERS] != list(_NUMBERS):
            raise ValueError(f"it has {len(fields)} fields, and the header {len(columns)}")
    # A path may hold commas and spaces, so it is told by its ending.
    ends = [match.end() for match in IMAGE_END.finditer(line)]
    if len(ends) > len(_IMAGES):
        raise ValueError(f"it names {len(ends)} images, and a row has at most 3")
    paths = [line[start:end].strip(_TRIMMED + ",;|") for start, end in zip([0, *ends], ends, strict=False)]
    paths = [re.split(r"^\d+\s*[,;\t]\s*", path)[-1].strip(_TRIMMED) for path in paths]  # a data frame's row number
    if len(paths) == 2 and "right" in re.split(r"[\\/]", paths[1])[-1].lower():
        paths.insert(1, "")
    return LogRow(number, (*paths, "", "")[:3], *_numbers(line[ends[-1] :].lstrip("\"'")))


def _numbers(tail: str) -> tuple[float, ...]:
    """Steering, throttle, brake and speed, from what follows the last image."""
    tail = re.sub(r"""^(\s*[,;|\t]\s*["']?(nan|none|null|n/?a)["']?)+""", "", tail, flags=re.IGNORECASE)
    delimiter = next((mark for mark in ";|" if mark in tail), "," if tail.lstrip().startswith(",") else "\t")
    parses = [fields_of(tail, delimiter), re.split(r",?\s+", tail.strip(", \t"))]
    for fields in parses:
        values = "\n".join(fields).strip("\n").split("\n")
        if len(values) == len(_NUMBERS):
            return tuple(map(parse_number, values))
    tokens = [token for token in parses[0] if token]
    if len(_NUMBERS) < len(tokens) <= 2 * len(_NUMBERS) and "." not in tail:
        return _parse_decimal_commas(tokens)
    raise ValueError(f"expected the 4 numbers {', '.join(_NUMBERS)} after the images, got {tail.strip(' ,;')[:60]!r}")


def _parse_decimal_commas(tokens: list[str]) -> tuple[float, ...]:
    """On a PC with decimal commas the simulator writes 0,25,1,0,30,19. The controls' ranges tell how to read it."""
    parses = {
        values
        for values in _groupings(tokens, len(_NUMBERS))
        if abs(values[0]) <= 1 and 0 <= values[1] <= 1 and 0 <= values[2] <= 1 and 0 <= values[3] < 200
    }
    # A measured speed has seven digits, so it is a whole number only at rest.
    parses = {values for values in parses if values[3] % 1 or not values[3]} or parses
    if len(parses) > 1:
        raise _AmbiguousError
    if not parses:
        raise ValueError(f"{','.join(tokens)!r} cannot be read as {', '.join(_NUMBERS)}")
    return parses.pop()


def _groupings(tokens: list[str], count: int) -> Iterator[tuple[float, ...]]:
    """Every way to read `count` numbers as C# prints them: no zero leads a whole part or ends a fraction."""
    if not tokens or not count:
        yield from [()] if not tokens and not count else []
        return
    for taken, form in ((1, r"-?(0|[1-9]\d*)(E[-+]\d+)?"), (2, r"-?(0|[1-9]\d*),\d*[1-9](E[-+]\d+)?")):
        text = ",".join(tokens[:taken])
        if len(tokens) >= taken and re.fullmatch(form, text, re.IGNORECASE):
            yield from ((parse_number(text), *rest) for rest in _groupings(tokens[taken:], count - 1))
