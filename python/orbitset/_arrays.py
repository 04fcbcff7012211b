"""numpy's functions, element by element, on polynomials and on traced values."""

import functools
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._errors import InputError, TraceError


def objects(value: Any) -> NDArray[np.object_]:
    """As a plain array, whose functions do not come back here."""
    if hasattr(value, "unit"):
        raise TraceError(f"a unit ({value.unit}) cannot be carried: give plain numbers, in km, s and rad")
    return np.asarray(value, dtype=object)


def elementwise(apply: Callable[..., Any], ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """Calls `apply` with the function's name and each set of elements."""
    name = ufunc.__name__
    if not options and method == "__call__" and name != "matmul" and not any(np.ndim(own) for own in inputs):
        return apply(name, *(objects(own)[()] if isinstance(own, np.ndarray) else own for own in inputs))
    if options.get("where", True) is not True:
        raise TraceError(f"{name} cannot take `where` here: use orbitset.where")
    if any(own.dtype != object for own in options.get("out", ())):
        raise TraceError("an array of numbers cannot hold these values: write a = a + b, or give it dtype=object")
    if "out" in options:
        options["out"] = tuple(map(objects, options["out"]))
    # Products and sums of arrays need only the operators, and numpy knows their identities.
    if ufunc.signature is None and name not in ("add", "multiply"):
        ufunc = np.frompyfunc(functools.partial(apply, name), ufunc.nin, 1)
    return getattr(ufunc, method)(*map(objects, inputs), **options)


def on_numbers(name: str, *arguments: Any) -> Any:
    """For the elements of an array that happen to be plain numbers."""
    if name == "clip":
        return np.clip(*arguments)
    if hasattr(np, name):
        return getattr(np, name)(*arguments)
    return getattr(_native.Taylor(1, 1, [arguments[0]]), name)().constant


def on_polynomials(name: str, *arguments: Any) -> Any:
    if name == "clip":
        return on_polynomials("minimum", on_polynomials("maximum", *arguments[:2]), arguments[2])
    if not any(isinstance(own, _native.Taylor) for own in arguments):
        return on_numbers(name, *arguments)
    return _native.apply(name, *(float(own) if isinstance(own, numbers.Real | np.bool_) else own for own in arguments))


def of_polynomials(ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
    """`Taylor.__array_ufunc__`."""
    if len(inputs) == 1 and method == "__call__" and not options:
        return _native.apply(ufunc.__name__, inputs[0])
    return elementwise(on_polynomials, ufunc, method, *inputs, **options)


def polynomials_of(values: Iterable[Any], shape: tuple[int, int] = (1, 1)) -> list[_native.Taylor]:
    """With each number as a constant polynomial, of the others' shape if there are others."""
    given = list(values)
    shapes = {(own.order, own.nvars) for own in given if isinstance(own, _native.Taylor)} or {shape}
    if len(shapes) > 1:
        raise InputError(f"expected polynomials of one shape, and these have the (order, nvars) {sorted(shapes)}")
    for own in given:
        if not isinstance(own, _native.Taylor | numbers.Real | np.bool_):
            raise InputError(f"expected a polynomial or a real number, not {own!r}")
    [(order, nvars)] = shapes
    return [own if isinstance(own, _native.Taylor) else _native.Taylor(order, nvars, [float(own)]) for own in given]


def numbers_of(values: ArrayLike, shape: tuple[int, ...], name: str) -> Any:
    """As nested lists, which must have this shape."""
    if hasattr(values, "unit"):
        raise InputError(f"the {name} has a unit ({values.unit}): give plain numbers, in km and km/s")
    try:
        array = np.asarray(values).astype(float, casting="same_kind" if np.iscomplexobj(values) else "unsafe")
    except (TypeError, ValueError) as cause:
        raise InputError(f"the {name} is no array of real numbers: {cause}") from None
    if array.shape != shape:
        raise InputError(f"the {name} must have the shape {shape}, not {array.shape}")
    return array.tolist()


def flat_points(points: ArrayLike, size: int) -> tuple[NDArray[np.float64], tuple[int, ...]]:
    """The numbers of some points one after another, and the shape of the array of points."""
    array = np.asarray(points, dtype=float)
    if array.shape[-1:] != (size,):
        raise InputError(f"a point is {size} numbers, along the last axis, and this array has the shape {array.shape}")
    return array.ravel(), array.shape[:-1]
