"""Works through a recipe in one folder. Each step leaves its result there, and a resumed run skips what is done."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.framing import decode_json
from deepgtav.staging import is_draft, write_whole
from vpilot.config.map_names import expand_maps
from vpilot.config.presets import FORMAT_VERSION, check_version, load_preset
from vpilot.dagger.recipe import Recipe, Stage
from vpilot.datasets.writer import LOCK, locked
from vpilot.evaluation.routes import generate, score
from vpilot.evaluation.routes.report import write_report
from vpilot.evaluation.routes.summary import summarise
from vpilot.evaluation.runner import Evaluation
from vpilot.models.agents import TrainingJob, find_agent, model_path
from vpilot.models.model_file import read_note
from vpilot.models.onnx_network import is_onnx
from vpilot.recording import RecordSettings, record
from vpilot.rollout.routes.settings import load_routes
from vpilot.workers import WorkerPool
from vpilot.workers.journal import Row
from vpilot_sim.maps.names import parse_name
from vpilot_sim.maps.store import load_map

RECIPE, ROUTES, MODEL = "recipe.json", "routes.yaml", "model.keras"
_FIGURES = ("driving_score", "route_completion", "success_rate", "outside_lanes", "infractions")

Progress = Callable[[str, int], contextlib.AbstractContextManager[Callable[[float], None]]]


@dataclass(frozen=True)
class DaggerRun:
    """It begins at the stage `first`, counted from 1, and with the weights of the model `start_from`, if given."""

    folder: Path
    recipe: Recipe
    pool: WorkerPool
    progress: Progress
    start_from: str | None = None
    first: int = 1

    def stages(self, resume: bool = False) -> Iterator[Row]:
        """Yields each stage's figures as it ends. The folder's `model.keras` is always the latest model."""
        self._check()
        with self._opened(resume):
            self._draw_routes()
            model = model_path(self.start_from) if self.start_from else None
            datasets: list[Path] = []
            for number, stage in enumerate(self.recipe.stages[self.first - 1 :], self.first):
                self._place(number).mkdir(exist_ok=True)
                datasets += self._record(number, stage, model)
                model = self._train(number, stage, datasets, model)
                write_whole(self.folder / MODEL, model.read_bytes())
                yield {"stage": number, "model": str(model), **self._score(number, model)}

    def _check(self) -> None:
        """What is wrong in a later step is said now, and not after an hour of recording."""
        recipe = self.recipe
        if self.first > len(recipe.stages):
            raise VpilotError(f"--stage: the recipe has {len(recipe.stages)} stages, got {self.first}")
        stage = recipe.stages[self.first - 1]
        if not self.start_from and (stage.student or self.first > 1):
            raise VpilotError(f"stage {self.first} needs a model to begin with; give it with --from")
        if not (stage.expert or stage.student):
            raise VpilotError(f"--stage: stage {self.first} records nothing to learn from; begin at an earlier one")
        self._settings()
        for name in expand_maps(sum((one.maps for one in recipe.stages), recipe.validation.maps)):
            if not (parse_name(name) or Path(name).expanduser().is_file()):
                load_map(name)  # which says what is wrong with it
        with _one_dnn():
            agent = find_agent(recipe.agent)
        if read_settings := getattr(agent, "settings", None):  # which a `KerasAgent` has
            read_settings(recipe.train or recipe.agent)
        if self.start_from and (is_onnx(path := model_path(self.start_from)) or read_note(path).agent != recipe.agent):
            raise VpilotError(f"--from: expected a .keras model of {recipe.agent}, got {path.name}")

    @contextlib.contextmanager
    def _opened(self, resume: bool) -> Iterator[None]:
        folder, path = self.folder, self.folder / RECIPE
        wanted = {**self.recipe.model_dump(mode="json"), "--from": self.start_from, "--stage": self.first}
        is_new = not folder.exists() or all(one.name == LOCK or is_draft(one, RECIPE) for one in folder.iterdir())
        if not (is_new or (resume and path.is_file())):
            hint = "pass --resume to continue it" if path.is_file() else "choose another folder"
            raise VpilotError(f"{folder} already exists and is not empty; {hint}")
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            if not is_new:
                self._require_same(path, wanted)
            write_whole(path, json.dumps({"version": FORMAT_VERSION, **wanted}, indent=1).encode())
            yield

    def _require_same(self, path: Path, wanted: Row) -> None:
        """Stages that have not begun may be changed, added or dropped."""
        try:
            earlier = dict(decode_json(path.read_bytes()))
            stages = [Stage.model_validate(stage).model_dump(mode="json") for stage in earlier.pop("stages", ())]
        except (VpilotError, TypeError, ValueError):
            raise VpilotError(f"{path} is damaged; choose another folder") from None
        check_version(earlier.get("version"), str(path))
        now = wanted | {f"stage {number}": stage for number, stage in enumerate(wanted["stages"], 1)}
        earlier |= {f"stage {n}": stage for n, stage in enumerate(stages, 1) if self._place(n).exists()}
        for key, value in earlier.items():
            if key != "version" and now.get(key) != value:
                raise VpilotError(f"{self.folder} was begun with {key} = {value}, and cannot go on with {now.get(key)}")

    def _place(self, number: int) -> Path:
        return self.folder / f"stage-{number}"

    def _settings(self) -> RecordSettings:
        name = self.recipe.record or self.recipe.agent
        settings = load_preset("record", name, RecordSettings)
        if not settings.routes:
            raise VpilotError(f"record: {name} has no `routes`, so it would lack the expert's labels; see urban")
        return settings

    def _draw_routes(self) -> None:
        validation, path = self.recipe.validation, self.folder / ROUTES
        if path.exists() or not (total := validation.routes + validation.hazard_routes):
            return
        maps, generator = expand_maps(validation.maps), generate.RouteGenerator(self.recipe.seed)
        with self.progress("Drawing routes", total) as done:
            routes = generate.generate(generator, maps, validation.routes, False, done)
            routes += generate.generate(
                generator, maps, validation.hazard_routes, True, lambda count: done(validation.routes + count)
            )
        write_whole(path, generate.routes_file(routes, self.folder).encode())

    def _record(self, number: int, stage: Stage, model: Path | None) -> Iterator[Path]:
        for name, frames in (("expert", stage.expert), ("student", stage.student)):
            if not frames:
                continue
            student = (
                {"model": str(self._exported(model)), "noise": 0, "pedal_noise": 0}
                if name == "student" and model
                else {}
            )
            seed, out = self.recipe.seed_of(number, bool(student)), self._place(number) / name
            settings = self._settings().changed(
                frames=frames, seed=seed, maps=stage.maps or None, hours=stage.hours, **student
            )
            with self.progress(f"Stage {number}: recording the {name}", frames) as done:
                record(out, settings, self.pool, resume=True, progress=done)
            yield out

    def _train(self, number: int, stage: Stage, datasets: list[Path], model: Path | None) -> Path:
        out = self._place(number) / MODEL
        if not out.exists():
            overrides = stage.model_dump(include={"epochs", "learning_rate"}, exclude_none=True)
            overrides["seed"] = self.recipe.seed_of(number, False)
            parent = str(model) if model else None
            job = TrainingJob(datasets, out, self.recipe.train, overrides, resume=True, start_from=parent)
            with _one_dnn():
                find_agent(self.recipe.agent).train(job)
        return out

    def _exported(self, model: Path) -> Path:
        """ONNX Runtime takes a single picture through the network in under half of Keras's time."""
        out = model.with_suffix(".onnx") if model.parent.parent == self.folder else self.folder / "start.onnx"
        if not out.exists():
            find_agent(self.recipe.agent).export(model, out)
        return out

    def _score(self, number: int, model: Path) -> Row:
        if not (self.folder / ROUTES).exists():
            return {}
        evaluation, out = Evaluation(str(self._exported(model)), self.pool, resume=True), self._place(number) / "score"
        scoring = score.Scoring.of(evaluation, load_routes(self.folder / ROUTES))
        with self.progress(f"Stage {number}: driving routes", len(scoring.routes)) as done:
            report = summarise(str(model), score.score(evaluation, scoring, out, done))
        page = write_report(f"Stage {number}", scoring, out, report, self.pool, clips=0)
        interval = report["intervals"]["driving_score"]
        return {**{key: report[key] for key in _FIGURES}, "interval": interval, "report": str(page)}


@contextlib.contextmanager
def _one_dnn() -> Iterator[None]:
    """TensorFlow trains up to twice as fast with it. Workers do without, or each would announce it."""
    name = "TF_ENABLE_ONEDNN_OPTS"
    given = name in os.environ
    os.environ.setdefault(name, "1")
    try:
        yield
    finally:
        if not given:
            del os.environ[name]
