"""What a map holds, in a few figures."""

from typing import Any

import numpy as np

from vpilot_sim.maps.roadmap import DRIVABLE, AreaKind, Control, LaneKind, PropKind, RoadMap


def summarise(road_map: RoadMap) -> dict[str, Any]:
    lanes = road_map.lanes
    connectors = lanes[lanes["kind"] == LaneKind.CONNECTOR]
    driven = np.isin(lanes["kind"], DRIVABLE)
    plan = np.column_stack([road_map.points["x"], road_map.points["y"]]).astype(float)
    return {
        "name": road_map.name,
        "keeps": "left" if road_map.left_hand else "right",
        "region": road_map.region,
        "lane_km": round(float(lanes["length"][driven].sum()) / 1000, 3),
        "bounds": np.round([plan.min(axis=0), plan.max(axis=0)], 1).tolist(),
        "junctions": len(set(connectors["junction"]) - {-1}),
        "with_lights": len(set(connectors["junction"][connectors["control"] == Control.LIGHT])),
        "stop_signs": int((road_map.props["kind"] == PropKind.STOP_SIGN).sum()),
        "buildings": int((road_map.areas["kind"] == AreaKind.BUILDING).sum()),
        "credit": road_map.credit,
        "left_out": {note.what: note.number for note in road_map.import_notes if note.action == "left out"},
        "changed": {note.what: note.number for note in road_map.import_notes if note.action == "changed"},
    }
