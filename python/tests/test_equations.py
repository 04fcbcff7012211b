"""`integrate`, `split` and `split_flow`, against closed forms."""

import math
import signal

import numpy as np
import pytest

import orbitset
from orbitset import InputError, Taylor, integrate, split, split_flow


def spring(_, y):
    return [y[1], -y[0]]


def test_numbers_give_numbers_at_the_end_and_along_the_way():
    end = integrate(lambda t, y: y * np.cos(t), (1, -2), [1, 2], times=[-2, 0, 1])
    assert (end.t, end.has_crossed, end.times.tolist(), end.y.dtype) == (-2, False, [1, 0, -2], float)
    np.testing.assert_allclose(end.states, np.outer(np.exp(np.sin(end.times) - np.sin(1)), [1, 2]), rtol=1e-10)
    np.testing.assert_array_equal(end.y, end.states[-1])


@pytest.mark.parametrize("order", [4, 5])
def test_a_parameter_that_is_a_polynomial_moves_the_state_and_the_crossing(order):
    rate, size = (1 + 0.1 * x for x in Taylor.variables([0, 0], order))
    problem = (lambda _, y, k, rate: [y[1], -k * rate**2 * y[0]], (0, 9), [size, 0])
    end = integrate(*problem, args=(1, rate), event=lambda _, y, *args: y[0], times=[1, 8])
    assert end.has_crossed and end.times.tolist() == [1]
    for found, wanted in (
        (end.t, 1.5 * np.pi / rate),
        (end.y[1], size * rate),
        (end.states[0, 0], size * np.cos(rate)),
    ):
        np.testing.assert_allclose(found.coefficients, wanted.coefficients, atol=1e-9)
    assert integrate(*problem, args=(1, rate), event=lambda *_: -1).t == rate * 0 + 9


def test_an_event_may_fall_as_in_scipy():
    def event(_, y):
        return y[0]

    event.direction = -1
    assert integrate(spring, (0, 9), [1, 0], event=event).t == pytest.approx(np.pi / 2, abs=1e-11)


def test_a_short_pulse_is_found_with_a_longest_step():
    pulse = integrate(lambda t, _: [orbitset.where((t > 61) & (t < 62), 1, 0)], (0, 100), [0], max_step=0.5)
    assert pulse.y[0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("nvars", "order"), [(2, 4), (4, 7)])
def test_a_split_function_holds_its_tolerance_everywhere(nvars, order):
    def f(x):
        return [1 / (1.5 + x[0]) + x[-1], np.sin(2 * x[1]), 3]

    found, points = split(f, nvars, order, [1e-4, 1e-3, 1]), np.random.default_rng(1).uniform(-1, 1, (500, nvars))
    assert found.is_accurate and sum(np.prod(own.half_width) for own in found.patches) == 1
    assert (abs(found.evaluate(points) - [f(own) for own in points]).max(axis=0) < [1e-4, 1e-3, 1e-15]).all()
    assert np.isnan(found.evaluate([1.1] * nvars)).all()
    patch = found.patches[-1]
    assert patch.polynomials[0].constant == pytest.approx(f(patch.centre)[0]) and 0 < patch.error[0] < 1e-4


def test_a_limit_is_a_warning():
    with pytest.warns(orbitset.OrbitWarning, match="max_domains ran out"):
        assert not split(lambda x: np.sin(9 * x), 1, 3, 1e-9, max_domains=4).is_accurate


def test_a_flow_is_split_on_the_way_or_as_a_function():
    def logistic(_, y):
        return y - y * y

    def start(x):
        return 0.1 + 0.09 * x

    points = np.linspace(-1, 1, 201)[:, None]
    for found in (
        split_flow(logistic, (0, 4), [start(*Taylor.variables([0], 7))], 1e-8),
        split(lambda x: integrate(logistic, (0, 4), start(x)).y, 1, 7, 1e-8),
    ):
        assert found.is_accurate and len(found.patches) > 2
        np.testing.assert_allclose(found.evaluate(points), 1 / (1 + (1 / start(points) - 1) * np.exp(-4)), atol=1e-8)


@pytest.mark.parametrize(
    ("call", "error", "text"),
    [
        (lambda: integrate(spring, (0, 1), [1, 0, 0]), InputError, "gives 2 values: expected 3"),
        (lambda: integrate(spring, (0, 1), []), InputError, "the start"),
        (lambda: integrate(spring, (0, 1, 2), [1, 0]), InputError, "the span"),
        (lambda: integrate(spring, (0, math.inf), [1, 0]), InputError, "not finite"),
        (lambda: integrate(spring, (0, 1), [1, 0], tolerance=-1), InputError, "tolerance"),
        (lambda: integrate(spring, (0, 1), [1, 0], times=[2]), InputError, "within the span"),
        (lambda: integrate(spring, (0, 1), [Taylor(3, 4), Taylor(4, 3)]), InputError, "differ"),
        (lambda: integrate(lambda _, y: y * y, (0, 2), [1]), orbitset.Failed, "stalls at the time [01]"),
        (lambda: integrate(lambda _, y: [math.sin(y[0])], (0, 2), [1]), orbitset.TraceError, "numpy's functions"),
        (lambda: integrate(lambda _, y: y * Taylor(1, 1), (0, 2), [1]), orbitset.TraceError, "args"),
        (lambda: split(lambda x: [], 1, 2, 1e-3), InputError, "no value"),
        (lambda: split(lambda x: x, 2, 2, [1, 2, 3]), InputError, "tolerance"),
        (lambda: split(lambda x: x, 40, 40, 1), InputError, "30000 coefficients"),
        (lambda: split(lambda x: x, 1, 2, 1, max_domains=0), InputError, "max_domains"),
        (lambda: split_flow(spring, (0, 1), [1, 0], 1e-3), InputError, "no polynomial"),
    ],
)
def test_a_mistake_is_named(call, error, text):
    with pytest.raises(error, match=text):
        call()


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs an alarm")
def test_an_endless_integration_can_be_interrupted():
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            integrate(spring, (0, 1e12), [1, 0], max_steps=10**15)
    finally:
        signal.signal(signal.SIGALRM, before)
