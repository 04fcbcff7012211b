"""A kept catalogue, and the sets that an association leaves as they were."""

import pickle
import typing
from pathlib import Path

import pytest
from conftest import ROOT

import orbitset
from orbitset import _arguments

DATA = ROOT / "examples" / "data"
SENSORS = DATA / "sensors.toml"


@pytest.fixture
def sky(tmp_path: Path) -> orbitset.Catalogue:
    sky = orbitset.Catalogue(tmp_path / "sky.db", sensors=SENSORS)
    sky.import_orbits(DATA / "known.tle")
    sky.add(DATA / "monday.csv")
    return sky


def test_a_second_night_from_a_table_finds_every_object_again(sky):
    tuesday = sky.add(orbitset.convert(DATA / "tuesday.csv"))
    assert [own.object.number for own in tuesday] == [90001, 90002, 90003, 80001, 80002, 80003]
    assert {own.outcome for own in tuesday} == {"known"}
    assert sky.show(80001).tracks == ["mon04", "mon10", "mon16", "tue04"]
    assert len(sky.show("alder").orbits) == 3
    assert list(sky.list().to_pandas()["last_seen"].dt.day) == [16] * 6


def test_it_serves_as_a_file_of_sets(sky):
    later = orbitset.predict(sky, at="2024-01-17")
    assert [own.object.number for own in later] == [own.object.number for own in sky.list()]
    found = orbitset.identify(DATA / "tuesday.csv", sensors=SENSORS, catalogue=pickle.loads(pickle.dumps(sky)))
    assert found[3].candidates[0].number == 80001


def test_objects_are_renamed_retired_exported_and_planned_for(sky, tmp_path):
    assert sky.rename(80001, "-Oak").object.name == "-Oak"
    assert sky.retire(80002)[0].retired
    assert [own.object.number for own in sky.list(retired=True)] == [80002]
    sky.export("-oak", 80003, tle=tmp_path / "ours.tle")
    assert [line[2:7] for line in (tmp_path / "ours.tle").read_text().splitlines()[1::3]] == ["80001", "80003"]
    looks = sky.plan(sensor="calern", start="2024-01-16T12:00")
    assert {own.object.number for own in looks} == {80001, 80003, 90001, 90002, 90003}
    with pytest.raises(orbitset.InputError, match="no object has the number or the name"):
        sky.show("elm")


def test_a_table_without_rows_is_a_cloudy_night(sky):
    assert not sky.add({name: own[:0] for name, own in orbitset.convert(DATA / "tuesday.csv").items()})


@pytest.mark.parametrize(
    "method", ["add", "import_orbits", "list", "show", "rename", "merge", "retire", "export", "plan"]
)
def test_the_typed_keywords_are_all_the_flags(method):
    named = typing.get_type_hints(getattr(orbitset.Catalogue, method))
    [options] = typing.get_args(named.pop("options"))
    positional = {"return", "observations", "orbits", "objects", "name", "kept", "other", "progress", "forces"}
    positional |= set() if method == "import_orbits" else {"object"}
    flags = _arguments.flags("catalogue " + method.removesuffix("_orbits"))
    assert (set(named) | set(typing.get_type_hints(options))) - positional == set(flags)


def test_an_association_hands_on_the_sets_that_it_did_not_touch(tmp_path):
    monday = orbitset.associate(DATA / "monday.csv", sensors=SENSORS)
    rows = orbitset.convert(DATA / "tuesday.csv")
    one = {name: own[rows["track"] == "tue04"] for name, own in rows.items()}
    tuesday = orbitset.associate(one, sensors=SENSORS, catalogue=monday)
    assert (len(monday), len(tuesday), len(tuesday.untouched)) == (6, 1, 5)

    pickle.loads(pickle.dumps(tuesday)).write(save=tmp_path / "all.set")
    assert len(orbitset.load(tmp_path / "all.set")) == 6
    other = {name: own[rows["track"] == "tue05"] for name, own in rows.items()}
    assert orbitset.associate(other, sensors=SENSORS, catalogue=tuesday)[0].updates == ["mon05", "mon11", "mon17"]
    assert len(orbitset.Catalogue(tmp_path / "new.db").import_orbits(tuesday)) == 6
