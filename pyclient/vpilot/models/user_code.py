"""Finds and imports the very file that a user named, whatever else goes by its name."""

import ast
import contextlib
import hashlib
import importlib
import importlib.util
import sys
from pathlib import Path
from types import ModuleType

from deepgtav.errors import VpilotError

_folders: set[str] = set()  # that users' files have been imported from


def import_module(name: str) -> ModuleType:
    """`name` is a file's path, or a module's name, which is looked for in the working folder first."""
    path = _own_file(name)
    if path is None:
        return importlib.import_module(name)
    if not path.is_file():
        raise VpilotError(f"cannot import {name}: there is no such file")
    name = path.stem if _is_path(name) else name
    if _origin(name) != path:
        name = f"{path.stem.replace('.', '_')}_{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
    elif "." in name:
        return importlib.import_module(name)
    module = sys.modules[name] = ModuleType(name)
    module.__file__, module.__spec__ = str(path), importlib.util.spec_from_file_location(name, path)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))  # not from a cached .pyc, which can miss a quick edit
    return module


def source_files(name: str) -> dict[str, Path]:
    """The module's file, and those beside it that it imports, by the paths that they are imported from. None is run."""
    first = _own_file(name) if _is_path(name) else _own_file(top := name.partition(".")[0]) or _origin(top)
    first = first or Path(name.partition(".")[0], "__init__.py").resolve()  # of a package that has none
    is_package = first.name == "__init__.py" and not _is_path(name)
    root = first.parents[is_package]
    found = sorted(first.parent.rglob("*.py")) if is_package else [first] if first.is_file() else []
    for file in found:  # which grows
        for imported in _imported_names(file):
            beside = [root / f"{imported}.py", *sorted((root / imported).rglob("*.py"))]
            found += [other for other in beside if other.is_file() and other not in found]
    return {file.relative_to(root).as_posix(): file for file in found}


def _is_path(name: str) -> bool:
    return name.lower().endswith(".py")


def _own_file(name: str) -> Path | None:
    """The file, unless it is a module's name and the working folder lacks it. What lies beside it can be imported."""
    path = (Path(name).expanduser() if _is_path(name) else Path(*name.split(".")).with_suffix(".py")).resolve()
    _prefer(path.parent if _is_path(name) else Path.cwd())
    return path if _is_path(name) or path.is_file() else None


def _prefer(folder: Path) -> None:
    """Its modules come after the installed ones, which they must not hide, but before other folders' of a user."""
    others = (_folders | {"", str(Path.cwd())}) - {str(folder)}
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    sys.path.sort(key=others.__contains__)
    importlib.invalidate_caches()
    for file in folder.glob("*.py"):  # Another driver may have had a helper of the same name.
        loaded = getattr(sys.modules.get(file.stem), "__file__", None)
        if loaded and str(Path(loaded).parent) in others & _folders:
            del sys.modules[file.stem]
    _folders.add(str(folder))


def _origin(name: str) -> Path | None:
    """The file that `import` would load."""
    with contextlib.suppress(ImportError, ValueError):
        if (spec := importlib.util.find_spec(name)) and spec.has_location and spec.origin:
            return Path(spec.origin).resolve()
    return None


def _imported_names(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (SyntaxError, ValueError):  # which the import reports
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return [name.partition(".")[0] for name in names]
