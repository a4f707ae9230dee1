"""Reads a YAML file, and notices where YAML makes of it something else than its author probably meant.

A reading that a release had is kept, with a warning. docs/settings.md lists them.
"""

import contextlib
import functools
import logging
import operator
import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml

from deepgtav.errors import VpilotError
from vpilot.config.text import UNREADABLE, read_text

KeyPath = tuple[str | int, ...]  # the keys and positions that lead to a value

MAX_VALUES = 100_000  # aliases can make a small file expand without limit
MAX_DEPTH = 32
_MAX_WARNINGS = 10  # for one file
_DECIMAL_HOURS = "hours"  # the key whose numbers are times of day
_COMMENT = re.compile(r" +(#[^\s#]\S{0,30})")  # with no space after the #
_HASH = "# begins a comment, so put the value in quotes"
_BACKSLASH = "a backslash in \"double quotes\" begins an escape; write a path with / or in 'single quotes'"

_log = logging.getLogger(__name__)


class Document:
    """A YAML file as plain values, with the line of each. A key that is like one of `keys` is spelt as it is there."""

    def __init__(self, path: Path, keys: Collection[str]) -> None:
        self._path, self._keys = path, keys
        self._spellings = {_normalised(key): key for key in keys}
        self.lines: dict[KeyPath, int] = {}
        self._nodes: dict[KeyPath, yaml.Node] = {}
        text = read_text(path).replace("\xa0", " ")
        text = re.sub(r"\A(\s*)```[a-z]*(?=\s)|^```\s*\Z", r"\1", text, flags=re.MULTILINE)  # as copied from a page
        self._text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
        try:
            self._loader = yaml.SafeLoader(self._text)
            root = self._loader.get_single_node()
            self.values = {} if root is None else self._value(root, ())
        except yaml.MarkedYAMLError as error:
            raise self._syntax_error(error) from None
        except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
            raise VpilotError(f"{path} is not valid YAML: {str(error).splitlines()[0]}") from None
        if not isinstance(self.values, dict):
            raise VpilotError(f"{path} should hold lines of the form 'key: value'")

    def check_whole_numbers(self, settings: object) -> None:
        """Refuses `yes` or `2.000` where a whole number is expected: they would silently become 1 and 2."""
        for key_path, node in self._nodes.items():
            if type(_found(settings, key_path)) is not int or not isinstance(node, yaml.ScalarNode):
                continue
            if node.tag.endswith(":bool"):
                raise self._error(node, f"{key_path[-1]}: should be a whole number, got {node.value!r}")
            if _may_be_thousands(node.value):
                raise self._error(node, f"{node.value!r} could be thousands or a decimal; write it without the point")

    def warn_of_doubts(self, settings: object) -> None:
        """`settings` are the plain values that the file's have become."""
        if not self._nodes:
            _warn_once(f"{self._path} is empty, so every setting has its default")
        doubts = (
            f"{self._place(node)}: {'.'.join(part for part in key_path if isinstance(part, str))}: {doubt}"
            for key_path, node in self._nodes.items()
            for doubt in self._doubts(node, key_path, _found(settings, key_path))
        )
        for _, doubt in zip(range(_MAX_WARNINGS), doubts, strict=False):
            _warn_once(doubt)

    def _doubts(self, node: yaml.Node, key_path: KeyPath, value: object) -> Iterator[str]:
        if isinstance(node, yaml.SequenceNode) and node.flow_style:
            written = self._text[node.start_mark.index : node.end_mark.index]
            if re.fullmatch(r"\[[-\d, ]+\]", written) and ", " in written and re.search(r"\d,\d", written):
                yield f"{written[:40]} is read as {len(node.value)} numbers; write decimals with a point"
        if not isinstance(node, yaml.ScalarNode) or (node.style and not node.value):
            return
        written, kind = node.value, node.tag.rpartition(":")[2]
        comment = None if node.style else _COMMENT.match(self._text, node.end_mark.index)
        if isinstance(value, tuple) and value:  # One value may stand for a range.
            value = value[0]
        if not written and comment:
            yield f"it has no value, and {comment[1]} is not read: {_HASH}"
        elif not written:
            yield "it has no value, which is read as none; give one, write null, or remove the line for the default"
        elif comment and kind == "str" and comment[1][1].isdigit():
            yield f"it is read as {written[:40]!r}, without {comment[1]}: {_HASH}"
        elif kind in ("int", "float", "bool", "timestamp") and isinstance(value, str) and value != written:
            if not isinstance(self._scalar(node), str):
                yield f"{written[:40]} is read as {value[:40]!r}; put it in quotes to keep it as it is"
        elif kind == "bool" and type(value) in (int, float):
            yield f"{written} is read as the number {value:g}; write the number that you mean"
        elif kind == "int" and re.fullmatch(r"[-+_0]*0[0-7_]+", written) and not written.isdigit():
            if (octal := self._scalar(node)) != int(written.replace("_", "")):
                yield f"{written[:40]} is read as an octal number, {octal}; write it without the leading 0"
        elif type(value) is int and _may_be_thousands(written):
            yield f"{written} is read as {value}; write thousands without the point"
        elif _DECIMAL_HOURS in key_path and re.fullmatch(r"\d{1,2}[.,](?!00)[0-5]\d", written):
            hour, minutes = written.replace(",", ".").split(".")
            read = f"{hour}:{round(int(minutes) * 0.6):02}"
            yield f"{written} is read as decimal hours, which is {read}; for the time of day, write {hour}:{minutes}"

    def _place(self, node: yaml.Node) -> str:
        return f"{self._path}, line {node.start_mark.line + 1}"

    def _error(self, node: yaml.Node, cause: str) -> VpilotError:
        return VpilotError(f"{self._place(node)}: {cause}")

    def _syntax_error(self, error: yaml.MarkedYAMLError) -> VpilotError:
        mark, context, cause = error.problem_mark, str(error.context), str(error.problem)
        if "'\\t'" in cause:
            cause = "YAML allows no tabs; use spaces"
        elif "single document" in context:
            cause = "a second document begins; remove this ---"
        elif "double-quoted" in context and "escape" in cause:
            cause = _BACKSLASH
        elif "flow" in context or "'#'" in cause:
            colour = re.search(r"[:,\[] *(#[0-9A-Fa-f]{6})\b", self._text[: (mark.index if mark else 0) + 7])
            if colour:
                line = self._text.count("\n", 0, colour.start()) + 1
                return VpilotError(f"{self._path}, line {line}: {colour[1]} is not read: {_HASH}")
        return VpilotError(f"{self._path}, line {mark.line + 1 if mark else 1}: {cause}")

    def _value(self, node: yaml.Node, key_path: KeyPath) -> Any:
        self.lines.setdefault(key_path, node.start_mark.line + 1)
        self._nodes[key_path] = node
        if len(self.lines) > MAX_VALUES or len(key_path) > MAX_DEPTH:
            raise self._error(node, f"more than {MAX_VALUES} values, or nested deeper than {MAX_DEPTH}")
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*key_path, number)) for number, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key_path)
        return self._scalar(node)

    def _mapping(self, node: yaml.MappingNode, key_path: KeyPath) -> dict[str, object]:
        values: dict[str, object] = {}
        merged: dict[str, object] = {}
        for number, (key_node, value_node) in enumerate(node.value):
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key should be a word")
            if key_node.value == "<<":
                if merged:
                    _warn_once(f"{self._place(key_node)}: << is given twice, and the first is not read; write a list")
                merged = self._merged(value_node, (*key_path, "<<", number))
                continue
            key: str = key_node.value
            key = key if key in self._keys else self._spellings.get(_normalised(key), key)
            if key in values:
                raise self._error(key_node, f"{key} is given twice")
            self.lines[(*key_path, key)] = key_node.start_mark.line + 1
            values[key] = self._value(value_node, (*key_path, key))
        return merged | values

    def _merged(self, node: yaml.Node, key_path: KeyPath) -> dict[str, object]:
        """Of several mappings, the first counts most."""
        value = self._value(node, key_path)
        parts = value if isinstance(value, list) else [value]
        if not all(isinstance(part, dict) for part in parts):
            raise self._error(node, "<< should be followed by an alias of a mapping, or a list of them")
        return {key: item for part in reversed(parts) for key, item in part.items()}

    def _scalar(self, node: yaml.Node) -> object:
        if UNREADABLE in node.value:
            raise self._error(node, "a character is not UTF-8; save the file as UTF-8")
        if getattr(node, "style", None) == '"' and re.fullmatch(r"\S*[\0-\x1f\x85].*\.\w{2,5}", node.value, re.DOTALL):
            raise self._error(node, _BACKSLASH)  # as in "maps\new.osm"
        if re.search(r"^[\u2018\u201c].*[\u2019\u201d]$", node.value):
            return node.value[1:-1]  # a word processor's quotation marks
        if node.tag.endswith((":int", ":float")):
            if ":" in node.value:
                return node.value  # YAML 1.1 would read the time 22:00 as 1320
            if node.value.isdigit():
                return int(node.value)  # and 010 as 8
        if re.fullmatch(r"-?0,\d+", node.value):
            return float(node.value.replace(",", "."))  # any other comma might part thousands, or a list
        with contextlib.suppress(ValueError, LookupError, AttributeError):
            return self._loader.construct_object(node)
        raise self._error(node, f"cannot read {node.value[:40]!r} as {node.tag.rpartition(':')[2]}")


def _normalised(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).lower()


def _may_be_thousands(written: str) -> bool:
    return bool(re.fullmatch(r"[1-9]\d{0,2}\.000", written))


def _found(values: Any, key_path: KeyPath) -> object:
    try:
        return functools.reduce(operator.getitem, key_path, values)
    except (LookupError, TypeError):
        return None


@functools.lru_cache(1000)
def _warn_once(message: str) -> None:
    """A command may read one file many times."""
    _log.warning("warning: %s", message)
