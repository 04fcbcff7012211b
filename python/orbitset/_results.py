"""The answers of jobs. Their attributes are the keys of the command's JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _plots, _waiting
from ._arguments import IN_MEMORY, arguments_of
from ._errors import Failed, InputError
from ._frames import NULLS, ROWS, frame_of, missing_value, row_of
from ._options import Output
from ._plugins import motion_of
from ._sets import Context, OrbitSet

ARRAYS = {"state", "lower", "upper", "covariance", "mean", "components_m_s", "sigma_km", "sigma_km_s"}
# The keys that JSON leaves out when they are empty.
EMPTY = {"reason": None, "rival": None, "object": None, "notes": (), "updates": (), "rivals": ()}
# A notebook stays quick to open.
MAX_SHOWN = 10


def converted(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        return Fields(value)
    if isinstance(value, list) and key in ARRAYS:
        array = np.array(value, dtype=float)
        return np.where(np.isnan(array), NULLS.get(key, np.nan), array)
    if isinstance(value, list) and key in ROWS:
        return (Residuals if key == "residuals" else Rows)(map(Fields, value))
    if isinstance(value, list):
        return [converted(key, one) for one in value]
    return NULLS.get(key) if value is None else value


class Fields:
    """An object of the JSON, with its keys as attributes."""

    __module__ = "orbitset"

    def __init__(self, keys: dict[str, Any]) -> None:
        self._keys = keys

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or key not in self._keys:
            raise AttributeError(
                f"there is no {key}" + ("" if key.startswith("_") else f", but {', '.join(self._keys)}")
            )
        if key == "value" and self._keys[key] is None:
            return missing_value(self._keys)
        return converted(key, self._keys[key])

    def __dir__(self) -> Iterable[str]:
        return [*super().__dir__(), *self._keys]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fields) and self._keys == other._keys

    def __repr__(self) -> str:
        return f"Fields({', '.join(f'{key}={value!r}' for key, value in self._keys.items())})"

    def to_dict(self) -> dict[str, Any]:
        """As the command's JSON has it."""
        copy: dict[str, Any] = json.loads(json.dumps(self._keys))
        return copy


class Rows(list[Fields]):
    """A list of the JSON's objects, such as a result's `rivals` or `candidates`."""

    def to_pandas(self) -> Any:
        """A frame with one row for each."""
        return frame_of(row_of(own._keys) for own in self)


class Residuals(Rows):
    """Those of a fit, in time order."""

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draws them in sigmas against time, on matplotlib's axes or on new ones, and gives the axes."""
        return _plots.residuals([own._keys for own in self], ax, style)


def arguments_in(context: Context, output: Mapping[str, Any]) -> list[str]:
    return [
        "fit",
        IN_MEMORY,
        *arguments_of("fit", context.tables),
        *arguments_of("fit", output, Output.__annotations__),
    ]


class Result(Fields):
    """One answer: a line of the command's JSON. `print` gives its table, and a notebook its plots.

    **Only a result without `warnings` can be taken at face value.** The figures of one that failed raise `Failed`.
    """

    __module__ = "orbitset"

    # The keys of every result, and then those of an orbit.
    tracks: list[str]
    status: str
    reason: str | None
    warnings: list[str]
    warning_codes: list[str]
    epoch: str
    state: NDArray[np.float64]
    lower: NDArray[np.float64]
    upper: NDArray[np.float64]
    covariance: NDArray[np.float64]
    elements: Fields
    rivals: Sequence[Fields]
    residuals: Residuals

    def __init__(self, keys: dict[str, Any], text: str, record: _native.Record, context: Context) -> None:
        super().__init__(keys)
        self._text = text
        self._record = record
        self._context = context

    def __getattr__(self, key: str) -> Any:
        if not key.startswith("_") and key not in self._keys:
            if key in EMPTY:
                return EMPTY[key]
            if not self.ok:
                raise self._failure(FailedAttribute)
        return super().__getattr__(key)

    @property
    def ok(self) -> bool:
        """Whether it was solved."""
        return self.status == "ok"

    def _failure(self, kind: type[Failed] = Failed) -> Failed:
        error = kind(self.reason)
        error.result = self
        for warning in dict.fromkeys(self.warnings):
            error.add_note(f"warning: {warning}")
        return error

    def _set(self, native: _native.Set | None) -> OrbitSet:
        if not self.ok:
            raise self._failure()
        if native is None and "state" in self._keys:
            raise InputError("the set has spread too far for its polynomials: use `sample`")
        if native is None:
            raise InputError("this result is no orbit")
        return OrbitSet(native, self._context)

    @property
    def orbit_set(self) -> OrbitSet:
        """The set that is stored and carried. That of a fit over many revolutions holds at the last time tag."""
        return self._set(self._record.set())

    @property
    def constants(self) -> dict[str, tuple[float, float]]:
        """The value and the sigma of each of `parameters`, by name."""
        return {own.name: (own.value, own.sigma) for own in self.parameters}

    def evaluate(self, points: ArrayLike) -> NDArray[np.float64]:
        """The state at `epoch` for each point of the set's six variables, as `OrbitSet.evaluate`."""
        return self._set(self._record.region()).evaluate(points)

    def sample(self, count: int | None = None, seed: int | None = None) -> NDArray[np.float64]:
        """States at `epoch`, one a row: those that `--samples` writes."""
        if "state" not in self._keys:
            self._set(None)
        arguments = arguments_in(self._context, {"sample_count": count, "seed": seed})
        return self._record.samples(arguments, motion_of(self._context.forces, self._context.dynamics))

    def to_pandas(self) -> Any:
        """A frame of one row, as that of `Results`."""
        return Results([self]).to_pandas()

    def plot(self, x: str = "x_km", y: str = "y_km", ax: Any = None, *, count: int | None = None, **style: Any) -> Any:
        """Draws samples, the best orbit and any rivals in two components of the state, and gives the axes.

        `ax` is matplotlib's axes, or None for new ones. Further keywords go to its `plot` for the samples.
        """
        return _plots.cloud(self.sample(count), [self.state, *(own.state for own in self.rivals)], (x, y), ax, style)

    def write(self, **output: Unpack[Output]) -> None:
        """Writes the files that the job would have written with these options."""
        Results([self]).write(**output)

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return self._record.html()


class FailedAttribute(Failed, AttributeError):
    """So that `hasattr` works on a result that failed."""


class Results(Sequence[Result]):
    """Some answers, in the order of the input.

    After `associate`, `untouched` has the sets of its catalogue that no answer updates. They are saved with the answers'
    own, and go with them into the next job's `catalogue`. A slice has none.
    """

    __module__ = "orbitset"

    def __init__(self, results: Iterable[Result] = (), untouched: Iterable[OrbitSet] = ()) -> None:
        self._all = list(results)
        self.untouched = list(untouched)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> Results: ...
    def __getitem__(self, index: int | slice) -> Result | Results:
        return Results(self._all[index]) if isinstance(index, slice) else self._all[index]

    def __len__(self) -> int:
        return len(self._all)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Results) and self._all == other._all

    def write(self, **output: Unpack[Output]) -> None:
        """Writes the files that the job would have written with these options."""
        contexts = [own._context for own in self] or [own._context for own in self.untouched] or [Context()]
        if any(own != contexts[0] for own in contexts):
            raise InputError("these results are of different dynamics, forces or tables: write them apart")
        inputs = {path for own in contexts for path in own.inputs}
        motion = motion_of(contexts[0].forces, contexts[0].dynamics)
        records, sets = [own._record for own in self], [own._native for own in self.untouched]
        running = _native.export(arguments_in(contexts[0], output), motion, records, sets, list(inputs))
        _waiting.wait("write", running, None)
        _waiting.tell(running.take()["notes"])

    def to_pandas(self) -> Any:
        """A frame with one row a result. What has bounds has three columns, as `a_km`, `a_km_lower` and `a_km_upper`."""
        return frame_of(row_of(own._keys) for own in self)

    def plot(self, column: str, ax: Any = None, **style: Any) -> Any:
        """Draws a column of `to_pandas` with its bounds against the epochs, and gives the axes.

        `ax` is matplotlib's axes, or None for new ones. Further keywords go to its `plot`.
        """
        return _plots.bounds([row_of(own._keys) for own in self], column, ax, style)

    def __repr__(self) -> str:
        return "\n\n".join(map(repr, self)) or "no results"

    def _repr_html_(self) -> str:
        rest = f"<p>And {len(self) - MAX_SHOWN} more.</p>" if len(self) > MAX_SHOWN else ""
        return "".join(own._repr_html_() for own in self._all[:MAX_SHOWN]) + rest or "<p>No results.</p>"


class Simulation(Mapping[str, NDArray[Any]]):
    """Simulated observations, by column, which any job takes.

    `truth` has each `track`, its `object`, its first `time` and the true `state` then.
    """

    __module__ = "orbitset"

    def __init__(self, columns: dict[str, NDArray[Any]], truth: dict[str, NDArray[Any]]) -> None:
        self._columns = columns
        self.truth = truth

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def track(self, name: str) -> dict[str, NDArray[Any]]:
        """The rows of one track."""
        if name not in self.truth["track"]:
            raise KeyError(name)
        return {column: values[self["track"] == name] for column, values in self.items()}

    def to_pandas(self) -> Any:
        """A frame with one row an instant, which any job takes too."""
        return frame_of(self)

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.truth['track'])} tracks and {len(self['time'])} rows: {', '.join(self)}>"
