"""What `ray start` runs first, given RAY_START_HOOK=vpilot.workers.ray_hook.private."""

import os
from typing import Any

from deepgtav.errors import VpilotError


def private(parameters: Any, head: bool) -> None:
    """Leave out the parts of a node that call other addresses.

    A head's API server asks cloud metadata addresses and reports to Ray's makers. It does both even with
    `--disable-usage-stats` and `--include-dashboard=false`, and no flag leaves it out.
    """
    from ray._private.node import Node

    if not hasattr(Node, "start_api_server"):
        raise VpilotError("this version of Ray starts its API server in a way that vpilot cannot leave out")
    Node.start_api_server = lambda *_, **__: None  # type: ignore[method-assign]
    # A node that finds a TPU asks Google's metadata address about it.
    parameters.resources = {"TPU": 0, **(parameters.resources or {})}
    # The server of ray:// forks for each client, and gRPC's own handling of that can kill the child.
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
