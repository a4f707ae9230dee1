"""The results of a long job so far, one JSON object a line, from which it can go on."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from deepgtav.errors import VpilotError
from deepgtav.framing import Json, decode_json
from deepgtav.staging import write_whole

Row = dict[str, Json]

FORMAT_VERSION = 2  # version 1 has no `inputs`
MAX_LINE = 16 << 20  # bytes


def parse_row(line: bytes) -> Row | None:
    """None if the line is damaged."""
    try:
        row = decode_json(line)
    except VpilotError:
        return None
    return row if isinstance(row, dict) else None


class Journal:
    """The first line holds the job's `settings` and the digests of its `inputs`. A cut-off line does not count."""

    def __init__(self, path: Path, settings: Mapping[str, object], inputs: Mapping[str, str]) -> None:
        """The file is written with the first result, and replaces any that is there."""
        self.path, self.inputs = path, inputs
        self.settings: Row = json.loads(json.dumps(settings))
        self.results: list[Row] = []
        self._length = 0  # of what is kept of the file

    @classmethod
    def read(cls, path: Path) -> Self:
        rows: list[Row] = []
        length = 0
        with path.open("rb") as file:
            while (line := file.readline(MAX_LINE)).endswith(b"\n") or len(line) == MAX_LINE:
                if (row := parse_row(line)) is None:
                    raise VpilotError(f"{path}, line {len(rows) + 1}: damaged; remove it and the lines after it")
                rows.append(row)
                length += len(line)
        journal = cls.from_header(path, rows[0] if rows else {})
        journal.results, journal._length = rows[1:], length if rows[0]["version"] == FORMAT_VERSION else 0
        return journal

    @classmethod
    def from_header(cls, path: Path, header: Row) -> Self:
        """Without results, from the file's first line."""
        if not all(isinstance(part, dict) for part in (header.get("settings"), header.get("inputs", {}))):
            raise VpilotError(f"{path} does not begin with a job's settings")
        if header.get("version") not in (1, FORMAT_VERSION):
            raise VpilotError(
                f"{path} is not of format version 1 or {FORMAT_VERSION}, which this vpilot reads: upgrade"
            )
        return cls(path, header["settings"], header.get("inputs", {}))

    def add(self, result: Row) -> None:
        header = {"version": FORMAT_VERSION, "settings": self.settings, "inputs": self.inputs}
        rows = [result] if self._length else [header, *self.results, result]
        lines = b"".join(json.dumps(row).encode() + b"\n" for row in rows)
        try:
            if self._length:
                with self.path.open("r+b") as file:
                    file.truncate(file.seek(self._length))
                    file.write(lines)
            else:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                write_whole(self.path, lines)
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None
        self._length += len(lines)
        self.results.append(result)
