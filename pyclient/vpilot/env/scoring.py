"""What `EnvCore.step` works out from a sample, as a kernel over the simulator's cars. It shares the formulas."""

from typing import NamedTuple

import numpy as np

from deepgtav.limits import MAX_SPEED
from vpilot.env.odometry import step_length
from vpilot.rollout.routes.rules import ENDS, NONE, judge_labels
from vpilot_rewarders import formulas
from vpilot_sim.core.dtypes import record
from vpilot_sim.core.jit import as_int64, inline, kernel, register_exact, without_dispatch
from vpilot_sim.core.tables import open_sim

EPISODE = record(steps="i8", distance="f8", x="f8", y="f8")  # and where the car was after the last step
OTHER_REWARD, PROGRESS_REWARD, ROUTE_REWARD = range(3)
# A step's end is an index into these, of which the first that applies counts. The route's ends come last.
STEP_ENDS = None, "collision", "off_road", "infraction", "map_edge", "stalled", "max_steps"

_GOING, _COLLISION, _OFF_ROAD, _INFRACTION, _MAP_EDGE, _STALLED, _MAX_STEPS = range(len(STEP_ENDS))
_FIRST_ROUTE_END, _DEVIATED = len(STEP_ENDS), ENDS.index("deviated")

for _formula in (step_length, formulas.lane_reward, formulas.progress_reward, formulas.route_reward):
    register_exact(_formula)


class Task(NamedTuple):
    rate: int
    max_steps: float
    reward: int  # which of the three
    target_speed: float
    penalty: float
    ends_on_infraction: bool


@kernel
def _score_cars(
    descriptors: np.ndarray,
    moving: np.ndarray,
    episodes: np.ndarray,
    routes: tuple[np.ndarray, np.ndarray],
    task: Task,
    results: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    first: int,
    stop: int,
) -> None:
    """`routes` are the runs and their paths, and `results` the rewards, distances, ends, states and speeds.

    An array that is not wanted is empty.
    """
    (runs, paths), (rewards, distances, ends, states, speeds) = routes, results
    for row in range(first, stop):
        if not moving[row]:
            continue
        sim, episode = open_sim(descriptors[row]), episodes[row]
        ego, position = sim.labels[0], sim.bodies[0].position
        x, y, speed = np.float64(position[0]), np.float64(position[1]), np.float64(ego.speed)
        episode.distance += step_length(x - episode.x, y - episode.y, np.float64(ego.yaw_rate), task.rate)
        episode.steps, episode.x, episode.y, distances[row] = episode.steps + 1, x, y, episode.distance
        end = _end(ego, episode.steps >= task.max_steps)
        offset, width, failed = (
            np.float64(ego.lane_offset),
            np.float64(ego.lane_width),
            ego.collision or not ego.on_road,
        )
        if task.reward == PROGRESS_REWARD:
            lane = formulas.lane_reward(offset, width, ego.on_road, ego.wrong_way)
            rewards[row] = formulas.progress_reward(speed, task.target_speed, lane, failed, task.penalty)
        if len(runs):
            run = runs[row]
            judge_labels(run, paths[row], ego, position)
            infraction = task.ends_on_infraction and max(run.collision, run.line_run) != NONE
            if not failed and (infraction or run.end != NONE):
                end = as_int64(_INFRACTION) if infraction else _FIRST_ROUTE_END + run.end
            if task.reward == ROUTE_REWARD:
                failed = failed or infraction or run.end == _DEVIATED
                rewards[row] = formulas.route_reward(
                    run.progress, speed - run.limit, offset, width, failed, task.penalty
                )
        ends[row] = end
        for entry in range(states.shape[1]):
            states[row, entry] = sim.state[entry]
        if len(speeds):
            speeds[row, 0] = min(speed, MAX_SPEED)


score_cars = without_dispatch(_score_cars)


@inline
def _end(ego: np.record, too_long: bool) -> int:
    if ego.collision or not ego.on_road:
        return _COLLISION if ego.collision else _OFF_ROAD
    return _MAP_EDGE if ego.at_edge else _STALLED if ego.stalled else _MAX_STEPS if too_long else _GOING
