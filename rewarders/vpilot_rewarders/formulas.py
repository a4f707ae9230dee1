"""The reward formulas. They have no branches, so each takes plain numbers or NumPy arrays of them alike."""

from typing import Any, TypeAlias

Values: TypeAlias = Any  # a number or a bool, or an array of them

SPEEDING = 3.0  # m/s over the limit, at which progress pays nothing


def speed_reward(speed: Values, target: float) -> Values:
    """DeepGTAV's: rises to 1 at the target, drops to 0 just above it, and reaches -1 at twice the target."""
    ratio = speed / target
    return _choose(ratio <= 1, ratio, _at_least(1 - ratio, -1))


def lane_reward(offset: Values, width: Values, on_road: Values, wrong_way: Values) -> Values:
    """DeepGTAV's: 1 on the lane's centre and 0 on its edge, negated the wrong way, and -1 off the road."""
    margin = _at_least(1 - 2 * abs(offset) / width, 0)
    return _choose(on_road, _choose(wrong_way, -margin, margin), -1.0)


def general_reward(speed_term: Values, lane_term: Values, collided: Values, aggressiveness: float) -> Values:
    """DeepGTAV's blend of the two rewards above."""
    return _choose(collided, -1.0, aggressiveness * speed_term + (1 - aggressiveness) * lane_term)


def progress_reward(speed: Values, target: float, lane_term: Values, ended: Values, penalty: float) -> Values:
    """A parabola that peaks at the target speed, times the lane reward; `ended` is a collision or leaving the road."""
    ratio = speed / target
    speed_term = _at_least(ratio * (2 - ratio), -1)
    # Speeding the wrong way must not pay for being two wrongs.
    return _choose(ended, -penalty, _choose(lane_term < 0, abs(speed_term), speed_term) * lane_term)


def route_reward(
    metres: Values, over_limit: Values, offset: Values, width: Values, failed: Values, penalty: float
) -> Values:
    """Progress alone pays, and lesser faults multiply it (Jaeger et al. 2025, "CaRL"). `over_limit` is in m/s."""
    speed_factor = _at_least(1 - _at_least(over_limit, 0) / SPEEDING, 0)
    lane_factor = _at_least(1 - 2 * (offset / width) * (offset / width), 0.5)
    return _choose(failed, -penalty, metres * speed_factor * lane_factor)


def _choose(condition: Values, if_true: Values, if_false: Values) -> Values:
    return condition * if_true + (1 - condition) * if_false


def _at_least(value: Values, floor: float) -> Values:
    return _choose(value < floor, floor, value)


ALL = speed_reward, lane_reward, general_reward, progress_reward, route_reward, _choose, _at_least  # for a compiler
