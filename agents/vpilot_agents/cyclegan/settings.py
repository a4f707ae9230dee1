"""The keys of configs/train/cyclegan.yaml, which explains each."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from vpilot_agents.cyclegan.layer_string import parse_layers
from vpilot_agents.training import TrainingSettings


class CycleGanSettings(TrainingSettings, frozen=True):
    epochs: int = Field(4, ge=1, le=100_000)
    batch_size: int = Field(8, ge=1, le=4096)

    buffer: Literal["lidar", "rgb"] = "lidar"
    lidar: str = "hdl64e"
    fill_holes: bool = False
    max_range_change: float = Field(0.05, ge=0, le=1000)
    crop: tuple[int, int] = (32, 64)
    crops_per_epoch: int = Field(2000, ge=1, le=10**7)

    generator: str = "c-3-1-16-l;c-1-1-32-l;c-1-1-16-l;c-3-1-3-i;sc"
    discriminator: str = "c-4-2-16-l;c-4-2-32-l;c-1-1-32-l;c-1-1-1-i"
    normalisation: Literal["none", "instance", "batch"] = "none"

    loss: Literal["original", "least_squares", "wasserstein"] = "least_squares"
    adversarial_weight: float = Field(1.0, ge=0)
    cycle_weight: float = Field(2.0, ge=0)
    statistics_weight: float = Field(10.0, ge=0)
    penalty_weight: float = Field(10.0, ge=0)
    generator_decay: float = Field(0.0, ge=0)
    discriminator_decay: float = Field(0.0, ge=0)

    pool: int = Field(64, ge=0, le=1024)
    generator_steps: int = Field(1, ge=1, le=16)
    discriminator_steps: int = Field(1, ge=1, le=16)
    decay_from: float = Field(0.25, ge=0, lt=1)

    @field_validator("generator")
    @classmethod
    def _keeps_the_shape(cls, text: str) -> str:
        spec = parse_layers(text)
        if spec.channels != 3:
            raise ValueError(f"the last layer should have 3 filters, got {spec.channels}")
        if spec.scales[-1] != 1:
            raise ValueError(f"the strides and zooms should give the input's size, and give {spec.scales[-1]} of it")
        return text

    @field_validator("discriminator")
    @classmethod
    def _gives_scores(cls, text: str) -> str:
        spec = parse_layers(text)
        if spec.channels != 1:
            raise ValueError(f"the last layer should have 1 filter, got {spec.channels}")
        if "s" in spec.steps:
            raise ValueError("the output step s adds the input, which only a generator can")
        return text

    @model_validator(mode="after")
    def _crop_fits(self) -> Self:
        if not all(0 < side <= 4096 and side % self.multiple == 0 for side in self.crop):
            raise ValueError(f"crop: each side should be a multiple of {self.multiple} up to 4096, got {[*self.crop]}")
        if 0 < self.pool < self.batch_size:
            raise ValueError(f"pool: should be 0 or at least batch_size, {self.batch_size}, got {self.pool}")
        return self

    @property
    def multiple(self) -> int:
        """What the sides of a generator's input must be a multiple of."""
        return math.lcm(*(scale.denominator for scale in parse_layers(self.generator).scales))
