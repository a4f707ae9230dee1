import contextlib

import pytest

from tests.contract.wire import Wire
from vpilot_sim.server import Server


@pytest.fixture
def serve():
    """Starts a server, and returns a function that connects to it."""
    with contextlib.ExitStack() as stack:

        def serve(**settings):
            server = stack.enter_context(Server(port=0, **settings))

            def dial():
                wire = Wire(server.address)
                stack.enter_context(wire.socket)
                return wire

            return dial

        yield serve
