"""Partial inversion, norms, text, matrices and mixed arrays, against DACEyPy's output, numpy and closed forms."""

import math
import pickle

import numpy as np
import pytest
import scipy.special

import orbitset
from orbitset import Taylor

# As DACEyPy prints 1.5 - 2 x + 1e-120 y + x y³ / 3.
DACE_TEXT = """\
     I  COEFFICIENT              ORDER EXPONENTS
     1    1.5000000000000000e+00   0   0  0
     2   9.9999999999999998e-121   1   0  1
     3   -2.0000000000000000e+00   1   1  0
     4    3.3333333333333331e-01   4   1  3
------------------------------------------------"""


def values(polynomials, point):
    return np.vectorize(lambda own: own.evaluate(point), otypes=[float])(np.asarray(polynomials))


def test_partial_inversion_leaves_the_parameters():
    # A sphere cut by a plane, as z and x of y.
    x, y, z = Taylor.variables([1.0, 0.5, 2.0], order=6)
    dz, dx = orbitset.invert([x * x + y * y + z * z, x - y], unknowns=[2, 0])
    point = [0.01, 0.02, -0.03]
    assert dx.evaluate(point) == pytest.approx(0.03)
    assert 2 + dz.evaluate(point) == pytest.approx(math.sqrt(5.25 - 0.03 - 1.03**2 - 0.52**2), abs=1e-11)


def test_norms_are_daces():
    x, y = Taylor.variables([0, 0], order=4)
    p = np.log(1 + x / 2 + y / 4)
    np.testing.assert_allclose(p.order_norms(), [0, 0.5, 0.125, 0.0625, 0.03125])
    np.testing.assert_allclose(p.order_norms("sum"), [0, *(0.75**k / k for k in range(1, 5))])
    assert p.next_order_estimate() == pytest.approx(0.01104854)
    assert p.convergence_radius(1e-6) == pytest.approx(0.12389759045299817)
    assert x.next_order_estimate() is x.convergence_radius(1e-6) is None


def test_daces_text_goes_in_and_out():
    x, y = Taylor.variables([0, 0], order=4)
    p = 1.5 - 2 * x + 1e-120 * y + x * y**3 / 3
    assert Taylor.from_dace(DACE_TEXT, 4, 2) == p and Taylor.from_dace(DACE_TEXT, 6, 3) == p.reshape(6, 3)
    assert sorted(row[6:] for row in p.to_dace().splitlines()) == sorted(row[6:] for row in DACE_TEXT.splitlines())
    assert Taylor.from_dace((0 * p).to_dace(), 4, 2) == 0


def test_a_format_applies_to_each_coefficient():
    x, y = Taylor.variables([0, 0], order=2)
    p = 1 / 3 - 1234.5 * x + 1e-9 * y * y
    assert f"{p}" == str(p) and f"{p:.2e}" == "3.33e-01 - 1.23e+03 x0 + 1.00e-09 x1^2"
    assert f"{p:+,.1f}" == "+0.3 - 1,234.5 x0 + 0.0 x1^2" and f"{-x:*<10.1f}" == "-1.0 x0***"
    assert (
        f"{x:6}|{0 * x:.1f}|{x * math.inf:.1f}" == "  1 x0|0.0|nan + inf x0 + nan x1 + nan x0^2 + nan x0 x1 + nan x1^2"
    )
    for unfit in ("d", "08.2f", "=8"):
        with pytest.raises(ValueError, match="format"):
            format(p, unfit)


def test_any_coefficient_makes_a_polynomial_nan_or_infinite():
    three = [Taylor(1, 1, [1, last]) for last in (2, math.nan, math.inf)]
    for test, expected in [(np.isfinite, [1, 0, 0]), (np.isnan, [0, 1, 0]), (np.isinf, [0, 0, 1])]:
        found = test(orbitset.array(three))
        assert [test(own) for own in three] == found.tolist() == expected and found.dtype == bool


def test_an_array_mixes_numbers_with_polynomials():
    x, y = Taylor.variables([0.5, 0.8], order=8)
    mixed, point = orbitset.array([[x, 1], [np.float32(0.25), x * y]]), [0.01, -0.02]
    plain = np.array([[0.51, 1], [0.25, 0.51 * 0.78]])
    for formula in (
        np.sin,
        scipy.special.erf,
        lambda a: np.sqrt(np.concatenate([a @ a.T, [[4, 9]]])),
        lambda a: np.arctan2(2, a) - np.linalg.norm(a, axis=0) / a.sum(),
        lambda a: np.exp(np.where(a > 0.45, a, 0)),
        lambda a: a[a < 0.45] ** 2,
    ):
        np.testing.assert_allclose(values(orbitset.array(formula(mixed)), point), formula(plain), rtol=1e-10)
    mixed += 1
    assert not np.isnan(pickle.loads(pickle.dumps(mixed))).any() and mixed[0, 1] == 2
    assert orbitset.array([1, 2]).dtype == float
    assert (x * y).compose([x - 0.5, 0.2]) == x and (x * y).compose([0.5, 0.2]) == 1


def test_a_system_is_solved_in_every_coefficient():
    x, y = Taylor.variables([0.0, 0.0], order=8)
    # The first pivot has no constant part, and the rows have very different units.
    matrix, point = orbitset.array([[x, 2e-12, 1e-12], [1 + y, 3, x * y], [4e9, np.exp(x), 5e9]]), [1e-14, 0.02]
    right = [y, 1.0, 2 - x]
    plain, plain_right = values(matrix, point), values(orbitset.array(right), point)
    np.testing.assert_allclose(values(np.linalg.solve(matrix, right), point), np.linalg.solve(plain, plain_right))
    np.testing.assert_allclose(values(np.linalg.inv(matrix), point), np.linalg.inv(plain))
    np.testing.assert_allclose(
        values(np.linalg.solve(plain, orbitset.array(right)), point), np.linalg.solve(plain, plain_right)
    )

    turn = orbitset.array([[np.sin(x + y), -np.cos(x + y)], [np.cos(x + y), np.sin(x + y)]])
    assert max(own.order_norms().max() for own in (np.linalg.inv(turn) - turn.T).flat) < 1e-13


def test_mistakes_are_clear_errors():
    x, y = Taylor.variables([1.0, 2.0], order=4)
    for mistake, cause in [
        (lambda: orbitset.invert([x], unknowns=[0, 1]), "as many unknowns"),
        (lambda: orbitset.invert([x, y], unknowns=[1, 1]), "different variables, from 0 to 1"),
        (lambda: orbitset.invert([x], unknowns=[-1]), "different variables"),
        (lambda: orbitset.invert([x], unknowns=[2]), "different variables"),
        (lambda: orbitset.invert([x], unknowns=[1]), "singular"),
        (lambda: x.order_norms("mean"), '"max" or "sum"'),
        (lambda: x.convergence_radius(-1), "positive"),
        (lambda: Taylor.from_dace(DACE_TEXT, 2, 2), "line 5: the term is above"),
        (lambda: Taylor.from_dace(DACE_TEXT, 4, 1), "line 3: the term has more variables"),
        (lambda: orbitset.array([x, Taylor(2, 2)]), "of one shape"),
        (lambda: orbitset.array([x, "1"]), "a polynomial or a real number"),
        (lambda: np.linalg.inv(orbitset.array([[x, y]])), "square matrix"),
        (lambda: np.linalg.solve(orbitset.array([[x]]), [1, 2]), "as many rows"),
    ]:
        with pytest.raises(orbitset.InputError, match=cause):
            mistake()
    for singular in ([[x, y], [2, 4]], [[x - 1]], [[x * math.nan]]):
        with pytest.raises(np.linalg.LinAlgError, match="singular or not finite"):
            np.linalg.inv(orbitset.array(singular))
