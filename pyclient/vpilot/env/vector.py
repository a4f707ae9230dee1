"""Many worlds in one process, stepped across cores."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv

from deepgtav.errors import VpilotError
from vpilot.env.outcomes import Outcomes
from vpilot.env.single import TERMINAL_ENDS, GTAEnv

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
        if not hosts and settings.get("scenario") is None:
            from vpilot.env.batch import Batch  # which loads Numba

            self._batch = Batch(num_envs, settings)
        self._envs = envs = self._batch.envs if self._batch else _open(num_envs, hosts, settings)
        super().__init__([(lambda env=env: env) for env in envs], autoreset_mode=autoreset_mode)

        threads = threads or (num_envs if hosts else _cores())
        size = min(BATCH_PART, -(-num_envs // threads))
        self._parts = [(first, first + size) for first in range(0, num_envs, size)]
        self._helpers = min(threads, num_envs) - 1  # the calling thread works too
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), thread_name_prefix="vpilot")
        self._ended: np.ndarray | None = None

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        mask = (options or {}).get("reset_mask")
        ended, self._ended = self._ended, None  # No step may follow a reset that failed.
        if mask is not None and ended is not None:  # The worlds that go on repeat their observations from here.
            self._env_obs = [env._present() for env in self._envs]
        result = super().reset(seed=seed, options=options and dict(options))
        self._ended = np.zeros(self.num_envs, bool) if mask is None or ended is None else ended & ~mask
        return result

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        ended = self._ended
        if ended is None or (self.autoreset_mode is AutoresetMode.DISABLED and ended.any()):
            raise ResetNeeded("call reset() before step(), and again for each episode that ends without autoreset")
        actions = np.asarray(actions, float)
        if actions.shape != (self.num_envs, 2) or not np.isfinite(actions).all():
            came = "NaN or infinity" if actions.shape == (self.num_envs, 2) else f"shape {actions.shape}"
            raise VpilotError(f"actions: expected finite numbers of shape {(self.num_envs, 2)}, got {came}")

        outcomes, batch = Outcomes(self.observation_space, self._envs[0]._observe, self.num_envs), self._batch
        moving = np.flatnonzero(~ended)
        resets = [partial(self._reset_one, number, outcomes) for number in np.flatnonzero(ended).tolist()]
        if batch is None:
            self._share_out(resets + [partial(self._step_one, n, actions[n], outcomes) for n in moving.tolist()])
            return self._conclude(outcomes)

        batch.command(actions, ~ended)
        advances = [partial(batch.advance, *part) for part in self._parts]
        if batch.draws:
            self._share_out(advances)
            pictures = [partial(batch.show, number, outcomes) for number in moving.tolist()]
            self._share_out([*resets, *pictures, partial(batch.judge, moving, outcomes)])
        else:  # A reset holds the GIL, so let a kernel run beside it.
            self._share_out(advances[:1] + resets + advances[1:])
            batch.judge(moving, outcomes)
        return self._conclude(outcomes)

    def close_extras(self, **options: Any) -> None:
        self._pool.shutdown()
        super().close_extras(**options)

    def _reset_one(self, number: int, outcomes: Outcomes) -> None:
        outcomes.enter(number, *self.envs[number].reset())

    def _step_one(self, number: int, action: np.ndarray, outcomes: Outcomes) -> None:
        observation, outcomes.rewards[number], _, _, info = self.envs[number].step(action)
        outcomes.enter(number, observation, info)

    def _share_out(self, jobs: Sequence[Callable[[], None]]) -> None:
        """Each thread takes the next job when it is free, since a reset or a busy street takes longer."""
        pending = iter(jobs)

        def drain() -> None:
            for job in pending:
                job()

        helpers = [self._pool.submit(drain) for _ in range(min(self._helpers, len(jobs) - 1))]
        try:
            drain()
        except BaseException:
            wait(helpers)  # No world may still be moving when the caller handles the error.
            raise
        for helper in helpers:
            helper.result()

    def _conclude(self, outcomes: Outcomes) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._ended = ended = outcomes.end.astype(bool)
        terminated = np.zeros(self.num_envs, bool)
        finals: dict[str, Any] = {}
        for number in np.flatnonzero(ended).tolist():
            terminated[number] = outcomes.end[number] in TERMINAL_ENDS
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = {"final_obs": self._envs[number]._present(), "final_info": outcomes.info_of(number)}
                self._add_info(finals, final, number)
                self._reset_one(number, outcomes)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            self._ended = np.zeros(self.num_envs, bool)
        return outcomes.observations, outcomes.rewards, terminated, ended & ~terminated, finals | outcomes.infos()


def _open(count: int, hosts: Sequence[str], settings: dict[str, Any]) -> Sequence[GTAEnv]:
    with ExitStack() as opened:  # If one server refuses, the others are let go.
        envs = [
            opened.enter_context(GTAEnv(hosts[n % len(hosts)] if hosts else None, **settings)) for n in range(count)
        ]
        opened.pop_all()
    return envs


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
