"""Wine prefixes for tests. Each run has a Wine server and a registry of its own, over one shared C: drive."""

import contextlib
import fcntl
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

TIMEOUT = 180  # s
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")

_WINE = {
    "WINEARCH": "win64",
    "WINEDEBUG": "-all",
    "WINEDLLOVERRIDES": "mscoree,mshtml=;winemenubuilder.exe,winedbg.exe=d",
    "DISPLAY": "",
    "LIBGL_ALWAYS_SOFTWARE": "1",
    "LP_NUM_THREADS": "0",
    "WINE_D3D_CONFIG": "csmt=0",  # its command thread spins while it waits
}


@contextlib.contextmanager
def own_prefix(prefix: Path) -> Iterator[dict[str, str]]:
    """Makes a prefix in a new folder, and yields the environment to run `wine` in. Its programs end with the block."""
    shared = _shared_prefix()
    (prefix / "dosdevices").mkdir(parents=True)
    for name in ("system.reg", "user.reg", "userdef.reg", ".update-timestamp"):
        shutil.copy(shared / name, prefix)
    for link, target in (("drive_c", shared / "drive_c"), ("dosdevices/c:", "../drive_c"), ("dosdevices/z:", "/")):
        (prefix / link).symlink_to(target)
    environment = {**os.environ, **_WINE, "WINEPREFIX": str(prefix)}
    try:
        yield environment
    finally:
        for flag in ("--kill", "--wait"):
            subprocess.run(["wineserver", flag], env=environment, check=False, timeout=TIMEOUT)


def _shared_prefix() -> Path:
    """It is made once. It stays out of the build folder, since it links to the root directory."""
    prefix = CACHE / "vpilot-stand-in"
    prefix.mkdir(parents=True, exist_ok=True)
    with (prefix / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (prefix / "ready").exists():
            environment = {**os.environ, **_WINE, "WINEPREFIX": str(prefix)}
            subprocess.run(["wineboot", "--init"], env=environment, check=True, stderr=subprocess.DEVNULL)
            subprocess.run(["wineserver", "--wait"], env=environment, check=True)
            (prefix / "ready").touch()
    return prefix
