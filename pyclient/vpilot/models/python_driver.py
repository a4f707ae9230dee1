"""A user's own Python code, as a driver. docs/driving.md says what it must look like."""

import inspect
from collections.abc import Callable
from dataclasses import replace

from deepgtav.errors import DriverError, VpilotError
from deepgtav.limits import DEFAULT_FRAME
from vpilot.models.user_code import import_module
from vpilot.rollout.drivers import Driver, driver_sensors
from vpilot.rollout.policy import call_driver


def is_reference(model: str) -> bool:
    """Whether MODEL has the form `module:callable`. The module may be given as the path of its file."""
    module, _, name = model.rpartition(":")
    return name.isidentifier() and (
        module.lower().endswith(".py") or all(part.isidentifier() for part in module.split("."))
    )


def import_driver(reference: str) -> Driver:
    """The driver named by `module:callable`. A class is instantiated for each episode, so it may keep state."""
    module_name, _, name = reference.rpartition(":")
    try:
        module = call_driver(reference, import_module, module_name)
    except DriverError as error:
        if isinstance(error.__cause__, ImportError | SyntaxError):
            raise VpilotError(f"cannot import {module_name}: {error.__cause__}") from error.__cause__
        raise
    target = getattr(module, name, None)
    if isinstance(target, Driver):
        driver_sensors(driver := replace(target, name=reference))
        return driver
    if not callable(target):
        raise VpilotError(f"{module_name} has no function or class called {name}")
    sensors = getattr(target, "sensors", None)
    driver = Driver(
        reference,
        lambda speed, dt: target() if isinstance(target, type) else target,
        frame=getattr(target, "frame", DEFAULT_FRAME),
        changes_lanes=getattr(target, "changes_lanes", False),
        navigates=_check_arguments(target, reference, has_sensors=sensors is not None),
        sensors=sensors,
        reverse=bool(getattr(target, "reverse", False)),
    )
    driver_sensors(driver)
    return driver


def _check_arguments(target: Callable[..., object], reference: str, has_sensors: bool) -> bool:
    """Returns whether it takes `direction`."""
    is_class = isinstance(target, type)
    try:
        signature = inspect.signature(target.__call__ if isinstance(target, type) else target)
    except ValueError:  # Compiled code need not tell its arguments.
        return False
    arguments = ("observation",) if has_sensors else ("rgb", "speed")
    extra = {"direction": None} if "direction" in signature.parameters and not has_sensors else {}
    try:
        signature.bind(*["self"] * is_class, *arguments, **extra)
        if is_class:
            inspect.signature(target).bind()
    except TypeError:
        rule = f"a function of ({', '.join(arguments)}), or a class without arguments whose objects are one"
        other = ", since it has `sensors`" if has_sensors else "; to take one observation, give the class `sensors`"
        raise VpilotError(f"{reference} must be {rule}{other}") from None
    return bool(extra)
