"""Checks of the free-running stream, which is what VPilot's scripts get."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from deepgtav.framing import Channel
from deepgtav.labels import Labels
from deepgtav.replies import decode_frame
from deepgtav.sample import Sample
from vpilot.doctor import scene
from vpilot.doctor.finding import Finding
from vpilot.link.exchange import next_reply, send
from vpilot.link.remote import parse_address

SAMPLES = 40

_SPEED, _SWING = 19.0, 7.0  # m/s and m: the van shuttles from side to side
_MIDDLE = 3.5  # m; nearer to a turn, a late picture would show it going the other way
_CHANGED = 30  # of 255
_IN_STEP = 0.008  # s, or half a frame at 60 a second


def check_stream(host: str, token: str | None, seed: int) -> Iterator[Finding]:
    channel = Channel.connect(*parse_address(host))
    try:
        dataset = {"rate": scene.RATE, "frame": scene.SIZE, "vehicles": True}
        send(channel, "start", {"protocol": 2, "token": token, "scenario": scene.scenario(seed), "dataset": dataset})
        frame, labels = [_next_sample(channel) for _ in range(5)][-1]
        background = decode_frame(frame, scene.SIZE)
        path = [scene.ground_point(labels, _SWING * side) for side in (1, -1)] * 128
        actor = scene.van(labels) | {"path": path, "speed": _SPEED}
        send(channel, "config", {"respawn": False, "scenario": {"actors": [actor]}})
        replies, arrivals = [], []
        for _ in range(SAMPLES):
            replies.append(_next_sample(channel))
            arrivals.append(time.monotonic())
    finally:
        channel.close()
    lags = [_lag(decode_frame(frame, scene.SIZE), background, labels) for frame, labels in replies]
    yield _judge_lags([lag for lag in lags if lag is not None])
    yield judge_rate(arrivals[SAMPLES // 4 :])  # placing the van may have held up the first


def judge_rate(arrivals: Sequence[float]) -> Finding:
    rate = (len(arrivals) - 1) / max(arrivals[-1] - arrivals[0], 1e-9)
    text = f"{rate:.1f} samples a second of the {scene.RATE} asked for, at {scene.SIZE[0]}x{scene.SIZE[1]}"
    if rate < 0.85 * scene.RATE:
        advice = "lower the game's resolution, use a smaller frame or a wired network"
        return Finding("rate", "warning", f"{text}; {advice}", {"hz": rate})
    return Finding("rate", "ok", text, {"hz": rate})


def _next_sample(channel: Channel) -> tuple[memoryview, Labels]:
    frame, labels, buffers = next_reply(channel)
    return frame, Sample(labels, buffers).labels


def _lag(rgb: np.ndarray, background: np.ndarray, labels: Labels) -> tuple[bool, float] | None:
    """Whether the van goes to the right, and the seconds by which its picture trails its box."""
    if (found := scene.find_van(labels)) is None:
        return None
    camera, corners, seen = found
    local = camera.to_local(corners)
    box = camera.project_box(corners)
    if box is None or abs(local[:, 0].mean()) > _MIDDLE:
        return None
    left, top, right, bottom = box
    body = slice(max(round(top + 0.45 * (bottom - top)), 0), round(top + 0.75 * (bottom - top)) + 1)
    changed = scene.difference(rgb[body], background[body]) > _CHANGED
    columns = np.flatnonzero(changed.sum(axis=0) > len(changed) / 2)
    if len(columns) < (right - left) / 2:
        return None
    rightward = (seen["heading"] - camera.rotation[2]) % 360 > 180
    pixels_a_second = _SPEED * camera.focal_length / local[:, 1].min()
    behind = ((left + right) / 2 - (np.median(columns) + 0.5)) / pixels_a_second
    return rightward, float(behind if rightward else -behind)


def _judge_lags(lags: Sequence[tuple[bool, float]]) -> Finding:
    """The two directions are averaged, which cancels the van's shadow and its shape."""
    sides = [[lag for rightward, lag in lags if rightward == side] for side in (False, True)]
    if min(map(len, sides)) < 2:
        return Finding("stream", "warning", "a van that crossed the road was not seen; try another --seed's road")
    lag = float(np.mean([np.median(side) for side in sides]))
    figures = {"lag_s": lag}
    if abs(lag) < _IN_STEP:
        return Finding("stream", "ok", f"colour is within {abs(lag) * 1000:.0f} ms of the labels", figures)
    how, remedy = ("lags", "raise") if lag > 0 else ("leads", "lower")
    advice = f"{remedy} frame_lag in DeepGTAV.ini by one for each of the game's frames in that time"
    return Finding("stream", "FAILED", f"colour {how} the labels by {abs(lag) * 1000:.0f} ms; {advice}", figures)
