"""Orbit sets, as they are stored and carried."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _times
from ._errors import InputError
from ._plugins import Dynamics, Force
from ._statistics import Mixture, Moments

Path: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True)
class Context:
    """What a result needs of its job later on, and no stored set holds."""

    # The options that name the tables of the Earth, the Sun and Moon and space weather.
    tables: Mapping[str, str] = field(default_factory=dict)
    forces: tuple[Force, ...] = ()
    # The files that were read, which no output may replace.
    inputs: tuple[str, ...] = field(default=(), compare=False)
    dynamics: Dynamics | None = None


@dataclass(frozen=True)
class Patch:
    """One domain of a set: a box of its variables, and six polynomials in the box's own, each from -1 to 1."""

    __module__ = "orbitset"
    centre: NDArray[np.float64]
    half_width: NDArray[np.float64]
    polynomials: list[_native.Taylor]
    # What the polynomials give, as a stored set names it: "cartesian" or equinoctial elements.
    coordinates: Any


class OrbitSet:
    """Every orbit that some measurements allow, as polynomials in six variables that each run from -1 to 1.

    From `iod` it is that whole box, and from a fit the ball inside it. It comes from a result's `orbit_set`,
    from `from_gaussian`, or from `load`.
    """

    __module__ = "orbitset"

    def __init__(self, native: _native.Set, context: Context) -> None:
        self._native = native
        self._context = context
        self.epoch, state, self.order, self.tracks, self.warnings = native.header()
        self.state: NDArray[np.float64] = np.array(state)
        self.warning_codes = native.warning_codes()

    @classmethod
    def from_gaussian(
        cls,
        epoch: _times.Time,
        state: ArrayLike,
        covariance: ArrayLike,
        *,
        order: int = 4,
        name: str = "gaussian",
        equinoctial: bool = False,
    ) -> OrbitSet:
        """The box of three sigmas along each principal axis of a GCRF state's covariance, in km and km/s.

        Its moments are that mean and covariance. The order, 2, 4 or 6, is that at which `predict` carries it, and the
        name stands for its `tracks`. With `equinoctial`, the errors of an Earth orbit are Gaussian in equinoctial elements,
        as those of an OPM are taken to be, and the covariance is mapped there linearly.
        """
        gaussian = _arrays.numbers_of(state, (6,), "state"), _arrays.numbers_of(covariance, (6, 6), "covariance")
        return cls(_native.Set.from_gaussian(_times.text_of(epoch), gaussian, order, name, equinoctial), Context())

    @property
    def rivals(self) -> list[OrbitSet]:
        """The sets of the other orbits that fit, the best first."""
        return [OrbitSet(own, self._context) for own in self._native.rivals()]

    @property
    def polynomial_error_km(self) -> float:
        """The error of its polynomials in position, as it was measured. Its bounds allow for it."""
        return self._native.polynomial_error()

    @property
    def patches(self) -> list[Patch]:
        """Its polynomials. A set of raw or regressed measurements that was split has them along other axes."""
        coordinates, patches = self._native.patches()
        return [Patch(np.array(centre), np.array(half), own, json.loads(coordinates)) for centre, half, own in patches]

    def evaluate(self, points: ArrayLike, *, extrapolate: bool = False) -> NDArray[np.float64]:
        """The state at each point, which is six numbers along the last axis. It is NaN where no polynomial reaches.

        With `extrapolate`, the nearest polynomial serves outside the set too. Its error was not measured there.
        """
        flat, shape = _arrays.flat_points(points, 6)
        return self._native.evaluate(flat, extrapolate).reshape(*shape, 6)

    def sample(
        self, count: int | None = None, seed: int | None = None, *, by_likelihood: bool = False
    ) -> NDArray[np.float64]:
        """States, one a row: evenly from a box, and by their likelihood from a fit's region.

        With `by_likelihood`, those of any set follow its likelihood, with the tails outside the set. They have equal
        weights, as a particle filter's do at its start.
        """
        if min(count or 0, seed or 0) < 0:
            raise InputError("the count and the seed cannot be negative")
        return self._native.samples(count, seed, by_likelihood)

    def moments(self) -> Moments:
        """Those of the state under its likelihood, with any process noise, and without its rivals."""
        return Moments(*self._native.mean_and_covariance(), self._native.skewness_and_kurtosis)

    def mixture(self, max_components: int | None = None) -> Mixture:
        """The state as a Gaussian mixture that has the set's mean and covariance.

        Each patch gives a component. A set that has been carried forward is first cut further along the orbit. With
        `max_components`, the most alike are merged until no more are left.
        """
        if max_components is not None and max_components < 1:
            raise InputError("a mixture has at least one component")
        components = self._native.mixture(max_components)
        means, covariances = ([gaussian[k] for _, gaussian in components] for k in range(2))
        weights = np.array([weight for weight, _ in components])
        return Mixture(weights, np.reshape(means, (-1, 6)), np.reshape(covariances, (-1, 6, 6)))

    def __repr__(self) -> str:
        return f"<OrbitSet of {', '.join(self.tracks)} at {self.epoch}>"


def load(path: Path) -> list[OrbitSet]:
    """Every set of a file from `save`."""
    return [OrbitSet(own, Context()) for own in _native.Set.read(path)]


def save(path: Path, sets: Iterable[OrbitSet]) -> None:
    """Stores some sets as one file, which every later release reads."""
    all_sets = list(sets)
    if not all_sets or not all(isinstance(own, OrbitSet) for own in all_sets):
        raise InputError("expected one or more orbit sets; for results, use their `write(save=...)`")
    _native.Set.write(path, [own._native for own in all_sets])
