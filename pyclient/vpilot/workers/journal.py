"""The results of a long job so far, one JSON object a line, from which it can go on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from deepgtav.errors import VpilotError
from deepgtav.framing import decode_json
from deepgtav.staging import replacing

FORMAT_VERSION = 1
MAX_LINE = 16 << 20  # bytes


class Journal:
    """The first line holds the job's `settings`. A line that a crash has cut off does not count."""

    def __init__(self, path: Path, settings: Mapping[str, Any], results: list[dict[str, Any]], length: int) -> None:
        self.path, self.settings, self.results = path, settings, results
        self._length = length

    @classmethod
    def begun(cls, path: Path, settings: Mapping[str, Any]) -> Self:
        """The file is written with the first result, and replaces any that is there."""
        return cls(path, json.loads(json.dumps(settings)), [], 0)

    @classmethod
    def read(cls, path: Path) -> Self:
        rows, length = [], 0
        with path.open("rb") as file:
            while (line := file.readline(MAX_LINE)).endswith(b"\n") or len(line) == MAX_LINE:
                try:
                    rows.append(decode_json(line))
                except VpilotError:
                    rows.append(None)
                if not isinstance(rows[-1], dict):
                    raise VpilotError(f"{path}, line {len(rows)}: damaged; remove it and the lines after it")
                length += len(line)
        if not rows or not isinstance(rows[0].get("settings"), dict):
            raise VpilotError(f"{path} does not begin with a job's settings")
        if rows[0].get("version") != FORMAT_VERSION:
            raise VpilotError(f"{path} is not of format version {FORMAT_VERSION}, which this vpilot reads: upgrade")
        return cls(path, rows[0]["settings"], rows[1:], length)

    def add(self, result: dict[str, Any]) -> None:
        line = json.dumps(result).encode() + b"\n"
        try:
            if self._length:
                with self.path.open("r+b") as file:
                    file.truncate(file.seek(self._length))
                    file.write(line)
            else:
                line = json.dumps({"version": FORMAT_VERSION, "settings": self.settings}).encode() + b"\n" + line
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with replacing(self.path) as draft:
                    draft.write_bytes(line)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self._length += len(line)
        self.results.append(result)
