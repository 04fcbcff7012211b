"""Arithmetic on the conditions of a traced formula gives what numpy gives, or is refused."""

import itertools
import operator

import numpy as np
import pytest
import scipy.special

import orbitset
from orbitset import Force

NOW = "2022-01-23T01:00:00"
STATES = [np.array([a, b, 0.5, -2.0, 3.0, a]) for a, b in itertools.product([1.5, -1.5], repeat=2)]

OPERANDS = [
    lambda s: s[0] > 0,
    lambda s: s[1] > 0,
    lambda s: 1 + 2 * (s[1] > 0),
    lambda s: np.where(s[0] > 0, s[1] > 0, False),
    lambda s: np.maximum(s[0] > 0, s[1] > 0),
    lambda s: s[2],
    *(lambda s, own=own: own for own in (True, np.False_, 2, -1, 0.5)),
]
UNARY = [operator.neg, operator.pos, operator.invert, abs, scipy.special.erf, scipy.special.expit]
UNARY += [np.sqrt, np.exp, np.square, np.reciprocal, np.sign, np.floor, np.rint, np.logical_not, np.degrees]
BINARY = [operator.add, operator.sub, operator.mul, operator.truediv, operator.floordiv, operator.mod, operator.pow]
BINARY += [operator.and_, operator.or_, operator.xor, operator.lt, operator.eq]
BINARY += [np.maximum, np.minimum, np.hypot, np.arctan2, np.logical_and, np.copysign, np.heaviside, np.float_power]


def agrees_or_is_refused(function):
    """Whether it was recorded. Where numpy has no answer, there is none to differ from."""
    try:
        with np.errstate(all="ignore"):
            force = Force(lambda s, t: [function(s), 0, 0])
    except (orbitset.TraceError, TypeError):
        return False
    for state in STATES:
        with np.errstate(all="ignore"):
            try:
                expected = float(function(state))
            except (TypeError, ValueError):
                continue
        found = force(state, NOW)[0]
        # A record has no whole numbers, and so may have -0.0 for 0.
        if not np.isinf([found, expected]).all():
            np.testing.assert_allclose(found, expected, rtol=1e-14, atol=1e-15)
    return True


@pytest.mark.parametrize("function", UNARY + BINARY, ids=lambda own: own.__name__)
def test_no_function_differs_from_numpy_in_silence(function):
    for operands in itertools.product(OPERANDS, repeat=1 if function in UNARY else 2):
        if any(own in OPERANDS[:6] for own in operands):
            # A second step shows whether the result has numpy's type too.
            for then in (lambda x, s: x, lambda x, s: x + (s[0] > 0), lambda x, s: ~x, lambda x, s: np.reciprocal(x)):
                agrees_or_is_refused(lambda s, own=operands, then=then: then(function(*(one(s) for one in own)), s))


@pytest.mark.parametrize(
    "function",
    [
        lambda s: (s[0] > 0) * s[2] + (s[1] > 0) * (s[3] < 0) * s[4],
        lambda s: 1.0 * (s[0] > 0) + (s[1] > 0),
        lambda s: 1 - (s[0] > 0) - 2 * (s[1] > 0) + (s[0] > 0) / 2,
        lambda s: sum(own > 0 for own in s) % 2,
        lambda s: np.sum(s > 0) + np.mean(s < 0) + np.cumsum(s > 0)[2] + np.prod(s[:2] > 0),
        lambda s: (s > 0).reshape(2, 3).sum(axis=0) @ s[:3] + (s > 0) @ s,
        lambda s: ~((s[0] > 0) & True | (s[1] > 0) * (s[2] > 0)),
        lambda s: np.heaviside(s[0], 0) + np.heaviside(s[1], 1),
    ],
)
def test_the_usual_idioms_are_recorded(function):
    assert agrees_or_is_refused(function)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda s: (s[0] > 0) + (s[1] > 0), "sum of two conditions"),
        (lambda s: ((s[:3] > 0) + (s[3:] > 0))[0], "sum of two conditions"),
        (lambda s: np.sum([s[0] > 0, s[1] > 0]), "sum of two conditions"),
        (lambda s: (s[:3] > 0) @ (s[3:] > 0), "sum of two conditions"),
        (lambda s: np.diff(s > 0)[0], "refused by numpy"),
        (lambda s: np.exp(s[0] > 0), "few digits"),
        (lambda s: ~(1 * (s[0] > 0)), "only conditions"),
        (lambda s: np.reciprocal(1 + (s[0] > 0)), "rules for integers"),
    ],
)
def test_a_refusal_names_its_cause(function, cause):
    with pytest.raises(orbitset.TraceError, match=cause):
        Force(lambda s, t: [function(s), 0, 0])
