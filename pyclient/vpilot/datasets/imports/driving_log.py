"""Parses the driving_log.csv of Udacity's simulator, in the many forms that it has after a PC and a spreadsheet."""

import csv
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from deepgtav.errors import VpilotError
from vpilot.config.text import read_text

MAX_LOG = 512 << 20
MAX_LINE = 4096

_IMAGES = ("centre", "left", "right")
_NUMBERS = ("steering", "throttle", "brake", "speed")  # in the order of the log's columns
# The first part of a word that is in a heading decides its column.
_HEADINGS = (
    *(("steer", "steering"), ("angle", "steering"), ("throttle", "throttle"), ("speed", "speed")),
    *(("brak", "brake"), ("break", "brake"), ("reverse", "brake")),
    *(("cent", "centre"), ("left", "left"), ("right", "right"), ("image", "centre"), ("img", "centre")),
)
_IMAGE_END = re.compile(r"""\.(?:jpe?g|png)(?=["'\s]*(?:[,;|\s]|$))""", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_TRIMMED = " \t\"'"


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
            if _IMAGE_END.search(line):
                log.rows.append(_row(number, line, header))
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
    return log


def _fields(line: str, delimiter: str) -> list[str]:
    return [value.strip(_TRIMMED) for value in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _header(line: str) -> tuple[str, list[str]] | None:
    """The delimiter and the columns, with "" for one that is of no use."""
    delimiter = max(",;\t|", key=line.count)
    names = [heading.lower() for heading in _fields(line, delimiter)]
    columns = [next((column for part, column in _HEADINGS if part in name), "") for name in names]
    return (delimiter, columns) if {"centre", "steering"} <= set(columns) else None


def _row(number: int, line: str, header: tuple[str, list[str]] | None) -> LogRow:
    if header:
        delimiter, columns = header
        if missing := [name for name in _NUMBERS if name not in columns]:
            raise ValueError(f"the header has no column for {', '.join(missing)}")
        fields = _fields(line, delimiter)
        if len(fields) >= len(columns) and not any(fields[len(columns) :]):
            named = dict(reversed(list(zip(columns, fields, strict=False))))
            images = tuple(named.get(name, "") for name in _IMAGES)
            return LogRow(number, images, *(_number(named[name]) for name in _NUMBERS))
        if [column for column in columns if column in _NUMBERS] != list(_NUMBERS):
            raise ValueError(f"it has {len(fields)} fields, and the header {len(columns)}")
    # A path may hold commas and spaces, so it is told by its ending.
    ends = [match.end() for match in _IMAGE_END.finditer(line)]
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
    parses = [_fields(tail, delimiter), re.split(r",?\s+", tail.strip(", \t"))]
    for fields in parses:
        values = "\n".join(fields).strip("\n").split("\n")
        if len(values) == len(_NUMBERS):
            return tuple(map(_number, values))
    tokens = [token for token in parses[0] if token]
    if len(_NUMBERS) < len(tokens) <= 2 * len(_NUMBERS) and "." not in tail:
        return _parse_decimal_commas(tokens)
    raise ValueError(f"expected the 4 numbers {', '.join(_NUMBERS)} after the images, got {tail.strip(' ,;')[:60]!r}")


def _number(text: str) -> float:
    value = float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text[:30]!r} is not a number")
    return value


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
            yield from ((_number(text), *rest) for rest in _groupings(tokens[taken:], count - 1))
