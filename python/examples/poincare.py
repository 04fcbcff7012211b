"""A Poincaré map of the Earth and Moon's three-body problem, and the distant retrograde orbit that is its fixed point.

The axes turn with the Moon, and its distance and rate are 1.
"""

from typing import Any

import numpy as np

import orbitset

MOON, JACOBI = 0.012150585, 2.93


def rates(_time: Any, state: Any) -> list[Any]:
    x, y, vx, vy = state
    earth, moon = (mass * ((x - at) ** 2 + y * y) ** -1.5 for mass, at in ((1 - MOON, -MOON), (MOON, 1 - MOON)))
    return [vx, vy, 2 * vy + x - earth * (x + MOON) - moon * (x - 1 + MOON), y - 2 * vx - (earth + moon) * y]


def next_crossing(x: Any, vx: Any) -> tuple[Any, Any]:
    """From one upward crossing of the x axis to the next: `x` and `vx` there, and the time between."""
    potential = (1 - MOON) / abs(x + MOON) + MOON / abs(x - 1 + MOON)
    vy = np.sqrt(x * x + 2 * potential - vx * vx - JACOBI)
    stop = orbitset.integrate(rates, (0, 20), [x, 0, vx, vy], event=lambda _time, state: state[1])
    assert stop.has_crossed
    return stop.y[[0, 2]], stop.t


def main() -> None:
    start = orbitset.Taylor.variables([0.81, 0], order=6)
    end, period = next_crossing(*start)

    # The fixed point is where the map's displacement is zero, which its inverse gives with no further integration.
    displacement = list(end - start)
    shift = [own.evaluate([-one.constant for one in displacement]) for own in orbitset.invert(displacement)]
    fixed = [own.evaluate(shift) for own in start]
    half_trace = (end[0].derivative(0) + end[1].derivative(1)).evaluate(shift) / 2
    print(f"periodic orbit: x = {fixed[0]:.6f}, with a period of {period.evaluate(shift):.4f}")
    print(f"its neighbours turn by {np.degrees(np.arccos(half_trace)):.1f} degrees in each period")

    assert np.linalg.norm(next_crossing(*fixed)[0] - fixed) < 1e-7


if __name__ == "__main__":
    main()
