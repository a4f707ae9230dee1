"""Keeps stdout for results, and lets it take any character."""

import atexit
import codecs
import contextlib
import io
import os
import sys
from collections.abc import Iterator

_PLAIN = {"–": "-", "−": "-", "×": "x", "²": "2", "³": "3", "±": "+-", "°": " deg", "©": "(c)", "…": "...", "━": "-"}


def tolerate_any_encoding() -> None:
    """A character that stdout or stderr cannot take is written in a plain form, or as its escape.

    On Windows, output that is piped is in the system's code page, which lacks most of Unicode.
    """
    codecs.register_error("vpilot.plain", _plain)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="vpilot.plain")


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """For running a user's code, whatever it prints with: Python, a C library, or a process of its own."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()  # what was written to `sys.__stdout__`
        os.dup2(stdout, 1)
        os.close(stdout)
        atexit.unregister(_close_stdout)
        atexit.register(_close_stdout)


def _close_stdout() -> None:
    """That code's exit handlers run after this one, and C's buffers are written last of all."""
    with contextlib.suppress(OSError, ValueError):
        sys.stdout.flush()
        os.dup2(2, 1)


def _plain(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    return _PLAIN.get(letter) or ascii(letter)[1:-1], error.start + 1
