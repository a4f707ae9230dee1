"""The places where cars park, trams stand, and people stand about or sit."""

import numpy as np

from vpilot_sim.core.records import BAY, KERBSIDE, OFF_STREET, SEATED, STANDING, TRAM_STOP
from vpilot_sim.maps.clutter_kinds import ClutterKind
from vpilot_sim.maps.roadmap import RoadMap

KERB_LENGTHS = {"us": 6.3, "europe": 5.7}  # m for a parked car
_SEAT_SPACING = 0.45  # m from a bench's middle
_KINDS = {
    ClutterKind.PARKING_SPACE: OFF_STREET,
    ClutterKind.TRAM_STOP: TRAM_STOP,
    ClutterKind.STANDING_PLACE: STANDING,
    ClutterKind.BENCH: SEATED,
}


def kerbside_bays(lanes: np.ndarray, waypoints: np.ndarray, spots: np.ndarray, length: float) -> np.ndarray:
    """At spawn points on parking lanes. Each stands on the chord between its axles."""
    lane = lanes[spots["lane"]]

    def point(s: np.ndarray) -> np.ndarray:
        whole, share = np.divmod(np.clip(s * lane["per_metre"], 0, lane["count"] - 1.001), 1)
        a, b = (waypoints[lane["first"] + whole.astype(int) + step] for step in (0, 1))
        return np.array([a[axis] + share * (b[axis] - a[axis]) for axis in "xyz"])

    front, rear = point(spots["s"] + 1.5), point(spots["s"] - 1.5)
    bays = np.zeros(len(spots), BAY)
    bays["x"], bays["y"], bays["z"] = (front + rear) / 2
    bays["ux"], bays["uy"], bays["grade"] = (front - rear) / np.hypot(*(front - rear)[:2])
    bays["length"], bays["kind"], bays["group"] = min(length, 5.9), KERBSIDE, spots["lane"]
    return bays


def clutter_bays(road_map: RoadMap) -> np.ndarray:
    """The places that the map's clutter holds. Those with one style are a group."""
    places = road_map.clutter[np.isin(road_map.clutter["kind"], [*_KINDS])]
    benches = places[places["kind"] == ClutterKind.BENCH]
    aside = np.r_[-_SEAT_SPACING * (places["kind"] == ClutterKind.BENCH), np.full(len(benches), _SEAT_SPACING)]
    places = np.concatenate([places, benches], dtype=places.dtype)
    bays, heading = np.zeros(len(places), BAY), np.radians(places["heading"])
    bays["ux"], bays["uy"] = -np.sin(heading), np.cos(heading)
    bays["x"], bays["y"], bays["z"] = places["x"] + aside * bays["uy"], places["y"] - aside * bays["ux"], places["z"]
    bays["kind"] = [_KINDS[kind] for kind in places["kind"].tolist()]
    bays["group"] = len(road_map.lanes) + places["style"] % (1 << 24)
    # A vehicle's place lies lengthwise, as a fence does, so it is turned to face its right end.
    parked = bays["kind"] < STANDING
    bays["ux"], bays["uy"] = np.where(parked, [bays["uy"], -bays["ux"]], [bays["ux"], bays["uy"]])
    bays["grade"], bays["length"] = parked * places["rise"] / places["length"], parked * places["length"]
    return bays
