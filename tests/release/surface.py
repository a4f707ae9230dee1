"""Lists what users' programs and files may rely on, one promise a line. To print it: python -m tests.release.surface"""

import importlib
import inspect
import typing
from pathlib import Path

import gymnasium
import pydantic
import typer.main
import vpilot_configs

from deepgtav.errors import MessageError
from deepgtav.schema import read_message
from vpilot.cli.main import build_app
from vpilot.config.rigs import Rig
from vpilot.dagger.recipe import Recipe
from vpilot.env.vector import GTAVectorEnv
from vpilot.models.agents import agent_names, find_agent
from vpilot.recording import RecordSettings
from vpilot.rollout.routes.settings import RouteSet
from vpilot.rollout.scenarios.case import Case
from vpilot.sensors import Lidar
from vpilot.sensors.bev_settings import Bev
from vpilot.sensors.effects import Effects
from vpilot.sensors.gnss_settings import Gnss
from vpilot.sensors.imu_settings import Imu
from vpilot.sensors.radar_settings import Radar
from vpilot.studio.choices import LiveSettings, StudioConfig
from vpilot.studio.gallery import DatasetRegistry
from vpilot.studio.server import create_app
from vpilot.studio.stream import LiveView
from vpilot_agents.training import Learner

PUBLIC = {
    "deepgtav.buffers": ["Semantic"],
    "deepgtav.camera": ["Camera", "box_corners", "rotation_matrix"],
    "deepgtav.client": ["Client"],
    "deepgtav.errors": ["MessageError", "VpilotError", "WireError"],
    "deepgtav.messages": ["Commands", "Config", "Dataset", "Scenario", "Start", "Stop", "frame2numpy"],
    "vpilot": None,  # its __all__
    "vpilot.datasets": ["Dataset"],
    "vpilot.driving": ["Driver", "keras_driver"],
    "vpilot.effects": ["Effects"],
    "vpilot.masks": ["derive"],
    "vpilot.sensors": None,
    "vpilot_agents.cyclegan": ["Translated"],
    "vpilot_agents.training": None,
    "vpilot_rewarders": None,
    "vpilot_sim.routing.map": ["Junction", "Lane", "Map", "Signal", "SpawnPoint"],  # what `open_map` gives
}
# Members that only the project's own modules use.
INTERNAL = {
    "deepgtav.camera.Camera": {"label", "pinhole", "pixels", "projection_matrix", "slopes", "view_matrix"},
    "vpilot.datasets.Dataset": {"__init__", "files"},
    "vpilot.effects.Effects": {"needs"},
    "vpilot_agents.training.KerasAgent": {"export", "load", "preset", "settings", "shipped", "train"},
    "vpilot_agents.training.Learner": {"evaluate", "relatives", "select"},
    "vpilot.GTAEnv": {"draw_scenario"},
    "vpilot.Sample": {"__init__"},
    "vpilot_sim.routing.map.Map": {"__init__"},
    "vpilot_agents.cyclegan.Translated": {"observation"},
}
SETTINGS = {"effects": Effects, "lidar": Lidar, "record": RecordSettings, "rigs": Rig, "routes": RouteSet}
SETTINGS |= {"scenario": Case, "radar": Radar, "imu": Imu, "gnss": Gnss, "bev": Bev, "dagger": Recipe}
MESSAGE_PARTS = ("", "commands", "config", "start", "start.scenario", "start.scenario.actors[]")
MESSAGE_PARTS += ("start.scenario.lights[]", "start.scenario.cars[]", "commands.cars[]", "start.dataset.bev")
MESSAGE_PARTS += ("start.dataset", "start.dataset.cameras[]", "start.dataset.cameras[].intrinsics")


def default(value):
    return "" if value is None or value is False else f" = {str(value) if isinstance(value, Path) else value!r}"


def arguments(name, function):
    yield name
    parameters = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, parameter in enumerate(parameters):
        where = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
        if parameter.default is not parameter.empty:
            yield f"{name}({parameter.name}){where}{default(parameter.default)}"
        else:
            yield f"{name}({parameter.name}){where}{'' if 'VAR' in parameter.kind.name else ', required'}"


def members(name, thing):
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from arguments(name, thing)
        return
    yield name
    if not inspect.isclass(thing):
        return
    if issubclass(thing, pydantic.BaseModel):
        yield from (f"{name}({field})" for field in thing.model_fields)
    for key in vars(thing).keys() - INTERNAL.get(name, set()):
        if key in ("__init__", "__call__") or not key.startswith(("_", "model_")):
            yield from members(f"{name}.{key}", getattr(thing, key))


def python_names():
    for path, names in PUBLIC.items():
        module = importlib.import_module(path)
        for name in names or module.__all__:
            yield from members(f"{path}.{name}", getattr(module, name))
    yield from (f"gymnasium: {name}" for name in gymnasium.registry if name.startswith("vpilot/"))
    yield from arguments("gymnasium: make_vec", GTAVectorEnv.__init__)


def commands(name, command):
    yield name
    for word, part in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", part)
    positional = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        terms = ", required" if parameter.required else default(parameter.default)
        if parameter in positional:
            yield f"{name} {parameter.metavar} at {positional.index(parameter)}{terms}"
        else:
            terms += f", or ${parameter.envvar}" if parameter.envvar else ""
            yield from (f"{name} {flag}{terms}" for flag in parameter.opts + parameter.secondary_opts)


def keys(annotation, above=""):
    """Those of a pydantic model, and of the models inside it."""
    if typing.get_origin(annotation) or not inspect.isclass(annotation):
        for part in typing.get_args(annotation):
            yield from keys(part, above)
    elif issubclass(annotation, pydantic.BaseModel):
        for name, field in annotation.model_fields.items():
            yield (path := above + (field.alias or name))
            yield from keys(field.annotation, f"{path}.")


def descendants(kind):
    for child in kind.__subclasses__():
        yield from (child, *descendants(child))


def settings_files():
    for kind, model in SETTINGS.items():
        yield from (f"file {kind}: {key}" for key in keys(model))
    for name in agent_names():
        find_agent(name)  # which imports its learner
        ours = (kind for kind in descendants(Learner) if vars(kind).get("name") == name)
        yield from (f"file train {name}: {key}" for key in keys(next(ours).settings_type))
    yield from (f"preset {path.parent.name}: {path.stem}" for path in Path(vpilot_configs.__path__[0]).glob("*/*.yaml"))


def message_keys():
    """As a server lists them when it refuses an unknown one."""
    for part in MESSAGE_PARTS:
        message = {"?": 0}
        for key in filter(None, reversed(part.split("."))):
            message = {key.removesuffix("[]"): [message] if key.endswith("[]") else message}
        try:
            read_message(message)
        except MessageError as error:
            known = str(error).split("; expected one of ")[1].split(", ")
        yield from (f"message: {part}{'.' * bool(part)}{key}" for key in known)


def studio_routes():
    for path, methods in create_app([], StudioConfig()).openapi()["paths"].items():
        for method, route in methods.items() if path.startswith("/api/") else ():
            yield (name := f"studio: {method.upper()} {path}")
            yield from (f"{name}?{one['name']}" for one in route.get("parameters", ()) if one["in"] == "query")
    for route in LiveView(StudioConfig(), DatasetRegistry([])).router.routes:
        yield from (f"studio: WebSocket {route.path} set.{key}" for key in keys(LiveSettings))


def surface():
    command_line = commands("$ vpilot", typer.main.get_command(build_app()))
    return sorted({*command_line, *python_names(), *settings_files(), *message_keys(), *studio_routes()})


if __name__ == "__main__":
    print(*surface(), sep="\n")
