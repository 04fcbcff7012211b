"""A catalogue that is kept in a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, Unpack

from . import _options
from ._arguments import IN_MEMORY, described
from ._errors import InputError
from ._inputs import Known, Observations, Sensors, each
from ._jobs import Call
from ._results import Result, Results
from ._sets import Path

# An object's number, name or designator.
Name: TypeAlias = int | str


class Catalogue(os.PathLike[str]):
    """An SQLite file of sensors, tracks, objects and their orbits, as `orbitset catalogue` keeps it.

    The file is made by the first `add` or `import_orbits`. Each method is one transaction, and nothing stays open between
    them. The catalogue serves as a path, so `predict` and any `catalogue=` take it. `sensors` and the options are those of
    every call that gives no others.
    """

    __module__ = "orbitset"

    def __init__(self, path: Path, *, sensors: Sensors | None = None, **options: Unpack[_options.Physics]) -> None:
        self.path = os.path.abspath(os.fsdecode(path))
        self._sensors = sensors
        self._options = options

    def __fspath__(self) -> str:
        return self.path

    def __repr__(self) -> str:
        return f"Catalogue({self.path!r})"

    def _call(self, task: str, options: Mapping[str, Any], sensors: Sensors | None = None) -> Call:
        call = Call(f"catalogue {task}", self._sensors if sensors is None else sensors, {**self._options, **options})
        call.attached.file(self.path)
        return call

    def _run(self, task: str, words: Iterable[Name], options: Mapping[str, Any]) -> Results:
        return self._call(task, options).results([self.path, *map(str, words)])

    def add(
        self, observations: Observations, *, sensors: Sensors | None = None, **options: Unpack[_options.AddOptions]
    ) -> Results:
        """Takes in tracks. Each has a result, with its `object` once it belongs to one."""
        call = self._call("add", options, sensors)
        return call.results([self.path, *call.attached.add_observations(observations)])

    def import_orbits(
        self,
        orbits: Known | Iterable[Known],
        *,
        object: Name | Iterable[Name] | None = None,
        **options: Unpack[_options.Tables],
    ) -> Results:
        """Takes in files of orbits, results or sets. Their objects keep any numbers that they have."""
        call = self._call("import", options)
        files, sets = call.attached.known(orbits)
        sets += orbits.untouched if isinstance(orbits, Results) else []
        if not files and not sets:
            raise InputError("there is nothing to import")
        call.attached.sets = [own._native for own in sets]
        call.inherit(sets)
        call.repeated += [f"--object={name}" for name in each(object)]
        return call.results([self.path, *(files or [IN_MEMORY])])

    def list(
        self, *objects: Name, retired: bool = False, waiting: bool = False, **options: Unpack[_options.Tables]
    ) -> Results:
        """These objects, or all that are not retired; or those that are `retired`; or the tracks that are `waiting`."""
        return self._run("list", objects, {**options, "retired": retired, "waiting": waiting})

    def show(self, object: Name, **options: Unpack[_options.Physics]) -> Result:
        """An object with its history: the tracks `observed`, its `orbits`, and the numbers `merged` into it."""
        return self._run("show", [object], options)[0]

    def rename(self, object: Name, name: str, **options: Unpack[_options.Physics]) -> Result:
        """Gives an object a name, or none if that is empty."""
        return self._run("rename", [object, name], options)[0]

    def merge(self, kept: Name, other: Name, **options: Unpack[_options.Physics]) -> Result:
        """Makes two entries one, under the number and the name of the first."""
        return self._run("merge", [kept, other], options)[0]

    def retire(self, *objects: Name, undo: bool = False, **options: Unpack[_options.Physics]) -> Results:
        """Takes objects out of use, or with `undo` puts them back."""
        return self._run("retire", objects, {**options, "undo": undo})

    def export(self, *objects: Name, **options: Unpack[_options.ExportOptions]) -> Results:
        """Writes the latest orbits of these objects, or of all. In a file's name, `{}` stands for the number."""
        return self._run("export", objects, options)

    def plan(self, *objects: Name, sensors: Sensors | None = None, **options: Unpack[_options.PlanOptions]) -> Results:
        """One schedule for the sensors, of the looks at these objects, or at any, that would tell most."""
        return self._call("plan", options, sensors).results([self.path, *map(str, objects)])


for method in ("add", "import_orbits", "list", "export", "plan"):
    function = getattr(Catalogue, method)
    function.__doc__ = f"{function.__doc__}\n{described('catalogue ' + method.removesuffix('_orbits'))}"
