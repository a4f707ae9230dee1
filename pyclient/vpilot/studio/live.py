"""A world that runs in real time for one page."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any

from deepgtav.errors import VpilotError
from deepgtav.limits import MAX_SEED, NORMAL_STYLE
from deepgtav.sample import Sample
from vpilot.datasets.columns import scalars
from vpilot.link import connect
from vpilot.link.interruptions import InterruptionError
from vpilot.recording.settings import LABELS
from vpilot.rollout.drivers import CruiseControl
from vpilot.studio.choices import RATE, LiveSettings, Setup
from vpilot.studio.comparison import LaneSteering, LiveModel, side_by_side
from vpilot.studio.keyboard import Keyboard
from vpilot.studio.recording import Take
from vpilot.viz import layers as pictures
from vpilot.viz import overlays

BUFFERS = ("depth", "stencil", "instances")
DT = 1 / RATE

_log = logging.getLogger(__name__)


class LiveWorld:
    """One thread uses it. `keep` gets each finished recording."""

    def __init__(self, setup: Setup, keep: Callable[[Path, int], None]) -> None:
        self._setup = setup
        self._keep = keep
        self._link = connect(setup.host, setup.token)
        self._wishes: LiveSettings | None = None
        self._sample: Sample
        self._take: Take | None = None
        self._contestant: LiveModel | None = None
        self._decision: tuple[float, float | None] | None = None
        self._true_steering: float | None = None
        self._laps = self._interventions = 0
        self._reset_drivers(15)

    def apply(self, wishes: LiveSettings) -> None:
        """Makes the world as the page wishes. If that fails, the earlier wishes can be applied again."""
        before = self._wishes
        changed = {key for key, value in wishes if before is None or value != getattr(before, key)}
        if wishes.map not in self._setup.maps or wishes.model not in (None, *self._setup.models):
            raise VpilotError("the studio was not given that map or model")
        contestant = self._contestant
        if "model" in changed:
            contestant = LiveModel(self._setup.models[wishes.model]) if wishes.model else None
        if wishes.driver == "model" and not (contestant and contestant.drives):
            raise VpilotError(f"{wishes.model} cannot drive" if contestant else "choose a model first")
        try:
            self._change_world(wishes, before, changed)
        except InterruptionError as interruption:  # the new episode has the change
            self._go_on_after(interruption, wishes)
        self._wishes, self._contestant = wishes, contestant
        if {"driver", "model", "speed"} & changed:
            self._reset_drivers(wishes.speed)
            self._interventions = 0
        if wishes.recording and not self._take:
            self._take = Take(self._setup.recordings, RATE, ("rgb", *BUFFERS) if wishes.with_buffers else ("rgb",))
        elif not wishes.recording:
            self._end_take()

    def step(self) -> None:
        assert self._wishes is not None
        try:
            self._step(self._wishes)
        except InterruptionError as interruption:
            self._go_on_after(interruption, self._wishes)

    def _step(self, wishes: LiveSettings) -> None:
        speed = self._sample.labels["speed"]
        rgb = self._sample.rgb
        self._decision = self._contestant.decide(rgb, speed) if self._contestant and rgb is not None else None
        steering, pedal = 0.0, 0.0
        if wishes.driver == "keyboard":
            steering, pedal = self._keyboard.controls(wishes.keys, speed, DT)
        elif wishes.driver == "model" and self._decision:
            steering = self._decision[0]
            pedal = self._cruise.pedal(speed, DT) if self._decision[1] is None else self._decision[1]
        self._sample = self._link.step(max(pedal, 0.0), max(-pedal, 0.0), steering)
        labels = self._sample.labels
        self._true_steering = self._lane_steering(labels, DT) if wishes.driver == "model" else labels["steering"]
        if self._take:
            self._take.add(self._sample, self._known(wishes))
        self._watch_over(wishes)

    def view(self) -> dict[str, Any]:
        """What the page shows of the present."""
        wishes, sample = self._wishes, self._sample
        assert wishes is not None
        labels, picture = sample.labels, pictures.paint(sample, wishes.layer)
        view: dict[str, Any] = {
            "picture": None if picture is None else pictures.encoded(picture),
            "labels": scalars(labels),
            "objects": overlays.object_shapes(labels, wishes.overlay),
            "paths": [],
            "recorded": self._take.count if self._take else None,
            "interventions": self._interventions,
        }
        if self._true_steering is not None and ("paths" in wishes.overlay or self._decision):
            view["paths"] = overlays.steered_path(labels, self._true_steering, "ego")
        if self._contestant and (rgb := sample.rgb) is not None:
            prediction, drawn = self._contestant.perceive(rgb)
            steered = {"steering": self._decision[0]} if self._decision else {}
            view["model"] = {
                "picture": None if drawn is rgb and wishes.layer == "rgb" else pictures.encoded(drawn),
                "paths": overlays.steered_path(labels, self._decision[0], "model") if self._decision else [],
                "rows": side_by_side({**prediction, **steered}, {**labels, "steering": self._true_steering}),
            }
        return view

    def close(self) -> None:
        with contextlib.closing(self._link):
            self._end_take()

    def _known(self, wishes: LiveSettings) -> dict[str, Any]:
        """The labels of a recording that no world reports."""
        known = {"weather": wishes.weather, "driver": wishes.model if wishes.driver == "model" else wishes.driver}
        if (chosen := self._setup.maps[wishes.map]) and self._sample.labels.get("world") == "simulator":
            known["map"] = PurePath(chosen).stem
        return known

    def _change_world(self, wishes: LiveSettings, before: LiveSettings | None, changed: set[str]) -> None:
        live: dict[str, dict[str, Any]] = {
            "weather": {"weather": wishes.weather},
            "minute": {"time": list(divmod(wishes.minute, 60))},
            "driver": {"drivingMode": [NORMAL_STYLE if wishes.driver == "autopilot" else -1, wishes.speed]},
        }
        live["speed"] = live["driver"]
        if {"map", "seed", "traffic"} & changed:
            scenario = {"seed": wishes.seed, "traffic": wishes.traffic, "vehicle": "blista"}
            scenario |= {"map": self._setup.maps[wishes.map]} if self._setup.maps[wishes.map] else {}
            dataset = {"rate": RATE, "frame": list(self._setup.size), **dict.fromkeys(LABELS, True)}
            scenario |= live["weather"] | live["minute"] | live["driver"]
            self._moved(self._link.start(scenario, dataset | dict.fromkeys(_buffers(wishes), True)), wishes)
            return
        assert before is not None
        scenario = {key: value for name in changed & live.keys() for key, value in live[name].items()}
        dataset = {name: name in _buffers(wishes) for name in _buffers(wishes) ^ _buffers(before)}
        self._link.require(*(name for name, wanted in dataset.items() if wanted))
        if self._link.protocol < 2:  # where every change respawns the car
            if scenario or "recentre" in changed:
                self._moved(self._link.configure(scenario, {}), wishes)
        elif "recentre" in changed:
            self._moved(self._link.configure(scenario, dataset, respawn=False, recentre=True), wishes)
        elif scenario or dataset:
            self._sample = self._link.configure(scenario, dataset, respawn=False)

    def _watch_over(self, wishes: LiveSettings) -> None:
        """The safety driver, who leaves a person to their own mistakes."""
        labels = self._sample.labels
        astray = labels.get("collision") or not (labels.get("lane") or {}).get("onRoad", True)
        if labels.get("mapEdge") or (labels.get("stalled") and wishes.driver == "autopilot"):
            self._laps += 1
            self._moved(self._link.configure({"seed": hash((wishes.seed, self._laps)) % MAX_SEED}, {}), wishes)
        elif astray and wishes.driver != "keyboard":
            self._interventions += 1
            self._moved(self._link.configure({}, {}, respawn=False, recentre=True), wishes)

    def _go_on_after(self, interruption: InterruptionError, wishes: LiveSettings) -> None:
        _log.warning("%s, so the car is back at its start", interruption)
        self._moved(interruption.sample, wishes)

    def _moved(self, sample: Sample, wishes: LiveSettings) -> None:
        self._sample = sample
        self._reset_drivers(wishes.speed)
        if self._take:
            self._take.cut()

    def _reset_drivers(self, speed: float) -> None:
        self._keyboard, self._cruise, self._lane_steering = Keyboard(), CruiseControl(speed), LaneSteering()
        self._decision = None
        if self._contestant:
            self._contestant.restart(speed)

    def _end_take(self) -> None:
        take, self._take = self._take, None
        if take:
            try:
                take.close()
            finally:
                self._keep(take.folder, take.count)


def _buffers(wishes: LiveSettings) -> set[str]:
    """A server sends only what is shown or recorded."""
    return (
        set(BUFFERS) if wishes.recording and wishes.with_buffers else {name for name in BUFFERS if name == wishes.layer}
    )
