"""A sample as files: JPEG or PNG for colour, and lossless forms for everything else."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import cv2
import msgpack
import numpy as np

from deepgtav.buffers import BUFFERS
from deepgtav.labels import Labels
from deepgtav.sample import FIRST_CAMERA, BufferKey, Sample
from vpilot.datasets.columns import Scalar, scalars
from vpilot.datasets.shards import LABELS, DamageError

ImageFormat = Literal["jpg", "png"]

JPEG_QUALITY = 92

_LZW = [cv2.IMWRITE_TIFF_COMPRESSION, cv2.IMWRITE_TIFF_COMPRESSION_LZW, cv2.IMWRITE_TIFF_PREDICTOR]
_LOSSLESS = {
    "uint8": ("png", []),
    "float32": ("tiff", [*_LZW, cv2.IMWRITE_TIFF_PREDICTOR_FLOATINGPOINT]),
    "int32": ("tiff", [*_LZW, cv2.IMWRITE_TIFF_PREDICTOR_NONE]),
}


@dataclass(frozen=True)
class EncodedSample:
    """Plain data, which a worker can send to the one process that writes."""

    episode: int
    step: int
    files: dict[str, bytes]  # by suffix, the labels last
    scalars: dict[str, Scalar]


def encode(sample: Sample, image_format: ImageFormat = "jpg", encoded: Mapping[str, bytes] = {}) -> EncodedSample:
    """The labels must hold `episode` and `step`. `encoded` holds files to keep as they are, such as `rgb.jpg`."""
    labels = dict(sample.labels)
    files = dict(encoded)
    for (name, camera), array in sample.buffers.items():
        extension, content = encode_buffer(name, array, image_format)
        files[f"{name}.{extension}" if camera == sample.camera else f"{camera}.{name}.{extension}"] = content
    files[LABELS] = pack_labels(labels)
    return EncodedSample(sample.labels["episode"], sample.labels["step"], files, scalars(labels))


def encode_buffer(name: str, array: np.ndarray, image_format: ImageFormat = "jpg") -> tuple[str, bytes]:
    """A file's extension and its content. What no image format holds exactly is stored in NumPy's."""
    is_plane = name in BUFFERS and BUFFERS[name].shape == ("height", "width")
    if name != "rgb" and not (is_plane and array.dtype.name in _LOSSLESS):
        plain, packed = io.BytesIO(), io.BytesIO()
        np.save(plain, array, allow_pickle=False)
        if array.dtype.kind == "f":  # which hardly shrinks
            return "npy", plain.getvalue()
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), plain.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
        return "npz", packed.getvalue()
    extension, options = _LOSSLESS[array.dtype.name]
    if name == "rgb":
        array = cv2.cvtColor(array, cv2.COLOR_RGB2BGR)
        if image_format == "jpg":
            extension, options = "jpg", [cv2.IMWRITE_JPEG_QUALITY, JPEG_QUALITY]
    return extension, cv2.imencode(f".{extension}", array, options)[1].tobytes()


def decode_buffer(suffix: str, content: bytes) -> np.ndarray:
    *_, name, extension = suffix.split(".")
    if extension == "npy":
        return np.load(io.BytesIO(content), allow_pickle=False)
    if extension == "npz":
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return archive[name]
    # Labels are in the pixels as stored, so a photograph's note of its orientation must not turn them.
    flags = cv2.IMREAD_COLOR | cv2.IMREAD_IGNORE_ORIENTATION if name == "rgb" else cv2.IMREAD_UNCHANGED
    array = cv2.imdecode(np.frombuffer(content, np.uint8), flags) if content else None
    if array is None:
        raise DamageError
    return cv2.cvtColor(array, cv2.COLOR_BGR2RGB, dst=array) if name == "rgb" else array


def buffer_key(suffix: str, first_camera: str) -> BufferKey:
    *camera, name, _ = suffix.split(".")
    return name, camera[0] if camera else first_camera


def first_camera(labels: Labels) -> str:
    cameras = labels.get("cameras")
    return cameras[0].get("name", FIRST_CAMERA) if cameras else FIRST_CAMERA


def pack_labels(labels: Mapping[str, object]) -> bytes:
    return msgpack.packb(labels, default=_to_builtin)


def unpack_labels(content: bytes) -> Labels:
    return msgpack.unpackb(content, strict_map_key=False)


def _to_builtin(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a label cannot hold a {type(value).__name__}")
