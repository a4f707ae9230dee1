"""Writes VPilot's .pz files: pickled samples in gzip."""

import gzip
import io
import os
from pathlib import Path
from typing import Any

# VPilot writes one gzip member for a whole session. Here each sample has its own, and all but a session's first have
# this as their file name. Readers of gzip see one stream either way.
CONTINUED = "vpilot-continued"


class PzFile(io.RawIOBase):
    """Each `write` is appended whole or not at all, so the file is valid whenever its script is stopped."""

    def __init__(self, path: str | os.PathLike, level: int) -> None:
        self._file = Path(path).open("ab", buffering=0)  # noqa: SIM115
        self._level = level
        self._member_name = "session"

    def writable(self) -> bool:
        return True

    def write(self, content: Any) -> int:
        member = io.BytesIO()
        with gzip.GzipFile(self._member_name, "wb", self._level, member) as compressor:
            count = compressor.write(content)
        end, rest = self._file.seek(0, os.SEEK_END), member.getbuffer()
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except BaseException:  # a full disk, or Ctrl-C
            self._file.truncate(end)
            raise
        self._member_name = CONTINUED
        return count

    def close(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()
        super().close()
