"""What OpenStreetMap's tags mean for a map."""

import re

from vpilot_sim.maps.extract import Tags
from vpilot_sim.maps.spec import STOREY, Roadside

# km/h where none is mapped: in town, and out of it
_LIMITS = {
    "motorway": (110, 110),
    "motorway_link": (60, 60),
    "trunk": (70, 90),
    "trunk_link": (50, 50),
    "primary": (50, 80),
    "primary_link": (40, 50),
    "secondary": (50, 80),
    "secondary_link": (40, 50),
    "tertiary": (50, 70),
    "tertiary_link": (40, 40),
    "unclassified": (40, 60),
    "road": (40, 60),
    "residential": (40, 40),
    "living_street": (15, 15),
    "service": (20, 30),
}
_ZONES = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "none": 130, "walk": 10, "living_street": 15}
_ZONES |= {"nsl_single": 97, "nsl_dual": 113}
_NUMBER = re.compile(r"\d{1,4}(?:[.,]\d+)?", re.ASCII)
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv"}
_LOW_BUILDINGS = {"garage", "garages", "shed", "hut", "carport", "kiosk", "bungalow", "greenhouse", "cabin", "service"}
_SIDE_STREETS = {"residential", "living_street", "unclassified"}
_PARKED = {"lane", "parallel", "street_side", "diagonal", "perpendicular", "marked"}


def parse_number(text: str) -> float | None:
    found = _NUMBER.search(text)
    return float(found[0].replace(",", ".")) if found else None


def is_drivable(tags: Tags) -> bool:
    access = next((tags[key] for key in ("motorcar", "motor_vehicle", "vehicle", "access") if key in tags), "yes")
    return tags.get("highway") in _LIMITS and tags.get("area") != "yes" and access not in _CLOSED


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def is_one_way(tags: Tags) -> bool:
    implied = is_roundabout(tags) or tags["highway"] == "motorway"
    return tags.get("oneway", "yes" if implied else "no") in ("yes", "true", "1", "-1", "reversible")


def speed_limit(tags: Tags, direction: str, built_up: bool) -> float:
    """km/h, `forward` or `backward` along the way."""
    text = tags.get(f"maxspeed:{direction}", tags.get("maxspeed", "")).lower()
    if value := parse_number(text):
        return value * (1.609344 if "mph" in text else 1.0)
    return _ZONES.get(text.rpartition(":")[2], _LIMITS[tags["highway"]][not built_up])


def layer(tags: Tags) -> int:
    """Above the ground if positive. A passage through a building is on the ground."""
    stated = int(tags["layer"]) if re.fullmatch(r"[+-]?[0-9]", tags.get("layer", "")) else 0
    return stated or (1 if is_bridge(tags) else -1 if is_tunnel(tags) else 0)


def is_bridge(tags: Tags) -> bool:
    return tags.get("bridge", "no") != "no"


def is_tunnel(tags: Tags) -> bool:
    return tags.get("tunnel") == "yes"


def roadside(tags: Tags, side: str, built_up: bool, kerb_side: bool) -> Roadside:
    """What lies on the way's `left` or `right`."""
    kind = tags["highway"]
    if kind.startswith("motorway") or (kind.startswith("trunk") and not built_up):
        return Roadside(shoulder=2.0 if kerb_side and kind == "motorway" else 0.7, rail=kind.startswith("motorway"))
    stated = tags.get(f"sidewalk:{side}", tags.get("sidewalk:both", tags.get("sidewalk")))
    if stated is None:
        walked = built_up and layer(tags) >= 0 and (kerb_side or kind in _SIDE_STREETS)
    else:
        walked = stated in ("both", "yes", side) or (stated == "separate" and kerb_side)
    keys = (f"parking:{lane}{where}" for lane in ("", "lane:") for where in (side, "both"))
    parked = kerb_side and any(tags.get(key) in _PARKED for key in keys)
    width = 0.0 if not walked else 2.0 if kind in _SIDE_STREETS or kind == "service" else 2.8
    return Roadside(parking=2.2 * parked, pavement=width)


def is_building(tags: Tags) -> bool:
    sunk = tags.get("location") == "underground" or tags.get("layer", "").startswith("-")
    return tags.get("building", "no") not in ("no", "roof", "bridge") and not sunk


def building_height(tags: Tags, area: float) -> float:
    """Metres: as mapped, from the storeys, or a guess from the kind and the footprint's area."""
    text = tags.get("height", "")
    if height := parse_number(text):
        return min(max(height * (0.3048 if "'" in text or "ft" in text else 1.0), 2.2), 830.0)
    if storeys := parse_number(tags.get("building:levels", "")):
        return min(storeys, 200) * STOREY + 0.8
    if tags["building"] in _LOW_BUILDINGS or area < 45:
        return STOREY
    return 6.8 if area < 220 or tags["building"] in ("house", "detached", "barn", "warehouse") else 10.4
