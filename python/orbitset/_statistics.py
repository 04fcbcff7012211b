"""Moments and Gaussian mixtures."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._errors import InputError

Array: TypeAlias = NDArray[np.float64]


class Moments:
    """The `mean` and `covariance` of some quantities, and each one's `skewness` and `kurtosis`."""

    __module__ = "orbitset"

    def __init__(
        self, mean: ArrayLike, covariance: ArrayLike, higher: Callable[[], tuple[ArrayLike, ArrayLike]]
    ) -> None:
        self.mean: Array = np.asarray(mean)
        self.covariance: Array = np.asarray(covariance)
        self._higher = higher

    @functools.cached_property
    def _skewness_and_kurtosis(self) -> list[Array]:
        # They cost far more than the covariance, so they wait until they are read.
        return [np.asarray(own) for own in self._higher()]

    @property
    def skewness(self) -> Array:
        """The third central moments over the sigmas cubed; NaN for a constant."""
        return self._skewness_and_kurtosis[0]

    @property
    def kurtosis(self) -> Array:
        """The fourth central moments over the variances squared: 3 for a Gaussian, and NaN for a constant."""
        return self._skewness_and_kurtosis[1]

    def __repr__(self) -> str:
        return f"<Moments with the mean {self.mean} and the sigmas {np.sqrt(np.diag(self.covariance))}>"


@dataclass(frozen=True, eq=False)
class Mixture:
    """A Gaussian mixture. Along the first axis are its components, whose weights sum to 1."""

    __module__ = "orbitset"
    weights: Array
    means: Array
    covariances: Array


def moments(
    polynomials: Iterable[_native.Taylor | float] | _native.Taylor,
    distribution: Literal["gaussian", "uniform"] = "gaussian",
    sigma: float | None = None,
) -> Moments:
    """The moments of some polynomials of one shape, whose variables are independent. No product is truncated.

    The variables are Gaussian about zero, with a `sigma` of 1 unless it is given, or uniform from -1 to 1.
    """
    if distribution == "gaussian":
        sigma = 1.0 if sigma is None else sigma
        if not 0 < sigma < math.inf:
            raise InputError(f"the sigma must be positive and finite, not {sigma}")
    elif distribution != "uniform":
        raise InputError(f'the distribution is "gaussian" or "uniform", not {distribution!r}')
    elif sigma is not None:
        raise InputError("uniform variables run from -1 to 1, and take no sigma")
    own = _arrays.polynomials_of(polynomials if isinstance(polynomials, Iterable) else [polynomials])
    mean, covariance = _native.mean_and_covariance(own, sigma)
    return Moments(mean, covariance, functools.partial(_native.skewness_and_kurtosis, own, sigma))
