"""What a glTF or OBJ file needs beside itself: other files, and glTF's extensions."""

import io
import json
import re
import struct
from pathlib import Path
from urllib.parse import unquote

from PIL import Image
from trimesh.resolvers import FilePathResolver

from deepgtav.errors import VpilotError

_COMPRESSIONS = {
    "KHR_draco_mesh_compression": "Draco",
    "EXT_meshopt_compression": "meshopt",
    "KHR_meshopt_compression": "meshopt",
    "KHR_mesh_quantization": "quantization",
}
_HARMLESS = ("KHR_materials_pbrSpecularGlossiness", "KHR_materials_unlit", "KHR_lights_punctual", "EXT_texture_webp")
_PICTURES = (".png", ".jpg", ".jpeg", ".bmp", ".tga", ".tif", ".tiff", ".webp", ".dds", ".ktx2", ".exr", ".psd")
_MAP_OPTIONS = re.compile(r"^(-(imfchan|type) +\w+ +|-[a-z]+( +(on|off|[-+\d.]+)(?= )){1,3} +)+")  # of an .mtl's map


class NamedFiles(FilePathResolver):
    """Finds the files that a model names, in or below its folder, and remembers those that are of no use."""

    def __init__(self, model: Path, limit: int) -> None:
        super().__init__(str(model))
        self._folder, self._limit = model.resolve().parent, limit
        self.problems: dict[str, str] = {}  # by the file's name

    def get(self, name: str) -> bytes:
        name = _MAP_OPTIONS.sub("", name.strip()[:1000]).strip('"')
        path = self._find(name)
        if path is None:
            self.problems[name] = "is missing from its folder"
        elif path.stat().st_size > self._limit:
            self.problems[name] = f"is over the limit of {self._limit >> 20} MiB"
        else:
            content = path.read_bytes()
            if path.suffix.lower() in _PICTURES and not _is_image(content):
                self.problems[name] = "is not a picture that can be read"
            return content
        raise FileNotFoundError(name)

    def _find(self, name: str) -> Path | None:
        """A name may be a URI, in another letter case, or a path on the computer that made the model."""
        for spelling in dict.fromkeys((name, unquote(name))):
            parts = [part for part in re.split(r"[\\/]", spelling) if part not in ("", ".")][-8:]
            for first in range(len(parts)):
                path = self._folder
                for part in parts[first:]:
                    alike = [one for one in path.iterdir() if one.name.lower() == part.lower()] if path.is_dir() else []
                    if not alike:
                        break
                    path = min(alike, key=lambda one: (one.name != part, one.name))
                else:
                    if path.is_file() and path.resolve().is_relative_to(self._folder):
                        return path
        return None


def unread_extensions(path: Path) -> list[str]:
    """Those of a glTF file that concern only its look. One that its shape needs is refused."""
    content = path.read_bytes()
    if content.startswith(b"glTF"):
        content = content[20 : 20 + struct.unpack_from("<I", content, 12)[0]]
    tree = json.loads(content.decode("utf-8-sig", "replace"))
    required = [name for name in map(str, tree.get("extensionsRequired", ())) if name not in _HARMLESS]
    if any("bufferView" not in accessor for accessor in tree.get("accessors", ())):
        required += [name for name in tree.get("extensionsUsed", ()) if _COMPRESSIONS.get(name) == "Draco"]
    for name in required:
        if name in _COMPRESSIONS:
            cause = f"its meshes are compressed with {_COMPRESSIONS[name]} ({name}), which is not read"
            raise VpilotError(f"{path}: {cause}; export it again without compression")
        if not re.match("[A-Z]+_(materials|texture)_", name):
            raise VpilotError(f"{path}: it needs the glTF extension {name[:60]!a}; export it again without that")
    return required


def _is_image(content: bytes) -> bool:
    try:
        Image.open(io.BytesIO(content)).close()
    except (OSError, ValueError, Image.DecompressionBombError):
        return False
    return True
