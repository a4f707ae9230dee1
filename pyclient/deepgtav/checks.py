"""Small checks that compose into the protocol's schema.

A check takes a value and its context, the path to it in the message, and returns it as plain, normalised data.
Version 2 refuses a bad value. Version 1 reads it as null, and notes the cause for the log.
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
        return MessageError(f"{self.path or 'message'}: expected {expected}, got {short_repr(value)}")


Check = Callable[[object, Place], T]


def short_repr(value: object) -> str:
    """A short, printable form of a value that came from outside."""
    text = json.dumps(value, default=str, skipkeys=True)
    return text if len(text) <= 60 else f"{text[:57]}..."


def is_list(value: object) -> TypeGuard[Sequence[object]]:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool)


def optional(check: Check[T], value: object, context: Place) -> T | None:
    """Apply a check, letting null through."""
    if value is None:
        return None
    try:
        return check(value, context)
    except MessageError as error:
        if context.notes is None:
            raise
        context.notes.append(str(error))
        return None


def number(low: float, high: float) -> Check[float]:
    def check(value: object, context: Place) -> float:
        if not (is_number(value) and low <= value <= high):
            raise context.refuse(f"a number from {low} to {high}", value)
        return float(value)

    return check


def integer(low: int, high: int) -> Check[int]:
    def check(value: object, context: Place) -> int:
        if not (is_number(value) and low <= value <= high and value == int(value)):
            raise context.refuse(f"a whole number from {low} to {high}", value)
        return int(value)

    return check


def boolean(value: object, context: Place) -> bool:
    if context.notes is None and not isinstance(value, bool | np.bool_):
        raise context.refuse("true or false", value)
    return value is True or value is np.True_


def string(pattern: str, expected: str) -> Check[str]:
    def check(value: object, context: Place) -> str:
        if not (isinstance(value, str) and re.fullmatch(pattern, value)):
            raise context.refuse(expected, value)
        return value

    return check


def or_false(inner: Check[T]) -> Check[T | bool]:
    """For a key that version 2 turns off with false."""

    def check(value: object, context: Place) -> T | bool:
        return False if value is False and context.notes is None else inner(value, context)

    return check


def fixed_list(expected: str, *elements: Check, extra: int = 0, nulls: bool = False) -> Check[list]:
    """A list of fixed length. `extra` more elements are ignored, and in version 1 any number of them."""

    def check(value: object, context: Place) -> list:
        too_long = is_list(value) and len(value) > len(elements) + extra and context.notes is None
        if not is_list(value) or len(value) < len(elements) or too_long:
            raise context.refuse(expected, value)
        if nulls:
            return [optional(element, value[index], context.item(index)) for index, element in enumerate(elements)]
        return [element(value[index], context.item(index)) for index, element in enumerate(elements)]

    return check


def list_of(element: Check[T], limit: int) -> Check[list[T]]:
    def check(value: object, context: Place) -> list[T]:
        if not is_list(value):
            raise context.refuse("a list", value)
        if len(value) > limit:
            raise context.refuse(f"at most {limit} entries", len(value))
        return [element(item, context.item(index)) for index, item in enumerate(value)]

    return check


def object_of(fields: Mapping[str, Check]) -> Check[dict[str, Json]]:
    """An object. The result leaves out the keys that are null."""

    def check(value: object, context: Place) -> dict[str, Json]:
        if not isinstance(value, Mapping):
            raise context.refuse("an object", value)
        checked = {}
        for key, item in value.items():
            if key in fields:
                checked[key] = optional(fields[key], item, context.key(key))
            elif context.notes is None:
                raise unknown_key(key, list(fields), context)
            elif item is not None:
                context.notes.append(str(unknown_key(key, (), context)))
        return {key: item for key, item in checked.items() if item is not None}

    return check


def unknown_key(key: object, known: Sequence[str], context: Place) -> MessageError:
    name = short_repr(key).strip('"')
    similar = difflib.get_close_matches(name, known, n=1)
    advice = f"; did you mean {similar[0]}?" if similar else f"; expected one of {', '.join(known)}" if known else ""
    return MessageError(f"{context.key(name).path}: unknown key{advice}")
