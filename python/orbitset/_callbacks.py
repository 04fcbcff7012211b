"""A user's guesser and splitting rule, as the functions that a job calls while it runs."""

import math
import numbers
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native, _tables, _times
from ._errors import InputError

# From the columns of one arc to states, each alone or with its time.
Guesser: TypeAlias = Callable[[dict[str, NDArray[Any]]], Iterable[Any]]
# The variable to cut across, the number of parts, and the error as a multiple of the tolerance.
Cut: TypeAlias = tuple[int, int, float]
Splitter: TypeAlias = Callable[[list[_native.Taylor]], Cut | None]

MAX_PARTS = 255


def guess_of(given: Any, first_tag: str) -> tuple[list[float], str]:
    state, time = given if isinstance(given, tuple | list) and len(given) == 2 else (given, first_tag)
    try:
        components = np.array(state, dtype=float)
    except (TypeError, ValueError):
        components = np.zeros(0)
    if components.shape != (6,) or not np.isfinite(components).all() or hasattr(state, "unit"):
        raise InputError(f"a guesser gives a list of states, or of (state, time), in six finite numbers: not {given!r}")
    return components.tolist(), _times.text_of(time)


def guessing(guesser: Guesser) -> Callable[..., list[tuple[list[float], str]]]:
    def guesses(columns: list[tuple[str, _tables.Column]]) -> list[tuple[list[float], str]]:
        observations = _tables.arrays_of(columns)
        # The library writes every time alike, so the text sorts.
        first_tag = str(min(observations["time"], default=""))
        given = guesser(observations)
        if not isinstance(given, Iterable):
            raise InputError(f"a guesser gives a list of states, which may be empty: not {given!r}")
        return [guess_of(own, first_tag) for own in given]

    return guesses


def cut_of(given: Any, nvars: int) -> Cut:
    match given:
        case (numbers.Integral() as variable, numbers.Integral() as parts, numbers.Real() as excess):
            cut = int(variable), int(parts), float(excess)
            if 0 <= cut[0] < nvars and 2 <= cut[1] <= MAX_PARTS and 0 < cut[2] <= math.inf:
                return cut
    raise InputError(
        f"a splitting rule gives None, or a variable below {nvars}, from 2 to {MAX_PARTS} parts and a positive excess: "
        f"not {given!r}"
    )


def judging(splitter: Splitter) -> Callable[..., Cut | None]:
    def verdict(order: int, nvars: int, coefficients: list[list[float]]) -> Cut | None:
        given = splitter([_native.Taylor(order, nvars, own) for own in coefficients])
        return None if given is None else cut_of(given, nvars)

    return verdict
