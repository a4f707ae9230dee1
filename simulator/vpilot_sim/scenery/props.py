"""Puts a map's trees, poles, signs and lights in their positions."""

from collections.abc import Mapping

import numpy as np

from deepgtav.buffers import Semantic
from vpilot_sim.core.snapshot import SIGN_IDS
from vpilot_sim.maps.roadmap import Control, LaneKind, PropKind, RoadMap
from vpilot_sim.scenery.furniture import BULB
from vpilot_sim.scenery.mesh import UP, Mesh, rotation_z, single_lod
from vpilot_sim.scenery.packing import SceneBuilder
from vpilot_sim.scenery.plants import VARIANTS
from vpilot_sim.scenery.sign_faces import SPEED_LIMITS, STOP_FACES
from vpilot_sim.scenery.signals import BRACKET, SIGNAL_HEIGHT, add_mast
from vpilot_sim.scenery.signs import SIGN_HEIGHT, UNLABELLED

# Each kind's model, and the metres that a pixel may span before it is left out.
_PLANTS = {PropKind.TREE: ("tree", 3.0), PropKind.CONIFER: ("conifer", 3.0), PropKind.BUSH: ("bush", 0.7)}
_POLES = {PropKind.STREET_LAMP: ("street_lamp", 0.6), PropKind.UTILITY_POLE: ("utility_pole", 0.7)}
_STOP_HEIGHTS = (SIGN_HEIGHT, 2.6, 2.25, 2.5, 2.7)  # m
_GREENS = (0xFFFFFF, 0xE0EEDC, 0xFFF6C8, 0xD0DCD0, 0xF0FFE0, 0xFFEAD0, 0xC4D4BC)
_SIGN_CULL_SIZE = 1e3  # A sign is labelled however small it is.


def shown_limit(road_map: RoadMap, prop: np.void) -> int:
    """The number on a speed sign, in km/h."""
    limit = 3.6 * road_map.lanes["speed"][prop["lane"]]
    return min(SPEED_LIMITS, key=lambda shown: abs(shown - limit))


def _foot(prop: np.void) -> np.ndarray:
    return np.array([prop["x"], prop["y"], prop["z"]], float)


def _is_all_way(road_map: RoadMap, lane: int) -> bool:
    """Whether every approach must stop at the junction that this lane leads to."""
    lanes = road_map.lanes
    junctions = lanes["junction"][road_map.links[lanes["next_first"][lane] :][: lanes["next_count"][lane]]]
    controls = lanes["control"][np.isin(lanes["junction"], junctions) & (lanes["kind"] == LaneKind.CONNECTOR)]
    return set(controls) == {Control.STOP}


def _add_sign(builder: SceneBuilder, road_map: RoadMap, models: Mapping[str, int], row: int) -> None:
    prop, region = road_map.props[row], road_map.region
    pole, height, heading = "sign_pole", SIGN_HEIGHT, float(prop["heading"])
    if prop["kind"] == PropKind.STOP_SIGN:
        rng = np.random.default_rng([row, len(road_map.lanes)])
        face, height = f"stop_{rng.integers(len(STOP_FACES))}", rng.choice(_STOP_HEIGHTS)
        plated = _is_all_way(road_map, prop["lane"]) if region == "us" else rng.random() < 0.3
        pole = f"{region}_plate" if plated else pole
    elif prop["kind"] == PropKind.YIELD_SIGN:
        face = f"{region}_yield"
    else:
        face = f"{region}_speed_{shown_limit(road_map, prop)}"
    middle = _foot(prop) + height * UP
    builder.place(models[pole], middle, 0.3, Semantic.POLE, heading=heading)
    builder.place(models[face], middle, _SIGN_CULL_SIZE, Semantic.TRAFFIC_SIGN, heading=heading, id=SIGN_IDS + row)


def _add_light(builder: SceneBuilder, road_map: RoadMap, models: Mapping[str, int], row: int) -> None:
    prop = road_map.props[row]
    middle, heading = _foot(prop), float(prop["heading"])
    if prop["kind"] == PropKind.TRAFFIC_LIGHT:
        builder.place(models["signal_pole"], middle, 0.5, Semantic.POLE, heading=heading)
        middle += SIGNAL_HEIGHT * UP
    head, middle = models[f"{road_map.region}_signal_red"], middle + rotation_z(heading) @ (0, BRACKET, 0)
    builder.place(
        head, middle, _SIGN_CULL_SIZE, Semantic.TRAFFIC_LIGHT, heading=heading, id=SIGN_IDS + row, signal=prop["signal"]
    )


def _add_mast(builder: SceneBuilder, road_map: RoadMap, mast: np.void) -> None:
    props = road_map.props
    heads = props[(props["kind"] == PropKind.OVERHEAD_LIGHT) & (props["lane"] == mast["lane"])]
    if len(heads):
        add_mast(mesh := Mesh(), _foot(mast), np.array([_foot(head) for head in heads]))
        builder.add_model(single_lod(mesh, shadow=True), 0.8, Semantic.POLE)


def add_props(builder: SceneBuilder, road_map: RoadMap, models: Mapping[str, int]) -> np.ndarray:
    """Returns where the street lamps' bulbs are."""
    bulbs = []
    for row, prop in enumerate(road_map.props):
        kind, heading = PropKind(prop["kind"]), float(prop["heading"])
        foot = _foot(prop)
        if kind in _PLANTS:
            name, cull_size = _PLANTS[kind]
            mesh, green, scale = models[f"{name}_{row % VARIANTS}"], _GREENS[row % len(_GREENS)], prop["scale"]
            builder.place(
                mesh, foot, cull_size, Semantic.VEGETATION, heading=heading, scale=scale, colour=green, coarse_range=0.7
            )
        elif kind in _POLES:
            builder.place(models[_POLES[kind][0]], foot, _POLES[kind][1], Semantic.POLE, heading=heading)
            if kind == PropKind.STREET_LAMP:
                bulbs.append(foot + rotation_z(heading) @ BULB)
        elif kind in UNLABELLED:
            mesh = models[f"{road_map.region}_{UNLABELLED[kind]}"]
            builder.place(mesh, foot + SIGN_HEIGHT * UP, 0.4, Semantic.TRAFFIC_SIGN, heading=heading)
        elif kind == PropKind.SIGNAL_MAST:
            _add_mast(builder, road_map, prop)
        elif kind in (PropKind.TRAFFIC_LIGHT, PropKind.OVERHEAD_LIGHT):
            _add_light(builder, road_map, models, row)
        else:
            _add_sign(builder, road_map, models, row)
    return np.array(bulbs, np.float32).reshape(-1, 3)
