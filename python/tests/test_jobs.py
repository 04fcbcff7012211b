"""Each job gives what the command gives."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import DATA, SENSORS, command, dicts, lines

import orbitset

GTO, PASSES, DAY = DATA / "gto.csv", DATA / "passes.csv", DATA / "day.csv"
LATER = "2022-01-23T14:26:00Z"


def test_a_fit_has_the_commands_json_as_attributes():
    [line] = lines("fit", GTO, "--sensors", SENSORS)
    fitted = orbitset.fit(GTO, sensors=SENSORS)
    assert fitted.to_dict() == line
    assert isinstance(fitted.state, np.ndarray) and fitted.state.tolist() == line["state"]
    assert fitted.covariance.shape == (6, 6) and fitted.elements.a_km.lower == line["elements"]["a_km"]["lower"]
    assert fitted.residuals[3].sigmas == line["residuals"][3]["sigmas"] and fitted.reason is None
    assert str(fitted) == command("fit", GTO, "--sensors", SENSORS).stdout.rstrip()


@pytest.mark.filterwarnings("ignore::orbitset.OrbitWarning")
@pytest.mark.parametrize(
    ("job", "file", "options", "flags"),
    [
        ("iod", PASSES, {}, ""),
        ("iod", PASSES, {"order": 6, "dynamics": "j2", "threads": 1}, "--order 6 --dynamics j2"),
        ("iod", PASSES, {"smoothing": "polynomial", "confidence": 0.9}, "--smoothing polynomial --confidence 0.9"),
        ("iod", DAY, {"shard": (2, 3), "limit_a": (None, 9e3), "tides": True}, "--shard 2/3 --limit-a ,9e3 --tides"),
        ("fit", GTO, {"no_prune": True, "solve_for": ["cd", "cr"]}, "--no-prune --solve-for cd,cr"),
        ("fit", PASSES, {"each": True, "estimator": "lsar", "epoch": None}, "--each --estimator lsar"),
        ("associate", DAY, {}, ""),
    ],
)
def test_keywords_are_the_flags(job, file, options, flags):
    results = getattr(orbitset, job)(file, sensors=SENSORS, **options)
    results = [results] if isinstance(results, orbitset.Result) else results
    assert dicts(results) == lines(job, file, "--sensors", SENSORS, *flags.split())


@pytest.mark.filterwarnings("ignore::orbitset.OrbitWarning")
def test_results_in_memory_serve_as_their_stored_sets_do():
    sets = orbitset.iod(PASSES, sensors=SENSORS, save="all.set")
    expected = lines("predict", "all.set", "--sensors", SENSORS, "--sensor", "radar", "--at", LATER)
    for source in (sets, "all.set", orbitset.load("all.set")):
        assert dicts(orbitset.predict(source, sensors=SENSORS, sensor="radar", at=LATER)) == expected
    tested = orbitset.predict(sets, sensors=SENSORS, observations=PASSES)
    assert dicts(tested) == lines("predict", "all.set", "--sensors", SENSORS, "--observations", PASSES)
    passes = orbitset.predict(sets, sensors=SENSORS, sensor="radar", passes=3)
    assert passes and dicts(passes) == lines("predict", "all.set", "--sensors", SENSORS, "--sensor=radar", "--passes=3")
    for job in ("identify", "associate"):
        found = getattr(orbitset, job)(PASSES, sensors=SENSORS, catalogue=sets)
        assert dicts(found) == lines(job, PASSES, "--sensors", SENSORS, "--catalogue", "all.set")


@pytest.mark.filterwarnings("ignore::orbitset.OrbitWarning")
def test_a_guess_and_a_prior_come_from_memory_or_a_file():
    first = orbitset.fit(GTO, sensors=SENSORS, save="gto.set")
    for key in ("guess", "prior"):
        [expected] = lines("fit", GTO, "--sensors", SENSORS, f"--{key}", "gto.set")
        for source in (first, first.orbit_set, Path("gto.set")):
            assert orbitset.fit(GTO, sensors=SENSORS, **{key: source}).to_dict() == expected
    numbers = ",".join(map(repr, first.state.tolist()))
    [expected] = lines("fit", GTO, "--sensors", SENSORS, f"--guess={numbers}")
    assert orbitset.fit(GTO, sensors=SENSORS, guess=first.state).to_dict() == expected


def test_a_simulation_is_the_commands_file():
    made = orbitset.simulate(population="leo", objects=3, hours=6, sensors=SENSORS, sensor="radar", seed=7)
    flags = ["--population=leo", "--objects=3", "--hours=6", "--sensor=radar", "--seed=7", "--truth=truth.csv"]
    assert command("simulate", "--sensors", SENSORS, *flags, "--output=made.csv").returncode == 0
    read = orbitset.convert("made.csv")
    assert len(made["time"]) > 10 and set(made) == set(read)
    for name, column in made.items():
        np.testing.assert_array_equal(column, read[name])
    truth = np.loadtxt("truth.csv", delimiter=",", skiprows=1, usecols=range(3, 9), ndmin=2)
    np.testing.assert_array_equal(made.truth["state"], truth)


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({"order": 5}, ["--order=5"]),
        ({"dynamics": "keplar"}, ["--dynamics=keplar"]),
        ({"threads": 0}, ["--threads=0"]),
        ({"tolerance": float("nan")}, ["--tolerance=nan"]),
        ({"eop": "absent.txt"}, ["--eop=absent.txt"]),
        ({"method": "range-only"}, ["--method=range-only"]),
        ({"csv": SENSORS}, ["--csv", SENSORS]),
    ],
)
def test_errors_have_the_commands_messages(options, flags):
    with pytest.raises(orbitset.InputError) as raised:
        orbitset.iod(PASSES, sensors=SENSORS, **options)
    done = command("iod", PASSES, "--sensors", SENSORS, *flags)
    assert done.returncode == 2 and done.stderr.startswith("error: " + str(raised.value).splitlines()[0])


def test_a_wrong_keyword_is_told_the_nearest():
    with pytest.raises(TypeError, match="did you mean max_rivals"):
        orbitset.fit(GTO, sensors=SENSORS, max_rival=3)
    with pytest.raises(orbitset.InputError, match="True or False"):
        orbitset.fit(GTO, sensors=SENSORS, no_prune="no")


def test_nothing_is_wrong_in_silence():
    one_row = {name: column[:1] for name, column in orbitset.convert(GTO).items()}
    with pytest.raises(orbitset.Failed) as raised:
        orbitset.fit(one_row, sensors=SENSORS)
    assert raised.value.result.reason == str(raised.value)
    with pytest.warns(orbitset.OrbitWarning, match="1 of 1 results failed") as caught:
        [failed] = orbitset.iod(one_row, sensors=SENSORS)
    assert caught[0].filename == __file__ and not failed.ok and not hasattr(failed, "state")
    for use in (lambda: failed.state, failed.sample, lambda: orbitset.predict(failed, at=LATER)):
        with pytest.raises(orbitset.Failed, match=failed.reason):
            use()
    with pytest.warns(orbitset.OrbitWarning) as caught:
        doubted = orbitset.fit(GTO, sensors=SENSORS, no_prune=True)
    assert "residuals" in doubted.warning_codes and [str(own.message) for own in caught] == doubted.warnings


def test_the_wheel_installs_the_command():
    script = Path(sys.executable).with_name("orbitset")
    done = subprocess.run([script, "iod", PASSES, "--sensors", SENSORS], capture_output=True, text=True, check=True)
    assert done.stdout == command("iod", PASSES, "--sensors", SENSORS).stdout
    assert subprocess.run([script, "iod"], capture_output=True, check=False).returncode == 2
    assert command("--version").stdout.split() == ["orbitset", orbitset.__version__]
