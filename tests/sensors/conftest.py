from tests.datasets.conftest import vpilot  # noqa: F401
