"""A driver for towns, which imitates the expert from cameras, its speed and a satnav."""

from vpilot.datasets import open_dataset
from vpilot.models.agents import TrainingJob
from vpilot_agents.training import KerasAgent
from vpilot_agents.urban.examples import side_pictures
from vpilot_agents.urban.learner import Urban, UrbanSettings


class _Agent(KerasAgent[UrbanSettings]):
    def preset(self, job: TrainingJob) -> str:
        """If no dataset has the side cameras, it learns to drive with the front one alone."""
        firsts = (sample for path in job.datasets for sample in open_dataset(path)[:1])
        has_sides = any(side is not None for sample in firsts for side in side_pictures(sample))
        return "urban" if has_sides else "urban-front"


AGENT = _Agent(Urban)
