import pytest

from tests.simulator.maps import xodr
from vpilot_sim.maps.store import import_map


@pytest.fixture
def compiled(tmp_path):
    """Imports a made-up extract."""
    return lambda extract, without=(), **options: import_map(extract.save(tmp_path / "place.osm", without), **options)


@pytest.fixture
def imported(tmp_path):
    """Imports made-up OpenDRIVE, which is left as `place.xodr`."""

    def bring_in(*parts, **options):
        (tmp_path / "place.xodr").write_text(xodr.document(*parts))
        return import_map(tmp_path / "place.xodr", **options)

    return bring_in
