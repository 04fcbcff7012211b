"""Close approaches of sets in memory, of files and of a catalogue."""

from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import ROOT

import orbitset

EPOCH = "2024-01-01T00:00:00Z"
SPAN: dict[str, Any] = {"start": "2023-12-31T23:50:00Z", "hours": 1 / 3, "dynamics": "kepler"}


def crossing() -> list[orbitset.OrbitSet]:
    """Two orbits that pass 200 m apart, each known to 100 m."""
    covariance = np.diag([1e-2] * 3 + [1e-8] * 3)
    states = [7000, 0, 0, 0, 7.5, 0], [7000.2, 0, 0, 0, 0, 7.6]
    return [orbitset.OrbitSet.from_gaussian(EPOCH, state, covariance) for state in states]


def test_two_sets_give_the_closed_form_and_a_message_that_gives_it_again(tmp_path: Path) -> None:
    [found] = orbitset.approach(*crossing(), radius_m=10, cdm=tmp_path / "ours.xml", **SPAN)
    expected = 0.01**2 / (2 * 0.02) * np.exp(-(0.2**2) / (2 * 0.02))
    assert found.miss_km == pytest.approx(0.2) and found.probability == pytest.approx(expected, rel=0.02)
    assert "true orbits" in found._repr_html_()
    [again] = orbitset.approach(tmp_path / "ours.xml", dynamics="kepler")
    assert again.probability_linear == pytest.approx(found.probability_linear, rel=1e-3)


def test_a_set_and_a_file_keep_their_order(tmp_path: Path) -> None:
    first, second = crossing()
    orbitset.save(tmp_path / "second.set", [second])
    mixed = orbitset.approach(first, tmp_path / "second.set", radius_m=10, **SPAN)
    assert mixed[0].probability == orbitset.approach(first, second, radius_m=10, **SPAN)[0].probability


def test_a_catalogue_may_be_in_memory_or_in_a_file() -> None:
    first, second = crossing()
    [found] = orbitset.approach(first, catalogue=[second], within_km=1, **SPAN)
    assert found.miss_km == pytest.approx(0.2) and not hasattr(found, "probability")
    sky = orbitset.approach(catalogue=ROOT / "examples/data/sky.tle", within_km=3e4, start="2024-01-15", hours=24)
    assert list(sky.to_pandas()["first_number"]) == [own.objects[0].number for own in sky]


def test_one_set_alone_is_refused() -> None:
    with pytest.raises(orbitset.InputError, match="needs another"):
        orbitset.approach(crossing()[0], radius_m=10, **SPAN)
