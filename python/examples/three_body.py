"""Dynamics with no central body: a halo orbit of the Earth and the Moon. It is `examples/three_body.rs`.

States are in km and km/s from their barycentre, in axes that turn with them.
"""

from typing import Any

import numpy as np

import orbitset

MU_EARTH, MU_MOON, DISTANCE, DAY = 398_600.4415, 4902.800_118_457_551, 384_400.0, 86_400
# Where the Earth is along x, km, and how fast the axes turn, rad/s.
EARTH = -DISTANCE * MU_MOON / (MU_EARTH + MU_MOON)
SPIN = np.sqrt((MU_EARTH + MU_MOON) / DISTANCE**3)

# A halo orbit about the first Lagrange point, in units of the distance and of the spin.
TRUTH = DISTANCE * np.array([0.823_385_671_2, 0, -0.0223, 0, 0.134_198_974_4 * SPIN, 0])
PERIOD = np.timedelta64(round(2.746_344_066_5 / SPIN * 1e6), "us")
START = np.datetime64("2022-01-23T00:00:00")
GUESS = [315_000, 400, -8000, 0.005, 0.14, 0]


def three_body(state: Any, time: orbitset.Instant, mu_moon: float = MU_MOON) -> Any:
    x, y, _, vx, vy, _ = state
    total = SPIN * orbitset.vector([SPIN * x + 2 * vy, SPIN * y - 2 * vx, 0])
    for mu, place in ((MU_EARTH, EARTH), (mu_moon, EARTH + DISTANCE)):
        line = state[:3] - [place, 0, 0]
        total = total - mu * np.linalg.norm(line) ** -3 * line
    return total


def camera(state: Any, time: orbitset.Instant) -> dict[str, Any]:
    """Two angles in rad, seen from the Earth's centre."""
    x, y, z = state[:3] - [EARTH, 0, 0]
    return {"longitude": np.arctan2(y, x), "latitude": np.arctan2(z, np.hypot(x, y))}


ARCSEC = np.radians(1 / 3600)
SENSORS = {"camera": orbitset.Sensor(camera, sigma_longitude=ARCSEC, sigma_latitude=ARCSEC)}


def main() -> None:
    dynamics = orbitset.Dynamics(three_body)
    last = orbitset.simulate(state=TRUTH, start=START, at=START + PERIOD, sensors=SENSORS, dynamics=dynamics)
    [end] = last.truth["state"]
    days, miss = PERIOD / np.timedelta64(1, "D"), np.linalg.norm((end - TRUTH)[:3])
    print(f"after {days:.2f} days it is back to within {miss:.1f} km")

    seen = orbitset.simulate(state=TRUTH, at=START + DAY // 4 * np.arange(20), sensors=SENSORS, dynamics=dynamics)
    fitted = orbitset.fit(seen, sensors=SENSORS, dynamics=dynamics, guess=GUESS)
    print(f"x is {fitted.state[0]:.1f} km, within {fitted.lower[0]:.1f} to {fitted.upper[0]:.1f}")

    [later] = orbitset.predict(fitted, at=START + PERIOD, process_noise=0)
    print(f"one revolution later it is within {later.lower[0]:.1f} to {later.upper[0]:.1f}")
    assert fitted.lower[0] < TRUTH[0] < fitted.upper[0] and later.lower[0] < end[0] < later.upper[0]


if __name__ == "__main__":
    main()
