"""From a route as it is written to its line and its hazards: by the planner, or in a world without a map by driving."""

from collections.abc import Iterable
from dataclasses import dataclass

from deepgtav.errors import VpilotError
from deepgtav.labels import ARRIVAL_DISTANCE, Direction
from deepgtav.limits import DEFAULT_VEHICLE, NORMAL_STYLE
from vpilot.link import Keys, Link
from vpilot.link.interruptions import uninterrupted
from vpilot.rollout.loop import Rollout
from vpilot.rollout.routes.hazards import PlacedHazard, place_hazards
from vpilot.rollout.routes.reference_path import ReferencePath
from vpilot.rollout.routes.settings import Route
from vpilot_sim.core.records import SMALL
from vpilot_sim.maps.roadmap import LaneKind, RoadMap
from vpilot_sim.maps.store import load_map
from vpilot_sim.routing.map import Map

DEFAULT_MAP = "town"
MIN_LENGTH = 20.0  # m
TRACE_RATE = 5
TRACE_SECONDS = 3600


@dataclass(frozen=True)
class PreparedRoute:
    """Its path ends where directions say that the car has arrived."""

    route: Route
    path: ReferencePath
    hazards: tuple[PlacedHazard, ...] = ()

    def __post_init__(self) -> None:
        if self.path.length < MIN_LENGTH:
            rule = f"must be at least {MIN_LENGTH:g} m long, but is {self.path.length:.0f} m"
            raise VpilotError(f"route {self.route.name} {rule}")


def place_keys(route: Route) -> Keys:
    """The scenario keys that put the car on a route."""
    return {"map": route.map, "location": route.start, "destination": route.destination}


def plan_route(route: Route, road_map: RoadMap, size: int = SMALL) -> PreparedRoute:
    try:
        plan = Map(road_map, size).route(route.start, route.destination)
        hazards = place_hazards(route, road_map, plan)
    except VpilotError as error:
        raise VpilotError(f"route {route.name}: {error}") from None
    lanes = road_map.lanes[plan.lanes]
    path = ReferencePath(plan.points, lanes["speed"], lanes["kind"] == LaneKind.CONNECTOR, ARRIVAL_DISTANCE)
    return PreparedRoute(route, path, tuple(hazards))


def check_routes(routes: Iterable[Route]) -> None:
    """Refuses any that the simulator in this process could not drive, before time goes into the others."""
    for route in routes:
        plan_route(route, load_map(route.map or DEFAULT_MAP))


def trace_route(route: Route, link: Link) -> PreparedRoute:
    """The way that the world's own autopilot takes through an empty world. The route's speed stands for its limits."""
    if route.hazards:
        raise VpilotError(f"route {route.name}: hazards need a simulator, and its map's name or file on this machine")
    return PreparedRoute(route, ReferencePath(uninterrupted(lambda: _trace(route, link)), route.speed))


def _trace(route: Route, link: Link) -> list[list[float]]:
    scenario = {**place_keys(route), "vehicle": DEFAULT_VEHICLE, "drivingMode": [NORMAL_STYLE, route.speed]}
    scenario |= {"seed": 0, "traffic": 0.0, "weather": "CLEAR", "time": [12, 0]}
    dataset = {"rate": TRACE_RATE, "frame": False, "location": True, "direction": [*route.destination, 0.0]}
    trace = []
    for sample in Rollout(link, scenario, dataset):
        labels = sample.labels
        trace.append(list(labels["location"]))
        if labels["direction"][0] == Direction.ARRIVED:
            break
        if labels["mapEdge"] or labels["stalled"] or len(trace) > TRACE_SECONDS * TRACE_RATE:
            raise VpilotError(f"route {route.name}: the autopilot finds no way from its start to its destination")
    return trace
