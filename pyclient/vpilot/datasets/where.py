"""Turns a user's condition on labels into SQL that can only compare them."""

import re
from collections.abc import Callable, Iterable

from deepgtav.errors import VpilotError
from vpilot.config.presets import suggestion
from vpilot.datasets.columns import COUNT_PREFIX, TYPES

MAX_LENGTH = 2000

_KEYWORDS = {"and", "or", "not", "in", "between", "like", "is", "null", "true", "false", "abs", "round", "min", "max"}
_COMPARISONS = {"=", "==", "!=", "<>", "<", "<=", ">", ">=", "between"}
_PLAIN_QUOTES = str.maketrans("\u2018\u2019\u201c\u201d", "''\"\"")  # a word processor's
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
      | (?P<word>[A-Za-z_][\w.]*)
      | '(?P<single>(?:[^']|'')*)'
      | "(?P<double>[^"]*)"
      | (?P<operator><=|>=|<>|!=|==|[-+*/%<>=(),])
    )""",
    re.VERBOSE | re.ASCII,
)


def compile_where(condition: str, columns: Iterable[str], is_number: Callable[[str], bool]) -> tuple[str, list[str]]:
    """An SQL expression and its parameters.

    Only labels, numbers, operators and a few keywords get through, and text is passed as a parameter, so the
    expression can hold no second statement, subquery or other function.
    """
    if len(condition) > MAX_LENGTH:
        raise VpilotError(f"a condition may have at most {MAX_LENGTH} characters, got {len(condition)}")
    names = {name.lower(): name for name in columns}
    condition = condition.strip().translate(_PLAIN_QUOTES)
    parts: list[str] = []
    texts = []
    position = depth = 0
    while position < len(condition):
        token = _TOKEN.match(condition, position)
        if token is None:
            raise VpilotError(f"cannot read the condition from {condition[position:].strip()[:40]!r} on")
        position = token.end()
        # The label that this token is compared with, if any
        label = parts[-2][1:-1] if len(parts) > 1 and parts[-1] in _COMPARISONS and parts[-2][0] == "[" else None
        if token["word"]:
            parts.append(_identifier(token["word"], names, expects_text=label is not None and not is_number(label)))
        elif token.lastgroup in ("single", "double"):
            if label and is_number(label):  # SQLite would take any text to be greater than any number
                raise VpilotError(f"{label} is a number, so write {token[0].strip()} without quotes")
            texts.append(token["double"] if token["single"] is None else token["single"].replace("''", "'"))
            parts.append("?")
        else:
            parts.append("* 1.0 /" if token["operator"] == "/" else token[0].strip())  # or 1 / 2 would be 0
            depth += {"(": 1, ")": -1}.get(parts[-1], 0)
            if depth < 0:
                break
    if depth:
        raise VpilotError(f"the brackets do not match in the condition {condition!r}")
    if not any(part.startswith("[") or part == "(0)" for part in parts):
        raise VpilotError(f"the condition {condition!r} names no label; write it like: weather = 'RAIN' and speed > 10")
    return f"({' '.join(parts)})", texts


def _identifier(word: str, names: dict[str, str], expects_text: bool) -> str:
    lower = word.lower()
    if lower in _KEYWORDS:
        return lower
    if lower in names:
        return f"[{names[lower]}]"
    if lower.startswith(COUNT_PREFIX) and lower.removeprefix(COUNT_PREFIX) in TYPES:
        return "(0)"
    if expects_text or word.isupper():
        raise VpilotError(f"no label is called {word}; text goes in quotes: '{word}'")
    raise VpilotError(f"no label is called {word!r}{suggestion(word, names.values())}")
