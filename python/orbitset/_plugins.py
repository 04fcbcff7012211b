"""Forces, dynamics and sensors that are written in Python, and run in Rust."""

from __future__ import annotations

import inspect
import math
import numbers
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np
from numpy.typing import NDArray

from . import _arrays, _native, _times
from ._errors import InputError, TraceError
from ._recording import explained
from ._trace import Instant, Node, Tape, vector

# A name, a value, and a sigma if it is to be estimated.
Constant: TypeAlias = tuple[str, float, float | None]
# A formula, and its constants under the names that results give them.
Spec: TypeAlias = tuple[_native.Formula, list[Constant]]
Body: TypeAlias = Literal["earth", "moon", "sun"]
# A body by its name, or by its gravitational parameter and its radius.
Centre: TypeAlias = Body | tuple[float, float] | None

SITE = ("lat_deg", "lon_deg", "height_m")
ADVICE = (
    "The function was being recorded, so its state holds traced values and its time is an orbitset.Instant. Take "
    "seconds as `time - start`, make arrays with orbitset.vector, and branch with orbitset.where."
)


@dataclass(frozen=True)
class Unknown:
    """A constant that a fit estimates, under a Gaussian prior. The sigma should be of the size of the likely error."""

    __module__ = "orbitset"
    value: float
    sigma: float


@dataclass(frozen=True)
class Formula:
    """The record of one call. It holds no function, so it pickles whatever the function was."""

    nodes: tuple[Node, ...]
    outputs: tuple[int, ...]
    constants: int

    @staticmethod
    def of(tape: Tape, outputs: Any, constants: int) -> Formula:
        places = tuple(tape.place_of(output) for output in outputs)
        formula = Formula(tuple(tape.nodes), places, constants)
        # A bad time or site is told now, and not by the first job.
        formula.native()
        return formula

    def native(self) -> _native.Formula:
        return _native.Formula(self.nodes, self.outputs, self.constants)


def constant(name: str, given: object) -> Constant:
    value, sigma = (given.value, given.sigma) if isinstance(given, Unknown) else (given, None)
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"the constant {name} is {value!r}: expected a finite number")
    if isinstance(given, Unknown) and not (isinstance(sigma, numbers.Real) and 0 < float(sigma) < math.inf):
        raise InputError(f"the sigma of {name} is {sigma!r}: expected a positive number")
    return name, float(value), None if sigma is None else float(sigma)


class Plugin:
    """A function of the state, the time and some named constants, recorded by one call."""

    _formula: Formula

    def _record(self, function: Callable[..., Any], given: dict[str, Any]) -> tuple[Tape, Any]:
        """Takes the function's arguments out of `given`, and gives the record and what the function returned."""
        self.name: str = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        parameters = list(inspect.signature(function).parameters.values())
        named = [own for own in parameters[2:] if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
        if len(parameters) < 2:
            raise TraceError(f"{self.name} must take the state and the time, and then any constants")
        arguments = {own.name: given.pop(own.name, own.default) for own in named}
        for name, value in arguments.items():
            if value is inspect.Parameter.empty:
                raise InputError(f"the constant {name} of {self.name} needs a value")
            if hasattr(value, "unit"):
                raise InputError(f"the constant {name} of {self.name} has a unit: give a plain number")
        # Anything but a number, such as a time or a switch, is passed as it is.
        numeric = {name: own for name, own in arguments.items() if isinstance(own, numbers.Real | Unknown)}
        self._constants = [constant(name, own) for name, own in numeric.items() if not isinstance(own, bool)]
        tape = Tape()
        state = vector([tape.add("state", given=[k]) for k in range(6)])
        arguments |= {own[0]: tape.add("constant", given=[k]) for k, own in enumerate(self._constants) if own[2]}
        with explained(ADVICE):
            return tape, function(state, Instant(tape), **arguments)

    def _evaluate(self, state: Sequence[Any] | NDArray[Any], time: _times.Time) -> NDArray[Any]:
        values = [own[1] for own in self._constants]
        return np.array(self._formula.native().evaluate(list(state), _times.text_of(time), values))

    def __repr__(self) -> str:
        constants = (
            f", {name}={value if sigma is None else Unknown(value, sigma)}" for name, value, sigma in self._constants
        )
        return f"{type(self).__name__}({self.name}{''.join(constants)})"


class Acceleration(Plugin):
    """A plug-in whose function returns the three components of an acceleration."""

    def __init__(self, function: Callable[..., Any], /, **constants: Any) -> None:
        tape, returned = self._record(function, constants)
        if constants:
            raise InputError(f"{self.name} has no constant {', '.join(constants)}")
        if _arrays.objects(returned).shape != (3,):
            raise TraceError(f"{self.name} must return the three components of an acceleration")
        self._formula = Formula.of(tape, returned, len(self._constants))

    def __call__(self, state: Sequence[Any] | NDArray[Any], time: _times.Time) -> NDArray[Any]:
        """Replays it for six numbers, or six `Taylor`s."""
        return self._evaluate(state, time)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and repr(vars(self)) == repr(vars(other))

    def __hash__(self) -> int:
        return hash(repr(self))

    def _spec(self, title: str) -> Spec:
        return self._formula.native(), [(f"{title}.{name}", value, sigma) for name, value, sigma in self._constants]


class Force(Acceleration):
    """An acceleration in the GCRF, in km/s², beside those of the dynamics. Give it to a job as `forces=[...]`.

    `function(state, time, ...)` gets six numbers, in km and km/s, and an `Instant`; and returns three numbers. Its
    further arguments are its constants. A keyword here sets one, and an `Unknown` has a fit estimate it.
    """

    __module__ = "orbitset"


class Dynamics(Acceleration):
    """Equations of motion in place of the built-in ones. Give them to a job as `dynamics=`.

    `function(state, time, ...)` is as for a `Force`, and returns the whole acceleration. `centre` is the body that
    states are measured from, along the axes of the GCRF: "earth", "moon", "sun", or its (mu, radius) in km³/s² and km.
    First guesses and elements are about it. Without one the axes may be any, and a job needs a `guess`.
    """

    __module__ = "orbitset"

    def __init__(self, function: Callable[..., Any], /, *, centre: Centre = None, **constants: Any) -> None:
        super().__init__(function, **constants)
        self.centre = checked_centre(centre)


def checked_centre(centre: Any) -> Centre:
    match centre:
        case None:
            return None
        case str() if centre in get_args(Body):
            return cast(Body, centre)
        case (numbers.Real() as mu, numbers.Real() as radius) if all(0 < float(own) < math.inf for own in centre):
            return float(mu), float(radius)
    raise InputError(f"the centre is {centre!r}: expected {', '.join(get_args(Body))}, or a positive (mu, radius)")


def motion_of(forces: Sequence[Force], dynamics: Dynamics | None) -> tuple[list[Spec], tuple[str, Spec, Centre] | None]:
    """What the native code takes. The second use of one function is called `name_2`."""
    specs, counts = [], Counter([] if dynamics is None else [dynamics.name])
    for force in forces:
        counts[force.name] += 1
        title = force.name if counts[force.name] == 1 else f"{force.name}_{counts[force.name]}"
        specs.append(force._spec(title))
    if dynamics is None:
        return specs, None
    description = repr((dynamics._formula.nodes, dynamics._formula.outputs))
    return specs, (description, dynamics._spec(dynamics.name), dynamics.centre)


class Sensor(Plugin):
    """A sensor with its own formula. Give it to a job as `sensors={"name": sensor}`.

    `function(state, time, ...)` is as for a `Force`, and returns a dict of columns, such as `ra_deg` and `range_km`, or
    of any other names. The state is that at the time tag: light time and all else are the formula's business.

    Keywords set its constants, and its keys of a sensor file: a site, sigmas and biases. A column of your own takes
    `sigma_` and its name. `position(time)` gives the sensor's own position, or its state; with `ra_deg` and `dec_deg`
    that makes lines of sight, and so does a site. Without them a job needs a `guess`, or a site and several passes.
    """

    __module__ = "orbitset"

    def __init__(
        self, function: Callable[..., Any], /, *, position: Callable[[Instant], Any] | None = None, **keys: Any
    ) -> None:
        # A site is the sensor's own, even where the function takes it too.
        site = {key: keys[key] for key in SITE if isinstance(keys.get(key), numbers.Real)}
        tape, returned = self._record(function, keys)
        keys |= site if len(site) == len(SITE) else {}
        if not isinstance(returned, Mapping) or not returned or not all(isinstance(name, str) for name in returned):
            raise TraceError(f'{self.name} must return a dict of columns, such as {{"range_km": distance}}')
        if reserved := {"track", "time", "sensor"}.intersection(returned):
            raise TraceError(f"{self.name} cannot give a column called {reserved.pop()}")
        self._formula = Formula.of(tape, returned.values(), len(self._constants))
        self._columns = [(name, None if _native.is_built_in(name) else sigma_of(name, keys)) for name in returned]
        self._keys = keys
        self._position = None if position is None else position_formula(position)

    def __call__(self, state: Sequence[Any] | NDArray[Any], time: _times.Time) -> dict[str, Any]:
        """Replays it for six numbers, or six `Taylor`s."""
        return dict(zip((own[0] for own in self._columns), self._evaluate(state, time), strict=True))

    def _others(self) -> list[str]:
        """The columns that no file format has."""
        return [name for name, _ in self._columns if not _native.is_built_in(name)]


def sigma_of(column: str, keys: dict[str, Any]) -> float:
    key = f"sigma_{column}"
    if key not in keys:
        raise InputError(f"{column} is no built-in column, such as ra_deg or range_km, and so needs {key}")
    return constant(column, Unknown(0.0, keys.pop(key)))[2] or 0.0


def position_formula(position: Callable[[Instant], Any]) -> Formula:
    tape = Tape()
    returned = position(Instant(tape))
    if _arrays.objects(returned).shape not in ((3,), (6,)):
        raise TraceError("position must return a position, or a position and a velocity")
    return Formula.of(tape, returned, 0)
