"""Ordinary differential equations of any length, in numbers or in polynomials."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _manifold, _matrices, _native, _recording
from ._errors import InputError
from ._trace import Traced


@dataclass(frozen=True)
class Solution:
    """The end of an integration. States are arrays of numbers, or of polynomials if the start held any."""

    __module__ = "orbitset"
    # For polynomials with an event, the time is a polynomial too.
    t: Any
    y: NDArray[Any]
    # Whether the event came before the end of the span.
    has_crossed: bool
    # Those of the given times that were reached, and the state at each, one a row.
    times: NDArray[np.float64]
    states: NDArray[Any]


class Equations:
    """A span and a start. Each polynomial among `args` joins the state, with a rate of zero."""

    def __init__(self, span: Sequence[float], y0: Any, args: Sequence[Any]) -> None:
        start, self.args = _recording.values_of(y0), tuple(args)
        if any(isinstance(own, Traced) for own in [*span, *start, *self.args]):
            raise _recording.NeedsValues("an integration cannot be recorded within a force, a sensor or another one")
        if len(span) != 2 or not all(isinstance(own, numbers.Real) for own in span):
            raise InputError(f"the span is {span!r}: expected two numbers")
        if not start or not all(isinstance(own, numbers.Real | _native.Taylor) for own in start):
            raise InputError(f"the start is {y0!r}: expected one or more real numbers or polynomials")
        self.span, self.size = (float(span[0]), float(span[1])), len(start)
        self.start = start + [own for own in self.args if isinstance(own, _native.Taylor)]

    def record(self, function: Callable[..., Any], name: str, count: int, zeros: int = 0) -> _recording.Record:
        def of_inputs(inputs: Any) -> list[Any]:
            joined = iter(inputs[1 + self.size :])
            args = [next(joined) if isinstance(own, _native.Taylor) else own for own in self.args]
            values = _recording.values_of(function(inputs[0], inputs[1 : 1 + self.size], *args))
            if len(values) != count:
                raise InputError(f"{name} gives {len(values)} values: expected {count}")
            return values + [0.0] * zeros

        return _recording.record(of_inputs, 1 + len(self.start))

    def rates(self, f: Callable[..., Any]) -> _recording.Record:
        return self.record(f, "the derivative", self.size, len(self.start) - self.size)


def rising(event: Callable[..., Any]) -> Callable[..., Any]:
    """Honours the attributes that scipy reads from an event."""
    direction = getattr(event, "direction", 1)
    if direction == 0 or not getattr(event, "terminal", True):
        raise InputError("an event ends the integration where it rises, or with a negative `direction` where it falls")
    return event if direction > 0 else lambda *arguments: np.negative(event(*arguments))


def integrate(
    f: Callable[..., Any],
    span: Sequence[float],
    y0: Any,
    tolerance: float | None = None,
    event: Callable[..., Any] | None = None,
    *,
    times: ArrayLike = (),
    args: Sequence[Any] = (),
    absolute_tolerance: float | None = None,
    max_step: float | None = None,
    max_steps: int | None = None,
) -> Solution:
    """Solves `y' = f(t, y, *args)` from `y0` over a span of two times, by Dormand and Prince's method of order 8.

    `y0` and `args` may hold polynomials, and then the result is the flow map. `f` is called once and run in Rust, as a
    force is. With `event(t, y, *args)`, the integration ends where that first rises through zero; a start on zero does
    not count. `times` asks for states along the way.

    `tolerance` is the error of a step relative to each component, by default 1e-12. `absolute_tolerance` is always
    allowed: by default as much, times the largest component of `y0` if that is under 1. A pulse in `f` or the event
    that is much shorter than a step can be missed: `max_step` prevents that. It raises `Failed` if the steps stall.
    """
    own, wanted = Equations(span, y0, args), np.atleast_1d(np.asarray(times, dtype=float))
    if wanted.ndim > 1 or not ((min(own.span) <= wanted) & (wanted <= max(own.span))).all():
        raise InputError("the times must be a list of numbers within the span")
    wanted = np.sort(wanted)[:: 1 if own.span[0] <= own.span[1] else -1]
    steps = tolerance, absolute_tolerance, max_step, _manifold.count_of("max_steps", max_steps)
    stop = None if event is None else own.record(rising(event), "the event", 1)
    crossing, states = _native.integrate(own.rates(f), own.span, own.start, steps, stop, wanted.tolist())
    end: Any = own.span[1] if crossing is None else crossing
    if event is not None and isinstance(like := states[0][0], _native.Taylor) and crossing is None:
        end = _native.Taylor(like.order, like.nvars, [end])
    rows = _matrices.array(states)[:, : own.size]
    return Solution(end, rows[-1], crossing is not None, wanted[: len(rows) - 1], rows[:-1])


def split_flow(
    f: Callable[..., Any],
    span: Sequence[float],
    y0: Any,
    tolerance: ArrayLike,
    *,
    args: Sequence[Any] = (),
    max_domains: int | None = None,
    max_depth: int | None = None,
    step_tolerance: float | None = None,
    absolute_tolerance: float | None = None,
    max_step: float | None = None,
    max_steps: int | None = None,
) -> _manifold.Manifold:
    """The flow of polynomials whose variables run from -1 to 1, with each domain cut on the way when it needs it.

    `tolerance` and the limits are those of `split`. The rest is as for `integrate`, whose tolerance is `step_tolerance`.
    In the result, the state is followed by each polynomial of `args`.
    """
    own = Equations(span, y0, args)
    steps = step_tolerance, absolute_tolerance, max_step, _manifold.count_of("max_steps", max_steps)
    splitting = _manifold.splitting(tolerance, own.size, max_depth, max_domains)
    return _manifold.checked(_native.split_flow(own.rates(f), own.span, own.start, steps, splitting))
