import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
FOLDERS = {"pyclient": "", "rewarders": "", "simulator": "", "agents": "", "configs": "vpilot_configs/"}


def test_the_wheel_holds_every_file_of_every_package(tmp_path):
    expected = set()
    for folder, prefix in FOLDERS.items():
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
        files = filter(Path.is_file, (tmp_path / folder).rglob("*"))
        expected |= {prefix + file.relative_to(tmp_path / folder).as_posix() for file in files}
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == expected
        weights = [entry.file_size for entry in archive.infolist() if entry.filename.endswith(".keras")]
    assert 0 < max(weights) <= 4_000_000
