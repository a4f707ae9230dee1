"""The start and the destination that were clicked on the map, and a route as the page shows it."""

import math

from deepgtav.errors import VpilotError
from vpilot.rollout.routes.link import RouteState
from vpilot.rollout.routes.prepare import plan_route
from vpilot.rollout.routes.settings import Route
from vpilot.studio.choices import LiveSettings, SettingError
from vpilot.studio.maps import path_line
from vpilot_sim.core.records import SMALL
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.routing.map import OFF_THE_MAP, Map
from vpilot_sim.routing.planner import planner_of

_NAME = "live"


def route_of(settings: LiveSettings, source: str) -> Route | None:
    """`source` is the map's name or file."""
    if not (settings.start and settings.destination):
        return None
    return Route(
        name=_NAME,
        map=source,
        start=settings.start,
        destination=settings.destination,
        speed=settings.speed,
        traffic=settings.traffic,
        weather=settings.weather,
        time=divmod(settings.minute, 60),
    )


def placed(settings: LiveSettings, road_map: RoadMap | None, car: list[float] | None) -> LiveSettings:
    """Refuses places that cannot be driven. A route without a start begins at the `car`, or where the seed says."""
    if not (settings.start or settings.destination):
        return settings
    if road_map is None:
        cause = "placing the car and routes need a simulator, and a map that is on this machine too"
        raise SettingError("start" if settings.start else "destination", cause)
    for key, point in (("start", settings.start), ("destination", settings.destination)):
        if point and (away := _metres_to_lane(road_map, point)) > OFF_THE_MAP:
            raise SettingError(key, f"the {key} is {away:,.0f} m from the nearest road; choose a place on a road")
    if not settings.start:
        x, y, *_ = car or Map(road_map).spawn_points(1, settings.seed)[0]
        settings = settings.changed({"start": (round(x, 2), round(y, 2))})
    if route := route_of(settings, road_map.name):
        try:
            plan_route(route, road_map)
        except VpilotError as error:
            cause = str(error).removeprefix(f"route {_NAME}: ").replace(f"route {_NAME}", "the route")
            raise SettingError("destination", cause) from None
    return settings


def route_shape(state: RouteState) -> dict[str, object]:
    path = state.prepared.path
    return {"line": path_line(path), "length": round(path.length, 1)}


def route_progress(state: RouteState) -> dict[str, object]:
    """As `vpilot score` would report it, if the run ended now."""
    figures = state.evaluator.figures()
    names = {"completion": "route_completion", "score": "driving_score", "end": "end", "events": "events"}
    return {name: figures[key] for name, key in names.items()}


def _metres_to_lane(road_map: RoadMap, point: tuple[float, float]) -> float:
    nearest = planner_of(road_map, SMALL).graph.network.nearest(point)[0]
    return math.dist(point, (nearest["x"], nearest["y"]))
