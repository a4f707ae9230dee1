"""A hook for `ray start --address`. The setting that keeps Ray to 127.0.0.1 also makes it refuse a second node."""

from ray._private import ray_constants, services

from vpilot.workers.ray_hook import private


def on_loopback(parameters, head):
    private(parameters, head)
    services.get_node_ip_address = lambda address=None: "127.0.0.1"
    ray_constants.ENABLE_RAY_CLUSTER = True
