"""Small checks that compose into the protocol's schema.

A check takes a value and its place in the message, and returns the value as plain, normalised data. Version 2 refuses
a bad value. Version 1 reads it as null, and notes the cause for the log.
"""

import difflib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import NamedTuple, TypeGuard, TypeVar

import numpy as np

from deepgtav.errors import MessageError
from deepgtav.framing import Json

T = TypeVar("T")


class Place(NamedTuple):
    path: str = ""
    notes: list[str] | None = None  # version 1's list of what was ignored; None in version 2

    def key(self, name: str) -> "Place":
        return Place(f"{self.path}.{name}" if self.path else name, self.notes)

    def item(self, index: int) -> "Place":
        return Place(f"{self.path}[{index}]", self.notes)

    def refuse(self, expected: str, value: object) -> MessageError:
        return MessageError(f"{self.path or 'message'}: expected {expected}, got {shown(value)}")


Check = Callable[[object, Place], T]


def shown(value: object) -> str:
    """A short, printable form of a value that came from outside."""
    text = json.dumps(value, default=str, skipkeys=True)
    return text if len(text) <= 60 else f"{text[:57]}..."


def is_list(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def optional(check: Check[T], value: object, place: Place) -> T | None:
    """Apply a check, letting null through."""
    if value is None:
        return None
    try:
        return check(value, place)
    except MessageError as error:
        if place.notes is None:
            raise
        place.notes.append(str(error))
        return None


def number(low: float, high: float) -> Check[float]:
    def check(value: object, place: Place) -> float:
        if not (is_number(value) and low <= value <= high):
            raise place.refuse(f"a number from {low} to {high}", value)
        return float(value)

    return check


def whole(low: int, high: int) -> Check[int]:
    def check(value: object, place: Place) -> int:
        if not (is_number(value) and low <= value <= high and value == int(value)):
            raise place.refuse(f"a whole number from {low} to {high}", value)
        return int(value)

    return check


def boolean(value: object, place: Place) -> bool:
    if place.notes is None and not isinstance(value, bool | np.bool_):
        raise place.refuse("true or false", value)
    return value is True or value is np.True_


def text(pattern: str, expected: str) -> Check[str]:
    def check(value: object, place: Place) -> str:
        if not (isinstance(value, str) and re.fullmatch(pattern, value)):
            raise place.refuse(expected, value)
        return value

    return check


def or_false(inner: Check[T]) -> Check[T | bool]:
    """For a key that version 2 turns off with false."""

    def check(value: object, place: Place) -> T | bool:
        return False if value is False and place.notes is None else inner(value, place)

    return check


def row(expected: str, *elements: Check, spare: int = 0, nulls: bool = False) -> Check[list]:
    """A list of fixed length. `spare` more elements are ignored, and in version 1 any number of them."""

    def check(value: object, place: Place) -> list:
        too_long = is_list(value) and len(value) > len(elements) + spare and place.notes is None
        if not is_list(value) or len(value) < len(elements) or too_long:
            raise place.refuse(expected, value)
        if nulls:
            return [optional(element, value[index], place.item(index)) for index, element in enumerate(elements)]
        return [element(value[index], place.item(index)) for index, element in enumerate(elements)]

    return check


def list_of(element: Check[T], limit: int) -> Check[list[T]]:
    def check(value: object, place: Place) -> list[T]:
        if not is_list(value):
            raise place.refuse("a list", value)
        if len(value) > limit:
            raise place.refuse(f"at most {limit} entries", len(value))
        return [element(item, place.item(index)) for index, item in enumerate(value)]

    return check


def record(fields: Mapping[str, Check]) -> Check[dict[str, Json]]:
    """An object. The result leaves out the keys that are null."""

    def check(value: object, place: Place) -> dict[str, Json]:
        if not isinstance(value, Mapping):
            raise place.refuse("an object", value)
        checked = {}
        for key, item in value.items():
            if key in fields:
                checked[key] = optional(fields[key], item, place.key(key))
            elif place.notes is None:
                raise unknown_key(key, list(fields), place)
            elif item is not None:
                place.notes.append(str(unknown_key(key, (), place)))
        return {key: item for key, item in checked.items() if item is not None}

    return check


def unknown_key(key: object, known: Sequence[str], place: Place) -> MessageError:
    name = shown(key).strip('"')
    close = difflib.get_close_matches(name, known, n=1)
    advice = f"; did you mean {close[0]}?" if close else f"; expected one of {', '.join(known)}" if known else ""
    return MessageError(f"{place.key(name).path}: unknown key{advice}")
