"""GNSS is true to the place of an imported map."""

import numpy as np
import pyproj
import pytest

from deepgtav.geodesy import to_geodetic
from tests.simulator.maps import checks
from tests.simulator.maps.extracts import PARIS, Extract
from tests.simulator.maps.xodr import document, road
from vpilot import GTAEnv
from vpilot_sim.maps.mapfile import read_map, write_map
from vpilot_sim.maps.roadmap import LaneKind
from vpilot_sim.maps.store import import_map


def test_a_car_on_an_openstreetmap_road_is_at_its_latitude(tmp_path):
    extract = Extract()
    extract.road((1000, 2000), (1400, 2000), oneway="yes", lanes="1")
    road_map = import_map(extract.save(tmp_path / "place.osm", ()))
    write_map(road_map, tmp_path / "place.vmap")
    assert read_map(tmp_path / "place.vmap", "place").geo_reference == road_map.geo_reference
    with GTAEnv(map=str(tmp_path / "place.vmap"), observe="gnss", traffic=0) as env:
        latitude, longitude, _ = env.reset(seed=0)[0]
    assert latitude == pytest.approx(PARIS[1] + 2000 / 111_210, abs=5e-6)  # half a metre
    assert 1000 < (longitude - PARIS[0]) * 73_390 < 1400


def imported(tmp_path, reference, offset=""):
    header = f'revMinor="4"><geoReference><![CDATA[{reference}]]></geoReference>{offset}</header>'
    (tmp_path / "place.xodr").write_text(document(road(1, 500, 200, 0.5, 300)).replace('revMinor="8"/>', header))
    return import_map(tmp_path / "place.xodr")


@pytest.mark.parametrize(
    ("reference", "meant", "shift"),
    [
        ("+proj=utm +zone=32 +ellps=WGS84 +units=m +geoidgrids=egm96_15.gtx", "EPSG:32632", (690_000, 5_330_000)),
        ("+lat_0=4.9e+1 +lon_0=8.0", "+proj=tmerc +lat_0=49 +lon_0=8", (0, 0)),
        ("+init=epsg:25832", "EPSG:25832", (300_000, 5_700_000)),
    ],
)
def test_an_opendrive_map_is_where_its_projection_says(tmp_path, reference, meant, shift):
    road_map = imported(tmp_path, reference, '<offset x="{}" y="{}" z="0" hdg="0"/>'.format(*shift))
    ends = np.array([checks.line(road_map, lane)[[0, -1]] for lane in checks.numbers(road_map, LaneKind.ROAD)])
    to_grid = pyproj.Transformer.from_crs("EPSG:4326", meant, always_xy=True)
    grid = np.array(
        [to_grid.transform(*to_geodetic(road_map.geo_reference, end)[1::-1]) for end in ends.reshape(-1, 3)]
    )
    aside = (grid - shift - (500, 200)) @ (-np.sin(0.5), np.cos(0.5))
    assert np.abs(aside) == pytest.approx(1.75, abs=0.1)


@pytest.mark.parametrize("reference", ["somewhere", "+proj=longlat +datum=WGS84", "+proj=nonsense"])
def test_a_reference_that_is_no_projection_gets_a_warning(tmp_path, caplog, reference):
    assert imported(tmp_path, reference).geo_reference is None
    assert "GNSS will not be true" in caplog.text
