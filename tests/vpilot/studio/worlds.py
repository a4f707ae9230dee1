"""The live view's world, without a page."""

import contextlib

from vpilot.link import connect
from vpilot.studio.live import LiveWorld
from vpilot.studio.recording import Recorder


@contextlib.contextmanager
def live_world(config, record=False):
    """With `record`, each step goes into a dataset in the config's folder for recordings."""
    recorder = Recorder(config.recordings, lambda path: 0, lambda saved: None)
    with connect(config.host, assets=config.assets) as link, contextlib.ExitStack() as stack:
        stack.callback(recorder.stop)
        if record:
            recorder.start(("rgb",))
        yield LiveWorld(config, link, recorder)
