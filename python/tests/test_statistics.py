"""Moments, mixtures and samples, against quadrature, scipy's distributions and single orbits."""

import itertools
import math
import pickle

import numpy as np
import pytest
import scipy.stats
from conftest import DATA, SENSORS

import orbitset
from orbitset import OrbitSet, Taylor

EPOCH, NEXT_DAY = "2024-01-01T00:00:00Z", "2024-01-02T00:00:00Z"
STATE = np.array([7200.0, 0, 0, 0, 6, 4.6])
SIGMAS = np.array([1, 1, 1, 3e-3, 3e-3, 3e-3])
COVARIANCE = np.outer(SIGMAS, SIGMAS) * 0.5 ** np.abs(np.subtract.outer(range(6), range(6)))


def assert_follow(moments, states):
    """The means of the first four powers, in sigmas, are within five standard errors."""
    standard = (states - moments.mean) / np.sqrt(np.diag(moments.covariance))
    for power, expected in enumerate([0, 1, moments.skewness, moments.kurtosis], 1):
        assert (np.abs((standard**power).mean(axis=0) - expected) < 5 * scipy.stats.sem(standard**power)).all()


@pytest.mark.parametrize(
    ("options", "rule", "scale"),
    [
        ({}, np.polynomial.hermite_e.hermegauss, 1),
        ({"sigma": 1 / 3}, np.polynomial.hermite_e.hermegauss, 1 / 3),
        ({"distribution": "uniform"}, np.polynomial.legendre.leggauss, 1),
    ],
)
def test_moments_are_those_of_an_exact_quadrature(options, rule, scale):
    x, y, z = 0.5 + 0.2 * np.array(Taylor.variables([0, 0, 0], order=6))
    polynomials = [np.exp(x) * np.cos(y), x / (1 + y * z)]
    nodes, weights = rule(13)
    values = np.array([own.evaluate(list(itertools.product(scale * nodes, repeat=3))) for own in polynomials])
    weights = np.prod(list(itertools.product(weights / weights.sum(), repeat=3)), axis=1)
    found = pickle.loads(pickle.dumps(orbitset.moments(polynomials, **options)))
    np.testing.assert_allclose(found.mean, values @ weights, rtol=1e-12)
    np.testing.assert_allclose(found.covariance, np.cov(values, aweights=weights, bias=True), rtol=1e-11)
    standard = (values.T - found.mean) / np.sqrt(np.diag(found.covariance))
    np.testing.assert_allclose([found.skewness, found.kurtosis], [weights @ standard**k for k in (3, 4)], rtol=1e-10)


def test_numbers_count_as_constants():
    squares = sum(x * x for x in Taylor.variables([1, 0, 0, 0, 2, 0], order=2))
    found = orbitset.moments(np.array([squares, 7]))
    ours = found.mean[0], found.covariance[0, 0], found.skewness[0], found.kurtosis[0] - 3
    np.testing.assert_allclose(ours, scipy.stats.ncx2.stats(6, 5, moments="mvsk"))
    assert found.mean[1] == 7 and not found.covariance[1].any() and math.isnan(found.kurtosis[1])
    assert orbitset.moments(squares).mean == found.mean[0] and orbitset.moments([1, 2.5]).mean.tolist() == [1, 2.5]


def test_a_gaussian_is_saved_and_carried():
    start = OrbitSet.from_gaussian(np.datetime64("2024-01-01"), STATE, COVARIANCE, name="debris")
    orbitset.save("debris.set", [start])
    [stored] = orbitset.load("debris.set")
    np.testing.assert_allclose(stored.moments().covariance, COVARIANCE, rtol=1e-12)
    assert_follow(stored.moments(), np.random.default_rng(1).multivariate_normal(STATE, COVARIANCE, 20_000))
    assert len(stored.mixture().weights) == 1

    [later] = orbitset.predict(stored, at=NEXT_DAY, dynamics="kepler")
    moments, mixture = pickle.loads(pickle.dumps(later.orbit_set.moments())), later.orbit_set.mixture(9)
    assert later.tracks == ["debris"] and np.abs(moments.skewness).max() > 0.1
    np.testing.assert_allclose(moments.covariance, later.covariance)
    assert_follow(moments, later.orbit_set.sample(20_000, by_likelihood=True))
    assert len(mixture.weights) == 9 < len(later.orbit_set.mixture().weights)
    np.testing.assert_allclose(mixture.weights @ mixture.means, moments.mean)
    between = np.cov(mixture.means.T, aweights=mixture.weights, bias=True)
    np.testing.assert_allclose(np.tensordot(mixture.weights, mixture.covariances, 1) + between, moments.covariance)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_singular_covariance_is_carried_too(order):
    start = OrbitSet.from_gaussian(EPOCH, STATE, np.diag([0, 0, 0, 0, 1e-10, 0]), order=order)
    [later] = orbitset.predict(start, at="2024-01-01T01:00:00Z", dynamics="j2")
    assert later.orbit_set.order == order and 1e-3 < np.sqrt(later.covariance[0, 0]) < 1


def test_the_samples_of_a_box_have_the_tails():
    [found] = orbitset.iod(DATA / "first-pass.csv", sensors=SENSORS)
    box = found.orbit_set
    states = box.sample(50_000, seed=2, by_likelihood=True)
    assert_follow(box.moments(), states)
    np.testing.assert_array_equal(states[:5], box.sample(5, seed=2, by_likelihood=True))

    points = np.random.default_rng(1).normal(0, 1 / 3, (50_000, 6))
    is_inside, extrapolated = (np.abs(points) <= 1).all(axis=1), box.evaluate(points, extrapolate=True)
    assert_follow(box.moments(), extrapolated)
    assert np.isnan(box.evaluate(points[~is_inside])).all() and (~is_inside).sum() > 500
    np.testing.assert_array_equal(box.evaluate(points[is_inside]), extrapolated[is_inside])


def test_mistakes_are_clear_errors():
    x, _ = Taylor.variables([0, 0], order=2)
    for mistake, cause in [
        (lambda: orbitset.moments([]), "one or more polynomials"),
        (lambda: orbitset.moments([x, Taylor(4, 2)]), "of one shape"),
        (lambda: orbitset.moments([[x]]), "a polynomial or a real number"),
        (lambda: orbitset.moments([x], "normal"), '"gaussian" or "uniform"'),
        (lambda: orbitset.moments([x], sigma=math.nan), "positive and finite"),
        (lambda: orbitset.moments([x], "uniform", sigma=1), "take no sigma"),
        (lambda: OrbitSet.from_gaussian("yesterday", STATE, COVARIANCE), "the time"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE[:3], COVARIANCE), r"state must have the shape \(6,\)"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE * 1j, COVARIANCE), "real numbers"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE, SIGMAS), r"covariance must have the shape \(6, 6\)"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE * math.nan, COVARIANCE), "finite"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE, np.tril(COVARIANCE)), "not symmetric"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE, -COVARIANCE), "negative variance"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE, COVARIANCE, order=3), "2, 4 or 6"),
        (lambda: OrbitSet.from_gaussian(EPOCH, STATE, COVARIANCE).mixture(0), "at least one"),
    ]:
        with pytest.raises(orbitset.InputError, match=cause):
            mistake()
