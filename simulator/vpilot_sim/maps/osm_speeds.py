"""The speed limit of an OpenStreetMap way, in km/h: as signed, as its zone implies, or from the class of road."""

import re

from vpilot_sim.maps.extract import Tags
from vpilot_sim.maps.import_log import ImportLog
from vpilot_sim.maps.tags import USUAL_LIMITS, quoted

MPH = 1.609344
NO_LIMIT = 130.0
WALK = 10.0

_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "kmph": 1.0, "mph": MPH, "knots": 1.852}
_SIGNED_IN_MPH = {"gb", "us", "im", "gg", "je"}
_VARIABLE = ("signals", "variable")
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
# Where a country's own limit is not in the table below.
_ZONES = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "living_street": 15, "bicycle_road": 30}
_ZONES |= {"urban_motorway": 80, "urban_trunk": 80, "pedestrian_zone": 20, "school": 30}
_BRITISH = {"nsl_restricted": 30, "nsl_single": 60, "nsl_dual": 70}  # mph
_SYNONYMS = {"expressway": "trunk", "motorroad": "trunk", "express": "motorway", "motorway_urban": "urban_motorway"}
_SYNONYMS |= {"cyclestreet": "bicycle_road", "national": "rural", "nsl": "rural"}
_COLUMNS = ("urban", "rural", "trunk", "motorway", "living_street")
# The legal limits for a car, in the unit of the country's signs.
_COUNTRIES: dict[str, tuple[float | None, ...]] = {
    "ar": (40, 110, None, 130, None),
    "at": (50, 100, 100, 130, WALK),
    "au": (50, 100, None, None, None),
    "be": (50, 70, 120, 120, 20),
    "be-bru": (30, 70, 120, 120, 20),
    "be-wal": (50, 90, 120, 120, 20),
    "bg": (50, 90, 120, 140, 20),
    "by": (60, 90, None, 110, 20),
    "ca": (50, 80, None, 100, None),
    "ca-mb": (50, 90, None, 100, None),
    "ch": (50, 80, 100, 120, 20),
    "cz": (50, 90, 110, 130, 20),
    "de": (50, 100, NO_LIMIT, NO_LIMIT, WALK),
    "dk": (50, 80, 80, 130, 15),
    "ee": (50, 90, None, None, 20),
    "es": (50, 90, 90, 120, 20),
    "fi": (50, 80, 100, 120, 20),
    "fr": (50, 80, 110, 130, 20),
    "gb": (30, 60, 70, 70, None),
    "gr": (50, 90, 110, 130, 20),
    "hu": (50, 90, 110, 130, 20),
    "id": (50, 80, None, 100, None),
    "il": (50, 80, 100, 110, 30),
    "in": (70, 70, None, 120, None),
    "it": (50, 90, 110, 130, None),
    "jp": (60, 60, None, 100, None),
    "kr": (50, 60, 80, 80, None),
    "lt": (50, 90, 110, 130, 20),
    "lv": (50, 90, None, None, 20),
    "nl": (50, 80, 100, 130, 15),
    "no": (50, 80, None, 110, None),
    "ph": (40, 80, None, 100, None),
    "pl": (50, 90, 120, 140, 20),
    "pt": (50, 90, 100, 120, 20),
    "ro": (50, 90, 100, 130, 20),
    "rs": (50, 80, 100, 130, 10),
    "ru": (60, 90, None, 110, 20),
    "se": (50, 70, 90, 110, WALK),
    "si": (50, 90, 110, 130, 10),
    "sk": (50, 90, 90, 130, 20),
    "tr": (50, 90, 110, 120, 20),
    "ua": (50, 90, 110, 130, 20),
    "uz": (70, 100, None, 110, 30),
    "za": (60, 100, None, 120, None),
}


def speed_limits(tags: Tags, directions: list[str], built_up: bool, log: ImportLog) -> list[float]:
    """For each of `forward` and `backward` along the way that is asked for."""
    limits, changes = [], set()
    for direction in directions:
        signed = [f"maxspeed:{direction}", "maxspeed", f"maxspeed:lanes:{direction}", "maxspeed:lanes"]
        implied = [f"{key}{suffix}" for key in _ZONE_KEYS for suffix in (f":{direction}", "")]
        limit = None
        for key in (key for key in (*signed, *implied) if key in tags):
            text = tags[key].strip().lower()
            limit = _signed(text) if key in signed else _zone(text)
            if key in signed and (change := _change(key, text, limit)):
                changes.add(change)
            if limit:
                break
        if not limit:
            changes.add("roads with no known speed limit, given one by their class")
        limits.append(limit or float(USUAL_LIMITS[tags["highway"]][not built_up]))
    for change in changes:
        log.changed(change)
    return limits


def _change(key: str, text: str, limit: float | None) -> str | None:
    if text in _VARIABLE:
        return "variable speed limits, given a fixed one"
    if limit is None:
        return f"speed limits that are not understood ({quoted(key, text)})"
    if text == "none":
        return f"roads without a speed limit, given {NO_LIMIT:g} km/h"
    if len(set(re.split("[;|]", text))) > 1:
        return "roads with several speed limits, given one"
    return None


def _signed(text: str) -> float | None:
    """Of several values the first counts, and of those of several lanes the highest."""
    lanes = [_number(part) or _zone(part) for lane in text.split("|") if (part := lane.partition(";")[0].strip())]
    return max(filter(None, lanes), default=None)


def _number(text: str) -> float | None:
    if match := re.fullmatch(r"([0-9]{1,3}(?:[.,][0-9]+)?)\s*([a-z/]*)", text):
        return float(match[1].replace(",", ".")) * _UNITS.get(match[2], 0) or None
    return {"none": NO_LIMIT, "walk": WALK}.get(text)


def _zone(text: str) -> float | None:
    """Such as de:rural, be-vlg:urban, gb:zone20, de:zone:30 and de:30."""
    match = re.fullmatch(r"(?:([a-z]{2})(-[a-z0-9]{1,3})?:)?([a-z_:]*)([0-9]{1,3})?( ?mph)?", text)
    if not match:
        return None
    country, region, zone, number, in_mph = (group or "" for group in match.groups())
    country = "gb" if country == "uk" else country
    unit = MPH if in_mph or country in _SIGNED_IN_MPH else 1.0
    if number:
        return int(number) * unit or None if zone.rstrip(":").endswith("zone") or (country and not zone) else None
    zone = zone.partition(":")[0]
    if zone in _BRITISH:
        return MPH * (20 if (region, zone) == ("-wls", "nsl_restricted") else _BRITISH[zone])
    if zone == "walk":
        return WALK
    zone = _SYNONYMS.get(zone, zone)
    own = dict(zip(_COLUMNS, _COUNTRIES.get(country + region) or _COUNTRIES.get(country, ()), strict=False)).get(zone)
    return own * unit if own else _ZONES.get(zone)
