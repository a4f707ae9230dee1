"""A scenario as it was written, which gives a `Case` for each set of its parameters' values."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.framing import Json
from deepgtav.limits import MAX_ACTORS
from vpilot.config.document import KeyPath
from vpilot.config.presets import check_version, find_preset, is_shipped, read_document, suggestion, validate
from vpilot.rollout.scenarios.cab import has_cab
from vpilot.rollout.scenarios.case import CAR, Case, Trigger
from vpilot.rollout.scenarios.parameters import Parameter, Values, evaluate, read_parameter
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS
from vpilot_sim.core.records import SHAPES, VEHICLE
from vpilot_sim.core.scene import JUNCTION_SITES
from vpilot_sim.maps.names import is_built_in
from vpilot_sim.maps.store import SUFFIXES

KIND = "scenario"
CONDITIONS = ("weather", "time", "traffic", "aggression", "seed", "map")  # can be set like parameters without being one
MAX_PARAMETERS = 32

Source = str | PathLike[str] | Mapping[str, Json]


@dataclass(frozen=True)
class Scenario:
    name: str
    keys: Mapping[str, Json]  # all but `parameters`
    parameters: Mapping[str, Parameter]
    folder: str = "."  # where a map file is looked for
    origin: str = "scenario"
    lines: Mapping[KeyPath, int] = field(default_factory=dict)

    def default(self) -> Values:
        """The middle of each range, and the first of each list."""
        return {name: parameter.default for name, parameter in self.parameters.items()}

    def changed(self, written: Mapping[str, Json]) -> "Scenario":
        """With other ranges, lists or values for some parameters or conditions."""
        keys, parameters = dict(self.keys), dict(self.parameters)
        for name, value in written.items():
            if name not in parameters and name not in CONDITIONS:
                raise VpilotError(
                    f"{self.name} has no parameter {name!r}{suggestion(name, [*parameters, *CONDITIONS])}"
                )
            if name not in parameters:
                keys[name] = f"${name}"
            try:
                parameters[name] = read_parameter(name, value)
            except ValueError as error:
                raise VpilotError(f"{name}: {error}") from None
        replaced = [name for name in written if name not in self.parameters]
        lines = {place: line for place, line in self.lines.items() if not place or place[0] not in replaced}
        return dataclasses.replace(self, keys=keys, parameters=parameters, lines=lines).checked()

    def checked(self) -> "Scenario":
        """Itself, if it is sound at the default values, at both ends of each range, and with each choice."""
        default = self.default()
        self._case(default)
        for name, parameter in self.parameters.items():
            for value in parameter.grid(2):
                if value != default[name]:
                    self.case(default | {name: value})
        return self

    def case(self, values: Values) -> Case:
        try:
            return self._case(values)
        except VpilotError as error:
            changed = [f"{name} is {value}" for name, value in values.items() if value != self.parameters[name].default]
            raise VpilotError(f"{error} (when {' and '.join(changed)})" if changed else str(error)) from None

    def maps(self) -> list[str]:
        """Those of all its cases."""
        default = self.default()
        varied = (default | {name: value} for name, own in self.parameters.items() for value in own.grid(2))
        return list(dict.fromkeys(self._case(values).map for values in (default, *varied)))

    def stored(self) -> dict[str, Json]:
        """As plain data, which `restored` reads. It holds no path of this machine unless a map file needs one."""
        parameters = {name: parameter.written() for name, parameter in self.parameters.items()}
        folder = self.folder if any(name.lower().endswith(SUFFIXES) for name in self.maps()) else "."
        return {"name": self.name, "folder": folder, "keys": {"parameters": parameters, **self.keys}}

    def _case(self, values: Values) -> Case:
        keys = {key: self._filled(value, values, (key,)) for key, value in self.keys.items() if key != "description"}
        case = validate(Case, {**self.keys, **keys}, self.origin, self.lines)
        for place, cause in _inconsistencies(case):
            raise self._refuse(place, cause)
        if not case.map.lower().endswith(SUFFIXES):
            return case
        path = Path(self.folder, Path(case.map).expanduser())
        if not path.is_file():
            raise self._refuse(("map",), f"there is no file {path}")
        return case.model_copy(update={"map": str(path)})

    def _filled(self, written: object, values: Values, place: KeyPath) -> object:
        if isinstance(written, Mapping):
            return {key: self._filled(item, values, (*place, key)) for key, item in written.items()}
        if isinstance(written, list | tuple):
            return [self._filled(item, values, (*place, number)) for number, item in enumerate(written)]
        try:
            return evaluate(written, values) if isinstance(written, str) and "$" in written else written
        except ValueError as error:
            raise self._refuse(place, str(error)) from None

    def _refuse(self, place: KeyPath, cause: str) -> VpilotError:
        lines = {tuple(str(part).lower() for part in known): line for known, line in self.lines.items()}
        path = tuple(str(part).lower() for part in place)
        line = next((lines[path[:count]] for count in range(len(path), 0, -1) if path[:count] in lines), None)
        key = ".".join(part for part in place if isinstance(part, str))
        return VpilotError(f"{self.origin}{f', line {line}' if line else ''}: {key}: {cause}")


def load_scenario(source: Source, kind: str = KIND) -> Scenario:
    """From a shipped case's name, a file, or a mapping with a file's keys. A mistake is reported with its line."""
    if isinstance(source, Mapping):
        return _parsed(Scenario("scenario", source, {}))
    path = find_preset(kind, fspath(source))
    document = read_document(path, Case)
    folder = Path.cwd() if is_shipped(kind, path) else path.resolve().parent
    scenario = _parsed(Scenario(path.stem, document.values, {}, str(folder), str(path), document.lines))
    document.warn_of_doubts(scenario.case(scenario.default()).model_dump(by_alias=True))
    return scenario


def restored(stored: Mapping[str, Json], origin: str) -> Scenario:
    return _parsed(Scenario(stored["name"], stored["keys"], {}, stored["folder"], origin))


def _parsed(raw: Scenario) -> Scenario:
    keys, parameters = dict(raw.keys), {}
    check_version(keys.pop("version", 1), raw.origin)
    written = keys.pop("parameters", None) or {}
    if not isinstance(written, Mapping) or len(written) > MAX_PARAMETERS:
        raise raw._refuse(("parameters",), f"expected up to {MAX_PARAMETERS} lines such as 'speed: 8..20'")
    for name, value in written.items():
        try:
            if not (isinstance(name, str) and name.isascii() and name.isidentifier()):
                raise ValueError("a name has only letters, digits and _, and begins with a letter")
            if name.lower() in parameters:
                raise ValueError("it is given twice")
            parameters[name.lower()] = read_parameter(name.lower(), value)
        except ValueError as error:
            raise raw._refuse(("parameters", name), str(error)) from None
    if isinstance(keys.get("actors"), Mapping):
        names = [str(name).lower() for name in keys["actors"]]
        for number, name in enumerate(keys["actors"]):
            if names[number] in names[:number]:
                raise raw._refuse(("actors", name), "it is given twice")
    return dataclasses.replace(raw, keys=keys, parameters=parameters).checked()


def _inconsistencies(case: Case) -> Iterator[tuple[KeyPath, str]]:
    """The mistakes that no one key shows."""
    named: list[tuple[KeyPath, str]] = [(("hazard",), case.hazard_name)] if case.hazard_name else []
    if not (case.actors or (case.site and case.lights)):
        yield ("actors",), "expected at least one"
    if case.site and not case.ability:
        yield ("site",), "a hazard needs the `ability` that it tests"
    named += [(("lights", n, "when", "to"), light.when.to) for n, light in enumerate(case.lights) if light.when.to]
    named += [(("viewpoints", number), name) for number, name in enumerate(case.viewpoints) if name != CAR]
    if sum(1 + bool(actor.trailer) for actor in case.actors.values()) > MAX_ACTORS:
        yield ("actors",), f"expected at most {MAX_ACTORS}, trailers included"
    if CAR in case.actors:
        yield ("actors", CAR), f"{CAR!r} is the car under test; choose another name"
    if not is_built_in(case.map) and not case.map.lower().endswith(SUFFIXES):
        yield ("map",), f"expected track, town, highway, country, one with a seed (town:7) or a file, got {case.map!r}"
    for name, actor in case.actors.items():
        triggers: dict[KeyPath, Trigger | None] = {("when",): actor.when}
        triggers |= {("then", number, "when"): change.when for number, change in enumerate(actor.then)}
        for place, trigger in triggers.items():
            if trigger and trigger.to is not None:
                named.append((("actors", name, *place, "to"), trigger.to))
                if trigger.to == name:
                    yield named[-1][0], "expected another actor than this one"
        if actor.path and not actor.speed and not any(change.speed for change in actor.then):
            yield ("actors", name, "path"), "it needs a speed to follow this path"
        if actor.trailer and not has_cab(MODELS[MODEL_NUMBERS[actor.model]]):
            yield ("actors", name, "trailer"), f"a {actor.model} cannot pull one"
        if actor.joins_traffic and (actor.trailer or SHAPES["category"][MODEL_NUMBERS[actor.model]] != VEHICLE):
            yield ("actors", name, "joins_traffic"), "only a vehicle without a trailer can"
        if actor.way == "other" and not (case.site and case.site.kind in JUNCTION_SITES):
            yield ("actors", name, "way"), f"only these sites have another: {', '.join(JUNCTION_SITES)}"
    for place, name in named:
        if name not in case.actors:
            yield place, f"there is no actor {name!r}{suggestion(name, case.actors)}"
