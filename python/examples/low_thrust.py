"""A low-thrust spiral with its mass: seven states, expanded in the engine's thrust and exhaust speed."""

from typing import Any

import numpy as np

import orbitset

MU_EARTH, DAY = 398600.4415, 86400.0


def rates(_time: Any, state: Any, thrust: Any, exhaust_speed: Any) -> list[Any]:
    """Position, velocity and mass, in km, s and kg, under a thrust along the velocity, kN."""
    position, velocity, mass = state[:3], state[3:6], state[6]
    pull = -MU_EARTH * (position @ position) ** -1.5
    push = thrust / (mass * np.sqrt(velocity @ velocity))
    return [*velocity, *(pull * position + push * velocity), -thrust / exhaust_speed]


def spiral(of_thrust: Any, of_speed: Any) -> tuple[Any, Any]:
    """The semi-major axis and the mass after two days. The arguments run from -1 to 1."""
    # 0.5 N ± 2 %, at 16 km/s ± 5 %.
    engine = 5e-4 * (1 + 0.02 * of_thrust), 16 * (1 + 0.05 * of_speed)
    end = orbitset.integrate(rates, (0, 2 * DAY), [7000, 0, 0, 0, 6, 4.6, 500], args=engine).y
    return 1 / (2 / np.sqrt(end[:3] @ end[:3]) - end[3:6] @ end[3:6] / MU_EARTH), end[6]


def main() -> None:
    axis, mass = spiral(*orbitset.Taylor.variables([0, 0], order=6))
    print("axis: {:.1f} to {:.1f} km".format(*axis.bounds()))
    print("mass: {:.3f} to {:.3f} kg".format(*mass.bounds()))

    # One flow map stands for every engine. The mass falls evenly, which checks it.
    assert abs(axis.evaluate([1, -1]) - spiral(1, -1)[0]) < 1e-3
    assert abs(mass.evaluate([1, -1]) - (500 - 5.1e-4 / 15.2 * 2 * DAY)) < 1e-6


if __name__ == "__main__":
    main()
