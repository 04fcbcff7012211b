"""Splitting during an integration, at order 14: a box of starts on an ellipse of eccentricity 0.5, which shears into an arc.

The units make the perigee's distance and the gravitational parameter 1.
"""

from typing import Any

import numpy as np

import orbitset


def kepler(_time: Any, state: Any) -> list[Any]:
    x, y, vx, vy = state
    pull = -((x * x + y * y) ** -1.5)
    return [vx, vy, pull * x, pull * y]


def start(a: Any, b: Any) -> list[Any]:
    return [1 + 0.008 * a, 0.08 * b, 0, 1.5**0.5]


def main() -> None:
    for time in (10, 18, 36):
        flow = orbitset.split_flow(kepler, (0, time), start(*orbitset.Taylor.variables([0, 0], order=14)), 1e-4)
        print(f"time {time}: {len(flow.patches)} domains")

        exact = orbitset.integrate(kepler, (0, time), start(0.9, -0.9)).y
        assert flow.is_accurate and np.linalg.norm((flow.evaluate([0.9, -0.9]) - exact)[:2]) < 1e-4


if __name__ == "__main__":
    main()
