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


@pytest.fixture
def workdir(tmp_path, monkeypatch):
    """A working folder for a user's files, whose modules are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name, module in list(sys.modules.items()):
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]
