"""The figures of a drive."""

from dataclasses import astuple, dataclass
from typing import Any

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

    def figures(self) -> dict[str, Any]:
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
