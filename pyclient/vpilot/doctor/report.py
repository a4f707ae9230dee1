"""One zip for a bug report: the findings, their pictures and traces, and the plugin's log."""

import importlib.metadata
import json
import platform
import zipfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing
from vpilot.doctor import scene
from vpilot.doctor.finding import Finding, summary
from vpilot.link import connect
from vpilot.viz.drawing import image_file

VERSION = 1
LOG = "DeepGTAV.log"


def write_report(path: Path, findings: Sequence[Finding], host: str | None, token: str | None, seed: int) -> str:
    """Returns what the sender should know about it."""

    def without_token(text: str) -> str:
        return text.replace(token, "[token]") if token else text

    log, remark = _plugins_log(host, token)
    about = {"version": VERSION, "vpilot": importlib.metadata.version("vpilot"), "seed": seed}
    about |= {"python": platform.python_version(), "platform": platform.platform()}
    results = summary([replace(each, text=without_token(each.text)) for each in findings])
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("report.json", _json(about | results))
        if log is not None:
            archive.writestr(LOG, without_token(log))
        for finding in findings:
            for name, rgb in finding.pictures.items():
                archive.writestr(f"pictures/{name}.png", image_file(rgb))
            for name, steps in finding.traces.items():
                archive.writestr(f"traces/{name}.json", _json(steps))
    return remark


def _plugins_log(host: str | None, token: str | None) -> tuple[str | None, str]:
    """It comes in a sample, since the game may be on another machine."""
    missing = f"The plugin did not send its log, so attach {LOG} from the game's folder too."
    try:
        with connect(host, token) as link:
            if link.start(scene.LEGACY_SCENARIO, {"frame": False}).labels.get("world") == "simulator":
                return None, ""
            if not link.supports("lockstep"):
                return None, "The original plugin keeps no log."
            log = link.configure({}, {"log": True}, respawn=False).labels.get("log")
    except VpilotError:
        return None, missing
    return (log, "The plugin's log in it has its clients' addresses.") if isinstance(log, str) else (None, missing)


def _json(content: object) -> str:
    return json.dumps(content, indent=1) + "\n"
