"""A window on the screen, for `render_mode="human"`."""

import importlib.util
import logging
import math
import os
from collections.abc import Sequence

import cv2
import numpy as np

from deepgtav.errors import VpilotError, require_extra

_WIDTH = 960  # pixels that small pictures are enlarged to

_log = logging.getLogger(__name__)


def has_windows() -> bool:
    return importlib.util.find_spec("pygame") is not None


class Window:
    """Opens at the first picture, and shows at most `rate` a second. Once the user has closed it, it shows no more."""

    def __init__(self, rate: int) -> None:
        require_extra("window", 'render_mode="human"', "pygame")
        self._rate = rate
        self._is_open = self._was_closed = False

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Window, (self._rate,)

    def show(self, pictures: Sequence[np.ndarray]) -> None:
        """RGB pictures of one size, in a grid."""
        if self._was_closed:
            return
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        import pygame

        grid = _tiled(pictures)
        if not (self._is_open and pygame.display.get_init()):
            try:
                pygame.display.init()
            except pygame.error as error:
                raise VpilotError(f'render_mode="human" cannot open a window ({error}); use "rgb_array"') from None
            if pygame.display.get_driver() in ("offscreen", "dummy") and "SDL_VIDEODRIVER" not in os.environ:
                _log.warning('there is no display, so render_mode="human" shows nothing; use "rgb_array"')
            pygame.display.set_caption("vpilot")
            self._screen, self._clock = pygame.display.set_mode(grid.shape[1::-1]), pygame.time.Clock()
            self._is_open = True
        self._screen.blit(pygame.image.frombuffer(grid.data, grid.shape[1::-1], "RGB"), (0, 0))
        pygame.display.flip()
        self._clock.tick(self._rate)
        if any(event.type == pygame.QUIT for event in pygame.event.get()):
            self.close()
            self._was_closed = True

    def close(self) -> None:
        if self._is_open:
            import pygame

            pygame.display.quit()
            self._is_open = False


def _tiled(pictures: Sequence[np.ndarray]) -> np.ndarray:
    columns = math.ceil(math.sqrt(len(pictures)))
    tiles = [*pictures, *[np.zeros_like(pictures[0])] * (-len(pictures) % columns)]
    grid = np.vstack([np.hstack(tiles[first : first + columns]) for first in range(0, len(tiles), columns)])
    scale = max(_WIDTH // max(grid.shape[:2]), 1)
    return cv2.resize(grid, None, fx=scale, fy=scale, interpolation=cv2.INTER_LINEAR)
