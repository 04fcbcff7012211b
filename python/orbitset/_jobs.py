"""The command's jobs as functions."""

from __future__ import annotations

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options, _tables, _waiting
from ._arguments import IN_MEMORY, arguments_of, described, flags
from ._callbacks import Guesser, guessing, judging
from ._errors import InputError
from ._inputs import Attachments, Known, Observations, Sensors, each
from ._plugins import Dynamics, Force, Plugin
from ._results import Result, Results, Simulation
from ._sets import Context, OrbitSet

TABLES = ("space_weather", "ephemeris", "eop")
Value = TypeVar("Value")


def only_one(values: list[Value], what: str) -> Value:
    if any(own != values[0] for own in values):
        raise InputError(f"these sets were made with different {what}: take them one at a time, or say which")
    return values[0]


def name_columns(keys: dict[str, Any], text: str, others: list[str]) -> str:
    """Gives the user's own columns their names in an answer's keys and in its table, where the library numbers them."""
    names = {f"other_{k}": name for k, name in enumerate(others)}
    for residual in keys.get("residuals", []):
        residual["quantity"] = names.get(residual["quantity"], residual["quantity"])
    for forecast in (own for own in [keys, *keys.get("rivals", [])] if "pointing" in own):
        forecast["pointing"] = {names.get(key, key): reading for key, reading in forecast["pointing"].items()}

    def renamed(row: re.Match[str]) -> str:
        return f"{names.get(row[1], row[1])} ".ljust(len(row[0]))

    return re.sub(r"(?<=^  )(other_\d) +", renamed, text, flags=re.MULTILINE)


def name_of(result: Result) -> str:
    """A catalogue's object goes by its number, and anything else by its tracks."""
    is_object = hasattr(result, "last_seen") or not result.tracks
    return str(getattr(result.object, "number", "")) if is_object else ", ".join(result.tracks)


class Call:
    """One call of a job, as its arguments and attachments are gathered."""

    def __init__(self, job: str, sensors: Sensors | None, options: Mapping[str, Any]) -> None:
        self.job = job
        self.options = dict(options)
        self.progress = self.options.pop("progress", None)
        self.forces = self.options.pop("forces", None) if job != "convert" else None
        self.attached = Attachments(own_forces=tuple(each(self.forces)))
        if not all(isinstance(own, Force) for own in self.attached.own_forces):
            raise InputError("each of forces must be an orbitset.Force")
        if job != "convert":
            self.attach_dynamics()
        if job in ("iod", "predict") and callable(self.options.get("splitter")):
            self.attached.splitter = judging(self.options.pop("splitter"))
        file = self.attached.add_sensors(sensors)
        if "sensors" in flags(job):
            self.options["sensors"] = file
        self.repeated: list[str] = []

    def attach_dynamics(self) -> None:
        if isinstance(self.options.get("dynamics"), Dynamics):
            self.attached.own_dynamics = self.options.pop("dynamics")
        elif callable(self.options.get("dynamics")):
            raise InputError("dynamics must be the name of a model, or an orbitset.Dynamics")

    def inherit(self, sets: list[OrbitSet]) -> None:
        """A set moves under the dynamics, the forces and the tables that it was made with, unless others are given."""
        contexts = [own._context for own in sets] or [Context()]
        for name in TABLES:
            if self.options.get(name) is None:
                self.options[name] = only_one([own.tables.get(name) for own in contexts], f"files for {name}")
        if self.attached.own_dynamics is None and self.options.get("dynamics") is None:
            self.attached.own_dynamics = only_one([own.dynamics for own in contexts], "dynamics")
        if self.forces is None:
            self.attached.own_forces = only_one([own.forces for own in contexts], "forces")
        elif lost := [force for own in contexts for force in own.forces if force not in self.attached.own_forces]:
            _waiting.warn(f"the set was made with {lost[0]!r}, which is not among the forces that take its place")

    def add_guess(self, guess: Any) -> None:
        if callable(guess) and not isinstance(guess, Plugin):
            self.attached.guesser = guessing(guess)
        elif hasattr(guess, "unit") or any(isinstance(own, numbers.Real) for own in each(guess)):
            self.options["guess"] = guess
        elif guess is not None:
            self.options["guess"], sets = self.one_source("guess", guess)
            self.attached.guesses = [own._native for own in sets]

    def one_source(self, name: str, given: Any) -> tuple[str | None, list[OrbitSet]]:
        files, sets = self.attached.known(given)
        if len(files) + bool(sets) != 1:
            raise InputError(f"{name} takes one file, or else results or sets of which some are orbits")
        return files[0] if files else None, sets

    def add_catalogue(self, catalogue: Known | Iterable[Known] | None) -> list[OrbitSet]:
        """Gives the sets among it."""
        files, sets = self.attached.known(catalogue)
        # An association's results stand for its whole catalogue.
        sets += catalogue.untouched if isinstance(catalogue, Results) else []
        self.attached.sets = [own._native for own in sets]
        # Anywhere else they would act on other objects too.
        if self.job == "identify" and not files:
            self.inherit(sets)
        self.repeated += [f"--catalogue={name}" for name in files + [IN_MEMORY] * bool(sets)]
        return sets

    def run(self, positional: list[str]) -> dict[str, Any]:
        arguments = [*self.job.split(), *arguments_of(self.job, self.options), *self.repeated, "--", *positional]
        running = _native.start(arguments, self.attached)
        try:
            _waiting.wait(self.job, running, self.progress)
        except InputError as error:
            error.results = self.results_of(running.take())
            raise
        said = running.take()
        _waiting.tell(said["notes"])
        return said

    def results_of(self, said: dict[str, Any]) -> Results:
        attached = self.attached
        tables = {name: os.path.abspath(own) for name in TABLES if (own := self.options.get(name))}
        context = Context(tables, attached.own_forces, tuple(attached.paths), attached.own_dynamics)
        results = []
        # A file that fails may leave the last answers without their records.
        for (line, text), record in zip(said["answers"], said["records"], strict=False):
            keys = json.loads(line)
            table = name_columns(keys, text, attached.others) if attached.others else text
            results.append(Result(keys, table, record, context))
        return Results(results, (OrbitSet(own, context) for own in said["untouched"]))

    def results(self, positional: list[str]) -> Results:
        results = self.results_of(self.run(positional))
        doubted = [own for own in results if own.warnings or not own.ok]
        if len(results) == 1 and results[0].ok:
            for text in dict.fromkeys(results[0].warnings):
                _waiting.warn(text)
        elif doubted and (self.job != "fit" or self.options["each"]):
            first = f"{name_of(doubted[0])}: {doubted[0].reason or doubted[0].warnings[0]}"
            _waiting.warn(f"{len(doubted)} of {len(results)} results failed or have warnings, the first for {first}")
        return results


def iod(
    observations: Observations,
    *,
    sensors: Sensors | None = None,
    guess: ArrayLike | Known | Iterable[Known] | Guesser | None = None,
    **options: Unpack[_options.IodOptions],
) -> Results:
    """Turns each track into an orbit set."""
    call = Call("iod", sensors, options)
    call.add_guess(guess)
    return call.results(call.attached.add_observations(observations))


@overload
def fit(
    observations: Observations,
    *,
    sensors: Sensors | None = None,
    guess: ArrayLike | Known | Iterable[Known] | Guesser | None = None,
    prior: Known | None = None,
    each: Literal[False] = False,
    **options: Unpack[_options.FitOptions],
) -> Result: ...
@overload
def fit(
    observations: Observations,
    *,
    sensors: Sensors | None = None,
    guess: ArrayLike | Known | Iterable[Known] | Guesser | None = None,
    prior: Known | None = None,
    each: Literal[True],
    **options: Unpack[_options.FitOptions],
) -> Results: ...
def fit(
    observations: Observations,
    *,
    sensors: Sensors | None = None,
    guess: ArrayLike | Known | Iterable[Known] | Guesser | None = None,
    prior: Known | None = None,
    each: bool = False,
    **options: Unpack[_options.FitOptions],
) -> Result | Results:
    """Fits one orbit to all the observations, and raises `Failed` if there is none; or with `each`, one to each track."""
    call = Call("fit", sensors, {**options, "each": each})
    call.add_guess(guess)
    if prior is not None:
        call.options["prior"], sets = call.one_source("prior", prior)
        if len(sets) > 1:
            raise InputError("a prior is one object's set")
        call.attached.prior = sets[0]._native if sets else None
        call.inherit(sets)
    results = call.results(call.attached.add_observations(observations))
    if each:
        return results
    if not results:
        raise InputError("the input has no track")
    if not results[0].ok:
        raise results[0]._failure()
    return results[0]


def predict(
    sets: Known | Iterable[Known],
    *,
    observations: Observations | None = None,
    sensors: Sensors | None = None,
    **options: Unpack[_options.PredictOptions],
) -> Results:
    """Carries results, sets or any file of orbits to the times `at`, through `passes`, to `observations` or to `decay`."""
    call = Call("predict", sensors, options)
    file, own = call.one_source("predict", sets)
    call.attached.sets = [one._native for one in own]
    call.inherit(own)
    call.repeated += [f"--observations={name}" for name in call.attached.add_observations(observations)]
    return call.results([file or IN_MEMORY])


def identify(
    observations: Observations,
    *,
    catalogue: Known | Iterable[Known],
    sensors: Sensors | None = None,
    **options: Unpack[_options.IdentifyOptions],
) -> Results:
    """Says for each track which known objects explain it, the likeliest first."""
    call = Call("identify", sensors, options)
    call.add_catalogue(catalogue)
    return call.results(call.attached.add_observations(observations))


def associate(
    observations: Observations,
    *,
    sensors: Sensors | None = None,
    catalogue: Known | Iterable[Known] | None = None,
    **options: Unpack[_options.AssociateOptions],
) -> Results:
    """Groups tracks by object, and fits each group. A track that is in no group has a failed result."""
    call = Call("associate", sensors, options)
    call.add_catalogue(catalogue)
    return call.results(call.attached.add_observations(observations))


def approach(
    *orbits: Known | Iterable[Known],
    catalogue: Known | Iterable[Known] | None = None,
    **options: Unpack[_options.ApproachOptions],
) -> Results:
    """Finds the close approaches of two orbits, of a conjunction message, or with a catalogue, and their probabilities."""
    call = Call("approach", None, options)
    sources = [call.one_source("each orbit", own) for own in orbits]
    call.attached.orbits = [[one._native for one in sets] for _, sets in sources if sets]
    call.inherit([one for _, sets in sources for one in sets] + call.add_catalogue(catalogue))
    return call.results([file or IN_MEMORY for file, _ in sources])


def simulate(*, sensors: Sensors, **options: Unpack[_options.SimulateOptions]) -> Simulation:
    """Makes observations of a `state`, a file of `tle`s or a made-up `population`."""
    call = Call("simulate", sensors, options)
    others = call.attached.others
    if others and options.get("output") is not None:
        raise InputError(f"no file format has a column for {others[0]}: leave out output")
    if call.attached.sensors_toml:
        call.options["sensors"] = call.options["sensors"] or IN_MEMORY
    said = call.run([])
    columns = _tables.arrays_of(said["table"])
    truth = {
        name: np.array([own[k] for own in said["truths"]], str) for k, name in enumerate(("track", "object", "time"))
    }
    return Simulation(columns, truth | {"state": np.array([own[3] for own in said["truths"]]).reshape(-1, 6)})


def convert(
    observations: Observations, *, sensors: Sensors | None = None, **options: Unpack[_options.Reading]
) -> dict[str, NDArray[Any]]:
    """Reads observation files of any known format, as columns."""
    call = Call("convert", sensors, options)
    return _tables.arrays_of(call.run(call.attached.add_observations(observations))["table"])


for function in (iod, fit, predict, identify, associate, approach, simulate, convert):
    function.__doc__ = f"{function.__doc__}\n{described(function.__name__)}"
