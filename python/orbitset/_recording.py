"""Records a function of a list of values, for `integrate` and `split`."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

from . import _arrays
from ._errors import Error, TraceError
from ._trace import Node, Tape, vector

# Nodes, and the indices of the outputs.
Record: TypeAlias = tuple[list[Node], list[int]]

ADVICE = (
    "The function was being recorded, so its arguments hold traced values. Make arrays with orbitset.vector, and branch "
    "with orbitset.where."
)


class NeedsValues(TraceError):
    """An integration was asked of traced values."""


@contextlib.contextmanager
def explained(advice: str) -> Iterator[None]:
    """Adds advice to the errors that a function is likely to raise because its values are traced."""
    try:
        yield
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        # numpy hides the error of a value that it was to store as a float.
        if isinstance(error.__cause__, TraceError):
            raise error.__cause__ from None
        if not isinstance(error, Error):
            error.add_note(advice)
        raise


def values_of(result: Any) -> list[Any]:
    """One value counts as a list of one."""
    values = _arrays.objects(result)
    if values.ndim > 1:
        raise TraceError(f"expected a list of values, and not an array of the shape {values.shape}")
    return list(values.flat)


def record(function: Callable[[Any], Any], inputs: int) -> Record:
    tape = Tape()
    with explained(ADVICE):
        values = values_of(function(vector([tape.add("state", given=[k]) for k in range(inputs)])))
        return tape.nodes, [tape.place_of(own) for own in values]
