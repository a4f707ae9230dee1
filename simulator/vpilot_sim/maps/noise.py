"""Smooth random fields, for hills and for patches of woodland."""

import numpy as np

from vpilot_sim.maps.spec import HeightFunction

_WAVES = 12


def wave_noise(rng: np.random.Generator, wavelength: float, height: float = 1.0) -> HeightFunction:
    """A sum of waves about `wavelength` metres long, with a mean of 0 and a standard deviation of `height`."""
    angles, phases = rng.uniform(0, 2 * np.pi, (2, _WAVES))
    lengths = wavelength * rng.uniform(0.55, 1.6, _WAVES)
    sizes = lengths * height * np.sqrt(2 / np.sum(lengths**2))

    def field(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        total = np.zeros(np.shape(x))
        for angle, phase, length, size in zip(angles, phases, lengths, sizes, strict=True):
            total += size * np.sin(2 * np.pi * (x * np.cos(angle) + y * np.sin(angle)) / length + phase)
        return total

    return field
