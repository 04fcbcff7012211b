"""The keys of results as flat rows, and rows as a pandas frame."""

import importlib
from collections.abc import Iterable, Mapping
from types import ModuleType
from typing import Any

import numpy as np

STATE_COLUMNS = ("x_km", "y_km", "z_km", "vx_km_s", "vy_km_s", "vz_km_s")
# JSON writes a number that is not finite as null. In these keys it is this one.
NULLS = {"lower": -np.inf, "upper": np.inf}
TIMES = {"epoch", "time", "start", "end", "until", "earliest", "latest", "likeliest_time", "last_seen"}
# Their members are columns under their own names.
GROUPS = {"elements", "pointing"}
# Lists of objects, each of which makes a frame of its own. A row has their number.
ROWS = {"residuals", "rivals", "parameters", "manoeuvres", "chain", "candidates", "guesses", "pointings", "quantiles"}
ROWS |= {"observed", "orbits"}


def optional_module(name: str, use: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package = name.partition(".")[0]
        raise ImportError(f"{use} needs {package}: pip install {package}", name=package) from error


def missing_value(bounded: Mapping[str, Any]) -> float:
    """What a null `value` stands for. Of what has bounds, only an unbound orbit's period and apogee are infinite."""
    return np.inf if "upper" in bounded else np.nan


def bounded_cells(name: str, bounded: Mapping[str, Any]) -> dict[str, float]:
    cells = {name: missing_value(bounded) if bounded["value"] is None else bounded["value"]}
    return cells | {f"{name}_{side}": null if bounded[side] is None else bounded[side] for side, null in NULLS.items()}


def row_of(keys: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """The state and the elements have the columns of the command's CSV."""
    row: dict[str, Any] = {}
    for key, value in keys.items():
        if key == "state":
            for k, name in enumerate(STATE_COLUMNS):
                row |= bounded_cells(name, {"value": value[k]} | {side: keys[side][k] for side in NULLS})
        elif key in GROUPS:
            for name, bounded in value.items():
                row |= bounded_cells(name if name not in row else f"{key}_{name}", bounded)
        elif key == "parameters":
            for own in value:
                row |= {own["name"]: own["value"], f"sigma_{own['name']}": own["sigma"]}
        elif key == "objects":
            row |= row_of(value[0], "first_") | row_of(value[1], "second_")
        elif key in ROWS:
            row[key] = len(value)
        elif isinstance(value, dict):
            row |= row_of(value, f"{key}_")
        elif key in ("covariance", "mean", "components_m_s"):
            row[prefix + key] = np.array(value, dtype=float)
        elif key not in NULLS:
            row[prefix + key] = list(value) if isinstance(value, list) else value
    return row


def is_time_column(name: str) -> bool:
    return name in TIMES or name == "centre_time"


def frame_of(table: Iterable[Mapping[str, Any]] | Mapping[str, Any]) -> Any:
    """Of rows, or of columns. A column of times stays text if pandas cannot hold one of them, as a leap second."""
    pandas = optional_module("pandas", "to_pandas")
    frame = pandas.DataFrame(dict(table) if isinstance(table, Mapping) else list(table))
    for name in filter(is_time_column, frame.columns):
        times = pandas.to_datetime(frame[name], utc=True, format="ISO8601", errors="coerce")
        if times.isna().equals(frame[name].isna()) and not any(":60" in str(own) for own in frame[name]):
            frame[name] = times
    return frame
