import subprocess
import sys
from pathlib import Path

from tests.release.surface import surface


def test_the_public_surface_is_the_promised_one():
    promised = set(Path(__file__).with_name("surface.txt").read_text(encoding="utf-8").splitlines())
    present = set(surface())
    assert not promised - present, "released programs rely on these"
    assert not present - promised, "make these private, list them as INTERNAL, or promise them in surface.txt"


def test_the_command_line_starts_without_numba_or_tensorflow():
    code = "import sys, vpilot.cli.main as cli; cli.build_app(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "typer" in loaded
    assert not {"numba", "tensorflow", "keras", "ray"} & set(loaded)
