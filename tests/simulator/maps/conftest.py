import pytest

from vpilot_sim.maps.store import import_map


@pytest.fixture
def compiled(tmp_path):
    """Imports a made-up extract."""
    return lambda extract, without=(), **options: import_map(extract.save(tmp_path / "place.osm", without), **options)
