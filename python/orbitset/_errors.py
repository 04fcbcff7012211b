"""What can go wrong. The messages are the command's."""

from typing import Any


class Error(Exception):
    """Any error of orbitset."""

    __module__ = "orbitset"


class InputError(Error, ValueError):
    """An option or a file is unusable. Where a job had answers before that, `results` holds them."""

    __module__ = "orbitset"
    results: Any = None


class Failed(Error):
    """The observations gave no orbit, and `result` has the tracks and the warnings; or an integration stalled."""

    __module__ = "orbitset"
    result: Any = None


class TraceError(Error, TypeError):
    """A function that is to run in Rust does something that cannot be recorded."""

    __module__ = "orbitset"


class OrbitWarning(UserWarning):
    """A result cannot be taken at face value, or some of the input was refused."""

    __module__ = "orbitset"
