"""Identifies this version of the simulator, so that a resumed job notices another. No Numba is loaded here."""

import functools
import hashlib
from pathlib import Path

_ROOT = Path(__file__).parents[1]


@functools.cache
def simulator_digest() -> str:
    """A SHA-256 of the simulator's source files and shipped maps, which is the same on every platform."""
    contents = {path: path.read_bytes().replace(b"\r\n", b"\n") for path in _ROOT.rglob("*.py")}
    contents |= {path: path.read_bytes() for path in _ROOT.glob("maps/shipped/*.vmap")}
    named = sorted((path.relative_to(_ROOT).as_posix(), content) for path, content in contents.items())
    return hashlib.sha256(b"".join(f"{name}\0{len(data)}\0".encode() + data for name, data in named)).hexdigest()
