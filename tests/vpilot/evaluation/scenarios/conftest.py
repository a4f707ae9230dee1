import pytest
from typer.testing import CliRunner

from vpilot.cli.main import build_app
from vpilot.evaluation.scenarios.trial import Run, Trial
from vpilot.link import connect
from vpilot.rollout.drivers import ZERO_STEERING
from vpilot.rollout.scenarios.file import load_scenario


@pytest.fixture(scope="session")
def link():
    with connect() as link:
        yield link


@pytest.fixture
def result_of(link):
    """Runs a scenario once."""

    def result_of(source, driver=ZERO_STEERING, link=link, **values):
        scenario = load_scenario(source).changed(values)
        trial = Trial(link, driver, Run(scenario, scenario.default()))
        trial.rollout.run()
        return trial.result()

    return result_of


@pytest.fixture
def vpilot(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
