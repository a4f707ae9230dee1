"""The default car, as far as the agents rely on it."""

from deepgtav.limits import CAMERA_POSITION

ORIGIN_HEIGHT = 0.5  # m above the road
CAMERA_HEIGHT = ORIGIN_HEIGHT + CAMERA_POSITION[2]
FRONT_BUMPER = 2.05  # m ahead of the origin
FULL_THROTTLE, FULL_BRAKE = 3.0, 9.0  # m/s²
