import json
import sys
from dataclasses import dataclass

import pytest

from tests.datasets import made_up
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


@pytest.fixture
def folder(tmp_path):
    """Thirty made-up samples in three episodes, over several shards."""
    return made_up.write(tmp_path / "drive", shard_bytes=250_000)
