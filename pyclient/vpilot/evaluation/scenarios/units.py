"""The units of a scenario's parameters, by dimensional analysis of the keys that use them."""

import ast
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from vpilot.rollout.scenarios.file import Scenario
from vpilot.rollout.scenarios.parameters import references


class _Dimension(NamedTuple):
    """The powers of the units that a scenario file is written in."""

    metres: int = 0
    seconds: int = 0
    degrees: int = 0

    def times(self, other: "_Dimension", power: int = 1) -> "_Dimension":
        return _Dimension(*(own + power * theirs for own, theirs in zip(self, other, strict=True)))


_Known = Mapping[str, _Dimension]

_LENGTH, _TIME, _ANGLE = _Dimension(metres=1), _Dimension(seconds=1), _Dimension(degrees=1)
_SPEED, _ACCELERATION = _Dimension(1, -1), _Dimension(1, -2)
_SYMBOLS = {_LENGTH: "m", _TIME: "s", _SPEED: "m/s", _ACCELERATION: "m/s²", _ANGLE: "°"}
_KEYS = {
    **dict.fromkeys(("location", "destination", "position", "path", "reach"), _LENGTH),
    **dict.fromkeys(("rounding", "distance", "gap", "before", "after"), _LENGTH),
    **dict.fromkeys(("seconds", "time_to_collision"), _TIME),
    **dict.fromkeys(("speed", "impact_speed"), _SPEED),
    "acceleration": _ACCELERATION,
    "heading": _ANGLE,
}
_TRIGGER_KEYS = _KEYS | {"time": _TIME, "after": _TIME}  # elsewhere, the time of day and a site's length


def units(scenario: Scenario) -> dict[str, str]:
    """Such as `{"speed": "m/s"}`, for the parameters whose unit is certain.

    In `position: [0, $headway * $speed]`, the headway is in seconds once the speed is known to be in m/s. A plain
    number may have any unit, so `speed: $kmh / 3.6` says nothing. Nor do two keys that disagree.
    """
    uses = list(_uses(scenario.keys))
    known: dict[str, _Dimension] = {}
    disputed: set[str] = set()
    while True:
        implied = {pair for node, dimension in uses for pair in _implied(node, dimension, known)}
        new = {pair for pair in implied if pair[0] not in known and pair[0] not in disputed}
        if not new:
            return {name: _SYMBOLS[known[name]] for name in scenario.parameters if known.get(name) in _SYMBOLS}
        disputed |= {name for name, dimension in new if any(name == other and dimension != own for other, own in new)}
        known |= {name: dimension for name, dimension in new if name not in disputed}


def with_unit(text: str, unit: str | None) -> str:
    """A value, such as `12 m/s` or `90°`."""
    return f"{text}{'' if unit == '°' else ' '}{unit}" if unit else text


def heading(name: str, unit: str | None) -> str:
    """Of an axis or a column, such as `speed (m/s)`."""
    return f"{name} ({unit})" if unit else name


def _uses(written: object, parent: str = "", key: str = "") -> Iterator[tuple[ast.expr, _Dimension]]:
    """Each expression under a key that has a unit."""
    if isinstance(written, Mapping):
        for name, value in written.items():
            yield from _uses(value, key, str(name).lower())
    elif isinstance(written, list | tuple):
        for value in written:
            yield from _uses(value, parent, key)
    elif isinstance(written, str) and references(written):
        dimension = (_TRIGGER_KEYS if parent == "when" else _KEYS).get(key)
        if dimension is not None:
            yield ast.parse(written.strip().lower().replace("$", "_"), mode="eval").body, dimension


def _implied(node: ast.expr, dimension: _Dimension, known: _Known) -> Iterator[tuple[str, _Dimension]]:
    """What follows for the parameters in an expression of that dimension."""
    match node:
        case ast.Name(id=name):
            yield name[1:], dimension
        case ast.UnaryOp(operand=operand):
            yield from _implied(operand, dimension, known)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            yield from _implied(left, dimension, known)
            yield from _implied(right, dimension, known)
        case ast.BinOp(left=left, op=sign, right=right):
            divides = isinstance(sign, ast.Div)
            if (other := _dimension(right, known)) is not None:
                yield from _implied(left, dimension.times(other, 1 if divides else -1), known)
            if (other := _dimension(left, known)) is not None:
                yield from _implied(right, other.times(dimension, -1) if divides else dimension.times(other, -1), known)


def _dimension(node: ast.expr, known: _Known) -> _Dimension | None:
    match node:
        case ast.Name(id=name):
            return known.get(name[1:])
        case ast.UnaryOp(operand=operand):
            return _dimension(operand, known)
        case ast.BinOp(left=left, op=sign, right=right):
            first, second = _dimension(left, known), _dimension(right, known)
            if isinstance(sign, ast.Add | ast.Sub):
                return first or second
            return first.times(second, -1 if isinstance(sign, ast.Div) else 1) if first and second else None
    return None
