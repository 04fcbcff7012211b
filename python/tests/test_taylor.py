"""The algebra against numpy, scipy and identities."""

import math
import pickle

import astropy.units as u
import numpy as np
import pytest
import scipy.special

import orbitset
from orbitset import Taylor

UNARY = "negative positive absolute square reciprocal sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan arcsin"
UNARY += " arccos arctan sinh cosh tanh arcsinh arctanh degrees radians floor ceil trunc rint sign"
FUNCTIONS = [getattr(np, name) for name in UNARY.split()] + [lambda x: np.arccosh(x + 1)]
FUNCTIONS += [getattr(scipy.special, name) for name in ("erf", "erfc", "gamma", "gammaln", "psi")]
BINARY = [np.add, np.subtract, np.multiply, np.divide, np.power, np.arctan2, np.hypot, np.maximum, np.minimum, np.mod]
POINTS = np.random.default_rng(1).uniform(-0.01, 0.01, (20, 2))


def assert_same(a, b, tolerance=1e-12):
    np.testing.assert_allclose(a.coefficients, b.coefficients, atol=tolerance)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_a_function_is_numpys_near_its_centre(function):
    x, y = Taylor.variables([0.5, 0.8], order=8)
    expected = function((0.5 + POINTS[:, 0]) * (0.8 + POINTS[:, 1]))
    np.testing.assert_allclose(function(x * y).evaluate(POINTS), expected, rtol=1e-11)


@pytest.mark.parametrize("function", BINARY)
def test_a_function_of_two_takes_numbers_on_either_side(function):
    x, y = Taylor.variables([0.5, -0.8], order=8)
    a, b = 0.5 + POINTS[:, 0], -0.8 + POINTS[:, 1]
    for got, expected in [((x, y), (a, b)), ((x, np.int64(3)), (a, 3)), ((np.float32(0.25), x), (0.25, a))]:
        np.testing.assert_allclose(function(*got).evaluate(POINTS), function(*expected), rtol=1e-11)


@pytest.mark.parametrize(("order", "nvars"), Taylor.SHAPES)
def test_each_shape_keeps_the_identities(order, nvars):
    variables = Taylor.variables(np.linspace(0.2, 0.7, nvars), order)
    x = sum(variables) / nvars
    assert len(x.coefficients) == math.comb(order + nvars, nvars) == len(x.exponents)
    assert_same(np.sin(x) ** 2 + np.cos(x) ** 2, Taylor(order, nvars, [1]))
    assert_same(2**x, np.exp(x * math.log(2)))
    assert_same(1 - (1 - x) / x * x, x, 1e-9)
    mapped = [own + np.sin(x) ** 2 for own in variables]
    inverse = orbitset.invert(mapped)
    for own, variable in zip(mapped, variables, strict=True):
        assert_same(own.compose(inverse) - own.constant, variable - variable.constant, 1e-10)
    assert pickle.loads(pickle.dumps(mapped[0])) == mapped[0] != mapped[0] + variables[0] - variables[0].constant


def test_arrays_of_polynomials():
    r = np.array(Taylor.variables([3.0, 4.0, 12.0], order=2))
    length = np.linalg.norm(r)
    np.testing.assert_allclose(length.gradient, [3 / 13, 4 / 13, 12 / 13])
    np.testing.assert_allclose(length.hessian, (np.eye(3) - np.outer(length.gradient, length.gradient)) / 13)
    assert_same(np.cross(r, [1, 2, 3]) @ r, Taylor(2, 3))
    assert_same((np.array([1.0, 2.0]) * length)[1], (length / np.array([1.0, 0.5]))[1])
    assert_same(np.sin(r)[1], r[1].sin())
    assert orbitset.where(length > 12, r, 0.0)[0] == r[0] and max(r) == r[2]


def test_calculus_and_bounds():
    x, y = Taylor.variables([0.0, 0.0], order=4)
    p = 1 + x * y**2 - x**2
    assert (p.coefficient([1, 2]), p.coefficient([9, 0]), str(p)) == (1, 0, "1 - 1 x0^2 + 1 x0 x1^2")
    assert p.derivative(1) == 2 * x * y and p.integral(1).derivative(1) == p and p.truncate(2) == 1 - x**2
    assert p.substitute(1, 2.0) == 1 + 4 * x - x**2 and p.evaluate([1, 2]) == 4
    # The least is at x = -1, y = ±1, and the greatest at x = 1/2, y = ±1.
    np.testing.assert_allclose(p.bounds(1e-3), [-1, 1.25], atol=2e-3)
    assert p.bounds()[0] <= -1 and p.bounds()[1] >= 1.25
    [t] = Taylor.variables([0.0], order=4)
    assert p.compose([t, 2 * t]) == 1 + 4 * t**3 - t**2 and (t**2).compose([x + y]) == (x + y) ** 2
    assert p.reshape(2, 1) == Taylor(2, 1, [1, 0, -1]) and np.isnan(np.sqrt(x).coefficients).all()


def test_mistakes_are_clear_errors():
    x, y = Taylor.variables([1.0, 2.0], order=4)
    for mistake, cause in [
        (lambda: Taylor.variables([0.0] * 50, order=4), "order 4 in 50 variables"),
        (lambda: x + Taylor(2, 2), "differ in their order"),
        (lambda: x.derivative(2), "no variable 2"),
        (lambda: x.compose([y]), "expected 2 polynomials"),
        (lambda: x.evaluate([1, 2, 3]), "a point is 2 numbers"),
        (lambda: Taylor(1, 1, [1, 2, 3]), "only 2 coefficients"),
        (lambda: orbitset.invert([]), "one polynomial for each variable"),
        (lambda: orbitset.invert([x + y, x + y]), "singular|inverse"),
    ]:
        with pytest.raises(orbitset.InputError, match=cause):
            mistake()
    for mistake in (
        lambda: math.sin(x),
        lambda: x + "1",
        lambda: x * 1j,
        lambda: np.spacing(x),
        lambda: x * (5 * u.m),
        lambda: (5 * u.m) * x,
    ):
        with pytest.raises(TypeError):
            mistake()
