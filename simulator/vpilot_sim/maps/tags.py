"""What OpenStreetMap's tags mean for a map. Lanes and speed limits have modules of their own."""

import re

from vpilot_sim.maps.extract import Tags
from vpilot_sim.maps.spec import STOREY, Roadside

# km/h where none is mapped: in town, and out of it
USUAL_LIMITS = {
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
CAR_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")  # the most specific first
_NUMBER = re.compile(r"\d{1,4}(?:[.,]\d+)?", re.ASCII)
_CLOSED = {"no", "private", "agricultural", "forestry", "emergency", "military", "bus", "psv", "taxi"}
_UNDERGROUND = ("underground", "underwater")
_LOW_BUILDINGS = {"garage", "garages", "shed", "hut", "carport", "kiosk", "bungalow", "greenhouse", "cabin", "service"}
_SIDE_STREETS = {"residential", "living_street", "unclassified"}
_PARKED = {"lane", "parallel", "street_side", "diagonal", "perpendicular", "marked"}


def parse_number(text: str) -> float | None:
    found = _NUMBER.search(text)
    return float(found[0].replace(",", ".")) if found else None


def quoted(key: str, value: str) -> str:
    """A tag, short and safe enough to print."""
    return re.sub(r"[^ -~]", "?", f"{key:.30}={value:.20}")


def is_closed(tags: Tags, direction: str = "") -> bool:
    """To cars: in that direction along the way, or else wherever no direction has a rule of its own."""
    keys = (key for mode in CAR_MODES for key in (f"{mode}:{direction}", mode))
    access = next((tags[key] for key in keys if key in tags), "yes")
    return all(value.strip() in _CLOSED for value in access.split(";"))


def why_not_drivable(tags: Tags) -> str | None:
    """For a way with a `highway` tag: the words for such ways in an import's log."""
    if tags["highway"] not in USUAL_LIMITS:
        paths = ("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform", "elevator")
        is_path = tags["highway"] in paths
        return "footways, cycleways and other paths" if is_path else f"ways with {quoted('highway', tags['highway'])}"
    if tags.get("area") == "yes":
        return "roads mapped as areas"
    return (
        "roads that are private or closed to cars"
        if is_closed(tags, "forward") and is_closed(tags, "backward")
        else None
    )


def is_drivable(tags: Tags) -> bool:
    return "highway" in tags and not why_not_drivable(tags)


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def stated_layer(tags: Tags) -> int | None:
    """Of `0;1` the first counts."""
    match = re.fullmatch(r"\s*([+-]?[0-9])\s*(;.*|\.0)?", tags.get("layer", "").replace("\u2212", "-"))
    return int(match[1]) if match else None


def layer(tags: Tags) -> int:
    """Of two roads that cross, the one with the higher is on top. A passage through a building is on the ground."""
    return stated_layer(tags) or (1 if is_bridge(tags) else -1 if is_tunnel(tags) else 0)


def is_bridge(tags: Tags) -> bool:
    return tags.get("bridge", "no") != "no"


def is_tunnel(tags: Tags) -> bool:
    return tags.get("tunnel") == "yes" or tags.get("location") in _UNDERGROUND


def is_covered(tags: Tags) -> bool:
    """By a building, a gallery or a roof."""
    return not is_tunnel(tags) and (tags.get("tunnel", "no") != "no" or tags.get("covered", "no") != "no")


def roadside(tags: Tags, side: str, built_up: bool, kerb_side: bool) -> Roadside:
    """What lies on the way's `left` or `right`."""
    kind = tags["highway"]
    if kind.startswith("motorway") or (kind.startswith("trunk") and not built_up):
        return Roadside(shoulder=2.0 if kerb_side and kind == "motorway" else 0.7, rail=kind.startswith("motorway"))
    stated = tags.get(f"sidewalk:{side}", tags.get("sidewalk:both", tags.get("sidewalk")))
    if stated is None:
        walked = built_up and not is_tunnel(tags) and (kerb_side or kind in _SIDE_STREETS)
    else:
        walked = stated in ("both", "yes", side) or (stated == "separate" and kerb_side)
    keys = (f"parking:{lane}{where}" for lane in ("", "lane:") for where in (side, "both"))
    parked = kerb_side and any(tags.get(key) in _PARKED for key in keys)
    width = 0.0 if not walked else 2.0 if kind in _SIDE_STREETS or kind == "service" else 2.8
    return Roadside(parking=2.2 * parked, pavement=width)


def is_building(tags: Tags) -> bool:
    return tags.get("building", "no") != "no"


def why_not_built(tags: Tags) -> str | None:
    """As `why_not_drivable`. A negative `layer` says only that something else passes over it."""
    if tags["building"] in ("roof", "bridge"):
        return "buildings that are only a roof or a bridge"
    below = tags.get("location") in _UNDERGROUND or tags.get("underground") == "yes"
    if "building:levels" in tags or "height" in tags:
        below |= tags.get("building:levels") == "0" and "building:levels:underground" in tags
    else:
        below |= tags.get("parking") == "underground"
    return "underground buildings" if below else None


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
