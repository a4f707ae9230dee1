"""What is derived from a map is made once, shared between threads, and freed with the map."""

import functools
import os
import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])


def weak_memo(function: Function) -> Function:
    """Keeps results for as long as the first argument lives, so they must not refer to it. Arguments are positional.

    A call waits only for another with the same arguments.
    """
    results: weakref.WeakKeyDictionary[Any, dict[Hashable, object]] = weakref.WeakKeyDictionary()
    locks: weakref.WeakKeyDictionary[Any, dict[Hashable, threading.Lock]] = weakref.WeakKeyDictionary()
    if hasattr(os, "register_at_fork"):  # A child has none of the threads that hold them.
        os.register_at_fork(after_in_child=locks.clear)

    @functools.wraps(function)
    def call(owner: object, *arguments: Hashable) -> object:
        known = results.setdefault(owner, {})
        if arguments not in known:
            with locks.setdefault(owner, {}).setdefault(arguments, threading.Lock()):
                if arguments not in known:
                    known[arguments] = function(owner, *arguments)
        return known[arguments]

    return cast(Function, call)
