"""A scenario's parameters: what each may be, how they are sampled, and the arithmetic that uses them."""

import ast
import itertools
import math
import operator
import random
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from deepgtav.framing import Json
from vpilot.config.presets import suggestion

Value = float | int | str | bool
Values = dict[str, Value]

MAX_CHOICES = 1000
_MAX_EXPRESSION = 200  # characters
_NUMBER = r"[-+]?(?:[0-9]{1,12}(?:[.,][0-9]{1,12})?|\.[0-9]{1,12})"
_REFERENCE = re.compile(r"\$([A-Za-z_]\w*)", re.ASCII)
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


@dataclass(frozen=True)
class Range:
    least: float
    most: float
    whole: bool = False

    @property
    def default(self) -> Value:
        return self._at(0.5)

    def grid(self, steps: int) -> list[Value]:
        return list(dict.fromkeys(self._at(step / (steps - 1)) for step in range(steps)))

    def draw(self, rng: random.Random) -> Value:
        return self._at(rng.random())

    def _at(self, share: float) -> Value:
        """Rounded, so that it is short enough to be typed again exactly."""
        span = self.most - self.least
        digits = 0 if self.whole else max(3, 3 - math.floor(math.log10(span)))
        return _tidy(min(max(round(self.least + span * share, digits), self.least), self.most))

    def written(self) -> object:
        return f"{_plain(self.least)}..{_plain(self.most)}"


@dataclass(frozen=True)
class Choices:
    """A fixed value is a choice of one."""

    values: tuple[Value, ...]

    @property
    def default(self) -> Value:
        return self.values[0]

    def grid(self, steps: int) -> list[Value]:
        return list(self.values)

    def draw(self, rng: random.Random) -> Value:
        return rng.choice(self.values)

    def written(self) -> object:
        return list(self.values)


Parameter = Range | Choices


def read_parameter(name: str, written: object) -> Parameter:
    """From `least..most`, a list, or one value. Raises ValueError."""
    if isinstance(written, str) and ".." in written and "/" not in written and "\\" not in written:
        match = re.fullmatch(rf"\s*({_NUMBER})\s*\.\.\s*({_NUMBER})\s*", written)
        least, most = (float(end.replace(",", ".")) for end in match.groups()) if match else (1, 0)
        if least > most:
            raise ValueError(f"expected a rising range such as 8..20, got {written[:60]!r}")
        return Range(least, most, whole=name == "seed") if least < most else Choices((_tidy(least),))
    values: list[Json] = list(written) if isinstance(written, list | tuple) else [written]
    if not 1 <= len(values) <= MAX_CHOICES:
        raise ValueError(f"expected from 1 to {MAX_CHOICES} values, got {len(values)}")
    for value in values:
        if not isinstance(value, Value) or (not isinstance(value, str) and not -1e15 < value < 1e15):
            raise ValueError(f"expected least..most, a number, a word or a list of them, got {str(value)[:60]}")
    return Choices(tuple(dict.fromkeys(values)))


def read_option(text: str) -> tuple[str, object]:
    """NAME=VALUE, NAME=A,B,C or NAME=LEAST..MOST as a name and what a file would hold. Raises ValueError."""
    name, _, written = (part.strip() for part in text.partition("="))
    if not name or not written:
        raise ValueError(f"expected NAME=VALUE, NAME=A,B,C or NAME=LEAST..MOST, got {text!r}")
    if ".." in written:
        return name.lower(), written
    words = [word.strip() for word in written.split(",")]
    return name.lower(), [_tidy(float(word)) if re.fullmatch(_NUMBER, word) else word for word in words]


def grid(parameters: Mapping[str, Parameter], steps: int) -> Iterator[Values]:
    for values in itertools.product(*(parameter.grid(steps) for parameter in parameters.values())):
        yield dict(zip(parameters, values, strict=True))


def drawn(parameters: Mapping[str, Parameter], seed: int, number: int = 0) -> Values:
    """Each parameter has its own stream, so fixing one leaves the others as they were."""
    return {name: parameter.draw(random.Random(f"{seed} {number} {name}")) for name, parameter in parameters.items()}


def references(text: str) -> list[str]:
    return [name.lower() for name in _REFERENCE.findall(text)]


def evaluate(text: str, values: Mapping[str, Value]) -> Value:
    """The value of `$name`, or of a sum such as `3 * $speed + 10`. Raises ValueError."""
    for name in references(text):
        if name not in values:
            advice = suggestion(name, values) if values else "; list it under `parameters`"
            raise ValueError(f"unknown parameter ${name}{advice}")
    if match := _REFERENCE.fullmatch(text.strip()):
        return values[match[1].lower()]
    numbers = {f"_{name}": value for name, value in values.items() if not isinstance(value, str | bool)}
    try:
        if len(text) > _MAX_EXPRESSION or not re.fullmatch(r"[\w\s$.+*/()-]+", text, re.ASCII):
            raise SyntaxError
        result = _evaluate_node(ast.parse(text.strip().lower().replace("$", "_"), mode="eval").body, numbers)
    except (SyntaxError, KeyError, TypeError, ArithmeticError, RecursionError, MemoryError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError(f"cannot work out {text[:60]!r}; use numbers, $parameters that are numbers, + - * / and ( )")
    return result


def _evaluate_node(node: ast.expr, numbers: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(value=int() | float() as number):
            return float(number)
        case ast.Name(id=name):
            return float(numbers[name])
        case ast.UnaryOp(op=sign, operand=operand):
            return _OPERATORS[type(sign)](_evaluate_node(operand, numbers))
        case ast.BinOp(left=left, op=sign, right=right):
            return _OPERATORS[type(sign)](_evaluate_node(left, numbers), _evaluate_node(right, numbers))
    raise SyntaxError


def _tidy(number: float) -> Value:
    return round(number) if number == round(number) else number


def _plain(number: float) -> str:
    return f"{number:.12f}".rstrip("0").rstrip(".")
