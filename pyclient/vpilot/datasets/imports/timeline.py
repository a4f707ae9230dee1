"""Numbers the samples of a driving log by episode and step."""

from deepgtav.labels import Labels

PAUSE_SECONDS = 2.0  # a longer gap between two pictures starts an episode


class Timeline:
    def __init__(self) -> None:
        self.episode = -1
        self._step = 0
        self._start: float | None = None
        self._previous: float | None = None

    def place(self, seconds: float | None, is_new: bool = False) -> Labels:
        """For the next sample, from its time on any clock, if that is known."""
        gap = 0 if seconds is None or self._previous is None else seconds - self._previous
        if self.episode < 0 or is_new or not 0 <= gap <= PAUSE_SECONDS:
            self.episode, self._step, self._start = self.episode + 1, 0, seconds
        labels: Labels = {"episode": self.episode, "step": self._step}
        if seconds is not None and self._start is not None:
            labels["gameTime"] = round(seconds - self._start, 6)
        self._step, self._previous = self._step + 1, seconds
        return labels
