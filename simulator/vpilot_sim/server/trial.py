"""A short drive at start-up that uses every kernel. To compile one later would hold up every client."""

from deepgtav.buffers import BUFFER_FLAGS
from deepgtav.controls import COAST
from deepgtav.labels import LABEL_FLAGS, OPTIONAL_FLAGS
from deepgtav.replies import encode_sample
from deepgtav.settings import DatasetSettings, ScenarioSettings
from vpilot_sim.server.footprint import session_bytes
from vpilot_sim.session.demand import Demand
from vpilot_sim.session.library import Library
from vpilot_sim.session.session import Session


def run_trial(library: Library) -> int:
    """Returns the bytes that a client with the default settings needs."""
    session = Session(library)
    session.start({"dataset": dict.fromkeys((*LABEL_FLAGS, *OPTIONAL_FLAGS, *BUFFER_FLAGS), True)})
    for quality in ("default", "fast"):
        session.configure({"recentre": True, "respawn": False, "dataset": {"quality": quality}})
        for _ in range(2):  # Flow needs an earlier sample.
            session.run(session.dt, COAST)
            encode_sample(session.sample(1), 2)
    session.drop_renderers()
    return session_bytes(Demand.of(ScenarioSettings.started({}), DatasetSettings()), len(session.world.road_map.lanes))
