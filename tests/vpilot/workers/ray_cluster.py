"""A Ray cluster of two nodes on loopback. It prints its address, drops a node on a line of input, and ends with it.

The head's API server is left out: even with usage statistics off, it asks cloud metadata addresses and reports to Ray's
makers, and a test must not leave this machine.
"""

import sys

from ray._private.node import Node
from ray.cluster_utils import Cluster

assert callable(Node.start_api_server), "find out how this Ray starts its API server before running it"
Node.start_api_server = lambda *_, **__: None

cluster = Cluster()
settings = {"num_cpus": 1, "node_ip_address": "127.0.0.1", "include_dashboard": False, "include_log_monitor": False}
cluster.add_node(no_monitor=True, **settings)
second = cluster.add_node(**settings)
print(cluster.address, flush=True)
for _ in sys.stdin:
    cluster.remove_node(second, allow_graceful=False)
cluster.shutdown()
