"""Refuses a mistake in the command line at the start, not later in the page. Only what was given is loaded."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import require_writable
from vpilot.config.presets import suggestion
from vpilot.models.agents import shipped_weights
from vpilot.studio.choices import StudioConfig

_log = logging.getLogger(__name__)


def check_options(config: StudioConfig, maps: Sequence[str], models: Sequence[str]) -> None:
    """`maps` and `models` are those that the user added."""
    with _naming("--recordings"):
        _check_recordings(config.recordings)
    if config.host is not None:
        from vpilot.link.remote import parse_address

        parse_address(config.host)
    with _naming("--map"):
        for source in maps:
            _check_map(source, config.host)
    with _naming("--asset"):
        if config.assets:
            _check_assets(config)
    with _naming("--model"):
        for model in models:
            _check_model(model)


def _check_recordings(folder: Path) -> None:
    try:
        require_writable(folder)
    except VpilotError as error:
        if folder != StudioConfig.recordings or folder.is_file():
            raise
        _log.warning("warning: %s, so nothing can be recorded; see --recordings", error)  # Looking needs no writing.


def _check_map(source: str, host: str | None) -> None:
    from vpilot_sim.maps.names import BUILT_IN, parse_name
    from vpilot_sim.maps.store import SUFFIXES, load_map

    path = Path(source).expanduser()
    if parse_name(source) or path.exists():
        load_map(source)
    elif host is None:  # A server may have maps that this machine lacks.
        beside = [str(path.parent / file.name) for file in path.parent.glob("*") if file.name.endswith(SUFFIXES)]
        raise VpilotError(f"{source!r} is no built-in map and no file{suggestion(source, [*BUILT_IN, *beside])}")


def _check_assets(config: StudioConfig) -> None:
    if config.host is not None:
        raise VpilotError("assets cannot be sent to a host: give them to its `vpilot serve --asset`")
    from vpilot_sim.maps.store import load_map
    from vpilot_sim.scenery.store import load_scenery

    load_scenery(load_map(next(iter(config.maps.values()))), tuple(map(Path, config.assets)))


def _check_model(model: str) -> None:
    from vpilot.models.loading import load_model

    if model.lower() not in shipped_weights():
        load_model(model)


@contextlib.contextmanager
def _naming(flag: str) -> Iterator[None]:
    try:
        yield
    except VpilotError as error:
        raise VpilotError(f"{flag}: {error}") from None
    except OSError as error:
        raise VpilotError(f"{flag}: {error.strerror}: {error.filename}") from None
