"""Values that record what is done to them. Rust replays the record."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native, _times
from ._conditions import SAMPLES, Kind, result_kind
from ._errors import InputError, TraceError

# A name, the indices of earlier nodes, some numbers, and a time.
Node: TypeAlias = tuple[str, tuple[int, ...], tuple[float, ...], str]


class Tape:
    """The operations of one call. An operation that is repeated is recorded once."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.places: dict[str, int] = {}

    def add(self, name: str, operands: Sequence[Any] = (), given: Sequence[float] = (), time: str = "") -> Traced:
        node = (name, tuple(map(self.place_of, operands)), tuple(map(float, given)), time)
        # As text, since 0.0 equals -0.0.
        place = self.places.setdefault(repr(node), len(self.nodes))
        if place == len(self.nodes):
            self.nodes.append(node)
        return Traced(self, place)

    def place_of(self, value: Any) -> int:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value[()]
        if isinstance(value, Traced):
            if value.tape is not self:
                raise TraceError("a traced value was kept from another force or sensor")
            return value.place
        if isinstance(value, numbers.Real | np.bool_):
            return self.add("number", given=[float(value)]).place
        if isinstance(value, _native.Taylor):
            raise TraceError(
                "a polynomial cannot be recorded: give it in the state, or in the `args` of an integration"
            )
        raise TraceError(f"expected a real number, not {value!r}")

    def block(self, size: int, name: str, given: Sequence[float] = (), time: str = "") -> Any:
        whole = self.add(name, given=given, time=time)
        return vector([self.add("part", [whole], [k]) for k in range(size)])


def vector(values: Any) -> Any:
    """In a force or a sensor, `numpy.array` of traced values, on which comparisons and branches can be recorded too."""
    own = _arrays.objects(values)
    return own.view(TracedArray) if any(isinstance(one, Traced) for one in own.flat) else own.astype(float)


def wrapped(result: Any) -> Any:
    return result.view(TracedArray) if isinstance(result, np.ndarray) and result.dtype == object else result


def record(name: str, *arguments: Any) -> Any:
    tape = next((own.tape for own in arguments if isinstance(own, Traced)), None)
    if name == "where" and not isinstance(arguments[0], Traced):
        return arguments[1] if arguments[0] else arguments[2]
    if tape is None:
        return _arrays.on_numbers(name, *arguments)
    if name in COMPOSED and name != "where":
        return COMPOSED[name](*arguments)
    if name != "where" and _native.arity(name) != len(arguments):
        raise TraceError(f"the function {name} cannot be recorded: write it with others")
    samples = [SAMPLES[own.kind] if isinstance(own, Traced) else own for own in arguments]
    kind = result_kind(name, samples, is_divisor_fixed=not isinstance(arguments[-1], Traced))
    if name == "power" and isinstance(arguments[1], numbers.Real) and arguments[1] in (2, 0.5):
        name, arguments = "square" if arguments[1] == 2 else "sqrt", arguments[:1]
    return Traced(tape, tape.add(name, arguments).place, kind)


def counted(value: Any) -> Any:
    """A condition as a whole number, and anything else as it is."""
    is_condition = isinstance(value, Traced) and value.kind == "condition"
    return Traced(value.tape, value.place, "whole") if is_condition else value


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """A branch in a force or a sensor, element by element, as `numpy.where`.

    Both sides are computed, and a NaN on the side that is not taken does no harm. On a polynomial the condition sees
    only the constant part, so the expansion is that of the side on which its centre lies.
    """
    choose = np.frompyfunc(lambda *three: record("where", *three), 3, 1)
    result = choose(*map(_arrays.objects, (condition, if_true, if_false)))
    if not isinstance(result, np.ndarray):
        return result
    if all(isinstance(own, numbers.Real) for own in result.flat):
        return result.astype(float)
    return vector(result) if any(isinstance(own, Traced) for own in result.flat) else result


def clip(x: Any, a_min: Any = None, a_max: Any = None) -> Any:
    x = x if a_min is None else np.maximum(x, a_min)
    return x if a_max is None else np.minimum(x, a_max)


def select(condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = where(condition, choice, default)
    return default


def interp(x: Any, xp: Any, fp: Any) -> Any:
    """Every stretch is computed each time, so a long table is slow."""
    lines = [fp[k] + (x - xp[k]) * ((fp[k + 1] - fp[k]) / (xp[k + 1] - xp[k])) for k in range(len(xp) - 1)]
    return select([x < knot for knot in xp], [fp[0], *lines], fp[-1])


# numpy's and scipy's functions that are recorded as others.
COMPOSED: dict[str, Callable[..., Any]] = {
    "where": where,
    "clip": clip,
    "select": select,
    "interp": interp,
    "heaviside": lambda x, at_zero: where(x == 0, at_zero, where(x > 0, 1.0, 0.0)),
    "copysign": lambda x, sign: where(sign < 0, -1.0, 1.0) * abs(x),
    "expit": lambda x: (1 + np.tanh(x / 2)) / 2,
}
# On an array of objects these fail obscurely, or do nothing.
REFUSED = {"nan_to_num", "sinc", "solve", "inv", "det", "piecewise"}


def array_function(function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
    if function.__name__ in REFUSED:
        raise TraceError(f"the function {function.__name__} cannot be recorded: write it with others")
    if function.__name__ in COMPOSED:
        return COMPOSED[function.__name__](*arguments, **options)
    return wrapped(np.ndarray.__array_function__(np.zeros(0), function, (np.ndarray,), arguments, options))


class TracedArray(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of traced values, on which comparisons and `numpy.where` are recorded too."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # As in numpy, the sums and products along an array count its conditions.
        if ufunc in (np.add, np.multiply) and method in ("reduce", "accumulate", "reduceat"):
            inputs = (np.frompyfunc(counted, 1, 1)(_arrays.objects(inputs[0])), *inputs[1:])
        return wrapped(_arrays.elementwise(record, ufunc, method, *inputs, **options))

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        return array_function(function, types, arguments, options)


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    """One number of a formula that is being recorded."""

    def __init__(self, tape: Tape, place: int, kind: Kind = "real") -> None:
        self.tape = tape
        self.place = place
        self.kind = kind

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` on a single value makes a new one, as on a float.
        if any(isinstance(own, Traced) for own in options.get("out", ())):
            del options["out"]
        return wrapped(_arrays.elementwise(record, ufunc, method, *inputs, **options))

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        return array_function(function, types, arguments, options)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # On a plain array of objects, numpy calls a method of the function's name.
        if not _native.arity(name):
            raise AttributeError(f"a traced value has no {name}")
        return lambda *others: record(name, self, *others)

    def __bool__(self) -> NoReturn:
        raise TraceError(
            "`if`, `while`, `and`, `or`, `min` and `max` cannot see a traced value, since the function is called only "
            "once: use orbitset.where(condition, a, b), with & and |, or numpy.minimum and numpy.maximum; "
            "and for a new array, orbitset.vector in place of numpy.array"
        )

    def __float__(self) -> NoReturn:
        raise TraceError(
            "a traced value is no float: use numpy's functions in place of math's, and orbitset.vector([x, y, z]) in "
            "place of an array of floats that is filled in"
        )

    __int__ = __index__ = __complex__ = __float__

    def __repr__(self) -> str:
        return f"<traced {self.tape.nodes[self.place][0]}>"


class Instant:
    """The time in a force or a sensor. `time - start` is the seconds since some time. Vectors are in the GCRF, in km."""

    __module__ = "orbitset"
    # So that numpy leaves `start - time` to this class.
    __array_ufunc__ = None

    def __init__(self, tape: Tape) -> None:
        self._tape = tape

    def __sub__(self, start: _times.Time) -> Any:
        return self._tape.add("seconds_since", time=_times.text_of(start))

    def __rsub__(self, end: _times.Time) -> Any:
        return -(self - end)

    def __lt__(self, other: _times.Time) -> Any:
        return self - other < 0

    def __le__(self, other: _times.Time) -> Any:
        return self - other <= 0

    def __gt__(self, other: _times.Time) -> Any:
        return self - other > 0

    def __ge__(self, other: _times.Time) -> Any:
        return self - other >= 0

    def __eq__(self, other: object) -> Any:
        raise TraceError("a time cannot be tested for equality: use < and >")

    @property
    def sun(self) -> Any:
        """The Sun, from the Earth's centre."""
        return self._tape.block(3, "sun")

    @property
    def moon(self) -> Any:
        """The Moon, from the Earth's centre."""
        return self._tape.block(3, "moon")

    @property
    def to_itrf(self) -> Any:
        """The matrix that turns GCRF components into Earth-fixed ones."""
        return self._tape.block(9, "to_itrf").reshape(3, 3)

    def site(self, lat_deg: float, lon_deg: float, height_m: float) -> Any:
        """The position and velocity of a WGS84 site."""
        return self._tape.block(6, "site", fixed([lat_deg, lon_deg, height_m], 3))

    def horizon(self, lat_deg: float, lon_deg: float, height_m: float) -> Any:
        """The matrix that turns GCRF components into north, east and up at a site."""
        return self._tape.block(9, "horizon", fixed([lat_deg, lon_deg, height_m], 3)).reshape(3, 3)

    def orbit(self, state: ArrayLike, epoch: _times.Time) -> Any:
        """The position and velocity, under the J2 theory, of a satellite that has a state at an epoch."""
        return self._tape.block(6, "orbit", fixed(state, 6), _times.text_of(epoch))


def fixed(values: Any, size: int) -> list[float]:
    own = _arrays.objects(values)
    if any(isinstance(one, Traced) for one in own.flat):
        raise TraceError("a site or an orbit takes plain numbers: add a constant to what it gives")
    if own.shape != (size,) or not np.isfinite(own.astype(float)).all():
        raise InputError(f"expected {size} finite numbers, not {values!r}")
    return [float(one) for one in own]
