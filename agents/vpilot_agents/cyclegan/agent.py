"""`vpilot train cyclegan SIMULATED REAL`."""

from pathlib import Path
from typing import cast

from deepgtav.errors import VpilotError
from vpilot.models.agents import TrainingJob
from vpilot_agents.cyclegan.domains import Domain, UnpairedCrops
from vpilot_agents.cyclegan.learner import CycleGan
from vpilot_agents.cyclegan.settings import CycleGanSettings
from vpilot_agents.training.agent import KerasAgent, TrainingData
from vpilot_agents.training.provenance import describe
from vpilot_agents.training.samples import Selection


class CycleGanAgent(KerasAgent[CycleGanSettings]):
    def preset(self, job: TrainingJob) -> str:
        return CycleGan.name

    def export(self, path: Path, out: Path) -> None:
        raise VpilotError("a cyclegan is four networks, and an ONNX file holds one; use its .keras file")

    def _training_data(self, job: TrainingJob, settings: CycleGanSettings) -> TrainingData:
        """--where selects among the simulated samples."""
        if len(job.datasets) != 2:
            raise VpilotError(f"cyclegan takes two sets, the simulated and then the real; got {len(job.datasets)}")
        simulated = Domain(job.datasets[0], settings, job.where)
        real = Domain(job.datasets[1], settings, None, simulated.shape[0])
        crops = cast(Selection, UnpairedCrops(simulated, real, settings.crops_per_epoch))
        sets = [describe(job.datasets[0], job.where), describe(job.datasets[1], None)]
        return TrainingData(crops, crops, len(simulated) + len(real), simulated.shape[1::-1], sets)
