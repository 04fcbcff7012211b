"""Times of any kind as ISO 8601 text, which the library reads."""

import datetime
from collections.abc import Iterable
from typing import Any, Protocol, TypeAlias

import numpy as np

from ._errors import InputError


class AstropyTime(Protocol):
    @property
    def utc(self) -> Any: ...


# Without a zone or a scale, it is UTC.
Time: TypeAlias = str | datetime.datetime | np.datetime64 | AstropyTime


def is_time(value: object) -> bool:
    return isinstance(value, datetime.date | np.datetime64) or hasattr(value, "jd1")


def text_of(time: Any) -> str:
    """An empty string for a missing time."""
    if isinstance(time, str):
        return time
    if hasattr(time, "jd1"):
        texts = texts_of(time)
        if len(texts) != 1:
            raise InputError(f"expected one time, not {len(texts)}")
        return texts[0]
    if time is None or str(time) in ("NaT", "nan"):
        return ""
    if isinstance(time, np.datetime64):
        # Coarser units would leave the clock out.
        return str(np.datetime_as_string(time + np.timedelta64(0, "s")))
    if isinstance(time, datetime.datetime):
        return (time if time.tzinfo is None else time.astimezone(datetime.UTC)).isoformat()
    if isinstance(time, datetime.date):
        return f"{time.isoformat()}T00:00:00"
    raise InputError(f"{time!r} is no time: give ISO 8601 text, a datetime, a datetime64 or an astropy Time")


def time_of_day(since_midnight: Any) -> str:
    """Of a timedelta, as a frame may hold beside a column of dates. Any other length of time stays as it prints."""
    own = since_midnight.to_timedelta64() if hasattr(since_midnight, "to_timedelta64") else since_midnight
    day, _, clock = str(np.datetime64(0, "ns") + np.timedelta64(own, "ns")).partition("T")
    return "" if day == "NaT" else clock if day == "1970-01-01" else str(since_midnight)


def texts_of(times: Any) -> list[str]:
    """Of one time or of several."""
    if hasattr(times, "jd1"):
        utc = times.utc.copy()
        # Its own way of printing would apply. Even the default of three decimals is 7 m in a low orbit.
        utc.out_subfmt, utc.precision = "*", 9
        missing = np.broadcast_to(utc.mask, utc.shape).ravel()
        return ["" if is_missing else str(text) for text, is_missing in zip(np.ravel(utc.isot), missing, strict=True)]
    if isinstance(times, str) or not isinstance(times, Iterable):
        return [text_of(times)]
    return [text_of(time) for time in times]
