"""Where an OpenDRIVE map is on the earth, from its header's `geoReference` and `offset`, and a place's region."""

import cmath
import logging
import math
import re
from xml.etree.ElementTree import Element

import numpy as np

from deepgtav.geodesy import project
from deepgtav.labels import GeoReference
from vpilot_sim.maps.roadmap import Region

# Any other key of a PROJ string is dropped: it concerns heights, or could name a file.
_KEYS = r"proj|lat_(?:0|1|2|ts)|lonc|lon_0|alpha|gamma|k|k_0|x_0|y_0|zone|south|ellps|datum|towgs84|a|b|rf|R"
_BASELINE = 100.0  # m over which the grid's direction and scale are measured
_AMERICAS = -170.0, -30.0  # degrees of longitude

_log = logging.getLogger(__name__)


def region_at(place: GeoReference | None) -> Region:
    """The Americas paint their centre lines yellow. Most other countries paint them white, and have round signs."""
    if place is None or max(abs(place["longitude"]), abs(place["latitude"])) < 1:  # an exporter's default, at sea
        return "us"
    return "us" if _AMERICAS[0] < place["longitude"] < _AMERICAS[1] else "europe"


def read_geo_reference(root: Element, middle: np.ndarray, moved: np.ndarray) -> GeoReference | None:
    """Exact at `middle`, a point of the file. The map's coordinates are the file's less `moved`."""
    if not (text := (root.findtext("header/geoReference") or "").strip()):
        return None
    import pyproj

    offset = next(root.iterfind("header/offset"), Element("offset"))
    try:
        x, y, z, heading = (float(offset.get(key, 0)) for key in ("x", "y", "z", "hdg"))
        here = complex(*middle) + np.array([0, _BASELINE])
        grid = here * cmath.rect(1, heading) + complex(x, y)
        to_degrees = pyproj.Transformer.from_crs(_definition(text), "EPSG:4326", always_xy=True)
        places = np.column_stack(to_degrees.transform(grid.real, grid.imag, errcheck=True))
        step = complex(*project(places, places[0])[1]) / _BASELINE
        if not (0.1 < abs(step) < 10 and math.isfinite(z)):
            raise ValueError("not in metres")
    except (pyproj.exceptions.ProjError, ValueError):
        _log.warning("the map's geoReference %.80r is no projection in metres, so GNSS will not be true to it", text)
        return None
    longitude, latitude = places[0].tolist()
    return GeoReference(
        origin=(middle - moved).tolist(),
        latitude=latitude,
        longitude=longitude,
        height=z,
        rotation=math.degrees(cmath.phase(step)),
        scale=abs(step),
    )


def _definition(text: str) -> str:
    terms = dict(re.findall(rf"(?<!\S)\+({_KEYS})(=[\w.,+-]+)?(?!\S)", text))
    if "proj" not in terms and (code := re.search(r"epsg:(\d{4,6})", text, re.IGNORECASE)):
        return f"EPSG:{code[1]}"
    if not terms:
        raise ValueError("no projection")
    # CARLA's towns give only a latitude and a longitude.
    return " ".join(f"+{key}{value}" for key, value in ({"proj": "=tmerc"} | terms).items())
