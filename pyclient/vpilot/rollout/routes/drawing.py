"""Routes as `vpilot map show` draws them."""

import numpy as np

from deepgtav.errors import VpilotError
from vpilot.rollout.routes.prepare import plan_route
from vpilot.rollout.routes.settings import load_routes
from vpilot_sim.maps.drawing import DrawnRoute
from vpilot_sim.maps.roadmap import RoadMap
from vpilot_sim.maps.store import map_name


def drawn_routes(source: str, road_map: RoadMap) -> list[DrawnRoute]:
    """Those of a preset or a file that are on a map of that name, or that name none."""
    routes, drawn = load_routes(source), []
    for route in routes.routes:
        if map_name(route.map or road_map.name).lower() == road_map.name.lower():
            prepared = plan_route(route, road_map)
            points = np.column_stack([prepared.path.points.real, prepared.path.points.imag])
            drawn.append(DrawnRoute(route.name, points, [(h.name, np.array(h.position)) for h in prepared.hazards]))
    if not drawn:
        raise VpilotError(f"{source} has no route on {road_map.name}; its maps are {', '.join(routes.maps())}")
    return drawn
