"""Async work, from a command."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from anyio.from_thread import start_blocking_portal

T = TypeVar("T")


def wait_for(work: Callable[..., Awaitable[T]], *arguments: object) -> T:
    """On a loop of its own, because a program may call `main` from inside a running one."""
    with start_blocking_portal() as portal:
        return portal.call(work, *arguments)
