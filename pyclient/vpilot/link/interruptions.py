"""Death, arrest or a cutscene ends an episode in the game. The plugin waits until it is over, and begins another."""

import logging
from collections.abc import Callable
from typing import TypeVar

from deepgtav.errors import VpilotError
from deepgtav.sample import Sample

Result = TypeVar("Result")

_ATTEMPTS = 3
_log = logging.getLogger(__name__)


class InterruptionError(VpilotError):
    """The link is still of use. `sample` is the first of the new episode."""

    def __init__(self, sample: Sample) -> None:
        self.sample, self.cause = sample, str(sample.labels["interrupted"])
        self.attempts = 0  # that have been spent on what it interrupts
        super().__init__(f"the game interrupted the drive ({self.cause.replace('_', ' ')})")


def uninterrupted(drive: Callable[[], Result]) -> Result:
    """The result of a drive that only counts whole. After an interruption it is driven again.

    Where calls nest, the attempts of the inner ones count for the outer too.
    """
    attempts = 0
    while True:
        try:
            return drive()
        except InterruptionError as interruption:
            interruption.attempts = attempts = attempts + max(interruption.attempts, 1)
            if attempts >= _ATTEMPTS:
                raise
            _log.warning("%s, so it starts again", interruption)
