"""Recorded forces and sensors in whole jobs, against the truth and against the built-in ones."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from conftest import command

import orbitset
from orbitset import Force, Sensor, Unknown

pytestmark = pytest.mark.filterwarnings("error::orbitset.OrbitWarning")
START = np.datetime64("2022-01-23T00:00:00")
TRUTH = np.array([-12_000, 16_000, 17_000, -1.0, -3.1, 2.1])
TIMES = START + np.add.outer([0, 5400, 10_800], 60 * np.arange(15)).ravel()
SITE = {"lat_deg": 44.0, "lon_deg": 5.5, "height_m": 180.0}
RADAR = {"radar": SITE | {"sigma_angle_arcsec": 20, "sigma_range_m": 10}}


def holds(result, state):
    return np.all((result.lower <= state) & (state <= result.upper))


def thrust(state, time, size, tilt_deg=0.0):
    along, normal = (own / np.linalg.norm(own) for own in (state[3:], np.cross(state[:3], state[3:])))
    return size * (along * np.cos(np.radians(tilt_deg)) + normal * np.sin(np.radians(tilt_deg)))


def ranging(state, time, scale=1.0):
    line = state[:3] - time.site(**SITE)[:3]
    return {
        "ra_deg": np.degrees(np.arctan2(line[1], line[0])),
        "dec_deg": np.degrees(np.arcsin(line[2] / np.linalg.norm(line))),
        "range_km": np.linalg.norm(line) * scale**3,
    }


def true_at(time, forces):
    return orbitset.simulate(state=TRUTH, start=START, at=time, sensors=RADAR, forces=forces).truth["state"][0]


def test_a_force_moves_the_orbit_as_newton_says():
    push = np.array([1e-6, -2e-6, 3e-6])
    moved = true_at(START + 100, Force(lambda state, time: push)) - true_at(START + 100, None)
    halves = [Force(lambda state, time, share=0.5: push * share)] * 2
    np.testing.assert_allclose(true_at(START + 100, halves) - true_at(START + 100, None), moved, rtol=1e-6)
    np.testing.assert_allclose(moved, np.concatenate([push * 100**2 / 2, push * 100]), rtol=1e-3)


@pytest.mark.parametrize(
    "is_on",
    [
        lambda time: (time > START + 3000) & (time < START + 3002),
        lambda time: (time - START >= 3000) & (3002 > time - START),
        lambda time: abs(time - (START + 3001)) < 1,
    ],
)
def test_a_burn_far_shorter_than_a_step_is_felt(is_on):
    push = np.array([1e-3, 0, 0])
    burn = Force(lambda state, time: orbitset.where(is_on(time), push, 0.0))
    moved = true_at(START + 3100, burn) - true_at(START + 3100, None)
    np.testing.assert_allclose(moved[3:], 2 * push, atol=1e-6)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_force_runs_on_each_order(order):
    force = Force(thrust, size=1e-5)
    seen = orbitset.simulate(state=TRUTH, at=TIMES[:15], sensors=RADAR, forces=force)
    [result] = orbitset.iod(seen, sensors=RADAR, forces=force, order=order)
    assert holds(result, TRUTH) and holds(orbitset.predict(result, at=TIMES[-1])[0], true_at(TIMES[-1], force))


def test_constants_are_estimated_and_go_with_the_result():
    true = Force(thrust, size=2e-6, tilt_deg=30)
    seen = orbitset.simulate(state=TRUTH, at=TIMES, sensors=RADAR, forces=true)
    unknown = Force(thrust, size=Unknown(1e-6, 1e-6), tilt_deg=Unknown(10, 20))
    fitted = pickle.loads(pickle.dumps(orbitset.fit(seen, sensors=RADAR, forces=unknown, save="thrust.set")))
    for name, value, most in [("thrust.size", 2e-6, 1e-7), ("thrust.tilt_deg", 30, 3)]:
        assert abs(fitted.constants[name][0] - value) < 3 * fitted.constants[name][1] < 3 * most

    later = START + 13_000
    assert holds(orbitset.predict(fitted, at=later)[0], true_at(later, true))
    assert orbitset.predict("thrust.set", at=later, forces=unknown) == orbitset.predict(fitted, at=later)
    more = orbitset.simulate(state=TRUTH, start=START, at=later + 60 * np.arange(5), sensors=RADAR, forces=true, seed=2)
    assert orbitset.predict(fitted, observations=more, sensors=RADAR)[0].compatible
    assert (
        orbitset.fit(more, sensors=RADAR, prior=fitted).constants["thrust.size"][1] < fitted.constants["thrust.size"][1]
    )
    fitted.write(oem="thrust.oem", span=3, step=10_800)
    last = np.array(Path("thrust.oem").read_text().split()[-6:], dtype=float)
    assert np.linalg.norm((last - true_at(START + 10_800, true))[:3]) < 2

    assert orbitset.identify(more, sensors=RADAR, catalogue=fitted)[0].candidates
    with pytest.warns(orbitset.OrbitWarning) as caught:
        orbitset.predict(fitted, at=later, forces=Force(thrust, size=0))
    assert "is not among the forces" in str(caught[0].message)

    # Without its force, the stored set would give a wrong orbit.
    with pytest.raises(orbitset.InputError, match="needs it again"):
        orbitset.predict("thrust.set", at=later)
    assert "needs it again" in command("predict", "thrust.set", "--at", later).stderr
    with pytest.warns(orbitset.OrbitWarning, match="thrust.* is uncertain"):
        orbitset.iod(seen.track("T0001"), sensors=RADAR, forces=unknown)


def test_a_formula_is_the_built_in_sensor_that_it_copies():
    sigmas = {"sigma_angle_arcsec": 5, "sigma_range_m": 10, "bias_range_m": 300}
    built_in, own = {"radar": SITE | sigmas | {"light_time": False}}, {"radar": Sensor(ranging, **SITE, **sigmas)}
    truth = [3000, 12_000, 14_000, -4.0, 0.5, 1.0]
    options = {"state": truth, "hours": 5, "cadence": 300, "measure": ["ra-dec", "range"], "output": "seen.csv"}
    assert orbitset.simulate(sensors=own, **options)["time"].size > 20
    expected, got = (orbitset.fit("seen.csv", sensors=sensors) for sensors in (built_in, own))
    assert np.all(abs(got.state - expected.state) < 1e-3 * np.sqrt(np.diag(expected.covariance)))
    np.testing.assert_allclose(got.upper - got.lower, expected.upper - expected.lower, rtol=1e-3)
    [pointing] = (one.pointing for one in orbitset.predict(got, at=TIMES[-1], sensors=own))
    assert set(pointing.to_dict()) == {"ra_deg", "dec_deg", "range_km"}
    assert len(orbitset.predict(got, passes=24, sensors=own)) == len(orbitset.predict(got, passes=24, sensors=built_in))


def test_a_sensors_constant_is_estimated_or_allowed_for():
    def sensors(scale):
        position = {"position": lambda time: time.site(**SITE)[:3]}
        return {"own": Sensor(ranging, **position, scale=scale, sigma_angle_arcsec=1, sigma_range_m=10)}

    seen = orbitset.simulate(state=TRUTH, at=TIMES, sensors=sensors(1.0002))
    fitted = orbitset.fit(seen, sensors=sensors(Unknown(1.0, 2e-4)))
    scale, sigma = fitted.constants["own.scale"]
    assert holds(fitted, TRUTH) and abs(scale - 1.0002) < 3 * sigma < 5e-5
    # `iod` estimates no constant, so it sees the misfit either way.
    with pytest.warns(orbitset.OrbitWarning):
        [first], [blind] = (
            orbitset.iod(seen.track("T0001"), sensors=sensors(own)) for own in (Unknown(1.0, 2e-4), 1.0)
        )
    assert holds(first, TRUTH) and not holds(blind, TRUTH)
    more = orbitset.simulate(state=TRUTH, start=START, at=TIMES[:9] + 15_000, sensors=sensors(1.0002), seed=2)
    assert orbitset.predict(fitted, observations=more, sensors=sensors(Unknown(1.0, 2e-4)))[0].compatible
    assert not orbitset.predict(fitted, observations=more, sensors=sensors(1.0))[0].compatible
    # The estimate is of the constant itself, whatever value it is given later.
    again = sensors(Unknown(1.0003, 2e-4))
    assert orbitset.predict(fitted, observations=more, sensors=again)[0].compatible
    scale, less = orbitset.fit(more, sensors=again, prior=fitted).constants["own.scale"]
    assert abs(scale - 1.0002) < 3 * less < 3 * sigma


def test_a_new_quantity_beside_a_built_in_sensor():
    def delay(state, time):
        first, second = (np.linalg.norm(state[:3] - time.site(*own)[:3]) for own in [(44, 5.5, 0), (-30, 120, 0)])
        return {"delay_s": (second - first) / 299_792.458}

    telescope = {"telescope": SITE | {"sigma_angle_arcsec": 5}}
    sensors = telescope | {"baseline": Sensor(delay, sigma_delay_s=1e-8)}
    seen = orbitset.simulate(state=TRUTH, at=TIMES, sensors=sensors)
    both = orbitset.fit(seen, sensors=sensors)
    alone = orbitset.fit(orbitset.simulate(state=TRUTH, at=TIMES, sensors=telescope), sensors=telescope)
    assert holds(both, TRUTH) and np.linalg.det(both.covariance) < 1e-4 * np.linalg.det(alone.covariance)
    exact = dict(orbitset.simulate(state=TRUTH, at=TIMES, sensors=sensors, noise=0)) | {"mag": 9.5}
    mixed = orbitset.fit(exact | {"track": "NA"}, sensors=sensors)
    np.testing.assert_allclose(mixed.state, TRUTH, atol=1e-3)
    assert mixed.tracks == ["NA"] and {own.quantity for own in mixed.residuals} == {"ra", "dec", "delay_s"}
    with pytest.raises(orbitset.InputError, match="sigma_delay_s: a sigma must be positive"):
        orbitset.fit(exact | {"sigma_delay_s": -1.0}, sensors=sensors)
    with pytest.raises(orbitset.InputError, match="no file format has a column"):
        orbitset.convert(exact, sensors=sensors)
    residuals = [own.value for own in both.residuals if own.quantity == "delay_s"]
    assert len(residuals) == len(TIMES) and 0.6e-8 < np.std(residuals) < 1.4e-8


def test_mistakes_are_clear_errors():
    seen, force = orbitset.simulate(state=TRUTH, at=TIMES, sensors=RADAR), Force(thrust, size=0)
    own = {"radar": Sensor(ranging, sigma_angle_arcsec=1, sigma_range_m=1)}
    for mistake, cause in [
        (lambda: orbitset.fit(seen, sensors=RADAR, forces=force, dynamics="sgp4"), "needs --dynamics numerical"),
        (lambda: orbitset.fit(seen, sensors=RADAR, forces=thrust), "orbitset.Force"),
        (lambda: orbitset.fit(seen, sensors=own), "gives no az_deg"),
        (lambda: orbitset.fit(seen, sensors={"radar": Sensor(ranging, refraction=True)}), "only a site, sigmas"),
        (lambda: orbitset.simulate(state=TRUTH, sensors=own), "no horizon"),
        (lambda: orbitset.predict(orbitset.fit(seen, sensors=RADAR), passes=2, sensors=own), "no horizon"),
    ]:
        with pytest.raises(orbitset.InputError, match=cause):
            mistake()
    with pytest.raises(orbitset.Failed):
        orbitset.fit(seen, sensors=RADAR, forces=Force(lambda state, time: np.sqrt(state[:3] * 0 - 1)))
