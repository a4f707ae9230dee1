"""What to record and learn in each stage: the keys of a preset in configs/dagger/."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from deepgtav.limits import MAX_SEED
from vpilot.config.fields import Settings, lower
from vpilot.config.map_names import expand_maps
from vpilot.config.presets import find_beside, load_preset, preset_names
from vpilot.recording.settings import Hours, Paths

MAX_STAGES = 100


def _expandable(maps: tuple[str, ...]) -> tuple[str, ...]:
    expand_maps(maps)
    return maps


_Maps = Annotated[Paths, AfterValidator(_expandable)]
_Frames = Annotated[int, Field(ge=0, le=10**12)]


class Stage(Settings):
    """It adds its recordings to those of the earlier stages, and trains on them all, from the last one's weights."""

    expert: _Frames = 0  # samples of the expert's driving, with the recording preset's noise
    student: _Frames = 0  # and of the last stage's model, whom the expert relieves
    maps: _Maps = ()  # Left out, these four are the presets' own.
    hours: Hours | None = None
    epochs: int | None = Field(None, ge=1, le=100_000)
    learning_rate: float | None = Field(None, gt=0)


class Validation(Settings):
    """The routes on which each stage's model is scored. They are drawn once."""

    maps: _Maps = ("town",)
    routes: int = Field(20, ge=0, le=500)
    hazard_routes: int = Field(0, ge=0, le=500)


class Recipe(Settings):
    agent: Annotated[str, BeforeValidator(lower)] = "urban"
    record: str | None = None  # a preset or a file, as is the next. Left out, they are the agent's own
    train: str | None = None
    seed: int = Field(0, ge=0, le=MAX_SEED)
    stages: tuple[Stage, ...] = Field(min_length=1, max_length=MAX_STAGES)
    validation: Validation = Validation()

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if not (self.stages[0].expert or self.stages[0].student):
            raise ValueError("stages: the first records nothing to learn from; give it `expert` samples")
        return self

    def seed_of(self, stage: int, student: bool) -> int:
        """No two recordings share one, whatever the recipe's own."""
        return ((self.seed * (MAX_STAGES + 1) + stage) * 2 + student) % (MAX_SEED + 1)


def load_recipe(source: str | Path) -> Recipe:
    """A preset or a file. A file that it names, and that is not in the working folder, is looked for beside it."""
    recipe = load_preset("dagger", source, Recipe)
    beside = {
        kind: find_beside(name, "dagger", source)
        for kind, name in (("record", recipe.record), ("train", recipe.train))
        if name and name.lower() not in preset_names(kind)
    }
    return recipe.model_copy(update=beside)
