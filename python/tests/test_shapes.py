"""Shapes that are not compiled in, against closed forms and against those that are."""

import math
import pickle

import numpy as np
import pytest
from scipy import special

import orbitset
from orbitset import Taylor

SMOOTH = [
    *(np.sqrt, np.cbrt, np.exp, np.exp2, np.expm1, np.log, np.log2, np.log10, np.log1p, np.sin, np.cos, np.tan),
    *(np.arcsin, np.arccos, np.arctan, np.sinh, np.cosh, np.tanh, np.arcsinh, np.arctanh, np.reciprocal, abs),
    *(special.erf, special.erfc, special.gamma, special.gammaln, special.psi),
]


@pytest.mark.parametrize("shape", [(100, 1), (25, 2), (18, 3), (17, 3), (7, 5), (12, 6), (2, 198), (1, 500)])
def test_a_product_of_exponentials_has_its_known_coefficients(shape):
    slopes, x = np.linspace(0.5, 1.5, shape[1]), Taylor.variables(np.zeros(shape[1]), shape[0])
    half = np.exp(np.dot(slopes, x) / 2)
    known = np.prod(slopes**half.exponents / special.factorial(half.exponents), axis=1)
    assert len(known) == math.comb(sum(shape), shape[0])
    np.testing.assert_allclose((half * half).coefficients, known, rtol=1e-12)


def test_every_operation_agrees_with_that_of_a_compiled_shape():
    def results(x, y):
        own = 0.4 + 0.1 * x - 0.2 * x * y + 0.15 * y
        pairs = [
            np.arctan2(own, y - 1),
            np.hypot(own, y),
            own ** (2 + y),
            own**-3,
            own / (y - 2),
            (own + 7) % 2,
            1 - own,
        ]
        calculus = [own.derivative(1), np.exp(own).integral(0), (own * x).substitute(1, 0.3), np.sin(own).truncate(2)]
        return [*(f(own) for f in SMOOTH), special.gamma(own - 2), special.psi(own - 2), *pairs, *calculus]

    def maps(x, y, *rest):
        return [
            *orbitset.invert([np.sin(x) + y * y, np.exp(x + y), *rest])[:2],
            (x * x * y).compose([1 + y, x * y, *rest]),
        ]

    compiled, free = Taylor.variables([0, 0], 6), Taylor.variables([0] * 4, 6)
    assert (6, 2) in Taylor.SHAPES and (6, 4) not in Taylor.SHAPES
    for wanted, found in zip(results(*compiled) + maps(*compiled), results(*free[:2]) + maps(*free), strict=True):
        np.testing.assert_allclose(found.coefficients, wanted.reshape(6, 4).coefficients, rtol=1e-11, atol=1e-13)
        assert found.evaluate([0.3, -0.2, 1, 1]) == pytest.approx(wanted.evaluate([0.3, -0.2]))
        assert found.bounds() + found.bounds(1e-6) == pytest.approx(wanted.bounds() + wanted.bounds(1e-6), abs=2e-6)
        np.testing.assert_allclose(found.hessian[:2, :2], wanted.hessian, atol=1e-12)
        assert pickle.loads(pickle.dumps(found)) == found
    own = free[0] * free[3] ** 2 - 2
    assert (str(own), own.coefficient([1, 0, 0, 2]), own.coefficient([5, 0, 0, 2])) == ("-2 + 1 x0 x3^2", 1, 0)


def test_where_there_is_no_expansion_every_coefficient_is_nan():
    x = Taylor.variables([0] * 5, 3)[0]
    for own in (np.sqrt(x), 1 / x, x / 0, abs(x), np.log(x) * (x - x), x * np.log(x)):
        assert np.isnan(own.coefficients).all()


def test_shapes_do_not_mix_and_have_a_stated_limit():
    with pytest.raises(orbitset.InputError, match="differ"):
        Taylor(3, 4) * Taylor(4, 4)
    assert len(Taylor(1, 29_999).coefficients) == 30_000
    for shape in ((0, 2), (2, 0), (256, 1), (1, 30_000), (200, 2**62)):
        with pytest.raises(orbitset.InputError, match="at most 30000 coefficients"):
            Taylor(*shape)
