"""The entry point of `gymnasium.make`."""

import sys
from typing import Any

import gymnasium

from vpilot.env.single import GTAEnv


def make_env(**arguments: Any) -> GTAEnv:
    """Gymnasium's `max_episode_steps` replaces the default of `max_steps`.

    `make` tells an environment nothing of it, and only wraps it in a `TimeLimit`, which can shorten an episode but
    not lengthen it. So it is read from `make`'s own arguments.
    """
    caller = sys._getframe(1)
    if caller.f_code is gymnasium.make.__code__:
        limit = caller.f_locals.get("max_episode_steps") or getattr(
            caller.f_locals.get("env_spec"), "max_episode_steps", None
        )
        if limit is not None:
            arguments.setdefault("max_steps", None if limit == -1 else limit)
    return GTAEnv(**arguments)


make_env.metadata = GTAEnv.metadata  # type: ignore[attr-defined]  # `make` reads the render modes here
