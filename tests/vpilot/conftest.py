import json
import sys
from dataclasses import dataclass

import pytest

from vpilot.cli.main import main


@dataclass
class Outcome:
    code: object  # 0, a number, or the line that the command ended with
    out: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def vpilot(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr(sys, "argv", ["vpilot", *map(str, words)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Outcome(ending.value.code, capsys.readouterr().out)

    return run


@pytest.fixture(scope="session")
def host():
    """The address of a server with the shipped maps."""
    from vpilot_sim.server import Server

    with Server(port=0) as server:
        yield server.address
