"""Where compiled maps and scenery are kept between runs. Anything there may be deleted."""

import os
from pathlib import Path

import platformdirs


def cache_dir() -> Path:
    """The user's cache folder, or the one named by VPILOT_CACHE."""
    folder = Path(os.environ.get("VPILOT_CACHE") or platformdirs.user_cache_dir("vpilot"))
    folder.mkdir(parents=True, exist_ok=True)
    return folder
