"""The protocol, tested from outside. To test another server than the simulator's:

    VPILOT_CONTRACT_HOST=127.0.0.1:8000 pytest tests/contract

Version 1 cannot give a token, so the server must let this machine in without one, or VPILOT_CONTRACT_TOKEN must be set
and test_version_1.py left out. Only one connection is open at a time, as the game serves no more.
"""

import os
import time

import pytest

from tests.contract.wire import Wire


@pytest.fixture(scope="session")
def address():
    if given := os.environ.get("VPILOT_CONTRACT_HOST"):
        yield given
        return
    from vpilot_sim.server import Server

    with Server(port=0) as server:
        yield server.address


@pytest.fixture
def dial(address):
    """Opens a connection that the server has room for: it may not have noticed yet that the last one ended."""
    wires = []

    def dial():
        deadline = time.monotonic() + 30
        while True:
            wires.append(Wire(address))
            if wires[-1].is_silent(0.1 if "VPILOT_CONTRACT_HOST" in os.environ else 0):
                return wires[-1]
            assert time.monotonic() < deadline, "the server closes every connection"
            time.sleep(0.1)

    yield dial
    for wire in wires:
        wire.socket.close()


@pytest.fixture
def wire(dial):
    return dial()
