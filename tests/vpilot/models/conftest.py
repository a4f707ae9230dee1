from tests.agents.conftest import quick_settings, roads, trained, write_roads  # noqa: F401
