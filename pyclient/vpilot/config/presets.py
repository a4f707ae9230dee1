"""Settings in YAML: the presets shipped in configs/<kind>/, or a user's file in the same form."""

import contextlib
import difflib
import functools
import operator
import re
import typing
from collections.abc import Iterable, Mapping
from importlib import resources
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

import pydantic
import yaml

from deepgtav.errors import VpilotError
from vpilot.config.text import UNREADABLE, read_text

Model = TypeVar("Model", bound=pydantic.BaseModel)
KeyPath = tuple[str | int, ...]  # the keys and positions that lead to a value

FORMAT_VERSION = 1  # of every kind of file; one that states none is of version 1
MAX_VALUES = 100_000  # aliases can make a small file expand without limit
MAX_DEPTH = 32


def _folder(kind: str) -> Path:
    return Path(str(resources.files("vpilot_configs"))) / kind


def preset_names(kind: str) -> list[str]:
    return sorted(path.stem for path in _folder(kind).glob("*.yaml"))


def find_preset(kind: str, name_or_path: str | Path) -> Path:
    """The shipped preset of that name, or else the file."""
    if str(name_or_path).lower() in preset_names(kind):
        return _folder(kind) / f"{str(name_or_path).lower()}.yaml"
    if not Path(name_or_path).exists():
        raise VpilotError(f"{name_or_path} is neither a file nor a {kind} preset ({', '.join(preset_names(kind))})")
    return Path(name_or_path)


def find_beside(name: str, kind: str, name_or_path: str | Path) -> str:
    """A file that a preset names: in the working folder, or else beside the preset. Any other name stays."""
    beside = find_preset(kind, name_or_path).parent / name
    return str(beside) if not Path(name).exists() and beside.is_file() else name


def load_preset(kind: str, name_or_path: str | Path, model: type[Model]) -> Model:
    """The settings in a preset or file. A mistake is reported with its line."""
    path = find_preset(kind, name_or_path)
    document = Document(path, model)
    settings = validate(model, document.values, str(path), document.lines)
    document.check_whole_numbers(settings)
    return settings


def load_settings(kind: str, source: object, model: type[Model]) -> Model:
    """From a preset's name, a file, or the keys themselves. None gives the defaults."""
    if isinstance(source, str | PathLike):
        return load_preset(kind, fspath(source), model)
    return validate(model, {} if source is None else source, kind)


def validate(model: type[Model], values: object, origin: str, lines: Mapping[KeyPath, int] | None = None) -> Model:
    """`values` as a `model`, or a one-line error that begins with `origin`."""
    try:
        return model.model_validate(values)
    except pydantic.ValidationError as failure:
        # A misspelt key is also a missing one; the spelling is the cause.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    key_path = error["loc"]
    known = [key_path[:n] for n in range(len(key_path), 0, -1) if lines and key_path[:n] in lines]
    where = f"{origin}, line {lines[known[0]]}" if lines and known else origin
    key = ".".join(part for part in key_path if isinstance(part, str))
    if error["type"] == "extra_forbidden":
        raise VpilotError(
            f"{where}: unknown key {key!r}{suggestion(str(key_path[-1]), _keys_at(model, key_path[:-1]))}"
        )
    if error["type"] == "missing":
        raise VpilotError(f"{where}: {key} lacks a value")
    rule = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if key and error["type"] != "value_error":
        rule += f", got {repr(error['input'])[:60]}"
    if isinstance(error["input"], str) and re.fullmatch(r"-?[\d.]+,\d+", error["input"]):
        rule += " (write decimals with a point, and lists in [brackets])"
    raise VpilotError(f"{where}: {key}: {rule}" if key else f"{where}: {rule}")


def check_version(version: object, origin: str) -> None:
    if version != FORMAT_VERSION:
        rule = f"this vpilot reads version {FORMAT_VERSION}, got {repr(version)[:60]}; upgrade it"
        raise VpilotError(f"{origin}: version: {rule}")


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message about an unknown word."""
    spellings = {choice.lower(): choice for choice in choices}
    similar = difflib.get_close_matches(word.lower(), spellings, n=1)
    return f"; did you mean {spellings[similar[0]]!r}?" if similar else f"; there are: {', '.join(spellings.values())}"


def _models(annotation: object) -> list[type[pydantic.BaseModel]]:
    """Those that a value of this type, or its elements, can be."""
    if typing.get_origin(annotation) or not isinstance(annotation, type):
        return [model for part in typing.get_args(annotation) for model in _models(part)]
    return [annotation] if issubclass(annotation, pydantic.BaseModel) else []


def _fields(annotation: object) -> list[tuple[str, object]]:
    return [
        (one.alias or name, one.annotation) for model in _models(annotation) for name, one in model.model_fields.items()
    ]


def _keys_at(annotation: object, key_path: KeyPath) -> list[str]:
    for part in key_path:
        annotation = dict(_fields(annotation)).get(str(part), annotation)
    return [name for name, _ in _fields(annotation)]


def _field_names(annotation: object, seen: tuple[object, ...] = ()) -> list[str]:
    """The keys of a model and of all the models inside it."""
    fields = () if annotation in seen else _fields(annotation)
    return [key for name, inner in fields for key in (name, *_field_names(inner, (*seen, annotation)))]


def _normalised(key: str) -> str:
    return re.sub(r"[\s_-]", "", key).lower()


class Document:
    """A YAML file as plain values, with the line of each, and its keys spelt as the model spells them."""

    def __init__(self, path: Path, model: type[pydantic.BaseModel]) -> None:
        self._path = path
        self._keys = ["version", *_field_names(model)]
        self._spellings = {_normalised(key): key for key in self._keys}
        self.lines: dict[KeyPath, int] = {}
        self._ambiguous: dict[KeyPath, yaml.Node] = {}  # values that pydantic would take for a whole number
        text = read_text(path).replace("\xa0", " ")
        text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
        try:
            self._loader = yaml.SafeLoader(text)
            root = self._loader.get_single_node()
            self.values = {} if root is None else self._value(root, ())
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            cause = "YAML allows no tabs; use spaces" if "'\\t'" in str(error.problem) else error.problem
            raise VpilotError(f"{path}, line {line}: {cause}") from None
        except (yaml.YAMLError, RecursionError, ValueError) as error:
            raise VpilotError(f"{path} is not valid YAML: {str(error).splitlines()[0]}") from None
        if not isinstance(self.values, dict):
            raise VpilotError(f"{path} should hold lines of the form 'key: value'")
        check_version(self.values.pop("version", 1), f"{path}, line {self.lines.get(('version',), 1)}")

    def check_whole_numbers(self, settings: pydantic.BaseModel) -> None:
        """Refuses `yes` or `2.000` where a whole number is expected: they would silently become 1 and 2."""
        value: Any = settings.model_dump(by_alias=True)
        for key_path, node in self._ambiguous.items():
            with contextlib.suppress(LookupError, TypeError):
                if type(functools.reduce(operator.getitem, key_path, value)) is not int:
                    continue
                if node.tag.endswith(":bool"):
                    raise self._error(node, f"{key_path[-1]}: should be a whole number, got {node.value!r}")
                raise self._error(node, f"{node.value!r} could be thousands or a decimal; write it without the point")

    def _error(self, node: yaml.Node, cause: str) -> VpilotError:
        return VpilotError(f"{self._path}, line {node.start_mark.line + 1}: {cause}")

    def _value(self, node: yaml.Node, key_path: KeyPath) -> Any:
        self.lines.setdefault(key_path, node.start_mark.line + 1)
        if len(self.lines) > MAX_VALUES or len(key_path) > MAX_DEPTH:
            raise self._error(node, f"more than {MAX_VALUES} values, or nested deeper than {MAX_DEPTH}")
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item, (*key_path, number)) for number, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, key_path)
        if node.tag.endswith(":bool") or re.fullmatch(r"[1-9]\d{0,2}\.000", node.value):
            self._ambiguous[key_path] = node
        return self._scalar(node)

    def _mapping(self, node: yaml.MappingNode, key_path: KeyPath) -> dict[str, object]:
        values: dict[str, object] = {}
        merged: dict[str, object] = {}
        for key_node, value_node in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self._error(key_node, "a key should be a word")
            if key_node.value == "<<" and isinstance(value_node, yaml.MappingNode):
                merged = self._value(value_node, (*key_path, "<<"))
                continue
            key: str = key_node.value
            key = key if key in self._keys else self._spellings.get(_normalised(key), key)
            if key in values:
                raise self._error(key_node, f"{key} is given twice")
            self.lines[(*key_path, key)] = key_node.start_mark.line + 1
            values[key] = self._value(value_node, (*key_path, key))
        return merged | values

    def _scalar(self, node: yaml.Node) -> object:
        if UNREADABLE in node.value:
            raise self._error(node, "a character is not UTF-8; save the file as UTF-8")
        if re.search(r"^[\u2018\u201c].*[\u2019\u201d]$", node.value):
            return node.value[1:-1]  # a word processor's quotation marks
        if node.tag.endswith((":int", ":float")):
            if ":" in node.value:
                return node.value  # YAML 1.1 would read the time 22:00 as 1320
            if node.value.isdigit():
                return int(node.value)  # and 010 as 8
        if re.fullmatch(r"-?0,\d+", node.value):
            return float(node.value.replace(",", "."))  # any other comma might part thousands, or a list
        try:
            return self._loader.construct_object(node)
        except (ValueError, LookupError, AttributeError):
            raise self._error(node, f"cannot read {node.value[:40]!r} as {node.tag.rpartition(':')[2]}") from None
