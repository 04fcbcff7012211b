"""Tables of observations to and from the library's typed columns."""

import datetime
import math
from collections.abc import Iterable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _times
from ._errors import InputError


class Frame(Protocol):
    """A pandas frame, or an astropy table."""

    @property
    def columns(self) -> Any: ...
    def __getitem__(self, name: Any, /) -> Any: ...


Table: TypeAlias = Mapping[str, Any] | Frame
# A missing value is NaN among numbers, and empty among texts.
Column: TypeAlias = NDArray[np.float64] | list[str]

# What a column's name ends in, and that unit as astropy writes it.
UNITS = {"_hz_s": "Hz/s", "_hz": "Hz", "_khz": "kHz", "_mhz": "MHz", "_ghz": "GHz"}
UNITS |= {"_km_s": "km/s", "_m_s": "m/s", "_deg": "deg", "_arcsec": "arcsec", "_km": "km", "_m": "m", "_s": "s"}
UNITS |= {"_nm": "nm", "_hpa": "hPa", "_k": "K", "_percent": "%"}


def is_table(value: object) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "columns")


def plain(name: str, value: Any) -> Any:
    """An astropy quantity as numbers, in the unit that a name ends in."""
    if getattr(value, "unit", None) is None or _times.is_time(value) or hasattr(value, "tz"):
        return value
    unit = next((unit for ending, unit in UNITS.items() if name.lower().endswith(ending)), None)
    if unit is None:
        raise InputError(f"{name} has the unit {value.unit}, and its name gives none: give plain numbers")
    from astropy.units import temperature

    try:
        numbers = value.unit.to(unit, np.asarray(value), equivalencies=temperature())
        return np.ma.masked_array(numbers, getattr(value, "mask", False))[()]
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else repr(float(value))
    if _times.is_time(value):
        return _times.text_of(value)
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return _times.time_of_day(value)
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    # pandas is no dependency, so its mark of a missing value is known by name.
    return "" if value is None or value is np.ma.masked or type(value).__name__ == "NAType" else str(value)


def column_of(values: Iterable[Any]) -> Column:
    """Floats go as numbers. All else goes as text, which keeps a whole number exact where it is a name."""
    if _times.is_time(values):
        return _times.texts_of(values)
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        # Only an array's mask is one: that of a pandas series is a method.
        mask = getattr(values, "mask", False) if isinstance(values, np.ndarray) else False
        return np.where(mask, np.nan, np.asarray(values, dtype=np.float64))
    cells = list(values)
    if all(isinstance(own, float | np.floating) or own is None for own in cells):
        return np.array(cells, dtype=np.float64)
    return [cell(own) for own in cells]


def columns_of(table: Table) -> dict[str, Column]:
    """A single value stands for a whole column."""
    own: Any = table
    levels = [] if isinstance(own, Mapping) else getattr(getattr(own, "index", None), "names", [])
    if named := [name for name in levels if name is not None and name not in own.columns]:
        own = own.reset_index(named)
    names = list(own if isinstance(own, Mapping) else own.columns)
    if len(set(names)) < len(names):
        raise InputError("two columns have one name")
    columns: dict[str, Column] = {}
    single = set()
    for name in names:
        values = plain(str(name), own[name])
        is_single = isinstance(values, str | bytes) or getattr(values, "ndim", 1) == 0
        if is_single or not isinstance(values, Iterable):
            single.add(str(name))
            columns[str(name)] = column_of([values])
        elif getattr(values, "ndim", 1) > 1 or isinstance(values, Mapping | AbstractSet):
            raise InputError(f"the column {name} must be a list, or an array of one dimension")
        else:
            columns[str(name)] = column_of(values)
    lengths = {name: len(values) for name, values in columns.items() if name not in single}
    if len(set(lengths.values())) > 1:
        raise InputError(f"the columns differ in length: {lengths}")
    rows = max(lengths.values(), default=1)
    return {name: repeated(values, rows) if name in single else values for name, values in columns.items()}


def repeated(column: Column, count: int) -> Column:
    return column * count if isinstance(column, list) else np.repeat(column, count)


def arrays_of(columns: Iterable[tuple[str, Column]]) -> dict[str, NDArray[Any]]:
    return {name: np.array(cells, dtype=str) if isinstance(cells, list) else cells for name, cells in columns}
