"""A case as it plays out: its actors, its lights, and the triggers that change them."""

import math
from collections.abc import Mapping

from vpilot.link import Keys
from vpilot.rollout.scenarios.actors import ScriptedActor
from vpilot.rollout.scenarios.boxes import Box, Vector, gap, longitudinal_ttc
from vpilot.rollout.scenarios.case import Case, Trigger
from vpilot.rollout.scenarios.lane_frame import LaneFrame

MAP_AXES = Box(0, 0, 0, 0, 0)


class Script:
    """It is plain data, so it can be copied. `frames` are a hazard's, by way; `car` is then in the route's.

    Attributes:
        car: What triggers measure from. Its owner keeps it up to date.
        onsets: When each actor's first trigger fired.
        overdue: If set, the triggers that wait for the car fire at once, and lights go back to their cycle.
    """

    def __init__(
        self, case: Case, dt: float, car: Box, axes: Box, frames: Mapping[str, LaneFrame] = {}, first_id: int = 1
    ) -> None:
        self.case, self.dt, self.car, self.steps = case, dt, car, 0
        self.overdue = False
        self.actors: dict[str, ScriptedActor] = {}
        for name, actor in case.actors.items():
            number = first_id + sum(len(earlier.bodies) for earlier in self.actors.values())
            self.actors[name] = ScriptedActor(actor, axes, number, frames.get(actor.way))
        self.onsets = {name: 0.0 for name, actor in self.actors.items() if not actor.changes}
        self._axes, self._frame = axes, frames.get("route")
        self._lights, self._lights_changed = list(case.lights), 0.0
        self._held: list[Vector] = []

    @property
    def time(self) -> float:
        return self.steps * self.dt

    def changes(self, dt: float, lights: bool = True) -> Keys:
        """The scenario keys that bring the server up to date."""
        keys = {"actors": [entry for actor in self.actors.values() for entry in actor.entries(dt)]}
        keys["lights"] = self._due_lights() if lights else []
        return {key: entries for key, entries in keys.items() if entries}

    def removal(self) -> Keys:
        """The keys that undo it."""
        ids = [body.id for actor in self.actors.values() if not actor.released for body in actor.bodies]
        lights = [{"position": place, "state": "auto"} for place in self._held]
        return {"actors": [{"id": number, "remove": True} for number in ids], "lights": lights}

    def advance(self) -> None:
        """Move the actors through the coming step. A trigger fires at its own instant, also between two steps."""
        for name, actor in self.actors.items():
            done = 0.0
            while actor.changes:
                due = max(self._wait(actor.changes[0].when, actor.trigger_box, actor.changed), done)
                if due >= self.dt - 1e-9:
                    break
                actor.run(due - done)
                actor.take_next_change()
                done, actor.changed = due, self.time + due
                self.onsets.setdefault(name, actor.changed)
            actor.run(self.dt - done)
        for actor in self.actors.values():
            actor.end_step(self.dt)
        self.steps += 1

    def _due_lights(self) -> list[dict[str, object]]:
        entries: list[dict[str, object]] = []
        while self._lights:
            light, place = self._lights[0], self._axes.place(*self._lights[0].position)
            if self._wait(light.when, Box(*place, 0, 0, 0), self._lights_changed) > 1e-9:
                break
            self._lights, self._lights_changed = self._lights[1:], self.time
            self._held.append(self._frame.pose(place, 0)[0] if self._frame else place)
            entries.append({"position": self._held[-1], "state": light.state})
        if self.overdue and not self._lights:
            entries, self._held = entries + self.removal()["lights"], []
        return entries

    def _wait(self, trigger: Trigger, box: Box, changed: float) -> float:
        """Seconds until the trigger of the thing in that box fires, at the present speeds."""
        own, other = (box, self.actors[trigger.to].trigger_box) if trigger.to else (self.car, box)
        waits = [math.inf if trigger.time is None else trigger.time - self.time]
        if self.overdue and not trigger.to and (trigger.distance, trigger.time_to_collision) != (None, None):
            waits.append(0.0)
        if trigger.after is not None:
            waits.append(changed + trigger.after - self.time)
        if trigger.time_to_collision is not None:
            waits.append(longitudinal_ttc(own, other) - trigger.time_to_collision)
        if trigger.distance is not None:
            now, then = gap(own, other), gap(_later(own, self.dt), _later(other, self.dt))
            if now <= trigger.distance:
                waits.append(0.0)
            elif then < now:
                waits.append(self.dt * (now - trigger.distance) / (now - then))
        return min(waits)


def _later(box: Box, seconds: float) -> Box:
    return box._replace(x=box.x + box.velocity[0] * seconds, y=box.y + box.velocity[1] * seconds)
