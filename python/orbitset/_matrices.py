"""Arrays that hold polynomials and numbers, and linear systems of them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native
from ._errors import InputError
from ._trace import vector

# Above this condition number, after scaling, a solution has about one correct digit.
MAX_CONDITION = 1e15


def array(values: Any) -> Any:
    """`numpy.array` of polynomials and numbers, in which the numbers become constant polynomials.

    It takes every function that one polynomial takes, and `numpy.linalg.solve` and `inv`. Of numbers alone it is a
    plain array.
    """
    own = _arrays.objects(values)
    if not any(isinstance(one, _native.Taylor) for one in own.flat):
        return vector(own)
    return _arrays.objects(_arrays.polynomials_of(own.ravel())).reshape(own.shape).view(TaylorArray)


def wrapped(result: Any) -> Any:
    if not isinstance(result, np.ndarray) or result.dtype != object:
        return result
    is_truth = result.size > 0 and all(isinstance(own, bool | np.bool_) for own in result.flat)
    return np.asarray(result).astype(bool) if is_truth else result.view(TaylorArray)


def check_regular(constants: NDArray[np.float64]) -> None:
    """Rows and columns are scaled first, so that the verdict does not depend on units."""
    with np.errstate(all="ignore"):
        scaled = constants / np.abs(constants).max(axis=1, keepdims=True)
        scaled /= np.abs(scaled).max(axis=0)
    if not (np.isfinite(scaled).all() and np.linalg.cond(scaled) < MAX_CONDITION):
        raise np.linalg.LinAlgError("the constant part of the matrix is singular or not finite")


def constants_of(polynomials: Any) -> NDArray[np.float64]:
    return np.array([own.constant for own in polynomials.flat]).reshape(polynomials.shape)


def solve(a: Any, b: Any) -> Any:
    """`numpy.linalg.solve`, by Gaussian elimination. The constant parts choose the pivots."""
    matrix, right = _arrays.objects(a), _arrays.objects(b)
    size = len(matrix) if matrix.ndim else 0
    if not size or matrix.shape != (size, size) or right.ndim > 2 or right.shape[:1] != (size,):
        shapes = f"{matrix.shape} and {right.shape}"
        raise InputError(f"expected one square matrix, and a vector or a matrix with as many rows, not {shapes}")
    both = np.column_stack([matrix, right])
    rows = _arrays.objects(_arrays.polynomials_of(both.ravel())).reshape(both.shape)
    constants = constants_of(rows[:, :size])
    check_regular(constants)
    rows *= 1 / np.abs(constants).max(axis=1, keepdims=True)
    for k in range(size):
        pivot = k + int(np.argmax(np.abs(constants_of(rows[k:, k]))))
        rows[[k, pivot]] = rows[[pivot, k]]
        rows[k, k + 1 :] *= 1 / rows[k, k : k + 1]
        rows[k + 1 :, k + 1 :] -= np.outer(rows[k + 1 :, k], rows[k, k + 1 :])
    for k in reversed(range(size)):
        rows[:k, size:] -= np.outer(rows[:k, k], rows[k, size:])
    return wrapped(rows[:, size:].reshape(right.shape))


def inv(a: Any) -> Any:
    return solve(a, np.eye(len(a) if np.ndim(a) else 0))


class TaylorArray(np.ndarray[Any, np.dtype[np.object_]]):
    """What `array` gives."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return wrapped(_arrays.elementwise(_arrays.on_polynomials, ufunc, method, *inputs, **options))

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Any:
        if function is np.linalg.solve:
            return solve(*arguments, **options)
        if function is np.linalg.inv:
            return inv(*arguments, **options)
        return wrapped(super().__array_function__(function, types, arguments, options))
