"""Installs the checkout into Windows' Python under Wine, and runs the core's tests there: `make test-windows`.

Arguments replace the usual selection of tests, and go to pytest.
"""

import hashlib
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from deepgtav_plugin.stand_in.wine import CACHE, own_prefix

ROOT = Path(__file__).parents[2]
HOME = CACHE / "vpilot-windows"
PYTHON = HOME / "python"
SOURCES = ("pyclient", "rewarders", "simulator", "agents", "configs")
SOURCES += ("setup.py", "pyproject.toml", "README.md", "LICENSE")
# colorama is named since pip reads the markers of dependencies as on Linux.
TOOLS = ("pytest", "pytest-timeout", "hypothesis", "colorama", "psutil", "matplotlib", "motmetrics", "plyfile")
TOOLS += ("pycocotools", "webdataset", "commonroad-vehicle-models", "setuptools", "moviepy", "pyxodr", "fastapi")
FOLDERS = ("contract", "deepgtav", "rewarders", "simulator", "vpilot")
CORE_TESTS = [f"tests/{name}" for name in (*FOLDERS, "plugin/test_install.py", "plugin/test_shipped.py", "windows")]
# These need the `agents`, `studio`, `window`, `mcap` and `ray` extras, or the judges.
NEED_EXTRAS = ("models/test_own_models.py", "models/test_onnx_network.py", "models/test_prediction.py", "studio")
NEED_EXTRAS += ("models/test_keras_files.py", "env/test_window.py", "workers/test_ray.py")
NEED_EXTRAS += ("dagger", "datasets/test_judged_exports.py")
CORE_TESTS += [f"--ignore=tests/vpilot/{name}" for name in NEED_EXTRAS]
# It waits for a connection to be reset, and Wine closes every one in good order.
CORE_TESTS += ["--deselect", "tests/vpilot/link/test_link_version_1.py::test_the_version_is_read_from_the_first"]
# It makes a symbolic link, which Wine only pretends to do.
CORE_TESTS += ["--deselect", "tests/vpilot/datasets/test_import_steering.py::test_no_path_leads_out"]

# Wheels built from Rust import this library, which Wine 8 lacks.
RANDOM_BYTES = """
int __stdcall SystemFunction036(void *buffer, unsigned long size);
__declspec(dllexport) int ProcessPrng(void *buffer, unsigned long long size) { return SystemFunction036(buffer, size); }
"""


def run(*command, **keywords):
    subprocess.run([*map(str, command)], check=True, **keywords)


def install_python():
    """CPython from conda-forge and Windows' wheels of the dependencies, fetched again when those change."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["maps"], *extras["minari"], *TOOLS]
    digest = hashlib.sha256(repr(wanted).encode() + (ROOT / "constraints.txt").read_bytes()).hexdigest()
    if (PYTHON / digest).exists():
        return
    if not shutil.which("micromamba"):
        sys.exit("Windows' Python comes from conda-forge, which needs micromamba on the PATH.")
    shutil.rmtree(PYTHON, ignore_errors=True)
    run("micromamba", "create", "-qy", "-p", PYTHON, "--platform", "win-64", "-c", "conda-forge", "python=3.11")
    target = ("--target", PYTHON / "Lib" / "site-packages", "--platform", "win_amd64", "--python-version", "3.11")
    options = ("--quiet", "--upgrade", "--only-binary=:all:", "--constraint", ROOT / "constraints.txt")
    run(sys.executable, "-m", "pip", "install", *target, *options, *wanted, "pip")
    compiler = ("x86_64-w64-mingw32-gcc-posix", "-shared", "-x", "c", "-")
    run(*compiler, "-o", PYTHON / "bcryptprimitives.dll", "-ladvapi32", input=RANDOM_BYTES.encode())
    (PYTHON / digest).touch()


def main():
    install_python()
    with tempfile.TemporaryDirectory(prefix="vpilot-windows-") as folder, own_prefix(Path(folder, "wine")) as wine:
        wine["WINEDLLOVERRIDES"] += ";ucrtbase=n,b"  # the C runtime that comes with Python
        wine |= {"NUMBA_CACHE_DIR": f"Z:{HOME}/numba", "VPILOT_CACHE": f"Z:{HOME}/cache"}
        Path(wine["WINEPREFIX"], "dosdevices", "unc", "server", "share").mkdir(parents=True)  # a folder to Wine
        wine["VPILOT_TEST_SHARE"] = r"\\server\share"
        python = ("wine", PYTHON / "python.exe")
        clone = Path(folder, "clone")
        for name in SOURCES:
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, clone / name, ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
            else:
                shutil.copy(ROOT / name, clone)
        offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-warn-script-location")
        # Python under Wine cannot take over a file or a terminal as its output, so that goes through a pipe.
        for arguments, where in [
            (("-m", "pip", "install", "--quiet", "--force-reinstall", *offline, "."), clone),
            (("-c", "from vpilot import GTAEnv; GTAEnv(observe=('rgb', 'lidar', 'state')).reset()"), ROOT),  # compiles
            (("-m", "pytest", "-p", "no:cacheprovider", *(sys.argv[1:] or CORE_TESTS)), ROOT),
        ]:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
            with subprocess.Popen([*python, *arguments], cwd=where, env=wine, **pipes) as process:
                while output := process.stdout.read1():
                    sys.stdout.buffer.write(output)
                    sys.stdout.flush()
            if process.returncode:
                sys.exit(process.returncode)


if __name__ == "__main__":
    main()
