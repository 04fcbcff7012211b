"""Observations, sensors and times in every form give the orbit of the files."""

import datetime
import tomllib
from pathlib import Path

import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from astropy.utils import iers
from conftest import DATA, SENSORS, dicts

import orbitset

# Tests use no network.
iers.conf.auto_download = False
PASSES = DATA / "passes.csv"


def frame():
    return pd.read_csv(PASSES)


def as_datetimes(texts, hours):
    zone = datetime.timezone(datetime.timedelta(hours=hours))
    return [datetime.datetime.fromisoformat(text).astimezone(zone) for text in texts]


def as_astropy(texts):
    return Time([text.rstrip("Z") for text in texts], scale="utc")


TIMES = {
    "text": list,
    "datetime": lambda texts: [own.replace(tzinfo=None) for own in as_datetimes(texts, 0)],
    "zoned": lambda texts: as_datetimes(texts, -7.5),
    "datetime64": lambda texts: np.array([text.rstrip("Z") for text in texts], "datetime64[ns]"),
    "pandas": lambda texts: pd.to_datetime(texts).tz_convert("Asia/Tokyo"),
    "astropy": as_astropy,
    "astropy, printed coarsely": lambda texts: Time(as_astropy(texts), out_subfmt="date_hm"),
    "astropy in TT": lambda texts: as_astropy(texts).tt,
    "a list of astropy's": lambda texts: list(as_astropy(texts).tai),
}


@pytest.fixture(scope="module")
def expected():
    return dicts(orbitset.iod(PASSES, sensors=SENSORS))


@pytest.mark.parametrize("kind", TIMES)
def test_times_of_any_kind(kind, expected):
    columns = {name: column.to_numpy() for name, column in frame().items()}
    results = orbitset.iod(columns | {"time": TIMES[kind](list(columns["time"]))}, sensors=SENSORS)
    assert dicts(results) == expected
    later = ["2022-01-23T14:26:00.123456Z", "2022-01-23T15:00:00.000000Z"]
    assert [own.epoch for own in orbitset.predict(results[0], at=TIMES[kind](later))] == later
    assert orbitset.predict(results[0], at=TIMES[kind](later)[0])[0].epoch == later[0]


def test_frames_of_any_kind(expected):
    parsed = frame().assign(time=lambda own: pd.to_datetime(own.time))
    masked = Table({name: MaskedColumn(own.fillna(0), mask=own.isna()) for name, own in frame().iloc[:, 3:].items()})
    masked.add_columns([list(own) for _, own in frame().iloc[:, :3].items()], names=list(frame())[:3])
    for table in (
        frame(),
        parsed,
        parsed.set_index("time"),
        parsed.set_index(["track", "time"]),
        frame().convert_dtypes(),
        QTable.from_pandas(frame()),
        masked,
    ):
        assert dicts(orbitset.iod(table, sensors=SENSORS)) == expected
    assert dicts(orbitset.iod([own for _, own in frame().groupby("track", sort=False)], sensors=SENSORS)) == expected


def test_a_column_of_dates_beside_one_of_times(expected):
    stamps = pd.to_datetime(frame().time).dt.tz_localize(None)
    for date in (stamps.dt.date, stamps.dt.normalize()):
        for time in (stamps.dt.time, stamps - stamps.dt.normalize(), stamps.dt.strftime("%H:%M:%S.%f")):
            assert dicts(orbitset.iod(frame().assign(date=date, time=time), sensors=SENSORS)) == expected


def test_a_temperature_in_celsius_is_converted():
    rows = dict(frame().query("track == 'optical'").dropna(axis=1))
    rows["temperature_k"] = np.full(len(rows["time"]), -20.0) * u.deg_C
    np.testing.assert_allclose(pd.DataFrame(orbitset.convert(rows, sensors=SENSORS))["temperature_k"], 253.15)


def test_units_are_converted_or_refused(expected):
    optical = dict(frame().query("track == 'optical'").dropna(axis=1)) | {"sensor": "telescope"}
    in_radians = optical | {"ra_deg": np.radians(optical["ra_deg"].to_numpy()) * u.rad}
    np.testing.assert_allclose(orbitset.iod(in_radians, sensors=SENSORS)[0].state, expected[0]["state"], rtol=1e-8)
    with pytest.raises(orbitset.InputError, match="ra_deg.*not convertible"):
        orbitset.iod(optical | {"ra_deg": optical["ra_deg"].to_numpy() * u.km}, sensors=SENSORS)
    for option in ({"tolerance": 1 * u.km}, {"gap": np.timedelta64(60, "ns")}, {"guess": np.ones(6) * u.km}):
        with pytest.raises(orbitset.InputError, match="plain numbers"):
            orbitset.iod(optical, sensors=SENSORS, **option)


def test_sensors_in_a_dict(expected):
    tables = tomllib.loads(SENSORS.read_text())
    assert dicts(orbitset.iod(PASSES, sensors=tables)) == expected
    assert dicts(orbitset.iod(PASSES, sensors=[SENSORS, {'a "new" one': tables["radar"]}])) == expected
    with pytest.raises(orbitset.InputError, match='"radar" is given twice'):
        orbitset.iod(PASSES, sensors=[SENSORS, {"radar": tables["radar"]}])
    with pytest.raises(orbitset.InputError, match="did you mean lat_deg"):
        orbitset.iod(PASSES, sensors={"radar": {"lat_dg": 3}})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"ra_deg": [1.0, 2.0]}, "differ in length"),
        ({"ra_deg": np.zeros((3, 2))}, "one dimension"),
        ({"ra_deg": {0: 1.0, 1: 2.0, 2: 3.0}}, "one dimension"),
        ({"dec_deg": [1.0, 95.0, 2.0]}, "table.*within 90 deg"),
        ({"dec_deg": [1.0, np.inf, 2.0]}, "table"),
        ({"time": np.array(["2022-01-23T12", "NaT", "2022-01-23T13"], "datetime64[h]")}, "table.*time"),
        ({"sensor": "telescopee"}, "nearest there is"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(change, cause):
    times = ["2022-01-23T12:00:00", "2022-01-23T12:01:00", "2022-01-23T12:02:00"]
    table = {"time": times, "sensor": "telescope", "ra_deg": [1, 2, 3], "dec_deg": [1, 2, 3]}
    with pytest.raises(orbitset.InputError, match=cause):
        orbitset.iod(table | change, sensors=SENSORS)


@pytest.mark.parametrize("observations", [None, [], 3, {}, [[1, 2]], {"time": []}, np.zeros(3), ""])
def test_nonsense_is_refused(observations):
    with pytest.raises(orbitset.InputError):
        orbitset.fit(observations, sensors=SENSORS)


@pytest.mark.parametrize("name", ["-7", "NA", "=1+1", "'-7", "007", 'a "b", c', 2**53 + 1])
def test_a_track_keeps_its_name(name: str | int) -> None:
    table = dict(frame().query("track == 'range'")) | {"track": name}
    converted = orbitset.convert(table)
    assert set(converted["track"]) == {str(name)}
    assert orbitset.iod(converted, sensors=SENSORS)[0].tracks == [str(name)]


def test_names_come_back_from_a_file_and_a_simulation_without_a_spreadsheets_apostrophe() -> None:
    Path("one.csv").write_text("track,time,sensor,range_km\n'-7,2022-01-23T12:00:00,@radar,900\n")
    columns = orbitset.convert("one.csv")
    assert (columns["track"][0], columns["sensor"][0], columns["range_km"].dtype) == ("-7", "@radar", np.float64)
    sensors = {"-radar": tomllib.loads(SENSORS.read_text())["radar"]}
    seen = orbitset.simulate(state=[7000, 0, 0, 0, 7.5, 0], at="2022-01-23T12:00:00", sensors=sensors)
    assert list(seen["sensor"]) == ["-radar"]


def test_numbers_serve_as_times_names_and_hours() -> None:
    table = {"mjd": [59602.5], "track": 7.0, "norad_id": [25544.0], "ra_h": np.float32([1.5]), "dec_deg": [2]}
    row = {name: column[0] for name, column in orbitset.convert(table | {"range_km": [None]}).items()}
    expected = {"track": "7.0", "time": "2022-01-23T12:00:00.000000Z", "sensor": "", "norad_id": 25544}
    assert row == expected | {"ra_deg": 22.5, "dec_deg": 2}
