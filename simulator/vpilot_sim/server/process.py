"""Settings of a whole process that serves: its allocator, its garbage collector and its GIL."""

import ctypes
import gc
import platform
import sys

_GLIBC = ctypes.CDLL(None) if sys.platform == "linux" and platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8
_SWITCH_INTERVAL = 0.0005  # s. A step asks for the GIL after each kernel, and waits this long for each busy client.


def tune_for_serving() -> None:
    """After start-up, and before any client's thread."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    gc.collect()
    gc.freeze()  # Else every client would wait while a collection walks Numba's objects.
    if _GLIBC:  # Each further arena keeps up to 64 MiB that nothing can trim, and the GIL leaves them little to gain.
        _GLIBC.mallopt(_M_ARENA_MAX, 1)
    trim_heap()


def trim_heap() -> None:
    """Give freed memory back to the system, which glibc does not do by itself for the middle of its heap."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
