"""Workers as Ray actors. What they need of this machine's files travels with them."""

import contextlib
import dataclasses
import importlib.metadata
import logging
import socket
import sys
import sysconfig
import threading
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from deepgtav.errors import VpilotError, require_extra
from vpilot.link.remote import parse_address
from vpilot.workers.context import Batch, Task, WorkerConfig, WorkerContext, limit_threads
from vpilot.workers.dispatch import SHUTDOWN_SECONDS, WorkerLostError

_CONNECT_SECONDS = 10.0
_TICK = 0.2  # s between looks at whether a worker is still wanted


@contextlib.contextmanager
def connected(address: str) -> Iterator[int]:
    """Connect to a running cluster, unless the caller has, and yield how many cores it has."""
    require_extra("ray", "--ray", "ray", *["grpc"] * address.startswith("ray://"))
    import ray

    with contextlib.ExitStack() as stack:
        if not ray.is_initialized():
            _check_reachable(address)
            try:
                with contextlib.redirect_stdout(sys.stderr):
                    ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
            except (OSError, RuntimeError, ValueError, ImportError, ray.exceptions.RayError) as error:
                raise VpilotError(f"cannot join the Ray cluster at {address}: {_cause(error)}") from None
            stack.callback(ray.shutdown)
        yield int(ray.cluster_resources().get("CPU", 0))


def with_files(config: WorkerConfig, names: Iterable[str], sources: Mapping[str, Path]) -> WorkerConfig:
    """What is installed is not sent: it must be on the nodes too."""
    paths = {name: Path(name).expanduser() for name in (*config.assets, *names) if "." in name}
    files = {name: path.read_bytes() for name, path in paths.items() if path.is_file()}
    own = {name: path for name, path in sources.items() if not path.is_relative_to(sysconfig.get_path("purelib"))}
    return dataclasses.replace(config, files=files, sources={name: path.read_bytes() for name, path in own.items()})


class RayWorker:
    def __init__(self, config: WorkerConfig) -> None:
        import ray

        self._ray = ray
        self._is_running = False
        self._closed = threading.Event()
        self._sending = threading.Lock()  # so that no call follows the one that cleans up
        self._actor: Any = ray.remote(num_cpus=1)(VpilotWorker).remote(config)

    def wait_until_ready(self) -> None:
        """That is for ever, if the cluster has no core to spare.

        An actor that has not answered is killed without a clean-up, so it writes no file before that.
        """
        theirs, ours = self._call("version"), importlib.metadata.version("vpilot")
        self._is_running = True
        if theirs != ours:
            raise VpilotError(f"a node of the Ray cluster has vpilot {theirs}, and this machine has {ours}")
        self._call("unpack")

    def batch(self, task: Task | None) -> Batch:
        return self._call("batch", task)

    def close(self) -> None:
        """A killed actor runs no clean-up, so it is first asked to remove its files and to leave its host."""
        with self._sending:
            self._closed.set()
        if self._is_running:
            with contextlib.suppress(self._ray.exceptions.RayError):
                self._ray.get(self._actor.close.remote(), timeout=SHUTDOWN_SECONDS)
        self._ray.kill(self._actor)

    def _call(self, method: str, *arguments: object) -> Any:
        with self._sending:
            if self._closed.is_set():
                raise WorkerLostError("it was stopped")
            answer = getattr(self._actor, method).remote(*arguments)
        while not self._closed.is_set():
            try:
                return self._ray.get(answer, timeout=_TICK)
            except self._ray.exceptions.GetTimeoutError:
                continue
            except self._ray.exceptions.RayError as error:
                if "No module named 'vpilot" in str(error):
                    raise VpilotError("a node of the Ray cluster lacks vpilot; install it on every node") from None
                raise WorkerLostError(_cause(error)) from None
        raise WorkerLostError("it was stopped")


class VpilotWorker(WorkerContext):
    """Ray shows this name in its dashboard and in the list of processes."""

    def __init__(self, config: WorkerConfig) -> None:
        limit_threads()
        super().__init__(config)

    def version(self) -> str:
        return importlib.metadata.version("vpilot")


def _check_reachable(address: str) -> None:
    """Ray tries a wrong address for many minutes before it gives up."""
    if address == "auto":
        return
    place = address.removeprefix("ray://")
    if not place.rpartition(":")[2].isdigit():
        raise VpilotError(f"--ray: expected auto, or the head node's ADDRESS:PORT, got {address!r}")
    try:
        socket.create_connection(parse_address(place), _CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise VpilotError(f"cannot reach the Ray cluster at {address} ({cause}); did `ray start --head` run?") from None


def _cause(error: Exception) -> str:
    """By ray://, the first line may only announce the server's traceback."""
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return lines[-1] if lines[0].endswith(":") else lines[0]
