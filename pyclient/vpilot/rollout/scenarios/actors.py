"""How scripted actors move. A server only carries them in straight lines, so bends and braking are done here."""

import bisect
import itertools
import math
from collections.abc import Sequence

from deepgtav.limits import MAX_SPEED
from vpilot.rollout.scenarios.boxes import Box, Vector, heading_of
from vpilot.rollout.scenarios.case import Actor, Change, Trigger
from vpilot.rollout.scenarios.lane_frame import LaneFrame
from vpilot_sim.core.catalogue import MODEL_NUMBERS, MODELS

_ROUNDING = 12.0  # m, for vehicles
_ON_FOOT = ("pedestrian", "animal")
_BEND_PIECES = 24
_HORIZON = 5000.0  # m that a server is told to go straight on for
_HITCH = 0.27  # of the tractor's length, behind its centre
_KINGPIN, _AXLES = 1.1, 2.25  # m from a trailer's front and from its rear
_DRIFT = 0.002  # m and degrees by which a server's actor may differ before it is put right


class Body:
    """One of the protocol's actors. `box` is where it is after the latest step."""

    def __init__(self, number: int, model: str, colour: Sequence[int] | None, place: Vector, heading: float) -> None:
        self.id = number
        self.model = MODELS[MODEL_NUMBERS[model]]
        self.box = Box(*place, heading, self.model.length, self.model.width)
        self._colour = colour
        self._sent: tuple[Box, float, bool] | None = None  # where the server has it, its speed, whether it shows
        self._left = _HORIZON

    def entry(self, visible: bool, dt: float) -> dict[str, object] | None:
        """What the server must be told so that the next `dt` seconds take the actor to `box`, if anything."""
        box, (east, north) = self.box, self.box.forward
        speed = max(box.velocity[0] * east + box.velocity[1] * north, 0.0)
        entry: dict[str, object] = {"id": self.id}
        if self._sent is None:
            entry |= {"model": self.model.name, "colour": self._colour}
        else:
            last, last_speed, shown = self._sent
            self._left -= last_speed * dt
            x, y = last.place(0, last_speed * dt)
            drift = max(math.hypot(x - box.x, y - box.y), abs(last.heading - box.heading), abs(last_speed - speed))
            if drift < _DRIFT and shown == visible and self._left > 0:
                self._sent = last._replace(x=x, y=y), last_speed, shown
                return None
        self._sent, self._left = (box, speed, visible), _HORIZON
        return entry | {
            "position": box.place(0, -speed * dt),
            "heading": box.heading,
            "visible": visible,
            "speed": min(speed, float(MAX_SPEED)),
            "path": [box.place(0, _HORIZON)] if speed else [],
        }

    def move(self, place: Vector, heading: float, dt: float) -> None:
        box = self.box
        velocity = (place[0] - box.x) / dt, (place[1] - box.y) / dt
        self.box = Box(*place, heading, box.length, box.width, velocity)


class ScriptedActor:
    """An actor of a case, with its trailer. `axes` are those that the case's points are in.

    With a `frame`, it moves in that, and only its bodies are in the world.
    """

    def __init__(self, actor: Actor, axes: Box, first_id: int, frame: LaneFrame | None = None) -> None:
        self._frame, self._script = frame, actor
        self.changed = 0.0  # the time of its last change
        self.released = False  # whether it has become ordinary traffic, of which the script knows nothing
        model = MODELS[MODEL_NUMBERS[actor.model]]
        default_rounding = 0.0 if model.type in _ON_FOOT else _ROUNDING
        self._rounding = default_rounding if actor.rounding is None else actor.rounding
        self._place, self._heading = axes.place(*actor.position), axes.heading + (actor.heading or 0.0)
        self._follow([axes.place(*point) for point in actor.path])
        if actor.heading is None:
            self._travel(0.0)
        self.visible = actor.visible
        self.changes = list(actor.then)  # those still to come, in order
        self._speed = self._target_speed = 0.0
        self._acceleration: float | None = None
        self._braking = False
        if actor.when is None and frame is None:
            self._set_speed(actor.speed, actor.acceleration)
        else:
            when = actor.when or Trigger(time=0)
            self.changes.insert(0, Change(when=when, speed=actor.speed, acceleration=actor.acceleration))

        body = Body(first_id, actor.model, actor.colour, *self._pose())
        east, north = body.box.forward
        body.box = body.box._replace(velocity=(east * self._speed, north * self._speed))
        self.bodies = [body]
        if actor.trailer:
            trailer = Body(first_id + 1, "trailer", actor.trailer.colour, *self._pose())
            x, y = body.box.place(0, -_HITCH * model.length + _KINGPIN - trailer.box.length / 2)
            trailer.box = trailer.box._replace(x=x, y=y, velocity=body.box.velocity)
            self.bodies.append(trailer)

    @property
    def box(self) -> Box:
        return self.bodies[0].box

    @property
    def trigger_box(self) -> Box:
        """What triggers measure to. On a hazard's other way, that is the place where the two ways meet."""
        if self._frame is None:
            return self.box
        if self._script.way == "other":
            return Box(0, 0, 0, 0, 0)
        box = Box(*self._place, self._heading, self.box.length, self.box.width)
        return box._replace(velocity=(box.forward[0] * self._speed, box.forward[1] * self._speed))

    def entries(self, dt: float) -> list[dict[str, object]]:
        """The protocol's, for the step that it has just taken."""
        if self.released:
            return []
        ends = self._along + self._speed * dt >= self._distances[-1] and self._speed > 0
        if self._script.joins_traffic and ends and not self.changes and self._along > 0:
            self.released, self.visible = True, False
            return [{"id": self.bodies[0].id, "autopilot": True, "path": []}]
        return [entry for body in self.bodies if (entry := body.entry(self.visible, dt))]

    def take_next_change(self) -> None:
        change = self.changes.pop(0)
        if change.path is not None:
            here = Box(*self._place, self._heading, 0, 0)
            self._follow([here.place(*point) for point in change.path])
        if change.speed is not None and not self._braking:
            self._set_speed(change.speed, change.acceleration)
        if change.visible is not None:
            self.visible = change.visible

    def brake(self, deceleration: float) -> None:
        """Stop for good, whatever the script says."""
        self._set_speed(0.0, deceleration)
        self._braking = True

    def run(self, seconds: float) -> None:
        """A part of a step."""
        lack = self._target_speed - self._speed
        changing = min(abs(lack) / self._acceleration, seconds) if self._acceleration else 0.0
        speed = self._speed + math.copysign(changing * (self._acceleration or 0.0), lack)
        if distance := (self._speed + speed) / 2 * changing + speed * (seconds - changing):
            self._travel(distance)
        self._speed = speed

    def end_step(self, dt: float) -> None:
        tractor, *trailers = self.bodies
        tractor.move(*self._pose(), dt)
        for trailer in trailers:  # Its axles are drawn straight towards the hitch.
            hitch = tractor.box.place(0, -_HITCH * tractor.box.length)
            axles = trailer.box.place(0, _AXLES - trailer.box.length / 2)
            heading = heading_of(hitch[0] - axles[0], hitch[1] - axles[1])
            trailer.move(Box(*hitch, heading, 0, 0).place(0, _KINGPIN - trailer.box.length / 2), heading, dt)

    def _pose(self) -> tuple[Vector, float]:
        return self._frame.pose(self._place, self._heading) if self._frame else (self._place, self._heading)

    def _set_speed(self, speed: float, acceleration: float | None) -> None:
        self._target_speed, self._acceleration = speed, acceleration
        if acceleration is None:
            self._speed = speed

    def _follow(self, points: Sequence[Vector]) -> None:
        """Without points it goes straight on."""
        ahead = points or [Box(*self._place, self._heading, 0, 0).place(0, 9 * _HORIZON)]
        self._route = _rounded(_distinct([self._place, *ahead]), self._rounding)
        self._distances = list(itertools.accumulate(map(math.dist, self._route, self._route[1:]), initial=0.0))
        self._along = 0.0

    def _travel(self, distance: float) -> None:
        if len(self._route) < 2:
            return
        self._along = min(self._along + distance, self._distances[-1])
        piece = min(bisect.bisect(self._distances, self._along), len(self._route) - 1)
        (x, y), (next_x, next_y) = self._route[piece - 1 : piece + 1]
        share = (self._along - self._distances[piece - 1]) / (self._distances[piece] - self._distances[piece - 1])
        self._place = x + share * (next_x - x), y + share * (next_y - y)
        self._heading = heading_of(next_x - x, next_y - y)


def _distinct(points: Sequence[Vector]) -> list[Vector]:
    kept = [points[0]]
    for point in points[1:]:
        if math.dist(point, kept[-1]) > 1e-6:
            kept.append(point)
    return kept


def _rounded(points: Sequence[Vector], rounding: float) -> list[Vector]:
    """Each corner becomes a parabola, which shares the pieces beside it with the neighbouring corners."""
    line = [complex(*point) for point in points]
    smooth = line[:1]
    for number, corner in enumerate(line[1:-1], 1):
        back, on = line[number - 1] - corner, line[number + 1] - corner
        room = abs(back) / (2 if number > 1 else 1), abs(on) / (2 if number < len(line) - 2 else 1)
        cut = min(rounding, *room)
        for piece in range(_BEND_PIECES + 1):
            share = piece / _BEND_PIECES
            smooth.append(corner + cut * (back / abs(back) * (1 - share) ** 2 + on / abs(on) * share**2))
    return _distinct([(point.real, point.imag) for point in smooth + line[-1:]])
