"""The first start of a page's world, with the settings in the page's address."""

import json
from typing import TYPE_CHECKING

from deepgtav.errors import VpilotError
from vpilot.studio.choices import LiveSettings, SettingError, StudioConfig

if TYPE_CHECKING:
    from vpilot.studio.live import LiveWorld

_DEPENDANTS = {"map": ("start", "destination"), "start": ("destination",)}  # which mean nothing without that key


def open_world(world: "LiveWorld", config: StudioConfig, query: str | None) -> list[str]:
    """Starts it with as much of that JSON as can be had. Returns why the rest was left at its default."""
    maps = list(config.maps)
    wanted, refusals = _valid_keys(query, LiveSettings(map=maps[0]))
    layer = wanted.pop("layer", "rgb")  # What a host can show is known only once it has started.
    while True:
        settings = LiveSettings(map=maps[0]).changed(wanted)
        try:
            world.apply(settings)
            break
        except SettingError as error:
            if error.key == "map":
                maps = [name for name in maps if name != settings.map]
            if not maps or error.key not in ("map", *wanted):
                raise
            dropped = [error.key, *(key for key in _DEPENDANTS.get(error.key, ()) if wanted.get(key))]
            refusals.append(f"{', '.join(dropped)}: {error}")
            wanted = {key: value for key, value in wanted.items() if key not in dropped}
    try:
        world.apply(world.settings.changed({"layer": layer}))
    except SettingError as error:
        refusals.append(f"layer: {error}")
        world.apply(world.settings)
    return refusals


def _valid_keys(query: str | None, defaults: LiveSettings) -> tuple[dict[str, object], list[str]]:
    try:
        asked = json.loads(query or "{}")
    except (ValueError, RecursionError):
        asked = None
    if not isinstance(asked, dict):
        return {}, ["set: expected a JSON object of settings"]
    valid, refusals = {}, []
    for key, value in asked.items():
        try:
            if defaults.changed({key: value}).recording:
                raise VpilotError("recording: an address cannot start one")
            valid[key] = value
        except VpilotError as error:
            refusals.append(str(error).removeprefix("live view: "))
    return valid, refusals
