"""Rewards as functions of a sample's labels."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from deepgtav.errors import VpilotError
from deepgtav.labels import Labels, Lane
from deepgtav.limits import DEFAULT_SPEED
from vpilot_rewarders.formulas import general_reward, lane_reward, progress_reward, route_reward, speed_reward


class Rewarder(ABC):
    """Scores one step. Subclass it, and list in `needs` the dataset keys whose labels it reads."""

    needs: tuple[str, ...] = ("speed", "lane")

    @abstractmethod
    def __call__(self, labels: Labels) -> float: ...


@dataclass(frozen=True)
class SpeedRewarder(Rewarder):
    target_speed: float = DEFAULT_SPEED  # m/s
    needs = ("speed",)

    def __post_init__(self) -> None:
        _check_target(self.target_speed)

    def __call__(self, labels: Labels) -> float:
        return speed_reward(labels["speed"], self.target_speed)


@dataclass(frozen=True)
class LaneRewarder(Rewarder):
    needs = ("lane",)

    def __call__(self, labels: Labels) -> float:
        return _lane_term(labels["lane"])


@dataclass(frozen=True)
class GeneralRewarder(Rewarder):
    """DeepGTAV's reward. An aggressiveness of 1 cares only for speed, and 0 only for the lane."""

    target_speed: float = DEFAULT_SPEED
    aggressiveness: float = 0.5

    def __post_init__(self) -> None:
        _check_target(self.target_speed)
        if not 0 <= self.aggressiveness <= 1:
            raise VpilotError(f"reward: expected an aggressiveness from 0 to 1, got {self.aggressiveness}")

    def __call__(self, labels: Labels) -> float:
        speed_term = speed_reward(labels["speed"], self.target_speed)
        return general_reward(speed_term, _lane_term(labels["lane"]), bool(labels["collision"]), self.aggressiveness)


@dataclass(frozen=True)
class ProgressRewarder(Rewarder):
    """Pays only for moving along the lane, and charges `penalty` for a collision or for leaving the road."""

    target_speed: float = DEFAULT_SPEED
    penalty: float = 10.0

    def __post_init__(self) -> None:
        _check_target(self.target_speed)
        _check_penalty(self.penalty)

    def __call__(self, labels: Labels) -> float:
        lane = labels["lane"]
        ended = bool(labels["collision"]) or lane is None or not lane["onRoad"]
        return progress_reward(labels["speed"], self.target_speed, _lane_term(lane), ended, self.penalty)


@dataclass(frozen=True)
class RouteRewarder(Rewarder):
    """Pays for each metre of a route, and charges `penalty` for a failure. With it an infraction ends an episode."""

    penalty: float = 10.0

    def __post_init__(self) -> None:
        _check_penalty(self.penalty)

    def __call__(self, labels: Labels) -> float:
        route, lane = labels["route"], labels["lane"]
        if lane is None:
            return -self.penalty
        failed = bool(labels["collision"] or route["infraction"]) or not lane["onRoad"] or route["end"] == "deviated"
        over_limit = labels["speed"] - route["speedLimit"]
        return route_reward(route["progress"], over_limit, lane["offset"], lane["width"], failed, self.penalty)


def _check_penalty(penalty: float) -> None:
    if not math.isfinite(penalty):
        raise VpilotError(f"reward: expected a finite penalty, got {penalty}")


def _lane_term(lane: Lane | None) -> float:
    if lane is None:
        return -1.0
    return lane_reward(lane["offset"], lane["width"], lane["onRoad"], lane["wrongWay"])


def _check_target(speed: float) -> None:
    if not 0 < speed < math.inf:
        raise VpilotError(f"reward: expected a target speed above 0, got {speed}")
