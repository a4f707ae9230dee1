"""Lists what users' programs may rely on, one promise a line. To print it: python -m tests.release.surface"""

import importlib
import inspect

import pydantic
import typer.main

from vpilot.cli.main import build_app

PUBLIC = {
    "deepgtav.camera": ["Camera", "box_corners", "linear_depth", "rotation_matrix"],
    "deepgtav.client": ["Client"],
    "deepgtav.errors": ["MessageError", "VpilotError", "WireError"],
    "deepgtav.messages": ["Commands", "Config", "Dataset", "Scenario", "Start", "Stop", "frame2numpy"],
    "vpilot": None,  # its __all__
    "vpilot.datasets": None,
    "vpilot.effects": ["Effects"],
    "vpilot.masks": ["derive"],
    "vpilot.sensors": None,
    "vpilot_agents.cyclegan": ["Translated"],
    "vpilot_agents.training": None,
    "vpilot_rewarders": None,
}


def arguments(name, function):
    yield name
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.name not in ("self", "cls"):
            where = "" if parameter.kind == parameter.KEYWORD_ONLY else f" at {place}"
            needed = parameter.default is parameter.empty and "VAR" not in parameter.kind.name
            yield f"{name}({parameter.name}){where}{', required' if needed else ''}"


def members(name, thing):
    if inspect.isfunction(thing):
        yield from arguments(name, thing)
        return
    yield name
    if not inspect.isclass(thing):
        return
    if issubclass(thing, pydantic.BaseModel):
        yield from (f"{name}({field})" for field in thing.model_fields)
    for key in vars(thing):
        if key in ("__init__", "__call__") or not key.startswith(("_", "model_")):
            yield from members(f"{name}.{key}", getattr(thing, key))


def commands(name, command):
    yield name
    for word, part in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {word}", part)
    for parameter in command.params:
        for flag in parameter.opts + parameter.secondary_opts:
            yield f"{name} {flag if flag.startswith('-') else flag.upper()}{', required' if parameter.required else ''}"


def surface():
    lines = list(commands("$ vpilot", typer.main.get_command(build_app())))
    for path, names in PUBLIC.items():
        module = importlib.import_module(path)
        for name in names or module.__all__:
            lines += members(f"{path}.{name}", getattr(module, name))
    return sorted(set(lines))


if __name__ == "__main__":
    print(*surface(), sep="\n")
