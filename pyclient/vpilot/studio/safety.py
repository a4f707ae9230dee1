"""What happens in the live view when a drive goes wrong."""

import math

from deepgtav.labels import Floats, Labels, off_road
from vpilot.rollout.loop import Rollout
from vpilot.rollout.safety_driver import SafetyDriver

RECENTRE_HINT = "Press R to put the car back in its lane"
DRIVEN_ON = 5.0  # m along the road from a crash, after which the hint goes


class LiveSafetyDriver(SafetyDriver):
    """A person is left to their own mistakes, and gets a hint. On a route it steps in only as `vpilot score` does."""

    def __init__(self, seed: int, speed: float) -> None:
        super().__init__(seed, speed, keeps_lane=False)
        self._driver = "autopilot"
        self._trouble: Floats | None = None  # where the car last crashed or was off the road

    @property
    def hint(self) -> str | None:
        return None if self._trouble is None or self.steps_in else RECENTRE_HINT

    def watch(self, driver: str) -> None:
        """Counts from zero."""
        self._driver, self.steps_in = driver, driver != "keyboard"
        self.score.interventions = 0

    def on_step(self, rollout: Rollout) -> None:
        labels = rollout.sample.labels
        self._note_trouble(labels)
        if "route" not in labels:
            super().on_step(rollout)
            if labels.get("stalled") and self._driver == "autopilot":
                self.respawn(rollout)
        elif labels["route"]["end"]:
            self._trouble = None
        elif labels["collision"] and self.steps_in:
            self.score.interventions += 1
            rollout.recentre()

    def on_move(self, rollout: Rollout) -> None:
        self._trouble = None

    def _note_trouble(self, labels: Labels) -> None:
        if labels.get("collision") or off_road(labels):
            self._trouble = labels["location"]
        elif self._trouble is not None and math.dist(self._trouble, labels["location"]) > DRIVEN_ON:
            self._trouble = None
