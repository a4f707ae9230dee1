"""Settings in YAML: the presets shipped in configs/<kind>/, or a user's file in the same form."""

import datetime
import difflib
import re
import typing
from collections.abc import Iterable, Mapping
from importlib import resources
from os import PathLike, fspath
from pathlib import Path
from typing import TypeVar

import pydantic

from deepgtav.errors import VpilotError
from vpilot.config.document import Document, KeyPath

Model = TypeVar("Model", bound=pydantic.BaseModel)

FORMAT_VERSION = 1  # of every kind of file; one that states none is of version 1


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


def is_shipped(kind: str, path: Path) -> bool:
    return path.resolve().parent == _folder(kind).resolve()


def find_beside(name: str, kind: str, name_or_path: str | Path) -> str:
    """A file that a preset names: in the working folder, or else beside the preset. Any other name stays."""
    beside = find_preset(kind, name_or_path).parent / name
    return str(beside) if not Path(name).exists() and beside.is_file() else name


def load_preset(kind: str, name_or_path: str | Path, model: type[Model]) -> Model:
    """The settings in a preset or file. A mistake is reported with its line."""
    path = find_preset(kind, name_or_path)
    document = read_document(path, model)
    settings = validate(model, document.values, str(path), document.lines)
    values = settings.model_dump(by_alias=True)
    document.check_whole_numbers(values)
    document.warn_of_doubts(values)
    return settings


def read_document(path: Path, model: type[pydantic.BaseModel]) -> Document:
    """With its keys spelt as the model spells them, and less its `version`."""
    document = Document(path, ["version", *_field_names(model)])
    if (version := document.values.pop("version", None)) is not None:
        check_version(version, f"{path}, line {document.lines.get(('version',), 1)}")
    return document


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
    if lines and error["input"] is None:
        rule += " (it has no value; one that begins with # needs quotes)"
    if lines and error["type"] == "string_type" and isinstance(error["input"], int | float | datetime.date):
        rule += " (put it in quotes, or YAML reads it as yes or no, a number or a date)"
    raise VpilotError(f"{where}: {key}: {rule}" if key else f"{where}: {rule}")


def check_version(version: object, origin: str) -> None:
    if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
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
