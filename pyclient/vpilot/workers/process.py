"""A worker in a process of its own, which ends when its parent does, however that ends.

Unlike multiprocessing's, it does not import the parent's main module again, and Ctrl-C does not reach it.
"""

import contextlib
import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from typing import Any, BinaryIO

from vpilot.workers.context import Batch, Task, WorkerConfig, WorkerContext, limit_threads
from vpilot.workers.dispatch import SHUTDOWN_SECONDS, WorkerLostError


class ProcessWorker:
    def __init__(self, config: WorkerConfig) -> None:
        self._config = config
        detached: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            detached = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"import {__name__} as worker; worker.main()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(folder or "." for folder in sys.path)},
            **detached,
        )

    def wait_until_ready(self) -> None:
        self._request(self._config)

    def batch(self, task: Task | None) -> Batch:
        return self._request(task)

    def close(self) -> None:
        process = self._process
        assert process.stdin and process.stdout
        with contextlib.suppress(OSError):
            process.stdin.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(SHUTDOWN_SECONDS if self._config.host else 0)
        process.kill()
        process.wait()
        process.stdout.close()

    def _request(self, request: WorkerConfig | Task | None) -> Batch:
        process = self._process
        assert process.stdin and process.stdout
        try:
            process.stdin.write(pickle.dumps(request))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            process.kill()
            raise WorkerLostError(f"its process ended with code {process.wait()}") from None


def main() -> None:
    logging.basicConfig(format="%(message)s")
    # The pipes move aside, so that what a driver prints or reads cannot disturb them.
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    limit_threads()
    requests: queue.SimpleQueue = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
    with contextlib.suppress(OSError), contextlib.closing(WorkerContext(requests.get())) as context:
        answer = None
        while True:
            outgoing.write(pickle.dumps(answer))
            outgoing.flush()
            if (request := requests.get()) is EOFError:
                break
            answer = context.batch(request)
    os._exit(0)


def _listen(incoming: BinaryIO, requests: queue.SimpleQueue) -> None:
    try:
        with contextlib.suppress(EOFError, OSError):
            while True:
                requests.put(pickle.load(incoming))
        requests.put(EOFError)
        threading.Event().wait(SHUTDOWN_SECONDS)
    finally:
        os._exit(0)
