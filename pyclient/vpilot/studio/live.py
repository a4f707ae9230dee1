"""A world that runs in real time for one page."""

import contextlib
from collections.abc import Callable
from pathlib import Path, PurePath

from deepgtav.controls import COAST, Controls
from deepgtav.errors import VpilotError
from deepgtav.labels import Labels, Plan
from deepgtav.limits import DEFAULT_VEHICLE, MANUAL, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.datasets.columns import scalars
from vpilot.link import connect
from vpilot.recording.settings import LABELS
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import Action
from vpilot.rollout.safety_driver import SafetyDriver
from vpilot.sensors.base import SensorSettings
from vpilot.sensors.suite import SensorSuite
from vpilot.studio.choices import RATE, LiveSettings, StudioConfig
from vpilot.studio.comparison import LaneSteering, LiveModel, side_by_side
from vpilot.studio.keyboard import Keyboard
from vpilot.studio.recording import LiveRecording
from vpilot.studio.replies import encoded
from vpilot.viz import overlays
from vpilot.viz.layers import draw_layer, is_camera_view

# The key of the protocol that each control changes without a new start.
_LIVE_KEYS = {"weather": "weather", "minute": "time", "driver": "drivingMode", "speed": "drivingMode"}


class LiveWorld(Observer):
    """A rollout that is stepped at the page's pace. One thread uses it. `keep` gets each finished recording."""

    labels = LABELS

    _settings: LiveSettings
    _sensors: SensorSuite
    _safety: SafetyDriver

    def __init__(self, config: StudioConfig, keep: Callable[[Path, int], None]) -> None:
        self._config = config
        self._keep = keep
        self._link = connect(config.host, config.token, assets=config.assets)
        self._rollout: Rollout | None = None
        self._recording: LiveRecording | None = None
        self._model: LiveModel | None = None
        self._action: Action | None = None  # the model's latest
        self._true_steering: float | None = None
        self._shown: tuple[Sample, Sample] | None = None  # a sample as it came, and through the sensors

    def apply(self, settings: LiveSettings) -> None:
        """Makes the world as the page asks. If that fails, the earlier settings can be applied again."""
        changed = {key for key, value in settings if self._rollout is None or value != getattr(self._settings, key)}
        if settings.map not in self._config.maps or settings.model not in (None, *self._config.models):
            raise VpilotError("the studio was not given that map or model")
        model = self._model
        if "model" in changed:
            model = LiveModel(self._config.models[settings.model], self._config.effects) if settings.model else None
        if settings.driver == "model" and not (model and model.driver):
            raise VpilotError(f"{settings.model} cannot drive" if model else "choose a model first")
        moved = self._change_world(settings, changed)
        self._settings, self._model = settings, model
        if moved and self._recording:
            self._recording.new_episode()
        new_driver = {"driver", "model", "speed"} & changed
        if moved or new_driver:
            self._reset_drivers()
        if new_driver:
            self._safety.score.interventions = 0
        self._safety.steps_in = settings.driver != "keyboard"  # A person is left to their own mistakes.
        if settings.recording and not self._recording:
            self._recording = LiveRecording(self._config.recordings, RATE, _recorded(settings))
        elif not settings.recording:
            self._end_recording()

    def step(self) -> None:
        assert self._rollout is not None
        self._rollout.step()

    def view(self) -> dict[str, object]:
        """What the page shows of the present."""
        settings, sample, action = self._settings, self._present(), self._action
        labels, picture = sample.labels, draw_layer(sample, settings.layer)
        fits = is_camera_view(sample, settings.layer)
        view: dict[str, object] = {
            "picture": None if picture is None else encoded(picture),
            "labels": scalars(labels),
            "objects": overlays.object_shapes(labels, settings.overlay if fits else ()),
            "paths": [],
            "recorded": self._recording.count if self._recording else None,
            "interventions": self._safety.score.interventions,
        }
        if fits and self._true_steering is not None and ("paths" in settings.overlay or action):
            view["paths"] = overlays.steered_path(labels, self._true_steering, "ego")
        if self._model and self._model.runner and action and (plan := self._model.runner.plan):
            view |= self._plan_view(self._model.decided_on, action.steering, plan)
        elif self._model and (rgb := sample.rgb) is not None:
            prediction, drawn = self._model.perceive(rgb)
            steered = {"steering": action.steering} if action else {}
            view["model"] = {
                "picture": None if drawn is rgb and settings.layer == "rgb" else encoded(drawn),
                "paths": overlays.steered_path(labels, action.steering, "model") if action else [],
                "rows": side_by_side({**prediction, **steered}, {**labels, "steering": self._true_steering}),
            }
        return view

    def close(self) -> None:
        with contextlib.closing(self._link):
            self._end_recording()

    def on_step(self, rollout: Rollout) -> None:
        labels, settings = rollout.sample.labels, self._settings
        by_model = settings.driver == "model"
        self._true_steering = self._lane_steering(labels, 1 / RATE) if by_model else labels["steering"]
        if self._recording:
            known = {"weather": settings.weather, "driver": settings.model if by_model else settings.driver}
            if (chosen := self._config.maps[settings.map]) and self._link.supports("map"):
                known["map"] = PurePath(chosen).stem
            self._recording.add(self._present(), known)
        if labels.get("stalled") and settings.driver == "autopilot":
            self._safety.respawn(rollout)

    def on_move(self, rollout: Rollout) -> None:
        self._reset_drivers()
        if self._recording:
            self._recording.new_episode()

    def _plan_view(self, start: Labels, steering: float, plan: Plan) -> dict[str, object]:
        """A driver's path and target speed, beside the expert's where the world has one."""
        sample, expert = self._present(), start.get("expert")
        truth = {"steering": expert["steering"] if expert else self._true_steering}
        truth["target_speed"] = expert["speed"] if expert else None
        model = {
            "picture": None if self._settings.layer == "rgb" else encoded(sample.rgb),
            "paths": overlays.planned_path(sample.labels, start, plan["path"]),
            "rows": side_by_side({"steering": steering, "target_speed": plan["speed"]}, truth),
        }
        if not (expert and is_camera_view(sample, self._settings.layer)):
            return {"model": model}
        paths = overlays.planned_path(sample.labels, start, expert["path"])
        return {"model": model, "paths": [{**path, "kind": "ego"} for path in paths]}

    def _controls(self, sample: Sample) -> Controls:
        assert self._rollout is not None
        model, driver, speed = self._model, self._settings.driver, sample.labels["speed"]
        self._action = model.decide(self._rollout, self._present()) if model else None
        if driver == "keyboard":
            return self._keyboard.controls(self._settings.keys, speed, 1 / RATE)
        if driver == "model" and model and model.runner and self._action:
            return model.runner.controls(self._action, sample.labels)
        return COAST

    def _present(self) -> Sample:
        assert self._rollout is not None
        if self._shown is None or self._shown[0] is not self._rollout.sample:
            self._shown = self._rollout.sample, self._sensors.read(self._rollout.sample)
        return self._shown[1]

    def _change_world(self, settings: LiveSettings, changed: set[str]) -> bool:
        """Returns whether it began anew. A server sends only what is shown or recorded."""
        observe = tuple(dict.fromkeys(("rgb", settings.layer, *(_recorded(settings) if settings.recording else ()))))
        sensors = SensorSuite(SensorSettings(observe, self._config.size, effects=self._config.effects))
        anew = self._rollout is None or bool({"map", "seed", "traffic"} & changed)
        style = NORMAL_STYLE if settings.driver == "autopilot" else MANUAL
        time = divmod(settings.minute, 60)
        live = {"weather": settings.weather, "time": time, "drivingMode": [style, settings.speed]}
        scenario: dict[str, object] = {key: live[key] for name, key in _LIVE_KEYS.items() if anew or name in changed}
        dataset = sensors.changes(DEFAULT_VEHICLE) | {"rate": RATE}
        if self._rollout is None or anew:
            scenario |= {"seed": settings.seed, "traffic": settings.traffic, "vehicle": DEFAULT_VEHICLE}
            scenario["map"] = self._config.maps[settings.map] or None
            safety = SafetyDriver(settings.seed, settings.speed, keeps_lane=False)
            rollout = Rollout(self._link, scenario, dataset, lambda: self._controls, [self, safety])
            rollout.on_interruption = "continue"
            rollout.start()
            self._rollout, self._safety = rollout, safety
        else:
            dataset = {key: value for key, value in dataset.items() if value != self._rollout.dataset.get(key)}
            self._link.require(*(key for key, value in dataset.items() if value))
            recentre = "recentre" in changed
            if not self._link.supports("recentre"):  # Every change respawns the car there.
                if scenario or recentre:
                    self._rollout.configure(scenario, {}, respawn=True)
            elif scenario or dataset or recentre:
                self._rollout.configure(scenario, dataset, recentre=recentre)
        self._sensors, self._shown = sensors, None
        return anew

    def _reset_drivers(self) -> None:
        self._keyboard, self._lane_steering, self._action = Keyboard(), LaneSteering(), None
        if self._model:
            self._model.restart(self._settings.speed)

    def _end_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            try:
                recording.close()
            finally:
                self._keep(recording.folder, recording.count)


def _recorded(settings: LiveSettings) -> tuple[str, ...]:
    return ("rgb", "depth", "stencil", "instances") if settings.with_buffers else ("rgb",)
