"""Keywords as the command's arguments, so that its parser checks them and supplies the defaults."""

import datetime
import difflib
import functools
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from . import _native, _tables, _times
from ._errors import InputError

# Stands for a file that the parser requires, where the data are in memory.
IN_MEMORY = "<memory>"
TIMES = {"at", "until", "start", "epoch"}
# These take true or false as their value.
TRUTHS = {"sun", "moon", "tides", "relativity", "exact_dynamics"}


@functools.cache
def flags(job: str) -> dict[str, tuple[bool, str]]:
    """For each keyword of a job, whether it is a switch, and its help."""
    own = {name.replace("-", "_"): (is_switch, text) for name, is_switch, text in _native.flags(job)}
    return {name: flag for name, flag in own.items() if name != "json"}


def text_of(name: str, value: Any) -> str:
    if name in TIMES:
        return ",".join(_times.texts_of(value))
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, bool | np.bool_) and name not in TRUTHS:
        raise InputError(f"{name} is no switch, and needs a value")
    if (
        hasattr(value, "unit")
        or isinstance(value, datetime.timedelta)
        or getattr(value, "dtype", np.dtype(float)).kind == "m"
    ):
        raise InputError(f"{name} takes plain numbers, in the unit that the help gives")
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Iterable):
        return ("/" if name == "shard" else ",").join(text_of(name, one) for one in value)
    return "nan" if isinstance(value, float) and np.isnan(value) else _tables.cell(value)


def arguments_of(job: str, options: Mapping[str, Any], allowed: Iterable[str] | None = None) -> list[str]:
    """An option that is None is left to its default."""
    known = list(flags(job) if allowed is None else allowed)
    arguments = []
    for name, value in options.items():
        if name not in known:
            near = difflib.get_close_matches(name, known, n=1)
            raise TypeError(f"there is no option {name}" + (f": did you mean {near[0]}?" if near else ""))
        flag = "--" + name.replace("_", "-")
        if value is None:
            continue
        if not flags(job)[name][0]:
            arguments.append(f"{flag}={text_of(name, value)}")
        elif not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} is {value!r}: expected True or False")
        elif value:
            arguments.append(flag)
    return arguments


def described(job: str) -> str:
    """The help of every option, for a docstring."""
    return "\n    Options:\n" + "".join(f"        {name}: {text}\n" for name, (_, text) in flags(job).items())
