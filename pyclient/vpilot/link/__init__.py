"""One way to talk to any world: the simulator in this process, `vpilot serve`, or the game."""

from collections.abc import Mapping, Sequence
from os import PathLike

from deepgtav.errors import VpilotError
from vpilot.link.base import Keys, Link

__all__ = ["Keys", "Link", "connect"]


def connect(
    host: str | None = None,
    token: str | None = None,
    *,
    assets: Sequence[str | PathLike[str]] = (),
    copies: Mapping[str, str] | None = None,
) -> Link:
    """A link to the server at "address" or "address:port", or without a host to a simulator in this process.

    `copies` says where the map files are that scenarios name by their paths on another machine.
    """
    if host is None:
        from vpilot.link.local import LocalLink  # which loads Numba

        return LocalLink(assets, copies=copies)
    if assets:
        raise VpilotError("assets cannot be sent to a host: give them to its `vpilot serve --asset`")
    from vpilot.link.remote import RemoteLink

    return RemoteLink(host, token)
