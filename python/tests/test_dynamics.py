"""Dynamics of one's own, forces on simple gravity, and the Sun and Moon: whole jobs against scipy's integration."""

import pickle
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from conftest import ROOT, command
from scipy.integrate import solve_ivp

import orbitset
from orbitset import Dynamics, Force, Sensor, Unknown

pytestmark = pytest.mark.filterwarnings("error::orbitset.OrbitWarning")
HALO = SimpleNamespace(**runpy.run_path(str(ROOT / "python" / "examples" / "three_body.py")))
START, DAY, MU_EARTH, MU_MOON, MU_SUN = HALO.START, HALO.DAY, HALO.MU_EARTH, HALO.MU_MOON, 1.32712440041e11
THREE_BODY = Dynamics(HALO.three_body)
RADAR = {"radar": {"lat_deg": 44.0, "lon_deg": 5.5, "height_m": 180.0, "sigma_angle_arcsec": 20, "sigma_range_m": 10}}
HIGH = np.array([-12_000, 16_000, 17_000, -1.0, -3.1, 2.1])
PASSES = START + np.add.outer([0, 5400, 10_800], 60 * np.arange(15)).ravel()
# It needs no site, and so suits any dynamics.
PLACE = {"place": Sensor(lambda state, time: {"x": state[0]}, sigma_x=1.0)}


def holds(result, state):
    return np.all((result.lower <= state) & (state <= result.upper))


def by_scipy(acceleration, state, seconds):
    def rates(t, y):
        return np.r_[y[3:], acceleration(y, t)]

    return solve_ivp(rates, (0, seconds), state, method="DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def by_job(state, seconds, **physics):
    return orbitset.simulate(state=state, start=START, at=START + seconds, sensors=PLACE, **physics).truth["state"][0]


def point_mass(state, time, mu=MU_EARTH):
    return -mu * state[:3] / np.linalg.norm(state[:3]) ** 3


def thrust(state, time, size=1e-6):
    return size * state[3:] / np.linalg.norm(state[3:])


def halo_seen(first_day=0, count=20, state=HALO.TRUTH, seed=1):
    times = START + first_day * DAY + DAY // 4 * np.arange(count)
    seen = orbitset.simulate(state=state, start=START, at=times, sensors=HALO.SENSORS, dynamics=THREE_BODY, seed=seed)
    return dict(seen) | {"track": f"day {first_day}"}


@pytest.fixture(scope="module")
def halo():
    return orbitset.fit(halo_seen(), sensors=HALO.SENSORS, dynamics=THREE_BODY, guess=HALO.GUESS)


def test_the_example_runs(capsys):
    HALO.main()
    assert "after 11.93 days it is back to within 0." in capsys.readouterr().out


def test_three_bodies_move_as_scipy_says():
    for seconds in (5 * DAY, -DAY):
        expected = by_scipy(HALO.three_body, HALO.TRUTH, seconds)
        np.testing.assert_allclose(by_job(HALO.TRUTH, seconds, dynamics=THREE_BODY), expected, rtol=1e-8)


def test_a_result_takes_its_dynamics_along(halo):
    assert holds(halo, HALO.TRUTH) and not hasattr(halo, "elements") and "perigee" not in repr(halo)
    fitted = pickle.loads(pickle.dumps(halo))
    [later] = orbitset.predict(fitted, at=START + 8 * DAY, process_noise=0, tolerance=10)
    assert holds(later, by_scipy(HALO.three_body, HALO.TRUTH, 8 * DAY))
    for point in np.random.default_rng(1).choice([-0.4, 0.4], (3, 6)):
        expected = by_scipy(HALO.three_body, fitted.evaluate(point), 8 * DAY)
        assert np.linalg.norm((later.evaluate(point) - expected)[:3]) < 0.02
    assert holds(orbitset.predict(later, at=START + 9 * DAY)[0], by_scipy(HALO.three_body, HALO.TRUTH, 9 * DAY))
    fitted.write(csv="halo.csv", samples="samples.csv", report="halo.html")
    assert "eccentricity" not in Path("halo.html").read_text()


def test_later_tracks_are_tested_identified_and_taken_up(halo):
    own, other = halo_seen(6, 4, seed=2), halo_seen(7, 4, HALO.TRUTH + [0, 0, 500, 0, 0, 0])
    both, sensors = [own, other], HALO.SENSORS
    assert [one.compatible for one in orbitset.predict(halo, observations=both, sensors=sensors)] == [True, False]
    assert [len(one.candidates) for one in orbitset.identify(both, catalogue=halo, sensors=sensors)] == [1, 0]
    updated = orbitset.fit(own, sensors=sensors, prior=halo, epoch=START)
    assert holds(updated, HALO.TRUTH) and np.linalg.det(updated.covariance) < np.linalg.det(halo.covariance)
    with pytest.warns(orbitset.OrbitWarning, match="dynamics of an Earth orbit"):
        taken, left = orbitset.associate(both, catalogue=halo, sensors=sensors, dynamics=THREE_BODY)
    assert taken.updates == halo.tracks and not left.ok


@pytest.mark.parametrize("order", [2, 4, 6])
def test_iod_runs_on_each_order(order):
    [result] = orbitset.iod(halo_seen(), sensors=HALO.SENSORS, dynamics=THREE_BODY, guess=HALO.GUESS, order=order)
    assert holds(result, HALO.TRUTH)
    assert holds(orbitset.predict(result, at=START + DAY)[0], by_scipy(HALO.three_body, HALO.TRUTH, DAY))


def test_a_constant_of_the_dynamics_is_estimated():
    unknown = Dynamics(HALO.three_body, mu_moon=Unknown(4880.0, 50.0))
    options = {"guess": lambda seen: [HALO.TRUTH], "epoch": START + 9 * DAY}
    fitted = orbitset.fit(halo_seen(count=40), sensors=HALO.SENSORS, dynamics=unknown, **options)
    value, sigma = fitted.constants["three_body.mu_moon"]
    assert abs(value - MU_MOON) < 3 * sigma < 15
    assert holds(orbitset.predict(fitted, at=START + 11 * DAY)[0], by_scipy(HALO.three_body, HALO.TRUTH, 11 * DAY))


def test_a_stored_set_knows_its_dynamics(halo):
    halo.write(save="halo.set")
    at, [stored] = START + DAY, orbitset.load("halo.set")
    assert orbitset.predict("halo.set", at=at, dynamics=Dynamics(HALO.three_body)) == orbitset.predict(halo, at=at)
    assert "needs them again" in command("predict", "halo.set", "--at", at).stderr
    earthly = orbitset.iod(orbitset.simulate(state=HIGH, at=PASSES[:15], sensors=RADAR), sensors=RADAR)
    for mistake, cause in [
        (lambda: orbitset.predict(stored, at=at), "needs them again"),
        (lambda: orbitset.predict(halo, at=at, dynamics="kepler"), "another centre"),
        (lambda: orbitset.predict(halo, at=at, dynamics=Dynamics(HALO.three_body, centre="moon")), "another centre"),
        (lambda: orbitset.predict(earthly, at=at, dynamics=THREE_BODY), "another centre"),
        (lambda: orbitset.fit(halo_seen(), sensors=HALO.SENSORS, prior="halo.set"), "another centre"),
        (lambda: orbitset.fit(halo_seen(), sensors=HALO.SENSORS, guess=halo), "another centre"),
        (lambda: orbitset.predict([halo, *earthly], at=at), "different dynamics"),
    ]:
        with pytest.raises(orbitset.InputError, match=cause):
            mistake()

    heavier = Dynamics(HALO.three_body, mu_moon=4903.0)
    with pytest.warns(orbitset.OrbitWarning, match="other dynamics"):
        [later] = orbitset.predict(stored, at=at, dynamics=heavier)
    assert later.warning_codes == later.orbit_set.warning_codes == ["other_dynamics"]
    with pytest.warns(orbitset.OrbitWarning, match="other dynamics"):
        orbitset.fit(halo_seen(6, 4), sensors=HALO.SENSORS, prior=stored, dynamics=heavier)
    with pytest.warns(orbitset.OrbitWarning, match="other dynamics"):
        orbitset.identify(halo_seen(6, 4), sensors=HALO.SENSORS, catalogue=stored, dynamics=heavier)


def test_about_the_earth_they_need_no_guess_in_any_job():
    own = Dynamics(point_mass, centre="earth")
    seen = orbitset.simulate(state=HIGH, at=PASSES, sensors=RADAR, dynamics=own)
    fitted, expected = (orbitset.fit(seen, sensors=RADAR, dynamics=dynamics) for dynamics in (own, "kepler"))
    np.testing.assert_allclose(fitted.state, expected.state, atol=1e-4)
    np.testing.assert_allclose(fitted.covariance, expected.covariance, rtol=1e-3)
    [group] = orbitset.associate(seen, sensors=RADAR, dynamics=own)
    assert len(group.tracks) == 3 and orbitset.identify(seen, sensors=RADAR, catalogue=group)[0].candidates
    assert len(orbitset.predict(fitted, passes=24, sensors=RADAR)) > 0
    fitted.write(oem="own.oem", span=24, step=DAY)
    last = np.array(Path("own.oem").read_text().split()[-6:], dtype=float)
    np.testing.assert_allclose(last, by_scipy(point_mass, fitted.state, DAY), atol=1e-4)


@pytest.mark.parametrize("centre", ["moon", (MU_MOON, 1738.0)])
def test_elements_are_about_the_centre(centre):
    def angles(state, time):
        x, y, z = state[:3] + time.moon
        return {"ra_deg": np.degrees(np.arctan2(y, x)), "dec_deg": np.degrees(np.arctan2(z, np.hypot(x, y)))}

    lunar, radius = Dynamics(point_mass, mu=MU_MOON, centre=centre), 5000.0
    sensors = {"earth": Sensor(angles, position=lambda time: -time.moon, sigma_angle_arcsec=0.1)}
    truth = np.r_[radius, 0, 0, np.sqrt(MU_MOON / radius) * np.array([0, 0.6, 0.8])]
    seen = orbitset.simulate(state=truth, at=START + 900 * np.arange(24), sensors=sensors, dynamics=lunar)
    fitted = orbitset.fit(seen, sensors=sensors, dynamics=lunar, guess=truth * 1.001, max_rivals=0)
    minutes = 2 * np.pi * np.sqrt(radius**3 / MU_MOON) / 60
    for result in (fitted, *orbitset.predict(fitted, at=START + DAY)):
        period, height = result.elements.period_min, result.elements.perigee_height_km
        assert minutes - 5 < period.lower < minutes < period.upper < minutes + 5
        assert abs(height.value - (radius - 1738)) < 10
    with pytest.warns(orbitset.OrbitWarning, match="decayed|no object"):
        orbitset.simulate(state=[radius, 0, 0, 0, 0.1, 0], start=START, at=START + DAY, sensors=sensors, dynamics=lunar)


def test_forces_add_to_simple_gravity_and_to_own_dynamics():
    expected = by_scipy(lambda y, t: point_mass(y, t) + thrust(y, t), HIGH, DAY)
    for dynamics in ("kepler", Dynamics(point_mass)):
        np.testing.assert_allclose(by_job(HIGH, DAY, dynamics=dynamics, forces=Force(thrust)), expected, rtol=1e-8)

    pole = Force(lambda state, time: time.to_itrf[2])(HIGH, START)

    def oblate(y, t):
        r, z = np.linalg.norm(y[:3]), y[:3] @ pole
        size = -1.5 * 1.08263e-3 * MU_EARTH * 6378.1363**2 / r**5
        return point_mass(y, t) + thrust(y, t) + size * ((1 - 5 * z**2 / r**2) * y[:3] + 2 * z * pole)

    found = by_job(HIGH, DAY, dynamics="j2", forces=Force(thrust))
    assert np.linalg.norm((found - by_scipy(oblate, HIGH, DAY))[:3]) < 1e-4 * np.linalg.norm((found - expected)[:3])


@pytest.mark.parametrize("dynamics", ["kepler", "j2"])
def test_a_force_on_simple_gravity_is_estimated_and_kept(dynamics):
    true = {"dynamics": dynamics, "forces": Force(thrust)}
    seen, end = orbitset.simulate(state=HIGH, at=PASSES, sensors=RADAR, **true), by_job(HIGH, DAY // 4, **true)
    fitted = orbitset.fit(seen, sensors=RADAR, dynamics=dynamics, forces=Force(thrust, size=Unknown(0.0, 1e-5)))
    size, sigma = fitted.constants["thrust.size"]
    assert abs(size - 1e-6) < 3 * sigma < 1e-7
    [first] = orbitset.iod(seen.track("T0001"), sensors=RADAR, save="first.set", **true)
    for result in (fitted, first):
        [later] = orbitset.predict(result, at=START + DAY // 4)
        assert holds(later, end)
    np.testing.assert_allclose(later.state, by_job(first.state, DAY // 4, **true), atol=1e-4)
    with pytest.raises(orbitset.InputError, match="needs it again"):
        orbitset.predict("first.set", at=START + DAY)


def tide(state, time, name, mu):
    body = getattr(time, name)
    line = body - state[:3]
    return mu * (line / np.linalg.norm(line) ** 3 - body / np.linalg.norm(body) ** 3)


@pytest.mark.parametrize("dynamics", ["numerical", "j2", "kepler"])
@pytest.mark.parametrize(("sun", "moon"), [(True, False), (False, True), (True, True)])
def test_each_switch_is_its_bodys_pull(dynamics, sun, moon):
    pulls = [Force(tide, name="sun", mu=MU_SUN)] * sun + [Force(tide, name="moon", mu=MU_MOON)] * moon
    expected = by_job(HIGH, DAY, dynamics=dynamics, sun=False, moon=False, forces=pulls)
    assert np.linalg.norm(by_job(HIGH, DAY, dynamics=dynamics, sun=sun, moon=moon) - expected) < 1e-3
    assert np.linalg.norm(by_job(HIGH, DAY, dynamics=dynamics, sun=False, moon=False) - expected) > 0.1


@pytest.mark.parametrize("physics", [{"moon": False, "exact_dynamics": True}, {"dynamics": "kepler", "moon": True}])
def test_a_stored_set_keeps_its_switches(physics):
    seen = orbitset.simulate(state=HIGH, at=PASSES[:15], sensors=RADAR, **physics)
    [first] = orbitset.iod(seen, sensors=RADAR, save="first.set", **physics)
    assert '"version":5' in Path("first.set").read_text()
    [later] = orbitset.predict("first.set", at=START + DAY // 2)
    np.testing.assert_allclose(later.state, by_job(first.state, DAY // 2, **physics), atol=1e-3)


def test_mistakes_are_clear_errors(halo):
    seen = orbitset.simulate(state=HIGH, at=PASSES, sensors=RADAR)
    free = {"dynamics": THREE_BODY, "sensors": HALO.SENSORS}
    for mistake, cause in [
        (lambda: Dynamics(point_mass, centre="mars"), "expected earth, moon, sun"),
        (lambda: Dynamics(point_mass, centre=(1.0, -1.0)), "a positive"),
        (lambda: Dynamics(lambda state, time: state), "three components"),
        (lambda: orbitset.fit(seen, sensors=RADAR, dynamics=point_mass), "orbitset.Dynamics"),
        (lambda: orbitset.fit(seen, sensors=RADAR, dynamics=Force(point_mass)), "orbitset.Dynamics"),
        (lambda: orbitset.fit(seen, sensors=RADAR, forces=THREE_BODY), "orbitset.Force"),
        (lambda: orbitset.fit(seen, sensors=RADAR, dynamics="sgp4", moon=False), "its own Sun and Moon"),
        (lambda: orbitset.fit(seen, sensors=RADAR, dynamics=THREE_BODY), "radar.* centre is the Earth"),
        (lambda: orbitset.identify(seen, sensors=RADAR, catalogue=halo), "radar.* centre is the Earth"),
        (lambda: orbitset.predict(halo, passes=24, sensors=RADAR), "radar.* centre is the Earth"),
        (lambda: orbitset.simulate(state=HIGH, sensors=RADAR, dynamics=THREE_BODY), "radar.* centre is the Earth"),
        (lambda: orbitset.simulate(population="leo", at=START, **free), "population needs"),
        (lambda: orbitset.fit(halo_seen(), moon=True, **free), "--moon need"),
        (lambda: orbitset.fit(halo_seen(), guess=ROOT / "examples/data/known.tle", **free), "file of orbits needs"),
        (lambda: orbitset.fit(halo_seen(), **free), "guess"),
        (lambda: halo.write(opm="halo.opm"), "OPM.* centre is the Earth"),
    ]:
        with pytest.raises(orbitset.Error, match=cause):
            mistake()
    with pytest.raises(orbitset.Failed, match="not finite"):
        broken = Dynamics(lambda state, time: np.sqrt(state[:3] * 0 - 1))
        orbitset.fit(halo_seen(), sensors=HALO.SENSORS, dynamics=broken, guess=HALO.GUESS)
