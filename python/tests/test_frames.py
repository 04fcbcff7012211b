"""Results as pandas frames, and on matplotlib's axes."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from conftest import DATA, SENSORS
from matplotlib.figure import Figure

import orbitset


@pytest.fixture(scope="module")
def fitted():
    return orbitset.fit(DATA / "gto.csv", sensors=SENSORS)


@pytest.fixture(scope="module")
def forecasts(fitted):
    return orbitset.predict(fitted, at=["2019-03-05T00:00", "2019-03-05T06:00"], sensors=SENSORS, sensor="calern")


def test_a_frame_has_the_numbers_of_the_commands_csv():
    with pytest.warns(orbitset.OrbitWarning):
        results = orbitset.associate(DATA / "day.csv", sensors=SENSORS, csv="day.csv")
    frame, written = results.to_pandas(), pd.read_csv("day.csv")
    numbers = written.columns[4:-2]
    pd.testing.assert_frame_equal(frame[numbers], written[numbers], rtol=1e-14, atol=0)
    assert frame.status.tolist() == ["ok", "ok", "ok", "failed"] and frame.reason[3] == results[3].reason
    assert frame.epoch[0] == pd.Timestamp(results[0].epoch) and frame.epoch.isna().tolist() == [False] * 3 + [True]
    assert frame.tracks[0] == results[0].tracks and frame.rms[0] == results[0].rms
    np.testing.assert_array_equal(frame.covariance[0], results[0].covariance)


def test_readings_estimates_passes_and_candidates_are_columns(fitted, forecasts):
    assert forecasts.to_pandas().ra_deg_upper.tolist() == [own.pointing.ra_deg.upper for own in forecasts]
    row = fitted.to_pandas().iloc[0]
    assert fitted.constants and all((row[name], row[f"sigma_{name}"]) == own for name, own in fitted.constants.items())
    passes = orbitset.predict(fitted, passes=24, sensors=SENSORS, sensor="calern", any_light=True).to_pandas()
    assert len(passes) and ((passes.start <= passes.centre_time) & (passes.centre_time <= passes.end)).all()
    found = orbitset.identify(DATA / "gto.csv", sensors=SENSORS, catalogue=fitted)[0]
    assert found.candidates.to_pandas().score.tolist() == [own.score for own in found.candidates]
    assert orbitset.Results().to_pandas().empty and fitted.rivals.to_pandas().empty and fitted.rivals == []


def test_residuals_are_rows(fitted):
    frame = fitted.residuals.to_pandas()
    assert list(frame) == ["time", "track", "quantity", "value", "unit", "sigmas", "outlier"]
    assert frame.value.tolist() == [own.value for own in fitted.residuals]
    assert set(frame.time[frame.outlier]) == set(map(pd.Timestamp, fitted.outliers))


def test_a_simulation_goes_through_a_frame_and_keeps_a_leap_second():
    options = {"state": [7000, 0, 0, 0, 6, 4.6], "sensors": SENSORS, "sensor": "radar"}
    seen = orbitset.simulate(at=["2016-12-31T23:59:50.123456", "2016-12-31T23:59:59"], **options)
    assert str(seen.to_pandas().time.dt.tz) == "UTC"
    np.testing.assert_array_equal(orbitset.convert(seen.to_pandas(), sensors=SENSORS)["time"], seen["time"])
    leaping = orbitset.simulate(at=["2016-12-31T23:59:50", "2016-12-31T23:59:60.5"], **options)
    assert leaping.to_pandas().time.tolist() == leaping["time"].tolist()


def drawn(ax):
    return {line.get_label(): line for line in ax.lines}


def test_residuals_are_drawn_in_sigmas(fitted):
    ax = Figure().subplots()
    assert fitted.residuals.plot(ax, markersize=2) is ax
    lines = drawn(ax)
    assert set(lines) == {"ra", "dec", "outlier"} and lines["ra"].get_markersize() == 2
    assert lines["outlier"].get_ydata().tolist() == [own.sigmas for own in fitted.residuals if own.outlier]
    ax.figure.savefig("residuals.svg")


def test_a_set_is_drawn_as_its_samples(fitted):
    lines = drawn(fitted.plot("y_km", "vz_km_s", Figure().subplots(), count=30))
    np.testing.assert_array_equal(lines["samples"].get_xydata(), fitted.sample(30)[:, [1, 5]])
    np.testing.assert_array_equal(lines["best orbit"].get_xydata(), [fitted.state[[1, 5]]])
    with pytest.raises(orbitset.InputError, match="expected one of x_km"):
        fitted.plot("a_km")


def test_bounds_are_drawn_against_time(forecasts, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    ax = forecasts.plot("dec_deg")
    readings = [own.pointing.dec_deg for own in forecasts]
    assert drawn(ax)["dec_deg"].get_ydata().tolist() == [own.value for own in readings]
    assert [bar[:, 1].tolist() for bar in ax.collections[0].get_segments()] == [[r.lower, r.upper] for r in readings]
    bottom, top = forecasts.plot("a_km").get_ylim()
    assert all(bottom < own.elements.a_km.lower and own.elements.a_km.upper < top for own in forecasts)
    with pytest.raises(orbitset.InputError, match="but of x_km"):
        forecasts.plot("rms")


def test_neither_package_is_required(fitted, monkeypatch):
    code = "import sys, orbitset; sys.exit('pandas' in sys.modules or 'matplotlib' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    for name in ("pandas", "matplotlib.pyplot"):
        monkeypatch.setitem(sys.modules, name, None)
    for use, package in ((fitted.to_pandas, "pandas"), (fitted.residuals.plot, "matplotlib")):
        with pytest.raises(ImportError, match=f"pip install {package}"):
            use()
