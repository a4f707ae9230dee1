"""Many worlds in one process, stepped across cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from deepgtav.errors import VpilotError
from vpilot.env.single import GTAEnv, Step

BATCH_PART = 16  # worlds to a kernel call: enough to outlast a hand-over of the GIL, few enough to share out evenly


class GTAVectorEnv(SyncVectorEnv):
    """What `gymnasium.make_vec("vpilot:vpilot/GTA-v0", num_envs=8)` returns.

    Its results are those of separate `GTAEnv`s. It needs no processes, because the simulator's kernels and the sockets
    release the GIL; so the worlds share their map and scenery, and no picture is pickled.

    Args:
        num_envs: The number of worlds. With `hosts`, by default one for each.
        hosts: Servers, which the worlds take in turn. A game serves one world, and `vpilot serve` many.
        threads: By default one for each core, or for each world if they are on servers.
        autoreset_mode: Any of Gymnasium's three.
        settings: As for `GTAEnv`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        hosts: str | Sequence[str] | None = None,
        threads: int | None = None,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        **settings: Any,
    ) -> None:
        hosts = hosts or settings.pop("host", None) or ()
        hosts = [hosts] if isinstance(hosts, str) else list(hosts)
        num_envs = len(hosts) if hosts and num_envs == 1 else num_envs
        if num_envs < max(len(hosts), 1):
            raise VpilotError(f"num_envs: expected at least {max(len(hosts), 1)}, got {num_envs}")
        if threads is not None and threads < 1:
            raise VpilotError(f"threads: expected at least 1, got {threads}")

        self._batch = None
        if not (hosts or settings.get("scenario")) and settings.get("observe") in ("state", ("state",), ["state"]):
            from vpilot.env.batch import Batch  # which loads Numba

            self._batch = Batch(num_envs, settings)
        envs = self._batch.envs if self._batch else _open(num_envs, hosts, settings)
        super().__init__([(lambda env=env: env) for env in envs], autoreset_mode=autoreset_mode)  # type: ignore[misc]

        threads = threads or (num_envs if hosts else _cores())
        size = min(BATCH_PART, -(-num_envs // threads)) if self._batch else 1
        self._parts = [range(first, min(first + size, num_envs)) for first in range(0, num_envs, size)]
        self._helpers = min(threads, len(self._parts)) - 1  # the calling thread works too
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), thread_name_prefix="vpilot")
        self._ended: np.ndarray | None = None

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        mask = (options or {}).get("reset_mask")
        result = super().reset(seed=seed, options=options and dict(options))
        self._ended = np.zeros(self.num_envs, bool) if mask is None or self._ended is None else self._ended & ~mask
        return result

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        ended = self._ended
        if ended is None or (self.autoreset_mode is AutoresetMode.DISABLED and ended.any()):
            raise ResetNeeded("call reset() before step(), and again for each episode that ends without autoreset")
        actions = np.asarray(actions, float)
        if actions.shape != (self.num_envs, 2) or not np.isfinite(actions).all():
            came = "NaN or infinity" if actions.shape == (self.num_envs, 2) else f"shape {actions.shape}"
            raise VpilotError(f"actions: expected finite numbers of shape {(self.num_envs, 2)}, got {came}")

        steps: list[Any] = [None] * self.num_envs

        def step_part(part: range) -> None:
            batched = self._batch.step(part, actions, ended) if self._batch else [None]
            for number, step in zip(part, batched, strict=True):
                steps[number] = step or self._step_alone(number, actions[number], ended[number])

        self._share_out(step_part)
        return self._gather(steps)

    def close_extras(self, **options: Any) -> None:
        self._pool.shutdown()
        super().close_extras(**options)

    def _step_alone(self, number: int, action: np.ndarray, ended: bool) -> Any:
        if not ended:
            return self.envs[number].step(action)
        observation, info = self.envs[number].reset()
        return observation, 0.0, False, False, info

    def _share_out(self, work: Callable[[range], None]) -> None:
        """Each thread takes the next part when it is free, since a reset or a busy street takes longer."""

        def drain(parts: Iterator[range]) -> None:
            for part in parts:
                work(part)

        parts = iter(self._parts)
        helpers = [self._pool.submit(drain, parts) for _ in range(self._helpers)]
        try:
            drain(parts)
        except BaseException:
            wait(helpers)  # No world may still be moving when the caller handles the error.
            raise
        for helper in helpers:
            helper.result()

    def _gather(self, steps: list[Step]) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        observations, rewards, terminated, truncated, infos = map(list, zip(*steps, strict=True))
        terminations, truncations = np.array(terminated), np.array(truncated)
        ended = terminations | truncations
        merged: dict[str, Any] = {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            for number in np.flatnonzero(ended).tolist():
                self._add_info(merged, {"final_obs": observations[number], "final_info": infos[number]}, number)
                observations[number], infos[number] = self.envs[number].reset()
        else:
            self._ended = ended
        for key, dtype in (("labels", object), ("distance", float), ("end", object)):
            merged[key] = np.fromiter([info[key] for info in infos], dtype, self.num_envs)
            merged[f"_{key}"] = np.ones(self.num_envs, bool)
        self._env_obs = observations  # A reset of some worlds repeats the others' observations from here.
        return _stack(observations), np.array(rewards), terminations, truncations, merged


def _open(count: int, hosts: Sequence[str], settings: dict[str, Any]) -> Sequence[GTAEnv]:
    with ExitStack() as opened:  # If one server refuses, the others are let go.
        envs = [
            opened.enter_context(GTAEnv(hosts[n % len(hosts)] if hosts else None, **settings)) for n in range(count)
        ]
        opened.pop_all()
    return envs


def _stack(observations: list[Any]) -> Any:
    if isinstance(observations[0], dict):
        return {name: np.array([observation[name] for observation in observations]) for name in observations[0]}
    return np.array(observations)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
