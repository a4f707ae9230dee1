"""What a driver needs of the controls: small steering at speed, and a brake that holds."""

import math
from collections.abc import Sequence

from deepgtav.controls import STEERING_LOCK, WHEELBASE, Controls
from deepgtav.labels import Labels
from vpilot.doctor import scene
from vpilot.doctor.finding import Finding
from vpilot.link import Link

_SPEEDS = (5, 15, 30)  # m/s
_COMMAND, _TOLERANCE = 0.03, 0.005
_STEPS_TO_ANSWER, _STEPS_A_SIDE = 3, 5
_LEAST_TURN = 0.2  # of the yaw rate of wheels that do not slip; a real car understeers at speed
_STEPS_TO_STOP, _STEPS_HELD = 20, 30
_MOST_CREEP = 0.1  # m
_ADVICE = "turn off raw_inputs in DeepGTAV.ini, and any mod that changes the controls"


def check_steering(link: Link) -> Finding:
    """The plugin steers by the wheel angle that it reports, so the yaw rate is checked as well."""
    figures: dict[str, float] = {}
    traces, wrong = {}, []
    for speed in _SPEEDS:
        link.configure({"startSpeed": speed}, {"yawRate": True})
        right, left = (
            [link.step(Controls(steering=side * _COMMAND)).labels for _ in range(_STEPS_A_SIDE)] for side in (1, -1)
        )
        traces[f"steering_{speed}"] = scene.trace([*right, *left], "steering", "speed", "yawRate", "collision")
        if any(labels["collision"] for labels in [*right, *left]):
            text = f"the car hit something at {speed} m/s; try another --seed's road"
            return Finding("steering", "warning", text, figures, traces=traces)
        turn = figures[f"share_of_yaw_rate_{speed}"] = _share_of_yaw_rate(right[-1], left[-1])
        if (wheel := right[_STEPS_TO_ANSWER - 1]["steering"]) is not None:
            figures[f"steering_{speed}"] = wheel
        if wheel is not None and abs(wheel - _COMMAND) > _TOLERANCE:
            wrong.append(f"reads {wheel:.3f} at {speed} m/s")
        elif turn < _LEAST_TURN:
            wrong.append(f"gives {turn:.0%} of its turn at {speed} m/s")
    if wrong:
        text = f"a command of {_COMMAND} {', '.join(wrong)}; {_ADVICE}"
        return Finding("steering", "FAILED", text, figures, traces=traces)
    text = f"a command of {_COMMAND} turns the car, at {_SPEEDS[0]} to {_SPEEDS[-1]} m/s"
    return Finding("steering", "ok", text, figures, traces=traces)


def check_brake(link: Link) -> Finding:
    link.configure({"startSpeed": _SPEEDS[0]}, {})
    steps = [link.step(Controls(brake=1.0)).labels for _ in range(_STEPS_TO_STOP + _STEPS_HELD)]
    moved = _farthest(steps[_STEPS_TO_STOP:])
    text = f"the car moved {moved:.2f} m while the brake was held for {_STEPS_HELD / scene.RATE:g} s"
    traces = {"brake": scene.trace(steps, "throttle", "brake", "speed", "ego")}
    if moved >= _MOST_CREEP:
        return Finding("brake", "FAILED", f"{text}; {_ADVICE}", {"moved_m": moved}, traces=traces)
    return Finding("brake", "ok", text, {"moved_m": moved}, traces=traces)


def _share_of_yaw_rate(right: Labels, left: Labels) -> float:
    """The difference between the two sides cancels the road's camber."""
    speed = max((right["speed"] + left["speed"]) / 2, 1.0)
    return math.radians(left["yawRate"] - right["yawRate"]) / 2 / (speed * _COMMAND * STEERING_LOCK / WHEELBASE)


def _farthest(steps: Sequence[Labels]) -> float:
    return max(math.dist(steps[0]["ego"]["position"], labels["ego"]["position"]) for labels in steps)
