"""The safety driver, who steps in when a drive goes wrong, and keeps count."""

from dataclasses import astuple, dataclass

from deepgtav.labels import Labels
from deepgtav.limits import MAX_SEED
from vpilot.rollout.loop import Observer, Rollout
from vpilot_rewarders import ProgressRewarder

MAX_OFFSET = 1.0  # m from the lane's centre, beyond which the safety driver steps in
TAKEOVER_SECONDS = 6.0  # what an intervention costs, after Bojarski et al. 2016 (arXiv 1604.07316, section 7.1)


@dataclass
class Score:
    """Totals, so that the scores of episodes add up."""

    seconds: float = 0.0
    distance: float = 0.0
    collisions: int = 0
    off_road: int = 0
    interventions: int = 0
    judged_steps: int = 0  # those with a lane label; the original plugin sends none
    reward: float = 0.0
    offset: float = 0.0  # the sum of the distances from the lane's centre

    def __add__(self, other: "Score") -> "Score":
        return Score(*(mine + theirs for mine, theirs in zip(astuple(self), astuple(other), strict=True)))

    @property
    def autonomy(self) -> float:
        """Percent. As published, it has no floor: a driver that needs help more often than every 6 s is below 0."""
        return 100 * (1 - self.interventions * TAKEOVER_SECONDS / self.seconds) if self.seconds else 100.0

    def figures(self) -> dict[str, float | None]:
        steps = max(self.judged_steps, 1)
        judged = {
            "collisions": self.collisions,
            "off_road": self.off_road,
            "interventions": self.interventions,
            "autonomy": round(self.autonomy, 2),
            "mean_offset_m": round(self.offset / steps, 3),
            "reward": round(self.reward / steps, 3),
        }
        return {
            "seconds": round(self.seconds, 2),
            "distance_m": round(self.distance, 1),
            "mean_speed": round(self.distance / self.seconds, 2) if self.seconds else 0.0,
            **(judged if self.judged_steps else dict.fromkeys(judged)),
        }


class SafetyDriver(Observer):
    """Puts the car back in its lane, and starts it elsewhere at the map's edge. `event` is this step's cause."""

    labels = ("speed", "lane")

    def __init__(self, seed: int, speed: float, keeps_lane: bool, steps_in: bool = True) -> None:
        self.score = Score()
        self.event: str | None = None
        self.steps_in = steps_in
        self._seed = seed
        self._rewarder = ProgressRewarder(speed)
        self._keeps_lane = keeps_lane
        self._respawns = 0

    def on_step(self, rollout: Rollout) -> None:
        labels, score = rollout.sample.labels, self.score
        score.seconds += rollout.dt
        score.distance += rollout.dt * (rollout.previous.labels["speed"] + labels["speed"]) / 2
        self.event = self._judge(labels) if self.steps_in and "lane" in labels else None
        if labels.get("mapEdge"):
            self.respawn(rollout)
        elif self.event:
            rollout.recentre()

    def respawn(self, rollout: Rollout) -> None:
        self._respawns += 1
        rollout.respawn(hash((self._seed, self._respawns)) % (MAX_SEED + 1))

    def _judge(self, labels: Labels) -> str | None:
        lane, score = labels["lane"], self.score
        if lane is not None:
            score.judged_steps += 1
            score.reward += self._rewarder(labels)
            score.offset += abs(lane["offset"])
        if labels["collision"]:
            event = "collision"
            score.collisions += 1
        elif lane is None:  # where the game has no road data, nothing can be said
            return None
        elif not lane["onRoad"]:
            event = "left the road"
            score.off_road += 1
        elif self._keeps_lane and (abs(lane["offset"]) > MAX_OFFSET or lane["wrongWay"]):
            event = "strayed from the lane"
        else:
            return None
        score.interventions += 1
        return event
