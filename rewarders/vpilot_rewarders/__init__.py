"""Rewards, as pure functions of labels."""

from vpilot_rewarders.rewarders import (
    GeneralRewarder,
    LaneRewarder,
    ProgressRewarder,
    Rewarder,
    RouteRewarder,
    SpeedRewarder,
)

__all__ = ["GeneralRewarder", "LaneRewarder", "ProgressRewarder", "Rewarder", "RouteRewarder", "SpeedRewarder"]
