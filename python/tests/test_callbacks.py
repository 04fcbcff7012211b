"""A guesser and a splitting rule that are written in Python, and the readings of a sensor's own columns."""

from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, SENSORS

import orbitset
from orbitset import Sensor

pytestmark = pytest.mark.filterwarnings("error::orbitset.OrbitWarning", "ignore:the one instant")
START = np.datetime64("2022-01-23T00:00:00")
TRUTH = np.array([-3300.0, 4400.0, 4650.0, 3.5, -3.4, 5.65])
LIGHT_SPEED = 299_792.458


def delay(state, time, far):
    first, second = (np.linalg.norm(state[:3] - time.site(*own, 0)[:3]) for own in [(44, 5.5), far])
    return {"delay_s": (second - first) / LIGHT_SPEED}


# They have no line of sight, so the search has nothing to start from.
BASELINES = {f"to {far}": Sensor(delay, far=far, sigma_delay_s=5e-8) for far in [(48, 2), (41, 12), (40, -3)]}
OPTIONS = {"sensors": BASELINES, "dynamics": "j2"}


@pytest.fixture(scope="module")
def delays():
    return orbitset.simulate(state=TRUTH, at=START + 10 * np.arange(20), **OPTIONS)


@pytest.fixture(scope="module")
def short_pass():
    """Ten seconds of angles leave a set that one polynomial does not cover."""
    columns = orbitset.convert(DATA / "passes.csv", sensors=SENSORS)
    return {name: values[:3] for name, values in columns.items()}


def holds(result, state):
    return np.all((result.lower <= state) & (state <= result.upper))


def test_a_guesser_sees_the_observations_and_starts_the_search(delays):
    shown = []

    def guesser(observations):
        shown.append(observations)
        return [-TRUTH, TRUTH * 1.002]

    with pytest.raises(orbitset.Failed):
        orbitset.fit(delays, **OPTIONS)
    assert holds(orbitset.fit(delays, guess=guesser, **OPTIONS), TRUTH)
    assert holds(orbitset.iod(delays, guess=guesser, join=True, **OPTIONS)[0], TRUTH)
    assert len(shown) == 2
    for name in ("track", "time", "sensor", "delay_s", "sigma_delay_s"):
        np.testing.assert_array_equal(shown[0][name], delays[name])


def test_a_guess_may_hold_at_any_time(delays):
    [later] = orbitset.simulate(state=TRUTH, start=START, at=START + 2000, **OPTIONS).truth["state"][:1]
    assert holds(orbitset.fit(delays, guess=lambda seen: [(later, START + 2000)], **OPTIONS), TRUTH)


def test_a_guesser_is_called_for_each_track_of_a_file():
    shown = []
    found = orbitset.iod(DATA / "passes.csv", sensors=SENSORS, guess=lambda seen: shown.append({*seen["track"]}) or [])
    assert found == orbitset.iod(DATA / "passes.csv", sensors=SENSORS)
    assert sorted(map(list, shown)) == sorted(own.tracks for own in found)


def top_order(most_km):
    """The rule of `examples/splitter.rs`: halve while the terms of the highest order are too large."""

    def rule(polynomials):
        exponents = polynomials[0].exponents
        is_top = exponents.sum(axis=1) == polynomials[0].order
        sizes = sum(abs(own.coefficients[is_top]) for own in polynomials[:3])
        excess = sizes.sum() / most_km
        return (np.argmax(sizes @ exponents[is_top]), 2, excess) if excess > 1 else None

    return rule


def test_a_splitting_rule_decides_the_domains(short_pass):
    options = {"sensors": SENSORS, "dynamics": "j2"}
    [reference], counts = orbitset.iod(short_pass, tolerance=0.1, **options), []
    for most_km in (1.0, 1e-2, 1e-3):
        [result] = orbitset.iod(short_pass, splitter=top_order(most_km), **options)
        assert all(top_order(most_km)(patch.polynomials) is None for patch in result.orbit_set.patches)
        assert np.linalg.norm((result.evaluate([1] * 6) - reference.evaluate([1] * 6))[:3]) < most_km
        counts.append(result.domains)
    assert counts == sorted(counts) and counts[0] < counts[-1]


def test_a_splitting_rule_serves_a_prediction(delays):
    fitted = orbitset.fit(delays, guess=TRUTH, **OPTIONS)
    [coarse], [fine] = (orbitset.predict(fitted, at=START + 60_000, splitter=top_order(km)) for km in (1e3, 1e-6))
    assert coarse.domains == 1 < fine.domains


def test_an_exception_ends_the_job_and_comes_back(short_pass):
    def broken(_):
        raise ZeroDivisionError("mine")

    for name in ("guess", "splitter"):
        with pytest.raises(ZeroDivisionError, match="mine"):
            orbitset.iod(short_pass, sensors=SENSORS, save="never.set", **{name: broken})
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"guess": lambda seen: None}, "may be empty"),
        ({"guess": lambda seen: TRUTH}, "list of states"),
        ({"guess": lambda seen: [TRUTH * np.nan]}, "six finite numbers"),
        ({"guess": lambda seen: [(TRUTH, "noon")]}, "noon"),
        ({"splitter": lambda polynomials: True}, "gives None, or"),
        ({"splitter": lambda polynomials: (6, 2, 1.0)}, "variable below 6"),
        ({"splitter": lambda polynomials: (0, 1, 1.0)}, "from 2 to 255"),
        ({"splitter": lambda polynomials: (0, 2, np.nan)}, "positive excess"),
        ({"splitter": lambda polynomials: None, "split_elements": True}, "no --split-elements"),
    ],
)
def test_a_bad_answer_is_a_clear_error(short_pass, options, cause):
    with pytest.raises(orbitset.InputError, match=cause):
        orbitset.iod(short_pass, sensors=SENSORS, **options)


def test_a_prediction_reads_a_sensors_own_columns(delays):
    def mixed(state, time):
        return {"height_km": np.linalg.norm(state[:3]) - 6378, "range_km": np.linalg.norm(state[:3])}

    fitted, at = orbitset.fit(delays, guess=TRUTH, **OPTIONS), START + 600
    sensors = BASELINES | {"mixed": Sensor(mixed, sigma_height_km=1, sigma_range_m=1)}
    for name, sensor in sensors.items():
        [later] = orbitset.predict(fitted, at=at, sensors=sensors, sensor=name)
        expected, samples = sensor(later.state, at), [sensor(state, at) for state in later.sample(50)]
        assert set(later.pointing.to_dict()) == set(expected) and "other_" not in repr(later)
        for column, value in expected.items():
            reading, spread = getattr(later.pointing, column), [own[column] for own in samples]
            assert reading.value == pytest.approx(value, rel=1e-9)
            assert reading.lower < min(spread) < max(spread) < reading.upper < reading.lower + 5 * np.ptp(spread)
    assert "\n  height_km  " in repr(later)
