import subprocess
import sys

from vpilot_sim.core import version


def test_the_digest_follows_sources_and_maps_but_not_line_ends_or_location(tmp_path, monkeypatch):
    def digest(folder, source=b"a = 1\n", road_map=b"\n"):
        root = tmp_path / folder
        (root / "maps" / "shipped").mkdir(parents=True)
        (root / "maps" / "store.py").write_bytes(source)
        (root / "maps" / "shipped" / "town.vmap").write_bytes(road_map)
        (root / "kernel.nbi").write_text(folder)
        monkeypatch.setattr(version, "_ROOT", root)
        return version.simulator_digest.__wrapped__()

    first = digest("first")
    assert digest("windows", source=b"a = 1\r\n") == first
    assert first not in (digest("edited", source=b"a = 2\n"), digest("remapped", road_map=b"\r\n"))


def test_the_digest_loads_no_numba():
    script = "import sys, vpilot_sim.core.version as v; v.simulator_digest(); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", script], check=True)
