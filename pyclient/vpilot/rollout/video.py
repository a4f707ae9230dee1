"""Films a rollout, with its dashboard."""

from collections.abc import Callable

import numpy as np

from deepgtav.labels import CONTROL_LABELS
from deepgtav.limits import DEFAULT_FRAME, MAX_CAMERAS
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import controller_plan
from vpilot.sensors.suite import SensorSuite
from vpilot.viz.dashboard import CHASE, CHASE_CAMERA, Caption, Dashboard
from vpilot.viz.video import VideoWriter


class VideoRecorder(Observer):
    """Comes after the observer whose figures `caption` gives."""

    labels = ("speed", *CONTROL_LABELS)

    def __init__(self, writer: VideoWriter, driver: str, sensors: SensorSuite, caption: Callable[[], Caption]) -> None:
        self._writer = writer
        self._sensors = sensors
        self._caption = caption
        self._dashboard = Dashboard(driver, shows_path=not any(sensors.settings.cameras[:1]))

    def needs(self, link: Link, dataset: Keys) -> Keys:
        keys = {**super().needs(link, dataset), "frame": dataset["frame"] or list(DEFAULT_FRAME)}
        cameras = [*dataset.get("cameras", [{}]), CHASE_CAMERA]
        # In the game a further camera would pause every frame.
        chases = link.draws_on_demand and len(cameras) <= MAX_CAMERAS
        return keys | {"cameras": cameras, "stencil": True} if chases else keys

    def on_step(self, rollout: Rollout) -> None:
        self.record(rollout)

    def record(self, rollout: Rollout) -> np.ndarray:
        """Writes the present frame, and returns it."""
        sample, shown = rollout.sample, (*self._sensors.camera_names, CHASE)
        buffers = {key: sample.buffers[key] for key in sample.buffers if key[1] in shown}
        sample = self._sensors.settings.effects.apply(Sample(sample.labels, buffers, sample.camera))
        frame = self._dashboard.draw(sample, self._caption(), controller_plan(rollout), rollout.previous.labels)
        self._writer.write(frame)
        return frame
