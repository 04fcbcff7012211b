"""Results outlive their jobs: they pickle, sample, evaluate, write and show themselves."""

import pickle
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import astropy_iers_data
import numpy as np
import pytest
from conftest import DATA, SENSORS, command

import orbitset

pytestmark = pytest.mark.filterwarnings("ignore::orbitset.OrbitWarning")
FORMATS = ["save", "csv", "opm", "oem", "omm", "tle", "samples"]
TIMES = ["2019-02-27T00:00:00Z", "2019-02-27T01:00:00Z"]


def contents(folder):
    return {path.name: re.sub("CREATION_DATE.*", "", path.read_text()) for path in Path(folder).iterdir()}


@pytest.mark.parametrize("job", ["iod", "fit", "associate", "predict"])
def test_a_pickled_result_writes_the_commands_files(job):
    def names(folder):
        Path(folder).mkdir()
        return {key: f"{folder}/{'{}' if key.startswith('o') else 'all'}.{key}" for key in FORMATS}

    source, flags = DATA / {"iod": "passes.csv", "associate": "day.csv"}.get(job, "gto.csv"), []
    if job == "predict":
        orbitset.fit(source, sensors=SENSORS, save="gto.set")
        source, flags = "gto.set", ["--at", ",".join(TIMES)]
    flags += [f"--{key}={name}" for key, name in names("command").items()]
    assert command(job, source, "--sensors", SENSORS, "--cr=1.5", "--span=3", "--seed=5", *flags).returncode < 2
    results = getattr(orbitset, job)(source, sensors=SENSORS, cr=1.5, **({"at": TIMES} if job == "predict" else {}))
    copy = pickle.loads(pickle.dumps(results))
    copy.write(span=3, seed=5, **names("python"))
    assert copy == results and len(contents("python")) >= len(FORMATS)
    assert contents("python") == contents("command")


def test_writing_replaces_no_input():
    shutil.copy(DATA / "gto.csv", "gto.csv")
    with pytest.raises(orbitset.InputError, match="would be overwritten"):
        orbitset.fit("gto.csv", sensors=SENSORS).write(csv="gto.csv")
    assert Path("gto.csv").read_text() == (DATA / "gto.csv").read_text()


def test_samples_and_points_are_at_the_results_epoch():
    fitted = orbitset.fit(DATA / "gto.csv", sensors=SENSORS)
    samples, sigmas = fitted.sample(20_000), np.sqrt(np.diag(fitted.covariance))
    assert samples.shape == (20_000, 6) and np.all((fitted.lower <= samples) & (samples <= fitted.upper))
    np.testing.assert_allclose(samples.std(axis=0), sigmas, rtol=0.1)
    assert np.all(abs(fitted.evaluate(np.zeros(6)) - fitted.state) < 0.01 * sigmas)
    assert not np.array_equal(fitted.sample(3, seed=2), fitted.sample(3))
    for count in (0, -1, 10**12):
        for source in (fitted, fitted.orbit_set):
            with pytest.raises(orbitset.InputError):
                source.sample(count)


def test_a_prediction_too_spread_for_polynomials_is_sampled_orbit_by_orbit():
    two = {name: own[:2] for name, own in orbitset.convert(DATA / "first-pass.csv").items()}
    region = orbitset.iod(two, sensors=SENSORS, max_domains=64)
    [later] = orbitset.predict(region, at="2024-01-16T12:00Z", max_domains=64, samples="own.csv", sample_count=50)
    assert "dispersed" in later.warning_codes
    np.testing.assert_array_equal(
        later.sample(50), np.loadtxt("own.csv", delimiter=",", skiprows=1, usecols=range(2, 8))
    )
    with pytest.raises(orbitset.InputError, match="spread too far"):
        later.evaluate(np.zeros(6))


def test_a_result_takes_its_tables_along():
    shutil.copy(astropy_iers_data.IERS_A_FILE, "finals")
    fitted = orbitset.fit(DATA / "gto.csv", sensors=SENSORS, eop="finals", save="gto.set")
    assert orbitset.predict(fitted, at=TIMES) == orbitset.predict("gto.set", at=TIMES, eop="finals")
    Path("finals").unlink()
    with pytest.raises(orbitset.InputError, match="finals"):
        orbitset.predict(fitted, at=TIMES)


def test_a_set_is_its_polynomials():
    result = orbitset.iod(DATA / "passes.csv", sensors=SENSORS)[0]
    [patch] = result.orbit_set.patches
    points = np.random.default_rng(1).uniform(-1, 1, (50, 4, 6))
    states = result.evaluate(points)
    np.testing.assert_allclose(states, np.stack([own.evaluate(points) for own in patch.polynomials], -1), rtol=1e-14)
    assert patch.coordinates == "cartesian" and np.all((result.lower <= states) & (states <= result.upper))
    assert np.isnan(result.evaluate([[2, 0, 0, 0, 0, 0], [np.nan] * 6])).all()
    orbitset.save("one.set", [pickle.loads(pickle.dumps(result.orbit_set))])
    np.testing.assert_array_equal(orbitset.load("one.set")[0].evaluate(points), states)
    for sets in ([], [result]):
        with pytest.raises(orbitset.InputError, match="one or more orbit sets"):
            orbitset.save("one.set", sets)
    with pytest.raises(orbitset.InputError, match="no switch"):
        result.write(opm=True)
    with pytest.raises(orbitset.InputError, match="a point is 6 numbers"):
        result.evaluate([1, 2, 3])


def test_the_released_format_loads():
    [stored, *_] = orbitset.load(DATA.parents[1] / "tests" / "data" / "format-1.set")
    assert np.isfinite(stored.sample(10)).all()


def test_a_stored_sets_warnings_keep_their_codes_and_are_raised_once() -> None:
    [stored] = orbitset.load(DATA.parents[1] / "tests" / "data" / "format-4.set")
    assert stored.warning_codes == ["admissible_region", "splitting"]
    with pytest.warns(orbitset.OrbitWarning) as caught:
        [later] = orbitset.predict(stored, at="2022-01-23T00:05:00Z")
    assert {"admissible_region", "inherited"} <= set(later.warning_codes)
    assert sorted(str(own.message) for own in caught) == sorted(set(later.warnings))


def test_a_notebook_gets_plots():
    table = orbitset.convert(DATA / "gto.csv") | {"track": "<b>"}
    for results in (orbitset.fit(table, sensors=SENSORS), orbitset.iod(DATA / "passes.csv", sensors=SENSORS)):
        html = pickle.loads(pickle.dumps(results))._repr_html_()
        pictures = re.findall("<svg.*?</svg>", html, re.DOTALL)
        assert len(pictures) >= 3 and all(len(ElementTree.fromstring(own)) > 10 for own in pictures)
        assert "Measured less predicted" in html and "<b>" not in html and "body{" not in html
        results.write(report="page.html")
        assert Path("page.html").read_text().count("<svg") == len(pictures)


def test_errors_pickle():
    with pytest.raises(orbitset.Failed) as raised:
        orbitset.fit({name: own[:1] for name, own in orbitset.convert(DATA / "gto.csv").items()}, sensors=SENSORS)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (str(copy), copy.result) == (str(raised.value), raised.value.result)
