"""The reward formulas. They take plain numbers, and are simple enough for Numba to compile."""

SPEEDING = 3.0  # m/s over the limit, at which progress pays nothing


def speed_reward(speed: float, target: float) -> float:
    """DeepGTAV's: rises to 1 at the target, drops to 0 just above it, and reaches -1 at twice the target."""
    ratio = speed / target
    return ratio if ratio <= 1 else max(1 - ratio, -1.0)


def lane_reward(offset: float, width: float, on_road: bool, wrong_way: bool) -> float:
    """DeepGTAV's: 1 on the lane's centre and 0 on its edge, negated the wrong way, and -1 off the road."""
    margin = max(1 - 2 * abs(offset) / width, 0.0)
    return -1.0 if not on_road else 0.0 - margin if wrong_way else margin


def general_reward(speed_term: float, lane_term: float, collided: bool, aggressiveness: float) -> float:
    """DeepGTAV's blend of the two rewards above."""
    return -1.0 if collided else aggressiveness * speed_term + (1 - aggressiveness) * lane_term


def progress_reward(speed: float, target: float, lane_term: float, ended: bool, penalty: float) -> float:
    """A parabola that peaks at the target speed, times the lane reward; `ended` is a collision or leaving the road."""
    ratio = speed / target
    speed_term = max(ratio * (2 - ratio), -1.0)
    # Speeding the wrong way must not pay for being two wrongs.
    return -penalty if ended else (abs(speed_term) if lane_term < 0 else speed_term) * lane_term


def route_reward(metres: float, over_limit: float, offset: float, width: float, failed: bool, penalty: float) -> float:
    """Progress alone pays, and lesser faults multiply it (Jaeger et al. 2025, "CaRL"). `over_limit` is in m/s."""
    speed_factor = max(1 - max(over_limit, 0.0) / SPEEDING, 0.0)
    lane_factor = max(1 - 2 * (offset / width) * (offset / width), 0.5)
    return -penalty if failed else metres * speed_factor * lane_factor
