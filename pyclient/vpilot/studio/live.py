"""A world that runs in real time for one page."""

import contextlib
import logging
from pathlib import PurePath

from deepgtav.controls import COAST, Controls
from deepgtav.errors import MessageError, VpilotError, WireError
from deepgtav.limits import DEFAULT_VEHICLE, MANUAL, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.link import Keys, Link
from vpilot.recording.settings import LABELS
from vpilot.rollout.loop import Observer, Rollout
from vpilot.rollout.policy import Action
from vpilot.rollout.routes.link import RouteLink, RouteState
from vpilot.sensors.base import SensorSettings
from vpilot.sensors.suite import SensorSuite
from vpilot.studio.choices import RATE, LiveSettings, SettingError, StudioConfig
from vpilot.studio.comparison import LaneSteering, LiveModel
from vpilot.studio.keyboard import Keyboard
from vpilot.studio.placement import placed, route_of, route_progress
from vpilot.studio.poses import TRAFFIC_KEYS, car_pose, traffic_poses
from vpilot.studio.recording import Recorder, recorded_buffers
from vpilot.studio.safety import LiveSafetyDriver
from vpilot.studio.view import sample_view
from vpilot_sim.maps.roadmap import RoadMap

# The key of the protocol that each control changes without a new start.
_LIVE_KEYS = {"weather": "weather", "minute": "time", "driver": "drivingMode", "speed": "drivingMode"}
_STARTING_KEYS = {"map", "seed", "traffic", "destination", "restart"}
_FINAL_BRAKING = -0.8  # the pedal at a route's end

_log = logging.getLogger(__name__)


class LiveWorld(Observer):
    """A rollout that is stepped at the page's pace. One thread uses it.

    A `ModelError` from `step` or `view` leaves the world sound: `drop_model` lets it go on.

    Attributes:
        settings: Those in force, after the first `apply`.
        road_map: None where this machine does not know the map.
        route: The present run on a route, if there is one.
    """

    labels = LABELS

    settings: LiveSettings
    _rollout: Rollout
    _sensors: SensorSuite
    _layer: str
    _safety: LiveSafetyDriver

    def __init__(self, config: StudioConfig, link: Link, recorder: Recorder) -> None:
        self._config, self._link, self._recorder = config, link, recorder
        self.road_map: RoadMap | None = None
        self.route: RouteState | None = None
        self._is_running = False
        self._model: LiveModel | None = None
        self._action: Action | None = None  # the model's latest
        self._true_steering: float | None = None
        self._along_lane: float | None = None  # the steering that would follow it
        self._shown: tuple[Sample, Sample] | None = None  # a sample as it came, and through the sensors

    def apply(self, settings: LiveSettings) -> None:
        """Makes the world as the page asks. If that is refused, the world goes on as before."""
        changed = self._changed(settings)
        is_next_driver = self._has_arrived() and bool({"driver", "model"} & changed)
        is_placed = "start" in changed and bool(settings.start or settings.destination)
        self._apply(settings, anew=bool(_STARTING_KEYS & changed) or is_placed or is_next_driver)

    def drop_model(self) -> None:
        """If it was driving, the autopilot takes over."""
        driver = "autopilot" if self.settings.driver == "model" else self.settings.driver
        self._apply(self.settings.changed({"model": None, "driver": driver}), anew=False)

    def step(self) -> None:
        had_arrived = self._has_arrived()
        self._rollout.step()
        if self._has_arrived() and not had_arrived:
            self._rollout.configure({"drivingMode": [MANUAL, self.settings.speed]}, {})

    def view(self) -> dict[str, object]:
        """What the page shows of the present."""
        overlay, steering = self.settings.overlay, self._true_steering
        view = sample_view(self._present(), self._layer, overlay, steering, self._model, self._action)
        if self._link.draws_on_demand:  # A host would draw its picture again, so it tells only of what is in view.
            view["traffic"] = traffic_poses(self._rollout.look(TRAFFIC_KEYS).labels)
        return view | {
            "recorded": self._recorder.count,
            "interventions": self._safety.score.interventions,
            "hint": self._safety.hint,
            "route": self.route and route_progress(self.route),
        }

    def on_step(self, rollout: Rollout) -> None:
        labels, settings = rollout.sample.labels, self.settings
        by_model = settings.driver == "model"
        self._along_lane = self._lane_steering(labels, 1 / RATE)
        self._true_steering = self._along_lane if by_model else labels.get("steering")
        if self._recorder.is_recording:
            known = {"weather": settings.weather, "driver": settings.model if by_model else settings.driver}
            if (chosen := self._config.maps[settings.map]) and self._link.supports("map"):
                known["map"] = PurePath(chosen).stem
            self._recorder.add(self._present(), known)

    def on_move(self, rollout: Rollout) -> None:
        self._reset_drivers()
        self._recorder.new_episode()

    def _controls(self, sample: Sample) -> Controls:
        model, settings = self._model, self.settings
        self._action = model.decide(self._rollout, self._present(), settings.speed) if model else None
        if self._has_arrived():
            return Controls.from_action(self._along_lane or 0.0, _FINAL_BRAKING)
        if settings.driver == "keyboard":
            return self._keyboard.controls(settings.keys, sample.labels["speed"], 1 / RATE)
        if settings.driver == "model" and model and model.runner and self._action:
            return model.runner.controls(self._action, sample.labels)
        return COAST

    def _has_arrived(self) -> bool:
        """Or has otherwise come to the end of a route."""
        return self.route is not None and self.route.evaluator.end is not None

    def _present(self) -> Sample:
        if self._shown is None or self._shown[0] is not self._rollout.sample:
            self._shown = self._rollout.sample, self._sensors.read(self._rollout.sample)
        return self._shown[1]

    def _changed(self, settings: LiveSettings) -> set[str]:
        return {key for key, value in settings if not self._is_running or value != getattr(self.settings, key)}

    def _apply(self, settings: LiveSettings, anew: bool) -> None:
        changed = self._changed(settings)
        if settings.map not in self._config.maps:
            raise SettingError("map", f"the studio was not given the map {settings.map[:60]!r}")
        model = self._load_model(settings.model) if "model" in changed else self._model
        if settings.driver == "model" and not (model and model.driver):
            raise SettingError("driver", f"{settings.model} cannot drive" if model else "choose a model first")
        layer, sensors, dataset = self._sensing(settings, model)
        if anew:
            settings = self._start(settings, dataset)
        else:
            self._configure(settings, changed, dataset)
        self.settings, self._model, self._layer, self._sensors, self._shown = settings, model, layer, sensors, None
        if anew or {"driver", "model", "speed"} & changed:
            self._reset_drivers()
            self._safety.watch(settings.driver)

    def _load_model(self, name: str | None) -> LiveModel | None:
        if name is not None and name not in self._config.models:
            raise SettingError("model", f"the studio was not given the model {name[:60]!r}")
        return None if name is None else LiveModel(name, self._config.models[name], self._config.effects)

    def _sensing(self, settings: LiveSettings, model: LiveModel | None) -> tuple[str, SensorSuite, Keys]:
        """The layer to show, and the sensors and the dataset for it. A server sends only what is shown or recorded."""
        recorded = (self._recorder.buffers or recorded_buffers(settings)) if settings.recording else ()
        navigates = self._is_running and model and model.driver and model.driver.navigates
        directions = {"direction": True} if navigates and self._link.supports("map") else {}

        def showing(layer: str) -> tuple[str, SensorSuite, Keys]:
            observe = tuple(dict.fromkeys(("rgb", layer, *recorded)))
            sensors = SensorSuite(SensorSettings(observe, self._config.size, effects=self._config.effects))
            dataset = sensors.changes(DEFAULT_VEHICLE) | {"rate": RATE} | directions
            try:
                self._link.require(*(key for key, value in dataset.items() if value))
            except MessageError as error:
                raise SettingError("layer", error) from None
            return layer, sensors, dataset

        chosen = showing(settings.layer)
        if self._is_running and model and model.layer:
            with contextlib.suppress(SettingError):
                return showing(model.layer)
        return chosen

    def _start(self, settings: LiveSettings, dataset: Keys) -> LiveSettings:
        """Returns the settings, with the start of a route that had none."""
        if not self._is_running and (settings.start or settings.destination):
            with contextlib.suppress(MessageError):  # Placing it says what the world lacks.
                RouteLink(self._link).meet_world()
        stays = self._is_running and settings.map == self.settings.map
        road_map = self.road_map if stays else self._load_map(settings.map)
        settings = placed(settings, road_map, car_pose(self._rollout.sample.labels) if stays else None)
        try:
            self._start_rollout(settings, dataset)
        except WireError:
            raise
        except MessageError as error:  # which changed nothing
            raise SettingError("map", error) if "map" in str(error) else error from None
        except Exception as error:
            if self._is_running:
                self._apply(self.settings, anew=True)
            raise _map_error(settings.map, error) from None
        self.road_map = road_map if self._link.supports("map") else None
        return settings

    def _load_map(self, name: str) -> RoadMap | None:
        try:
            return self._link.road_map(self._config.maps[name] or None)
        except Exception as error:
            raise _map_error(name, error) from None

    def _start_rollout(self, settings: LiveSettings, dataset: Keys) -> None:
        source = self._config.maps[settings.map]
        scenario = {**_live_keys(settings), "seed": settings.seed, "traffic": settings.traffic}
        scenario |= {"vehicle": DEFAULT_VEHICLE, "map": source or None}
        link = self._link
        if route := route_of(settings, source):
            link, scenario["route"] = RouteLink(link, has_started=True), route
        elif settings.start:
            scenario["location"] = settings.start
        safety = LiveSafetyDriver(settings.seed, settings.speed)
        rollout = Rollout(link, scenario, dataset, lambda: self._controls, [self, safety])
        rollout.on_interruption = "continue"
        _ = rollout.start().rgb  # A map's scenery is built for its first picture.
        self._rollout, self._safety, self._is_running, self._true_steering = rollout, safety, True, 0.0
        self.route = link.state if isinstance(link, RouteLink) else None
        self._recorder.new_episode()

    def _configure(self, settings: LiveSettings, changed: set[str], dataset: Keys) -> None:
        rollout, live, recentre = self._rollout, _live_keys(settings), "recentre" in changed
        scenario = {key: live[key] for name, key in _LIVE_KEYS.items() if name in changed}
        if self._has_arrived():
            scenario.pop("drivingMode", None)
        dataset = {key: value for key, value in dataset.items() if value != rollout.dataset.get(key)}
        if not (scenario or dataset or recentre):
            return
        if self._link.supports("recentre"):
            rollout.configure(scenario, dataset, recentre=recentre)
        else:  # Every change respawns the car there, on the road that is nearest to `location`.
            place = rollout.sample.labels.get("location")
            rollout.configure(scenario | ({"location": place[:2]} if place else {}), dataset, respawn=True)

    def _reset_drivers(self) -> None:
        self._keyboard, self._lane_steering, self._action = Keyboard(), LaneSteering(), None
        self._along_lane = None
        if self._model:
            self._model.restart()


def _live_keys(settings: LiveSettings) -> dict[str, object]:
    style = NORMAL_STYLE if settings.driver == "autopilot" else MANUAL
    return {"weather": settings.weather, "time": divmod(settings.minute, 60), "drivingMode": [style, settings.speed]}


def _map_error(name: str, error: Exception) -> SettingError:
    if isinstance(error, VpilotError):
        return SettingError("map", error)
    _log.error("the map %s failed to load:", name, exc_info=error)
    return SettingError("map", f"cannot use the map {name}: {error!r}. The terminal has the traceback.")
