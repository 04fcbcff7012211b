"""Domain splitting: many polynomials where one is not accurate enough."""

from __future__ import annotations

import numbers
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _matrices, _native, _recording
from ._errors import Failed, InputError, OrbitWarning

# The tolerance of each value, and the most cuts and domains. `None` keeps the library's default.
Splitting: TypeAlias = tuple[list[float], int | None, int | None]

REASONS = {
    "depth_limit": "were cut as often as max_depth allows",
    "domain_limit": "were left when max_domains ran out",
    "failed": "have no expansion at their centres",
}


@dataclass(frozen=True)
class ManifoldPatch:
    """One domain of a manifold: a box of its variables, and polynomials in the box's own, each from -1 to 1."""

    __module__ = "orbitset"
    centre: NDArray[np.float64]
    half_width: NDArray[np.float64]
    polynomials: list[_native.Taylor]
    # What was measured in each polynomial, against the function itself.
    error: NDArray[np.float64]
    # "accurate", or why splitting stopped: "depth_limit", "domain_limit" or "failed".
    quality: str


class Manifold:
    """A function over the box where each variable runs from -1 to 1, as `patches` that tile it."""

    __module__ = "orbitset"

    def __init__(self, native: _native.Manifold) -> None:
        self._native = native
        self.patches = [
            ManifoldPatch(np.array(centre), np.array(half_width), polynomials, np.array(error), quality)
            for centre, half_width, polynomials, error, quality in native.patches()
        ]

    @property
    def is_accurate(self) -> bool:
        """Whether every patch met the tolerance, with no limit reached."""
        return all(own.quality == "accurate" for own in self.patches)

    def evaluate(self, points: ArrayLike) -> NDArray[np.float64]:
        """The values at a point, or at an array of points along its last axis. They are NaN outside the box."""
        flat, shape = _arrays.flat_points(points, len(self.patches[0].centre))
        return self._native.evaluate(flat).reshape(*shape, len(self.patches[0].polynomials))

    def __repr__(self) -> str:
        return f"<Manifold of {len(self.patches)} patches, {'' if self.is_accurate else 'not all '}accurate>"


def checked(native: _native.Manifold) -> Manifold:
    """Warns the caller's caller of any patch that missed its tolerance."""
    manifold = Manifold(native)
    qualities = [own.quality for own in manifold.patches]
    if reasons := [f"{qualities.count(own)} {reason}" for own, reason in REASONS.items() if own in qualities]:
        message = f"of {len(qualities)} domains, some miss the tolerance: {', and '.join(reasons)}"
        warnings.warn(message, OrbitWarning, stacklevel=3)
    return manifold


def count_of(name: str, given: Any) -> Any:
    if given is not None and not (isinstance(given, numbers.Integral) and 0 < int(given) < 2**63):
        raise InputError(f"{name} is {given!r}: expected a whole number, 1 or more")
    return given


def splitting(tolerance: ArrayLike, count: int, max_depth: int | None, max_domains: int | None) -> Splitting:
    own = np.atleast_1d(np.asarray(tolerance, dtype=float))
    if own.shape not in ((1,), (count,)) or not (own > 0).all():
        raise InputError(f"the tolerance is {tolerance!r}: expected a positive number, or {count} of them")
    return own.tolist(), count_of("max_depth", max_depth), count_of("max_domains", max_domains)


def split(
    f: Callable[[Any], Any],
    nvars: int,
    order: int,
    tolerance: ArrayLike,
    *,
    max_domains: int | None = None,
    max_depth: int | None = None,
) -> Manifold:
    """Expands `f` over the box where its `nvars` arguments run from -1 to 1, and halves domains until it is accurate.

    `f` takes them as an array, and gives a list. It is called once and run in Rust, as a force is; if it calls
    `integrate`, it is called for each domain. `tolerance` is one number, or one for each value. Each domain is measured
    against `f` itself. By default there are at most 512 domains, and 20 cuts to each.
    """
    _native.Taylor(count_of("order", order), count_of("nvars", nvars))

    def called(arguments: Sequence[Any]) -> list[Any]:
        try:
            return _recording.values_of(f(_matrices.array(arguments)))
        except Failed:
            return [np.nan] * count

    function: Any
    try:
        function = _recording.record(f, nvars)
        count = len(function[1])
    except _recording.NeedsValues:
        count = len(_recording.values_of(f(np.zeros(nvars))))
        function = called, count
    return checked(_native.split(function, nvars, order, splitting(tolerance, count, max_depth, max_domains)))
