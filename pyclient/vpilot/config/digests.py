"""Digests of what a job reads, so that it is never resumed with other inputs than it was begun with."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from urllib.parse import unquote

from deepgtav.errors import VpilotError
from vpilot_sim.core.version import simulator_digest

SIMULATOR = "the simulator"

_NAME_OTHERS = (".obj", ".mtl", ".gltf")
_NAMED_FILE = re.compile(r'(?:mtllib|map_\w+)[ \t]+([^\r\n]+)|"uri"\s*:\s*"([^"]{1,255})"')


def input_digests(files: Iterable[str | Path]) -> dict[str, str]:
    """The simulator's, and those of the files that exist, by their names: the folders may move."""
    digests = {SIMULATOR: simulator_digest()}
    paths = [path for name in dict.fromkeys(files) if is_file(path := Path(name).expanduser())]
    for path in paths:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, lambda: hashlib.sha256(digests.get(path.name, "").encode()))  # noqa: B023
        digests[path.name] = digest.hexdigest()
        if path.suffix.lower() in _NAME_OTHERS:  # a 3D model's materials and textures
            named = ("".join(groups).strip() for groups in _NAMED_FILE.findall(path.read_text("utf-8", "replace")))
            spellings = (spelling for name in named for spelling in (name, unquote(name).replace("\\", "/")))
            paths += [
                other
                for name in dict.fromkeys(spellings)
                if is_file(other := path.parent / name) and other not in paths
            ]
    return digests


def require_same(job: object, earlier: Mapping[str, str], present: Mapping[str, str], simulator: bool = True) -> None:
    """A job that holds no digests cannot be checked. With `simulator` off, that alone may differ."""
    for name in (*earlier, *present) if earlier else ():
        if earlier.get(name) != present.get(name) and (simulator or name != SIMULATOR):
            raise VpilotError(f"cannot resume {job}: {name} has changed since it was begun; put it back, or begin anew")


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a name that no file can have
        return False
