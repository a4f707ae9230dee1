"""Labelled camera data and a place to test a driver: GTA V or the built-in simulator."""

import importlib
from typing import TYPE_CHECKING

import gymnasium

if TYPE_CHECKING:
    from deepgtav.errors import VpilotError
    from deepgtav.sample import Sample
    from vpilot.datasets import open_dataset
    from vpilot.env.parallel import parallel_env
    from vpilot.env.single import GTAEnv
    from vpilot_sim.routing.map import open_map

__all__ = ["GTAEnv", "Sample", "VpilotError", "open_dataset", "open_map", "parallel_env"]

# Loaded on first use, so that the command line starts quickly.
_HOMES = {
    "GTAEnv": "vpilot.env.single",
    "Sample": "deepgtav.sample",
    "VpilotError": "deepgtav.errors",
    "open_dataset": "vpilot.datasets",
    "open_map": "vpilot_sim.routing.map",
    "parallel_env": "vpilot.env.parallel",
}

for _name, _arguments in (
    ("GTA", {}),
    ("Route", {"route": "random", "reward": "route", "observe": ("rgb", "speed", "navigation")}),
):
    gymnasium.register(
        f"vpilot/{_name}-v0",
        "vpilot.env.registration:make_env",
        vector_entry_point="vpilot.env.vector:GTAVectorEnv",
        kwargs=_arguments,
    )


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'vpilot' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
