"""Where a pretrained backbone's weights come from: a folder of the user's, the model hub's cache, or the hub."""

import contextlib
import hashlib
import logging
import os
from pathlib import Path

import numpy as np
from pydantic import BaseModel, Field

from deepgtav.errors import VpilotError, require_extra
from vpilot_agents.ssd_photo.dinov2 import HEAD_WIDTH

FOLDER_VARIABLE = "VPILOT_BACKBONE"
FILE = "model.safetensors"
_TIMEOUT = 5.0  # s

_log = logging.getLogger(__name__)


class Backbone(BaseModel, frozen=True, extra="forbid"):
    """A DINOv2 on the model hub. A head suits only the weights that it was trained on, so their digest is checked."""

    repository: str = Field("facebook/dinov2-small", pattern=r"^\w[\w.-]*/\w[\w.-]*$")
    revision: str = Field("ed25f3a31f01632728cabb09d1542f84ab7b0056", pattern=r"^\w[\w.-]*$")
    sha256: str = Field("ae1e99fcefd534ed978cdeb8326f08030c96e28b7a81ffcbc98a857c84d14be1", pattern=r"^[0-9a-f]{64}$")
    width: int = Field(384, ge=HEAD_WIDTH, le=1024, multiple_of=HEAD_WIDTH)  # of a token


def read_weights(backbone: Backbone) -> dict[str, np.ndarray]:
    require_extra("agents", "A pretrained backbone", "huggingface_hub", "safetensors")
    import safetensors.numpy

    folder = os.environ.get(FOLDER_VARIABLE)
    path = _in_folder(backbone, Path(folder).expanduser()) if folder else _from_hub(backbone)
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != backbone.sha256:
        raise VpilotError(f"{path} is damaged, or it is not the {FILE} of {_name(backbone)}: its SHA-256 differs")
    try:
        return safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError, TypeError):
        raise VpilotError(f"{path} is not a safetensors file that NumPy can read") from None


def _in_folder(backbone: Backbone, folder: Path) -> Path:
    path = folder if folder.is_file() else folder / FILE
    if not path.is_file():
        raise VpilotError(f"{FOLDER_VARIABLE} is {folder}, which has no {FILE}; fetch that of {_name(backbone)}")
    return path


def _from_hub(backbone: Backbone) -> Path:
    import huggingface_hub as hub

    repository, revision = backbone.repository, backbone.revision
    with contextlib.suppress(OSError, ValueError):
        return Path(hub.hf_hub_download(repository, FILE, revision=revision, local_files_only=True))
    try:
        # This fails at once without a network, where a download would go on trying.
        size = hub.get_hf_file_metadata(hub.hf_hub_url(repository, FILE, revision=revision), timeout=_TIMEOUT).size
        _log.warning("fetching %s from the model hub (%.0f MB); this happens once", repository, (size or 0) / 1e6)
        return Path(hub.hf_hub_download(repository, FILE, revision=revision))
    except Exception as error:  # The errors are those of the hub's HTTP library, which differs between its versions.
        raise VpilotError(
            f"cannot get the backbone from the model hub ({type(error).__name__}); fetch {FILE} of {_name(backbone)} "
            f"from Hugging Face, and set {FOLDER_VARIABLE} to its folder"
        ) from None


def _name(backbone: Backbone) -> str:
    return f"{backbone.repository} (revision {backbone.revision[:7]})"
