"""Many worlds in one process, stepped across cores."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, SyncVectorEnv
from numpy.typing import ArrayLike

from deepgtav.errors import VpilotError
from vpilot.env.core import TERMINAL_ENDS, Info
from vpilot.env.results import StepResults, results_maker
from vpilot.env.single import GTAEnv
from vpilot.env.threads import ThreadPool
from vpilot.link import Keys
from vpilot.sensors.suite import Observation
from vpilot.viz.window import Window
from vpilot_sim.core.cpu import cores

Steps = tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]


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
        if "max_episode_steps" in settings:  # Gymnasium's name for it, which `make_vec` hands on
            limit = settings.pop("max_episode_steps")
            settings |= {} if limit is None else {"max_steps": None if limit == -1 else limit}
        hosts = hosts or settings.pop("host", None) or ()
        hosts = [hosts] if isinstance(hosts, str) else list(hosts)
        num_envs = len(hosts) if hosts and num_envs == 1 else num_envs
        if num_envs < max(len(hosts), 1):
            raise VpilotError(f"num_envs: expected at least {max(len(hosts), 1)}, got {num_envs}")
        if threads is not None and threads < 1:
            raise VpilotError(f"threads: expected at least 1, got {threads}")

        human = settings.get("render_mode") == "human"  # One window shows all the worlds.
        self._envs = envs = _open(num_envs, hosts, settings | ({"render_mode": "rgb_array"} if human else {}))
        self._window = Window(envs[0].core.settings.rate) if human else None
        self._threads, self._batch = ThreadPool(threads or (num_envs if hosts else cores())), None
        if envs[0].core.link.draws_on_demand and envs[0].core.settings.is_plain:
            from vpilot.env.batch import Batch  # which loads Numba

            self._batch = Batch([env.core.settings for env in envs], self._threads)
            for env, core in zip(envs, self._batch.cores, strict=True):
                env.core = core
        super().__init__([(lambda env=env: env) for env in envs], autoreset_mode=autoreset_mode)
        self.render_mode = settings.get("render_mode")
        self._new_results = results_maker(envs[0].core.settings, num_envs)
        self._ended: np.ndarray | None = None

    def reset(
        self, *, seed: int | list[int | None] | None = None, options: Info | Sequence[Info | None] | None = None
    ) -> tuple[Observation, Info]:
        """`options` are `GTAEnv.reset`'s, for all worlds or as a list with each one's."""
        if options is not None and not isinstance(options, Mapping):
            return self._reset_each(seed, options)
        mask = (options or {}).get("reset_mask")
        ended, self._ended = self._ended, None  # No step may follow a reset that failed.
        if mask is not None and ended is not None:  # The worlds that go on repeat their observations from here.
            self._env_obs: list[Any] = [env.core.observation() for env in self._envs]
        result = super().reset(seed=seed, options=options and dict(options))
        self._ended = np.zeros(self.num_envs, bool) if mask is None or ended is None else ended & ~mask
        if self._window:
            self.render()
        return result

    def step(self, actions: ArrayLike) -> Steps:
        ended = self._ended
        if ended is None or (self.autoreset_mode is AutoresetMode.DISABLED and ended.any()):
            raise ResetNeeded("call reset() before step(), and again for each episode that ends without autoreset")
        actions = np.asarray(actions, float)
        if actions.shape != (self.num_envs, 2) or not np.isfinite(actions).all():
            came = "NaN or infinity" if actions.shape == (self.num_envs, 2) else f"shape {actions.shape}"
            raise VpilotError(f"actions: expected finite numbers of shape {(self.num_envs, 2)}, got {came}")

        results = self._new_results()
        if self._batch is None:
            self._threads.run([partial(self._step_one, n, ended[n], actions[n], results) for n in range(len(ended))])
        else:
            resets = [partial(self._reset_one, number, results) for number in ended.nonzero()[0].tolist()]
            self._batch.step(actions, ~ended, results, resets)
        result = self._finish_step(results)
        if self._window:
            self.render()
        return result

    def render(self) -> Any:  # pictures or None, which Gymnasium's type for it cannot say
        return self._window.show([env.core.picture() for env in self._envs]) if self._window else super().render()

    def close_extras(self, **options: Any) -> None:
        self._threads.close()
        if self._window:
            self._window.close()
        super().close_extras(**options)

    def _reset_each(self, seed: int | list[int | None] | None, options: object) -> tuple[Observation, Info]:
        count = self.num_envs
        seeds = [seed if seed is None else seed + n for n in range(count)] if not isinstance(seed, list) else seed
        if not isinstance(options, list | tuple) or not all(own is None or isinstance(own, Mapping) for own in options):
            raise VpilotError(f"options: expected a dict, or a list with one for each world, got {options!r:.60}")
        if len(options) != count or len(seeds) != count:
            raise VpilotError(
                f"reset: expected options and seeds for {count} worlds, got {len(options)} and {len(seeds)}"
            )
        self._ended, results = None, self._new_results()
        for number, (own_seed, own) in enumerate(zip(seeds, options, strict=True)):
            results.enter(number, *self.envs[number].reset(seed=own_seed, options=own))
        self._ended = np.zeros(count, bool)
        if self._window:
            self.render()
        return results.observations, results.infos()

    def _reset_one(self, number: int, results: StepResults) -> None:
        results.enter(number, *self.envs[number].reset())

    def _step_one(self, number: int, ended: bool, action: np.ndarray, results: StepResults) -> None:
        if ended:
            return self._reset_one(number, results)
        observation, results.rewards[number], _, _, info = self.envs[number].step(action)
        return results.enter(number, observation, info)

    def _finish_step(self, results: StepResults) -> Steps:
        self._ended = ended = results.end.astype(bool)
        terminated = np.zeros(self.num_envs, bool)
        finals: Info = {}
        for number in ended.nonzero()[0].tolist():
            terminated[number] = results.end[number] in TERMINAL_ENDS
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                (info,) = results.infos_of([number])
                final = {"final_obs": self._envs[number].core.observation(), "final_info": info}
                self._add_info(finals, final, number)
                self._reset_one(number, results)
        if self.autoreset_mode is AutoresetMode.SAME_STEP:
            self._ended = np.zeros(self.num_envs, bool)
        return results.observations, results.rewards, terminated, ended & ~terminated, finals | results.infos()


def _open(count: int, hosts: Sequence[str], settings: Keys) -> Sequence[GTAEnv]:
    with ExitStack() as opened:  # If one server refuses, the others are let go.
        envs = [
            opened.enter_context(GTAEnv(hosts[n % len(hosts)] if hosts else None, **settings)) for n in range(count)
        ]
        opened.pop_all()
    return envs
