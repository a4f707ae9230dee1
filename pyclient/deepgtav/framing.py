"""Length-prefixed blocks over a socket, with a deadline on every operation, and the JSON inside them."""

import contextlib
import math
import os
import re
import socket
import struct
import sys
import threading
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pydantic_core
import rapidjson

from deepgtav.errors import ClosedError, MessageError, WireError
from deepgtav.limits import MAX_NESTING

Block = bytes | bytearray | memoryview
Json: TypeAlias = Any  # decoded JSON, whose shape is known only from a check at run time

_PREFIX = struct.Struct("<I")
_READ_AHEAD = 8192  # bytes; a longer block goes straight into its own array
# Socket calls wake this often to look at their deadline, which spares a system call to set each one.
_POLL_INTERVAL = 0.5  # s
_CONNECT_SECONDS = 10.0
_MIN_SEND_BUFFER = 1 << 15  # bytes
_MAX_JOINED = 1 << 20  # bytes; longer blocks are sent from where they lie
_STRINGS = re.compile(rb'"(?:[^"\\]|\\.)*+(?:"|\\?\Z)', re.DOTALL)
# Folds the characters of brackets and of numbers, so that a plain search finds what needs a closer look.
_OUTLINE = bytes.maketrans(b"{E+123456789", b"[e0000000000")
_LONG_EXPONENT, _LONG_DIGITS = b"e000", b"0" * 200  # A number too large for a float has one or the other.
_encode: Callable[..., Json] = rapidjson.Encoder(number_mode=rapidjson.NM_NATIVE)
_HAS_DESCRIPTORS = os.name == "posix"  # on which a socket can be read and written without first being polled
_SPIN = 300e-6  # s for which a quick peer is waited for without sleeping, as waking takes longer than a step
_spinning = threading.Lock()  # One thread at most spins, or they would only fight over the GIL.


def encode_json(value: object) -> bytes:
    """With RapidJSON's spelling of numbers, as the original plugin has it."""
    return _encode(value).encode()


def encode_plain_json(value: object) -> bytes:
    """Three times as quick, for version 2's samples and for Commands, which every step has."""
    return pydantic_core.to_json(value, inf_nan_mode="null")


def decode_json(block: Block) -> Json:
    """Strict JSON: UTF-8, no NaN or infinity, and nested at most MAX_NESTING deep."""
    content = bytes(block)
    outline = content.translate(_OUTLINE)
    if outline.count(b"[") > MAX_NESTING and _nesting(content) > MAX_NESTING:
        raise MessageError(f"message: expected JSON nested at most {MAX_NESTING} deep")
    try:
        value = pydantic_core.from_json(content, allow_inf_nan=False, cache_strings="keys")
    except ValueError as error:
        raise MessageError(f"message: expected JSON in UTF-8, without NaN ({error})") from None
    if (outline.rfind(_LONG_EXPONENT) >= 0 or outline.find(_LONG_DIGITS) >= 0) and _holds_infinity(value):
        raise MessageError("message: expected JSON with numbers below 1.8e308")
    return value


def _holds_infinity(value: Json) -> bool:
    if isinstance(value, dict | list):
        return any(map(_holds_infinity, value.values() if isinstance(value, dict) else value))
    return isinstance(value, float) and math.isinf(value)


def _nesting(content: bytes) -> int:
    codes = np.frombuffer(_STRINGS.sub(b"", content), np.uint8) | 0x20  # folds [ and ] onto { and }
    return int(np.cumsum((codes == ord("{")).view(np.int8) - (codes == ord("}")).view(np.int8)).max(initial=0))


def _is_poll_timeout(error: OSError) -> bool:
    return isinstance(error, TimeoutError) and error.errno is None  # with a number, keep-alive has given up


class Channel:
    """One end of a connection. `peer` names the other end in errors. A deadline is a `time.monotonic` value."""

    def __init__(self, connection: socket.socket, peer: str) -> None:
        self.socket = connection
        self.peer = peer
        self._scratch = memoryview(bytearray(_READ_AHEAD))
        self._buffered = memoryview(b"")
        self._aborted = False
        self._backlog = 0
        self._is_quick = False  # whether the last wait for the peer was short
        connection.settimeout(_POLL_INTERVAL)
        with contextlib.suppress(OSError):  # macOS refuses options once the peer has gone; the first read says so
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    @classmethod
    def connect(cls, host: str, port: int) -> "Channel":
        peer = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        # Servers listen on IPv4, and Windows takes two seconds to give up on localhost's IPv6 address.
        address = ("127.0.0.1" if host.lower() == "localhost" else host, port)
        try:
            return cls(socket.create_connection(address, _CONNECT_SECONDS), peer)
        except (OSError, UnicodeError) as error:
            raise WireError(
                f"cannot connect to {peer} ({getattr(error, 'strerror', None) or error}); "
                "is `vpilot serve`, or the game with its plugin, running there and listening on that address?"
            ) from None

    def send(self, blocks: Sequence[Block], timeout: float) -> None:
        """Send blocks, in one write if they fit. The peer must take some part of them every `timeout` seconds."""
        parts: list[Block] = []
        for block in blocks:
            parts += _PREFIX.pack(len(block)), block
        sent, length = 0, sum(map(len, parts))
        if _HAS_DESCRIPTORS:  # straight from the pictures, without joining them
            try:  # noqa: SIM105
                sent = os.writev(self.socket.fileno(), parts)
            except OSError:  # which the next attempt reports
                pass
        if sent == length:
            return
        for part in [b"".join(parts)] if length < _MAX_JOINED else parts:
            self._send_all(memoryview(part)[sent:], timeout)
            sent = max(sent - len(part), 0)

    def _send_all(self, rest: memoryview, timeout: float) -> None:
        deadline = time.monotonic() + timeout
        while rest:
            try:
                rest = rest[self.socket.send(rest) :]
                deadline = time.monotonic() + timeout
            except TimeoutError:
                self._check_aborted()
                if time.monotonic() > deadline:
                    raise WireError(f"{self.peer} read nothing for {timeout:g} s") from None
            except OSError as error:
                raise self._closed(error) from None

    def wait(self, seconds: float) -> bool:
        """Whether there is something to read, now or within that time."""
        deadline = time.monotonic() + seconds
        while not self._buffered and seconds >= _POLL_INTERVAL:
            self._await_message()
            seconds = deadline - time.monotonic()
        if not self._buffered:
            with contextlib.suppress(OSError):  # a closed socket is reported by the read
                self.socket.settimeout(max(seconds, 0))
            self._read_ahead()
            with contextlib.suppress(OSError):
                self.socket.settimeout(_POLL_INTERVAL)
        return bool(self._buffered)

    def wait_without_reading(self, deadline: float) -> None:
        """Until there is something to read. An exception from a signal's handler loses nothing here."""
        while not self._buffered:
            if time.monotonic() > deadline:
                raise WireError(f"timed out waiting for {self.peer}")
            try:
                self.socket.recv(1, socket.MSG_PEEK)
                return
            except OSError as error:
                if not _is_poll_timeout(error):
                    raise self._closed(error) from None

    def limit_backlog(self, length: int) -> None:
        """Let about that many bytes wait to be sent. Left alone, the system would take megabytes."""
        if not self._backlog / 2 < length < self._backlog * 2:
            self._backlog = length
            with contextlib.suppress(OSError):  # Linux doubles the size
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, max(length // 2, _MIN_SEND_BUFFER))

    def receive(self, limit: int, deadline: float) -> memoryview:
        """The next block. Its memory is never used again, and is aligned and writable if the block is long."""
        if not self._buffered:
            self._await_message()
        if len(buffered := self._buffered) >= _PREFIX.size:  # The rest of this method takes thrice as long.
            end = _PREFIX.size + _PREFIX.unpack_from(buffered)[0]
            if end <= len(buffered) and end <= _PREFIX.size + limit:
                self._buffered = buffered[end:]
                return buffered[_PREFIX.size : end]
        (length,) = _PREFIX.unpack(self._read_exactly(_PREFIX.size, deadline))
        if length > limit:
            raise WireError(f"{self.peer} announced a block of {length} bytes, and the limit is {limit}")
        return self._read_exactly(length, deadline)

    def take(self, pattern: struct.Struct, prefix: bytes) -> tuple | None:
        """Several blocks as one struct, if all have come and begin with those bytes. Otherwise nothing is taken."""
        if not self._buffered:
            self._await_message()
        buffered = self._buffered
        if len(buffered) < pattern.size or buffered[: len(prefix)] != prefix:
            return None
        self._buffered = buffered[pattern.size :]
        return pattern.unpack_from(buffered)

    def close(self, reset: bool = False) -> None:
        """With `reset`, the peer gets an error in place of an orderly end."""
        if reset:
            linger = struct.pack("HH" if sys.platform == "win32" else "ii", 1, 0)
            with contextlib.suppress(OSError):
                self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        self.socket.close()

    def abort(self) -> None:
        """From another thread: make the calls that wait on it fail. On Windows a shutdown alone does not wake them."""
        self._aborted = True
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def _check_aborted(self) -> None:
        if self._aborted:
            raise ClosedError(f"closed the connection to {self.peer}")

    def _read_exactly(self, length: int, deadline: float) -> memoryview:
        if not self._buffered and 0 < length <= _READ_AHEAD:
            self._read_ahead()
        if length <= len(self._buffered):
            block, self._buffered = self._buffered[:length], self._buffered[length:]
            return block
        block = np.empty(length, np.uint8).data  # not zeroed, so a false length costs no memory
        self._fill(block, deadline)
        return block

    def _fill(self, target: memoryview, deadline: float) -> None:
        while target:
            if self._buffered:
                count = min(len(target), len(self._buffered))
                target[:count] = self._buffered[:count]
                target, self._buffered = target[count:], self._buffered[count:]
            elif time.monotonic() > deadline:
                raise WireError(f"timed out waiting for {self.peer}")
            elif len(target) > _READ_AHEAD:
                target = target[self._read_into(target) :]
            else:
                self._read_ahead()

    def _await_message(self) -> None:
        """As `_read_ahead`, where the peer may still be working out what to send."""
        until = time.perf_counter() + _SPIN
        if self._is_quick and _spinning.acquire(blocking=False):
            try:
                while not self._buffered and time.perf_counter() < until:
                    try:
                        self._buffered = memoryview(os.read(self.socket.fileno(), _READ_AHEAD))
                        break  # If that was the end, the next read says so.
                    except BlockingIOError:
                        os.sched_yield()  # The peer may need this very core.
                    except OSError as error:
                        raise self._closed(error) from None
            finally:
                _spinning.release()
        if not self._buffered:
            self._read_ahead()
            self._is_quick = _HAS_DESCRIPTORS and time.perf_counter() < until

    def _read_ahead(self) -> None:
        self._buffered = memoryview(self._scratch[: self._read_into(self._scratch)].tobytes())

    def _read_into(self, target: memoryview) -> int:
        """The number of bytes read, which is 0 if none came in time."""
        self._check_aborted()
        try:
            count = self.socket.recv_into(target)
        except OSError as error:
            if isinstance(error, BlockingIOError) or _is_poll_timeout(error):
                return 0
            raise self._closed(error) from None
        if not count:
            raise ClosedError(f"{self.peer} closed the connection")
        return count

    def _closed(self, error: OSError) -> ClosedError:
        return ClosedError(f"lost the connection to {self.peer} ({error.strerror or error})")
