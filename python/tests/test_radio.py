"""Frequencies go through tables, and the options for them through keywords."""

import astropy.units as u
import numpy as np
from conftest import DATA

import orbitset

RADIO, LAUNCH = DATA / "radio.toml", DATA / "launch.tle"


def test_simulated_curves_give_their_object_and_their_transmitter() -> None:
    heard = orbitset.simulate(
        sensors=RADIO, tle=DATA / "cubesat.tle", hours=36, cadence=20, frequency_offset=2300, frequency_drift=-1.4
    )
    # A quantity is turned into the unit of its column's name.
    table = {"time": heard["time"], "frequency_hz": np.asarray(heard["frequency_hz"]) / 1e6 * u.MHz}
    [joined] = orbitset.identify(table, sensors=RADIO, catalogue=LAUNCH, join=True, solve_for="time-bias")
    assert 90303 in [candidate.number for candidate in joined.candidates[:1]]

    fitted = orbitset.fit(table, sensors=RADIO, guess=LAUNCH)
    [found] = [own for own in fitted.parameters if own.name == "frequency.transmitted_hz"]
    assert abs(found.value - 437_252_300) < 4 * found.sigma and fitted.residuals[0].unit == "hz"
    assert fitted.guesses[0].won and fitted.guesses[0].number == 90303
