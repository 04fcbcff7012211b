"""What a job is given besides its options: files go into its arguments, and all else is attached."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from . import _native, _tables
from ._errors import InputError
from ._plugins import Constant, Dynamics, Force, Sensor, motion_of
from ._results import Result
from ._sets import OrbitSet, Path

Observations: TypeAlias = Path | _tables.Table | Iterable[Path | _tables.Table]
SensorTable: TypeAlias = Mapping[str, Sensor | Mapping[str, Any]]
Sensors: TypeAlias = Path | SensorTable | Iterable[Path | SensorTable]
Known: TypeAlias = Path | Result | OrbitSet

# The JSON has names for this many quantities of the user's own.
MAX_OTHERS = 8


def is_path(value: object) -> bool:
    return isinstance(value, str | bytes | os.PathLike)


def each(value: Any) -> list[Any]:
    """Of nothing, one thing or several."""
    if value is None:
        return []
    return [value] if is_path(value) or not isinstance(value, Iterable) or _tables.is_table(value) else list(value)


def toml_of(name: str, value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{toml_of('', str(key))} = {toml_of(str(key), own)}" for key, own in value.items() if own is not None)
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, list | tuple) and all(is_path(own) for own in value):
        return "[" + ", ".join(toml_of(name, own) for own in value) + "]"
    text = _tables.cell(_tables.plain(name, value))
    if text not in ("true", "false") and not is_finite(text):
        raise InputError(f"the sensor's {name} is {text or 'nan'}: expected a finite number")
    return text


def is_finite(text: str) -> bool:
    try:
        return math.isfinite(float(text))
    except ValueError:
        return False


@dataclass
class SensorSpec:
    name: str
    formula: _native.Formula
    constants: list[Constant]
    columns: list[tuple[str, float | None]]
    position: _native.Formula | None


@dataclass
class Attachments:
    """The native code reads the fields that have no underscore."""

    tables: list[tuple[str, list[tuple[str, _tables.Column]]]] = field(default_factory=list)
    others: list[str] = field(default_factory=list)
    sensors_toml: str = ""
    sensors: list[SensorSpec] = field(default_factory=list)
    sets: list[_native.Set] = field(default_factory=list)
    orbits: list[list[_native.Set]] = field(default_factory=list)
    guesses: list[_native.Set] = field(default_factory=list)
    guesser: Callable[..., Any] | None = None
    prior: _native.Set | None = None
    splitter: Callable[..., Any] | None = None
    own_forces: tuple[Force, ...] = ()
    own_dynamics: Dynamics | None = None
    # Every file that is read.
    paths: list[str] = field(default_factory=list)
    _sensor_names: list[str] = field(default_factory=list)

    @property
    def motion(self) -> Any:
        return motion_of(self.own_forces, self.own_dynamics)

    def file(self, path: Any) -> str:
        self.paths.append(os.path.abspath(os.fsdecode(path)))
        return os.fsdecode(path)

    def add_sensors(self, sensors: Sensors | None) -> str | None:
        """Gives the file among them."""
        files = [self.file(own) for own in each(sensors) if is_path(own)]
        if len(files) > 1:
            raise InputError("there can be only one file of sensors")
        for table in (own for own in each(sensors) if not is_path(own)):
            if not isinstance(table, Mapping):
                raise InputError('sensors are a file, or a dict by name such as {"radar": ...}, or a list of those')
            for name, sensor in table.items():
                self.add_sensor(str(name), sensor)
        if len(self.others) > MAX_OTHERS:
            raise InputError(f"the sensors have more than {MAX_OTHERS} columns of their own")
        return files[0] if files else None

    def add_sensor(self, name: str, sensor: Sensor | Mapping[str, Any]) -> None:
        if name in self._sensor_names:
            raise InputError(f'the sensor "{name}" is given twice')
        if not isinstance(sensor, Sensor | Mapping):
            raise InputError(f'the sensor "{name}" must be an orbitset.Sensor, or a dict of the keys of a sensor file')
        self._sensor_names.append(name)
        self.sensors_toml += (
            f"{toml_of('', name)} = {toml_of('', sensor._keys if isinstance(sensor, Sensor) else sensor)}\n"
        )
        if isinstance(sensor, Sensor):
            position = None if sensor._position is None else sensor._position.native()
            self.sensors.append(
                SensorSpec(name, sensor._formula.native(), sensor._constants, sensor._columns, position)
            )
            self.others += [column for column in sensor._others() if column not in self.others]

    def add_observations(self, observations: Observations | None) -> list[str]:
        """Gives the names of the files, and those under which the tables are read."""
        names = []
        for own in each(observations):
            if is_path(own):
                names.append(self.file(own))
                continue
            if not _tables.is_table(own):
                raise InputError(f"observations are files, frames or dicts of arrays, and not {type(own).__name__}")
            names.append(f"table {len(self.tables) + 1}" if self.tables else "table")
            self.tables.append((names[-1], list(_tables.columns_of(own).items())))
        return names

    def known(self, values: Known | Iterable[Known] | None) -> tuple[list[str], list[OrbitSet]]:
        """The files and the sets among some. Of several results, those with no orbit are left out, as `save` does."""
        files, sets = [], []
        for own in each(values):
            if is_path(own):
                files.append(self.file(own))
            elif isinstance(own, OrbitSet):
                sets.append(own)
            elif not isinstance(own, Result):
                raise InputError(f"expected a file, a result or an orbit set, and not {type(own).__name__}")
            elif own is values or hasattr(own, "state"):
                sets.append(own.orbit_set)
        return files, sets
