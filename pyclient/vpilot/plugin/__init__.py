"""Puts the plugin into a GTA V folder."""

import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.limits import PORT
from deepgtav.staging import write_whole

PLUGIN = "DeepGTAV.asi"
SETTINGS = "DeepGTAV.ini"
NOTICES = "DeepGTAV.notices.txt"
SHIPPED = Path(__file__).with_name("shipped")
DEFAULT_SETTINGS = f"""\
; Settings of the DeepGTAV plugin, read when the game starts. An empty value is the default.

[network]
; 0.0.0.0 lets other machines connect, and needs a token or an allow list.
address = 127.0.0.1
port = {PORT}
; Once either is set, every client must give the token or come from one of these networks, this machine too.
; For example: allow = 127.0.0.1, 192.168.1.0/24
token =
allow =

[capture]
; Raise these if `vpilot doctor` finds that pictures lag their labels.
settle_frames = 3
frame_lag = 0
; Raise this if an episode's first pictures lack scenery, or are too dark or too bright.
warmup_frames = 20

[controls]
; true passes version 2's commands to the game unchanged, with its dead zones, as version 1's always are.
raw_inputs = false

[offsets]
; Where a vehicle's memory holds its controls, such as 0x924. By default the plugin finds them itself.
steering =
throttle =
brake =
"""

_MAX_PLUGIN_BYTES = 64 << 20
_DEPENDENCIES = {"ScriptHookV.dll": "ScriptHookV", "dinput8.dll": "ScriptHookV's ASI loader"}


def install(game: Path, plugin: Path | None = None) -> Iterator[str]:
    """Yields a line for each step done or left to do. Settings are kept, and so is a copy of an earlier plugin."""
    content = _read_plugin(plugin or SHIPPED / PLUGIN)
    if game.is_file() and game.suffix.lower() == ".exe":
        game = game.parent
    if not game.is_dir():
        raise VpilotError(f"{game} is not a folder; name the one that holds GTA5.exe")
    present = {path.name.lower(): path for path in game.iterdir()}  # as Windows sees them, also from WSL
    if "gta5.exe" not in present:
        if "gta5_enhanced.exe" in present:
            raise VpilotError(f"{game} holds the Enhanced edition, which draws with Direct3D 12; use GTA V Legacy")
        raise VpilotError(f"{game} has no GTA5.exe; name the game's own folder")

    try:
        yield from _install_plugin(present.get(PLUGIN.lower(), game / PLUGIN), content)
        if plugin is None:
            write_whole(present.get(NOTICES.lower(), game / NOTICES), (SHIPPED / NOTICES).read_bytes())
        if SETTINGS.lower() in present:
            yield f"Kept your {SETTINGS}."
        else:
            write_whole(game / SETTINGS, DEFAULT_SETTINGS.replace("\n", "\r\n").encode())
            yield f"Wrote {SETTINGS}, which lets in this machine alone, on port {PORT}."
    except PermissionError:
        raise VpilotError(f"cannot write to {game}: close the game, or run this as an administrator") from None
    for name, what in _DEPENDENCIES.items():
        if name.lower() not in present:
            yield f"Still missing: {name} ({what}). Copy it from your own download of ScriptHookV."
    yield "Start story mode with BattlEye off, then check it with: vpilot doctor --host localhost"


def _read_plugin(plugin: Path) -> bytes:
    if not plugin.is_file():
        raise VpilotError(f"there is no file {plugin}")
    content = plugin.read_bytes() if plugin.stat().st_size <= _MAX_PLUGIN_BYTES else b""
    if not content.startswith(b"MZ") or b"scripthookv.dll" not in content.lower():
        raise VpilotError(f"{plugin} is not a ScriptHookV plugin")
    return content


def _install_plugin(target: Path, content: bytes) -> Iterator[str]:
    if target.exists():
        if target.read_bytes() == content:
            yield f"{target} is up to date."
            return
        # The game loads every *.asi, so the copy's name must end otherwise.
        names = (target.with_name(f"{target.name}.old{number or ''}") for number in itertools.count())
        backup = next(name for name in names if not name.exists() or name.read_bytes() == target.read_bytes())
        shutil.copyfile(target, backup)
        yield f"Kept the earlier plugin as {backup.name}."
    write_whole(target, content)  # Half a plugin would crash the game.
    yield f"Installed {target}."
