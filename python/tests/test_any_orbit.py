"""Element sets and messages as sets, and their decay."""

from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, dicts, lines

import orbitset

TLES = DATA / "known.tle"
START = "2024-01-15T00:00:00Z"
# 150 km above the equator.
LOW = [6528.0, 0, 0, 0, 7.814, 0]
COVARIANCE = np.diag([1e-4] * 3 + [1e-10] * 3)


def test_an_element_set_is_chosen_by_number_and_has_errors_in_its_own_axes():
    results = orbitset.predict(TLES, object=90002, at="2024-01-17", rtn=True)
    assert dicts(results) == lines("predict", TLES, "--object", 90002, "--at", "2024-01-17", "--rtn")
    [result] = results
    radial = result.state[:3] / np.linalg.norm(result.state[:3])
    assert result.rtn.sigma_km[0] ** 2 == pytest.approx(radial @ result.covariance[:3, :3] @ radial)
    assert np.array_equal(results.to_pandas().covariance[0], result.covariance)


def test_an_oem_with_covariances_is_an_orbit():
    [first] = orbitset.predict(TLES, object=90001, at="2024-01-16", oem="own.oem", covariances=True, span=2)
    assert Path("own.oem").read_text().count("COV_REF_FRAME") == 3
    [again] = orbitset.predict("own.oem", at=first.epoch)
    assert np.diag(again.covariance) == pytest.approx(np.diag(first.covariance), rel=1e-3)


def test_a_gaussian_in_elements_comes_down_within_its_window():
    low = orbitset.OrbitSet.from_gaussian(START, LOW, COVARIANCE, equinoctial=True)
    assert low.patches[0].coordinates != "cartesian"
    [exact] = orbitset.predict(low, decay=True, draws=40, exact_dynamics=True)
    [window] = orbitset.predict(low, decay=True, draws=40, cd=2.2, drag_sigma=0.1)
    assert window.start < exact.time < window.end and window.probability == 1
    assert window.quantiles.to_pandas().time.is_monotonic_increasing
