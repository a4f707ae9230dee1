"""Adds a route to a routes file that a person may have edited. Every byte of theirs stays."""

import itertools
import os
import re
import shutil
from pathlib import Path

import yaml

from deepgtav.errors import VpilotError
from deepgtav.staging import replacing
from vpilot.config.presets import read_document, validate
from vpilot.evaluation.routes.generate import route_entry
from vpilot.rollout.routes.settings import Route, RouteSet, load_routes
from vpilot_sim.maps.names import is_built_in
from vpilot_sim.maps.store import map_name

ROUTES_FILE = "routes.yaml"


def save_route(route: Route, path: Path) -> dict[str, object]:
    """Under a name of its own, unless the file has it already. Returns the path, the number of routes and the name."""
    try:
        values = read_document(path, RouteSet).values if path.exists() else {}
        known = load_routes(path).routes if values.get("routes") else ()
        if same := next((other for other in known if _unnamed(other) == _unnamed(route)), None):
            return {"path": str(path), "count": len(known), "name": same.name}
        names, taken = (f"{map_name(route.map or '')}-{n}" for n in itertools.count(1)), {one.name for one in known}
        name = next(name for name in names if name not in taken)
        _append(route_entry(route.model_copy(update={"name": name}), path.parent), path, values)
    except OSError as error:
        raise VpilotError(f"the route was not saved: cannot write {path}: {error.strerror}") from None
    except VpilotError as error:
        raise VpilotError(f"the route was not saved, and the file is as it was: {error}") from None
    return {"path": str(path), "count": len(known) + 1, "name": name}


def _unnamed(route: Route) -> dict[str, object]:
    source = route.map if not route.map or is_built_in(route.map) else Path(route.map).expanduser().resolve()
    return route.model_dump() | {"name": None, "map": source}


def _append(entry: str, path: Path, values: dict[str, object]) -> None:
    """`values` are the file's. The draft must read as those and the entry, or it is thrown away."""
    earlier = values.get("routes")
    expected = values | {"routes": [*(earlier if isinstance(earlier, list) else ()), yaml.safe_load(entry)]}
    validate(RouteSet, expected, str(path))
    target, exists = path.resolve(), path.exists()
    if exists and not os.access(target, os.W_OK):
        raise VpilotError(f"{path} is read-only")
    text = target.read_bytes().decode(errors="surrogateescape") if exists else "version: 1\n"
    target.parent.mkdir(parents=True, exist_ok=True)
    with replacing(target) as draft:
        try:
            draft.write_bytes(_with_entry(text, entry).encode(errors="surrogateescape"))
            is_faithful = read_document(draft, RouteSet).values == expected
        except (yaml.YAMLError, VpilotError):
            is_faithful = False
        if not is_faithful:
            raise VpilotError(f"{path} cannot be added to; save it as UTF-8, with `routes:` as a plain list")
        if exists:
            shutil.copymode(target, draft)


def _with_entry(text: str, entry: str) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    text += newline * (bool(text) and not text.endswith("\n"))
    root = yaml.compose(re.sub("[\t\xa0\udc80-\udcff]", " ", text), yaml.SafeLoader)  # of the same length
    pairs = root.value if isinstance(root, yaml.MappingNode) else ()
    routes = next((value for key, value in pairs if str(key.value).lower() == "routes"), None)
    if routes is None:
        return f"{text}routes:{newline}  - {entry}{newline}"
    if not isinstance(routes, yaml.SequenceNode):
        at, added = text.index("\n", routes.end_mark.index) + 1, f"  - {entry}{newline}"
    elif routes.flow_style:
        at, added = (
            (routes.value[-1].end_mark.index, f", {entry}") if routes.value else (routes.end_mark.index - 1, entry)
        )
    else:
        lines = text[: routes.end_mark.index].split("\n")[:-1]
        while lines[-1].strip()[:1] in ("", "#"):  # These belong to what follows.
            lines.pop()
        at, added = sum(len(line) + 1 for line in lines), f"{' ' * routes.start_mark.column}- {entry}{newline}"
    return text[:at] + added + text[at:]
