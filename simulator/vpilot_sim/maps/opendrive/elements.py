"""The file's XML, within limits, and its attributes as numbers."""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from deepgtav.errors import VpilotError
from vpilot_sim.maps.import_log import ImportLog

_ELEMENT_LIMIT = 1_000_000
_DEPTH_LIMIT = 32
_LARGEST = 1e9
_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*")  # as exporters write in some locales
_UNITS = {"m/s": 1.0, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}


def parse(text: str, log: ImportLog) -> Element:
    if text.count("<") > 2 * _ELEMENT_LIMIT:
        raise VpilotError(f"it holds over the limit of {_ELEMENT_LIMIT:,} objects")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise VpilotError(f"it is not well-formed XML ({error})") from None
    level = [root]
    for _ in range(_DEPTH_LIMIT):
        for element in level:
            element.tag = element.tag.rpartition("}")[2]
        level = [child for element in level for child in element]
    if level:
        raise VpilotError("it is nested too deeply")
    if root.tag != "OpenDRIVE":
        raise VpilotError(f"it is not OpenDRIVE: it starts with <{root.tag:.30}>")
    log.left_out("other files that it includes", sum(1 for _ in root.iter("include")))
    for parent in root.iter():
        parent[:] = [child for child in parent if child.tag not in ("include", "userData")]
    return root


def number(element: Element, key: str, default: float | None = None) -> float:
    text = element.get(key, "").strip()
    if not text and default is not None:
        return default
    try:
        value = float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    except ValueError:
        value = math.nan
    if not abs(value) < _LARGEST:
        raise VpilotError(f"<{element.tag}> has a missing or bad value: {key}={text!r:.40}")
    return value


def word(element: Element, key: str, default: str = "") -> str:
    """A keyword, in lower case."""
    return element.get(key, default).strip().lower()


def name(element: Element, key: str = "id") -> str:
    return element.get(key, "").strip()


def speed(element: Element, key: str, usual_unit: str) -> float:
    """In m/s."""
    unit = word(element, "unit") or usual_unit
    if unit not in _UNITS:
        raise VpilotError(f"<{element.tag}> has a bad value: unit={unit!r:.40}, which is none of m/s, km/h and mph")
    return number(element, key) * _UNITS[unit]
