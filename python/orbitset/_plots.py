"""Results on matplotlib's axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._frames import STATE_COLUMNS, optional_module

# Beyond this many sigmas the scale is logarithmic, so that a blunder does not flatten the other residuals.
LINEAR_SIGMAS = 10


def axes_of(ax: Any) -> Any:
    return optional_module("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax


def moments_of(texts: Sequence[str]) -> NDArray[np.datetime64]:
    """A leap second is drawn in the second before it."""
    return np.array([text.removesuffix("Z").replace("T23:59:60", "T23:59:59") for text in texts], "datetime64[us]")


def label_against_time(ax: Any, label: str) -> None:
    dates = optional_module("matplotlib.dates", "plot")
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), tz="UTC"))
    ax.set(xlabel="time, UTC", ylabel=label)


def residuals(rows: Sequence[Mapping[str, Any]], ax: Any, style: Mapping[str, Any]) -> Any:
    ax, series = axes_of(ax), dict[str, list[Mapping[str, Any]]]()
    for row in sorted(rows, key=lambda row: row["outlier"]):
        series.setdefault("outlier" if row["outlier"] else row["quantity"], []).append(row)
    for label, own in series.items():
        marks = {"marker": "x", "color": "red"} if label == "outlier" else {"marker": "."}
        times, sigmas = moments_of([row["time"] for row in own]), np.array([row["sigmas"] for row in own], float)
        ax.plot(times, sigmas, **{"linestyle": "none", "label": label, **marks, **style})
    if any(abs(row["sigmas"] or 0) > LINEAR_SIGMAS for row in rows):
        ax.set_yscale("symlog", linthresh=LINEAR_SIGMAS, linscale=2)
    label_against_time(ax, "residual, sigmas")
    if series:
        ax.legend()
    return ax


def component(name: str) -> int:
    if name not in STATE_COLUMNS:
        raise InputError(f"{name!r} is no component of a state: expected one of {', '.join(STATE_COLUMNS)}")
    return STATE_COLUMNS.index(name)


def cloud(
    samples: NDArray[np.float64],
    orbits: Sequence[NDArray[np.float64]],
    plane: tuple[str, str],
    ax: Any,
    style: Mapping[str, Any],
) -> Any:
    """`orbits` are the best one, and then its rivals."""
    columns, ax = [component(name) for name in plane], axes_of(ax)
    ax.plot(*samples[:, columns].T, **{"linestyle": "none", "marker": ".", "alpha": 0.3, "label": "samples", **style})
    best, rivals = np.split(np.array(orbits)[:, columns], [1])
    ax.plot(*best.T, "x", color="red", label="best orbit")
    if len(rivals):
        ax.plot(*rivals.T, "+", color="black", label="rivals")
    ax.set(xlabel=plane[0], ylabel=plane[1])
    ax.legend()
    return ax


def bounds(rows: Sequence[Mapping[str, Any]], column: str, ax: Any, style: Mapping[str, Any]) -> Any:
    known = list(dict.fromkeys(name for row in rows for name in row if f"{name}_lower" in row))
    if column not in known:
        raise InputError(f"no result has bounds of {column!r}" + (f", but of {', '.join(known)}" if known else ""))
    rows, ax = [row for row in rows if column in row], axes_of(ax)
    times = moments_of([row["epoch"] for row in rows])
    value, lower, upper = (np.array([row[column + end] for row in rows], float) for end in ("", "_lower", "_upper"))
    [line] = ax.plot(times, value, **{"linestyle": "none", "marker": ".", "label": column, **style})
    ax.vlines(times, lower, upper, color=line.get_color())
    # An infinite bound has no bar, which must not pass for a tight one.
    for is_open, marker in ((np.isinf(lower), "v"), (np.isinf(upper), "^")):
        if is_open.any():
            ax.plot(times[is_open], value[is_open], marker, color=line.get_color())
    label_against_time(ax, column)
    return ax
