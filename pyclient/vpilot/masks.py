"""The public home of the masks derived from depth, stencil and boxes."""

from vpilot.link.masks import derive

__all__ = ["derive"]
