"""What the importers share."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from deepgtav.errors import VpilotError
from deepgtav.labels import CLASS_TYPES, Floats, ObjectLabel
from vpilot.datasets.encoding import decode_buffer, encode_buffer
from vpilot.datasets.shards import DamageError

MAX_FILE = 256 << 20
IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tiff", ".tif")


@dataclass
class Source:
    """What to import, and what its reader has to report."""

    path: Path
    size: tuple[int, int] | None = None  # of the frames in a .pz
    labels_only: bool = False
    done: float = 0.0  # the fraction read so far
    notes: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)


def object_label(number: int, kind: str, position: Floats, rotation: Floats, extent: list[Floats]) -> ObjectLabel:
    """Its identity and 3D box. Vans and trucks have a car's `classID`."""
    class_id = CLASS_TYPES.index(kind if kind in CLASS_TYPES else "car")
    label: ObjectLabel = {"id": number, "type": kind, "classID": class_id, "heading": rotation[2] % 360}
    return label | {"position": position, "rotation": rotation, "extent": extent}


def listing(folder: Path) -> dict[str, Path]:
    """A folder's entries by their names in lower case, in order, less hidden ones such as macOS's ._ files."""
    entries = sorted(folder.iterdir()) if folder.is_dir() else []
    return {path.name.lower(): path for path in entries if not path.name.startswith(".")}


def read_bytes(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > MAX_FILE:
        raise VpilotError(f"{path} is not a file of at most {MAX_FILE >> 20} MiB")
    return path.read_bytes()


def read_image(path: Path, name: str = "rgb") -> np.ndarray:
    try:
        return decode_buffer(f"{name}.image", read_bytes(path))
    except DamageError:
        raise VpilotError(f"{path} is not a picture that can be read") from None


def read_rgb_file(path: Path) -> tuple[str, bytes, tuple[int, int]]:
    """A picture's suffix in a shard, its content and its size. JPEG and PNG are kept byte for byte."""
    rgb, content = read_image(path), read_bytes(path)
    if content.startswith(b"\xff\xd8"):
        extension = "jpg"
    elif content.startswith(b"\x89PNG"):
        extension = "png"
    else:
        extension, content = encode_buffer("rgb", rgb, "png")
    return f"rgb.{extension}", content, (rgb.shape[1], rgb.shape[0])
