"""Errors that a user can mend, as opposed to faults in this project."""

import importlib.util


class VpilotError(Exception):
    """Its message is one line that names the cause. The command line prints it without a traceback."""


class MissingExtraError(VpilotError, ImportError):
    """An optional part of the distribution is not installed."""


class MessageError(VpilotError, ValueError):
    """A message was refused, and changed nothing."""


class WireError(VpilotError, ConnectionError):
    """A connection failed, or its other end broke the protocol. It is of no further use."""


class ClosedError(WireError):
    """The other end closed the connection."""


class DriverError(Exception):
    """A driver's own code failed. The message is its traceback, as text, so that it can come from a worker."""


def require_extra(extra: str, purpose: str, *modules: str) -> None:
    """Raise an error with the install command unless all `modules` can be imported."""
    if any(importlib.util.find_spec(module) is None for module in modules):
        raise MissingExtraError(f'{purpose} needs the "{extra}" extra: pip install "vpilot[{extra}]"')
