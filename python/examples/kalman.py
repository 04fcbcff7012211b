"""A high-order Kalman filter against the extended one, on a sparse radar pass. It is `examples/kalman.rs`.

Each step expands the motion and the measurements in the state's error, and takes their exact mean and covariance. At
order 1 that is the extended filter, which takes the curvature of a precise range for information.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import orbitset

MU = 398_600.4415
START = np.array([6900.0, -1800.0, 0.0, 1.1, 4.2, 6.1])
START_SIGMAS = np.array([20.0, 20.0, 20.0, 0.02, 0.02, 0.02])
# The Earth's rotation is left out.
SITE = np.array([6150.0, -200.0, 1680.0])
# Of the range, km, and of two angles, rad.
SIGMAS = np.array([0.005, 2e-3, 2e-3])
STEP_S, STEPS, TRIALS = 90.0, 6, 40


def advance(state: Any) -> Any:
    """One step of two-body motion, by Kepler's equation in the change of eccentric anomaly."""
    position, velocity = state[:3], state[3:]
    radius = np.sqrt(position @ position)
    axis = 1 / (2 / radius - velocity @ velocity / MU)
    rate = np.sqrt(MU / axis**3)
    e_cos, e_sin = 1 - radius / axis, position @ velocity / (rate * axis**2)
    turn = rate * STEP_S
    for _ in range(4):
        sin, cos = np.sin(turn), np.cos(turn)
        turn = turn - (turn - e_cos * sin + e_sin * (1 - cos) - rate * STEP_S) / (1 - e_cos * cos + e_sin * sin)
    sin, versine = np.sin(turn), 1 - np.cos(turn)
    later = position * (1 - axis / radius * versine) + velocity * (STEP_S - (turn - sin) / rate)
    ratio = axis / np.sqrt(later @ later)
    return np.concatenate([later, position * (-rate * sin * ratio * axis / radius) + velocity * (1 - ratio * versine)])


def measure(state: Any) -> Any:
    x, y, z = line = state[:3] - SITE
    return np.array([np.sqrt(line @ line), np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])


def step(mean: Any, covariance: Any, measured: Any, order: int) -> tuple[Any, Any]:
    errors = orbitset.Taylor.variables(np.zeros(6), order)
    state = advance(mean + np.linalg.cholesky(covariance) @ errors)
    joint = orbitset.moments([*state, *measure(state)])
    cross = joint.covariance[:6, 6:]
    gain = cross @ np.linalg.inv(joint.covariance[6:, 6:] + np.diag(SIGMAS**2))
    return joint.mean[:6] + gain @ (measured - joint.mean[6:]), joint.covariance[:6, :6] - gain @ cross.T


def gaussians() -> Iterator[float]:
    """The same in any language: Lehmer's generator, and Box and Muller's transform."""
    modulus, last = 2**31 - 1, 20_240_101
    while True:
        first = last * 48_271 % modulus
        last = first * 48_271 % modulus
        yield math.sqrt(-2 * math.log(first / modulus)) * math.cos(math.tau * last / modulus)


def trials(order: int) -> tuple[float, float]:
    """The root mean square of the last error in position, m, and of that of the state in the filter's own sigmas."""
    noise, squares = gaussians(), np.zeros(2)
    for _ in range(TRIALS):
        truth = START + START_SIGMAS * np.fromiter(noise, float, 6)
        mean, covariance = START, np.diag(START_SIGMAS**2)
        for _ in range(STEPS):
            truth = advance(truth)
            mean, covariance = step(mean, covariance, measure(truth) + SIGMAS * np.fromiter(noise, float, 3), order)
        error = mean - truth
        squares += error[:3] @ error[:3] * 1e6, error @ np.linalg.solve(covariance, error) / 6
    metres, sigmas = np.sqrt(squares / TRIALS)
    return metres, sigmas


def main() -> None:
    extended, second = trials(1), trials(2)
    for name, (metres, sigmas) in (("extended", extended), ("second-order", second)):
        print(f"the {name} filter ends {metres:.0f} m off, at {sigmas:.1f} of its own sigmas")
    assert second[0] < extended[0] / 2 and second[1] < 1.5 and extended[1] > 5


if __name__ == "__main__":
    main()
