import pytest


@pytest.fixture(scope="session")
def host():
    """The address of a server with the shipped maps."""
    from vpilot_sim.server import Server

    with Server(port=0) as server:
        yield server.address
